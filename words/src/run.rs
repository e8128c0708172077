//! A run's result for people.

use std::io::{self, Write};

use rdv_plan::{Goal, request, result, rules::HELD_FOR_EVER, schedule};
use rdv_proto::operator::{AgentReport, Failure, Outcome, Print, Run, settings::Choice};
use rdv_topology::Graph;

use crate::phrase::{count, exploration, only_if, origin, plain, plain_lines, proven, write_table};
use crate::{cells, command::quote};

/// The memories and boards that a result for people shows, and how much of each.
const STATE_ROWS: usize = 12;
const STATE_CHARACTERS: usize = 200;

/// Why the run failed.
pub fn failure(run: &Run, failure: &Failure) -> String {
    let (round, cause) = (run.round, &failure.cause);
    match failure.label {
        Some(label) => format!(
            "label {label} failed in round {round}: {}",
            plain_lines(cause)
        ),
        None if failure.of_judge => format!(
            "the judge failed after round {round}: {}",
            plain_lines(cause)
        ),
        None => plain(cause),
    }
}

/// How the run ended or stands, its figures, and its agents.
pub fn write(out: &mut impl Write, graph: &Graph, run: &Run) -> io::Result<()> {
    // This takes a pass over the graph, so it is only for the nodes that are shown.
    let node = |name: &str| match graph.find(name) {
        Ok(node) => plain(&graph.describe(node)),
        Err(_) => plain(&format!("node {name}")),
    };
    writeln!(out, "{}\n", headline(run, run.node.as_deref().map(node)))?;

    let bound = run.bound.unwrap_or_default();
    let so_far = only_if(run.outcome() == Outcome::Running, " so far");
    let figure = |name, value, bound| vec![format!("  {name}{so_far}"), value, proven(bound)];
    let mut rows = vec![
        figure("time", count(run.time, "round"), bound.time),
        figure("cost", count(run.cost, "move"), bound.cost),
    ];
    rows.extend(measures(run));
    for agent in &run.agents {
        let (moves, journey) = (count(agent.moves, "move"), journey(run, agent, node));
        rows.push(vec![format!("  agent {}", agent.label), moves, journey]);
    }
    write_table(out, &rows)?;

    if run.agents.len() > 2 && !run.meetings.is_empty() {
        writeln!(out)?;
        for meeting in &run.meetings {
            let labels = Vec::from_iter(meeting.labels.iter().map(u64::to_string)).join(", ");
            let (round, node) = (meeting.round, node(&meeting.node));
            writeln!(out, "  round {round}: {labels} are together at {node}")?;
        }
    }
    if run.settings.as_ref().is_some_and(request::interacts) || run.reading_count > 0 {
        write_state(out, run, node)?;
    }
    write_drawn_schedule(out, run)?;
    writeln!(out, "\n{} {:.3} s{so_far}.", method(run), run.seconds)
}

/// What a paper measures besides time and cost, as far as it says anything of this run.
fn measures(run: &Run) -> impl Iterator<Item = Vec<String>> {
    let rest = run.rest_round.map(|round| {
        cells![
            "  at rest",
            format!("round {round}"),
            "when the last agent stopped"
        ]
    });
    let largest = |name: &str, holder: &str, bits: Option<u64>| {
        let bits = count(bits.filter(|it| *it > 0)?, "bit");
        Some(cells![
            name,
            bits,
            format!("the most that one {holder} held")
        ])
    };
    // If an older daemon has held one script, the largest of the others is not the largest.
    let is_whole =
        (run.agents.iter()).all(|it| it.memory_bits.is_some() || it.memory_bytes == Some(0));
    let memory = run.agents.iter().filter_map(|it| it.memory_bits).max();
    let memory = largest("  memory", "agent", memory.filter(|_| is_whole));
    [rest, memory, largest("  boards", "board", run.board_bits)]
        .into_iter()
        .flatten()
}

/// The user has not seen a schedule that was drawn.
fn write_drawn_schedule(out: &mut impl Write, run: &Run) -> io::Result<()> {
    if run.outcome() == Outcome::Running || run.settings.iter().all(|it| it.adversary.is_empty()) {
        return Ok(());
    }
    let flags = schedule::flags(&run.schedule);
    let words = Vec::from_iter(flags.iter().map(|word| quote(word))).join(" ");
    match words.len() {
        0 => writeln!(out, "\n  The adversary did nothing."),
        1..=STATE_CHARACTERS => writeln!(out, "\n  The adversary drew {}", plain(&words)),
        _ => writeln!(
            out,
            "\n  The adversary drew a long schedule; --json gives its flags."
        ),
    }
}

fn headline(run: &Run, node: Option<String>) -> String {
    let round = run.round;
    match run.outcome() {
        Outcome::Met => format!("Met at {} in round {round}.", node.unwrap_or_default()),
        Outcome::NotMet if round == HELD_FOR_EVER.0 - 1 => {
            "The run never ends: an agent is held for ever, and no other will act.".into()
        }
        Outcome::NotMet if let Some(reached) = run.reached => goal_headline(run, reached, node),
        Outcome::NotMet if ran_out(run) => format!("Not met by round {round}."),
        Outcome::NotMet => format!("Not met: nobody moves after round {round}."),
        Outcome::Failed => format!("Failed in round {round}."),
        Outcome::Cancelled => format!("Cancelled after round {round}."),
        _ if run.waiting_for.is_empty() => format!("Running, in round {round}."),
        _ => format!(
            "Running, in round {round}, and waiting for {}.",
            plain(&run.waiting_for.join(" and "))
        ),
    }
}

