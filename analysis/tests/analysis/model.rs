//! The rules of the model, one by one, on runs small enough to follow by hand.

use rdv_agent_runtime::{Label, Round};
use rdv_analysis::reference;
use rdv_plan::{Choice, End, Outcome, Plan};
use rdv_topology::NodeId;

use crate::{cases::try_plan_with, simulator::traced};

pub fn scripted(source: &str, line: &str) -> Plan {
    let (name, source) = ("a.rhai".to_owned(), source.to_owned());
    try_plan_with(Choice::Script { name, source }, line).unwrap()
}

/// Runs agents that do as they are told: `orders` has a list of actions for each label.
fn run(line: &str, orders: &str) -> Outcome {
    let source = format!(
        "fn step(view) {{
            this.orders = this.orders ?? [{orders}][view.label - 1];
            print(view.round);
            this.orders.shift() ?? halt()
        }}"
    );
    let plan = scripted(&source, line);
    let simulated = traced(&plan);
    assert_eq!(simulated, reference::run(&plan));
    simulated.0
}

fn met_at(node: u32) -> End {
    End::Met { node: NodeId(node) }
}

fn counts(outcome: &Outcome) -> (u64, u64, u64) {
    (outcome.round.0, outcome.time, outcome.cost)
}

#[test]
fn agents_crossing_on_a_link_do_not_meet() {
    let outcome = run("ring:4 1@0 2@1", "[leave(0)], [leave(1)]");
    assert_eq!(outcome.end, End::NotMet);
    assert_eq!(outcome.moves, [1, 1]);
}

#[test]
fn an_agent_does_not_meet_one_that_leaves_as_it_arrives() {
    let outcome = run("ring:4 1@0 2@1", "[leave(0)], [leave(0)]");
    assert_eq!(outcome.end, End::NotMet);
}

#[test]
fn a_dormant_agent_can_be_found_and_an_absent_one_cannot() {
    let orders = "[leave(0), leave(0)], []";
    let dormant = run("ring:4 1@0+2 2@1+9", orders);
    assert_eq!((counts(&dormant), dormant.end), ((3, 1, 1), met_at(1)));
    assert_eq!(
        run("ring:4 1@0+2 2@1+9 --parachute", orders).end,
        End::NotMet
    );
}

#[test]
fn with_parachute_an_agent_appears_at_the_end_of_its_round_and_counting_starts_there() {
    let outcome = run(
        "ring:4 1@0 2@2+2 --parachute",
        "[leave(0), leave(0), leave(0)], []",
    );
    assert_eq!((counts(&outcome), outcome.end), ((2, 0, 0), met_at(2)));
    assert_eq!(outcome.moves, [2, 0]);
}

#[test]
fn dormant_agents_on_one_node_have_met_in_round_0() {
    let outcome = run("ring:4 1@3+5 2@3+7", "[], []");
    assert_eq!((counts(&outcome), outcome.end), ((0, 0, 0), met_at(3)));
}

#[test]
fn a_party_follows_its_earliest_woken_member_and_all_pay() {
    let orders = "[leave(1)], [leave(0), leave(0)], []";
    let outcome = run("ring:6 1@1+1 2@0 3@2", orders);
    assert_eq!(outcome.moves, [1, 2, 0]);
    let meetings = outcome.meetings.iter();
    let meetings = meetings.map(|meeting| (meeting.round.0, meeting.node.0, meeting.labels.len()));
    assert!(meetings.eq([(1, 1, 2), (2, 2, 3)]));
}

#[test]
fn among_members_that_woke_together_the_smallest_label_leads() {
    let outcome = run("ring:6 2@0 1@0 3@5", "[leave(1)], [leave(0)], []");
    assert_eq!((counts(&outcome), outcome.end), ((1, 1, 2), met_at(5)));
}

#[test]
fn a_run_that_does_not_meet_ends_at_its_last_move_or_at_the_limit() {
    let ends = |flags| {
        run(
            &format!("ring:6 1@0 2@3 {flags}"),
            "[leave(0), wait(4)], []",
        )
        .round
    };
    assert_eq!(ends(""), Round(1));
    assert_eq!(ends("--max-rounds 6"), Round(1));
    // The halt is an action of round 6.
    assert_eq!(ends("--max-rounds 5"), Round(5));
    assert_eq!(ends("--max-rounds 0"), Round(0));
}

#[test]
fn a_failure_voids_its_rounds_moves_but_not_its_prints() {
    let orders = "[wait(1), leave(0)], [wait(1), leave(7)], [wait(1), leave(8)], [wait(1)]";
    let outcome = run("ring:8 4@6 3@4 2@1 1@0", orders);
    assert_eq!(counts(&outcome), (2, 2, 0));
    assert!(outcome.meetings.is_empty());
    assert!(
        matches!(&outcome.end, End::Failed { label: Label(2), cause } if cause.contains("port 7"))
    );
    let prints = outcome
        .prints
        .iter()
        .map(|print| (print.round.0, print.label.0));
    assert!(
        prints.eq([1, 2]
            .into_iter()
            .flat_map(|round| (1..=4).map(move |l| (round, l))))
    );
}

#[test]
fn the_example_in_the_docs_goes_as_they_say() {
    let (outcome, _) = traced(&crate::cases::plan("ring:4 1@0 2@2+1 --algorithm cheap"));
    assert_eq!((counts(&outcome), outcome.end), ((11, 11, 8), met_at(1)));
    assert_eq!(outcome.moves, [5, 3]);
}
