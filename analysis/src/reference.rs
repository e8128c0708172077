//! The model, round by round and with no shortcut. Tests compare everything else with this.

use rdv_agent_runtime::{Action, Agent, Label, Port, Round, View};
use rdv_plan::{End, Meeting, Move, Outcome, Plan, Print};
use rdv_topology::NodeId;

struct Party {
    /// The leader.
    agent: Agent,
    wakes: Round,
    due: Round,
    node: NodeId,
    entry: Option<Port>,
    members: Vec<Label>,
}

/// The outcome and the trace. It takes time for every round, idle or not.
pub fn run(plan: &Plan) -> (Outcome, Vec<Move>) {
    let parties = plan.starts().iter().map(|start| Party {
        agent: plan.agent(start),
        wakes: Round(start.delay),
        due: Round(start.delay + 1),
        node: start.node,
        entry: None,
        members: vec![start.label],
    });
    let mut parties: Vec<Party> = parties.collect();
    let (mut trace, mut meetings, mut prints) = (Vec::<Move>::new(), Vec::new(), Vec::new());

    let mut round = Round(0);
    let end = loop {
        let met = merge(plan, round, &mut parties, &mut meetings);
        if let (true, [Party { node, .. }]) = (met, &parties[..]) {
            break End::Met { node: *node };
        }
        if parties.iter().all(|party| party.due == Round::NEVER) {
            round = trace.last().map_or(Round(0), |last| last.round);
            break End::NotMet;
        }
        if Some(round.0) == plan.max_rounds() {
            break End::NotMet;
        }
        round.0 += 1;
        match act(plan, round, &mut parties, &mut prints) {
            Ok(moves) => trace.extend(moves),
            Err(failed) => break failed,
        }
    };

    let count = |counts: &dyn Fn(&Move) -> bool| trace.iter().filter(|m| counts(m)).count() as u64;
    let cost = count(&|step| step.round > plan.origin());
    let moves = plan.starts().iter();
    let moves = moves.map(|start| count(&|step| step.label == start.label));
    let outcome = Outcome::new(plan, end, round, cost, moves.collect(), meetings, prints);
    (outcome, trace)
}

/// Steps every party that is due. If one fails, the round's moves do not count.
fn act(
    plan: &Plan,
    round: Round,
    parties: &mut [Party],
    prints: &mut Vec<Print>,
) -> Result<Vec<Move>, End> {
    let (mut moves, mut failed) = (Vec::new(), None);
    parties.sort_by_key(|party| party.agent.label());
    for party in parties.iter_mut().filter(|party| party.due == round) {
        let (label, from, entry) = (party.agent.label(), party.node, party.entry);
        let degree = plan.graph().degree(from);
        match party.agent.step(View { degree, entry }) {
            Ok(Action::Move(port)) => {
                let end = plan.graph().follow(from, port.0);
                let (to, entry) = (end.to, Port(end.entry));
                (party.node, party.entry, party.due) = (to, Some(entry), round.after(1));
                moves.extend(party.members.iter().map(|&label| Move {
                    round,
                    label,
                    from,
                    port,
                    to,
                    entry,
                }));
            }
            Ok(Action::Wait(rounds)) => party.due = round.after(rounds),
            Ok(Action::Halt) => party.due = Round::NEVER,
            Err(failure) => {
                let cause = failure.to_string();
                failed.get_or_insert(End::Failed { label, cause });
            }
        }
        let lines = party.agent.take_prints().into_iter();
        prints.extend(lines.map(|text| Print { round, label, text }));
    }
    moves.sort_by_key(|step| step.label);
    failed.map_or(Ok(moves), Err)
}

/// Those present at one node become one party, led by the earliest woken, then the smallest label.
fn merge(plan: &Plan, round: Round, parties: &mut Vec<Party>, log: &mut Vec<Meeting>) -> bool {
    let present = |party: &Party| !plan.parachute() || party.wakes <= round;
    parties.sort_by_key(|party| (party.node, party.wakes, party.agent.label()));
    let (mut leader, before) = (0, parties.len());
    while leader < parties.len() {
        let node = parties[leader].node;
        let joins = |other: &mut Party| other.node == node && present(other);
        let joiners: Vec<Party> = parties.extract_if(leader + 1.., joins).collect();
        if !joiners.is_empty() {
            let members = &mut parties[leader].members;
            members.extend(joiners.into_iter().flat_map(|party| party.members));
            members.sort();
            log.push(Meeting {
                round,
                node,
                labels: members.clone(),
            });
        }
        leader += 1;
    }
    parties.len() < before
}