fn ran_out(run: &Run) -> bool {
    run.settings.as_ref().and_then(|it| it.max_rounds) == Some(run.round)
}

fn goal_headline(run: &Run, reached: bool, node: Option<String>) -> String {
    let (round, goal) = (run.round, result::goal(run));
    let is_judged = run.settings.as_ref().is_some_and(|it| it.judge.is_some());
    match goal {
        _ if run.refused_by.as_deref() == Some("always") => {
            format!("The goal is not reached: the judge's `always` is false after round {round}.")
        }
        _ if let Some(function) = &run.refused_by => format!(
            "The goal is not reached: nobody moves after round {round}, and the judge's `{}` is false.",
            plain(function)
        ),
        _ if run.agents.iter().all(|it| it.lost.is_some()) => {
            format!("The goal {goal} is not reached: every agent is lost.")
        }
        _ if reached && is_judged => {
            format!("The goal is reached in round {round}, and the judge agrees.")
        }
        _ if is_judged && ran_out(run) => {
            format!("The run has not ended by round {round}, so its goal is not reached.")
        }
        _ if !reached && ran_out(run) => {
            format!("The goal {goal} is not reached by round {round}.")
        }
        _ if !reached => {
            format!("The goal {goal} is not reached: nobody moves after round {round}.")
        }
        Goal::Gather => format!("Gathered at {} in round {round}.", node.unwrap_or_default()),
        Goal::Disperse => format!("Dispersed in round {round}."),
        Goal::Explore => format!("Every node was visited by round {round}."),
        _ => format!("All have stopped, and the last move was in round {round}."),
    }
}

/// What a run with agents that interact has left behind, cut to fit a screen.
fn write_state(out: &mut impl Write, run: &Run, node: impl Fn(&str) -> String) -> io::Result<()> {
    let memories = run.agents.iter().filter_map(|it| {
        let memory = it.memory.as_ref().filter(|memory| *memory != "{}")?;
        Some((format!("  memory of {}", it.label), memory))
    });
    let boards = run
        .boards
        .iter()
        .map(|it| (format!("  board of {}", node(&it.node)), &it.json));
    let cut = |(name, json): (String, &String)| match json.char_indices().nth(STATE_CHARACTERS) {
        Some((end, _)) => vec![name, plain(&json[..end]) + "…"],
        None => vec![name, plain(json)],
    };
    let all = memories.clone().count() + run.boards.len();
    let rows: Vec<_> = memories.chain(boards).take(STATE_ROWS).map(cut).collect();
    if rows.is_empty() {
        return Ok(());
    }
    let more = all - rows.len();
    writeln!(out)?;
    write_table(out, &rows)?;
    if more > 0 {
        writeln!(out, "  and {more} more; --json gives all")?;
    }
    Ok(())
}

fn journey(run: &Run, agent: &AgentReport, node: impl Fn(&str) -> String) -> String {
    let mut text = origin(&node(&agent.node), agent.delay);
    if let Some(bytes) = agent.payload_bytes {
        text += &format!(", carrying {}", count(bytes, "byte"));
    }
    match &agent.last_node {
        None if let Some(round) = agent.lost => format!("{text}, lost in round {round}"),
        Some(last) if result::goal(run) != Goal::Meet => format!("{text}, now at {}", node(last)),
        _ => text,
    }
}

fn method(run: &Run) -> String {
    let chosen = match run.settings.as_ref().and_then(|it| it.choice.as_ref()) {
        Some(Choice::MaxCost(moves)) => {
            format!(" (the fastest proven to stay within {moves} moves)")
        }
        _ => String::new(),
    };
    format!(
        "Algorithm {}{chosen} for labels up to {}, {}.",
        plain(&run.algorithm),
        run.labels,
        exploration(&run.exploration, run.exploration_rounds),
    )
}

/// What a script printed, for stderr.
pub fn print_line(print: &Print) -> String {
    let (label, round) = (print.label, print.round);
    format!("[label {label}, round {round}] {}", plain(&print.text))
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use rdv_proto::operator::Board;

    use super::*;

    #[test]
    fn only_the_nodes_of_the_boards_that_are_shown_are_looked_up() {
        let run = Run {
            boards: vec![Board::default(); 1000],
            ..Run::default()
        };
        let (mut text, lookups) = (Vec::new(), Cell::new(0));
        let node = |_: &str| {
            lookups.set(lookups.get() + 1);
            String::new()
        };
        write_state(&mut text, &run, node).unwrap();
        assert_eq!(lookups.get(), STATE_ROWS);
        assert!(text.ends_with(b"and 988 more; --json gives all\n"));
    }
}
