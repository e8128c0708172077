//! A check's result for people.

use std::io::{self, Write};

use rdv_agent_runtime::{Label, host::Question};
use rdv_analysis::{Counterexample, Coverage, Mean, Report, Witness};
use rdv_plan::{End, Goal, Plan};

use super::{search, story};
use crate::{
    Request, cells,
    phrase::{
        count, exploration, grouped, nodes_and_links, only_if, origin, plain, plain_lines, proven,
        write_table,
    },
};

/// The verdict, the worst cases with their commands, and what was covered.
pub fn write(out: &mut impl Write, request: &Request, report: &Report) -> io::Result<()> {
    let executions = count(grouped(report.executions), "execution");
    match &report.counterexample {
        Some(found) => write_counterexample(out, request, report, found)?,
        None => writeln!(out, "{}", verdict(request, report))?,
    }
    for line in advice(request, report) {
        writeln!(out, "{line}")?;
    }
    if report.undecided > 0 && report.states.is_none() {
        writeln!(
            out,
            "The judge's `often` is not decided for {} that had not ended by the last round.",
            count(grouped(report.undecided), "execution")
        )?;
    }
    if report.all_listening > 0 {
        writeln!(
            out,
            "In {} no agent halts: all listen for ever, and --goal halt counts that as rest.",
            count(grouped(report.all_listening), "execution")
        )?;
    }
    if let Some(line) = late_rest(report) {
        writeln!(out, "{line}")?;
    }
    match report.states {
        None => write_worst_cases(out, request, report)?,
        Some(_) if report.holds() && report.cut.is_none() => {
            search::write_worst_cases(out, request, report)?
        }
        Some(_) => {}
    }
    write_means(out, report)?;
    match request.graph_varies() {
        true => writeln!(out, "\n{}", method_on_many(report, request))?,
        false => writeln!(out, "\n{}", method(&report.plan))?,
    }
    match report.coverage {
        Coverage::Sample => writeln!(
            out,
            "This is a sample of {executions} with --seed {}; the true worst cases may be worse.",
            request.search.seed
        )?,
        _ if report.holds() => {}
        _ if let Some(states) = report.states => {
            writeln!(out, "The search took {}.", count(grouped(states), "state"))?;
        }
        _ => writeln!(out, "{executions} were covered.")?,
    }
    if request.draws_schedules() {
        writeln!(
            out,
            "Each has one schedule, drawn at random within --adversary {}; others may do worse.",
            request.settings.adversary
        )?;
    }
    writeln!(out, "{}", range(report))?;
    if request.graph_varies() {
        write_varying_limits(out, request, report)?;
    }
    Ok(())
}

/// A claim of time that holds says little if the agents go on waiting long after it.
fn late_rest(report: &Report) -> Option<String> {
    let is_asked = report.holds() && report.allowed_rest_round.is_none();
    let claimed = report.allowed.time.filter(|_| is_asked)?;
    // Halting takes a turn after the last move.
    let is_late = |it: &Witness| it.value.saturating_sub(it.plan.origin().0 + 1) > claimed;
    let when = match &report.worst_rest_round {
        Some(worst) if is_late(worst) => format!("in round {}", worst.value),
        _ if report.rest_unbounded => "as late as the adversary likes".into(),
        _ => return None,
    };
    Some(format!(
        "--claim-time counts up to the last move. Rest can come later, {when}; --claim-rest bounds that."
    ))
}

/// What a page that replays the worst cases says above them.
pub fn caption(request: &Request, report: &Report) -> String {
    let is_sample = report.coverage == Coverage::Sample;
    let caveat = only_if(is_sample, " The true worst cases may be worse.");
    let mut sentences = vec![verdict(request, report) + caveat];
    sentences.extend(advice(request, report));
    let story = report
        .counterexample
        .iter()
        .map(|it| story::lines(report, it));
    sentences.extend(
        story
            .filter(|it| !it.is_empty())
            .map(|it| format!("In this run, {}.", it.join("; "))),
    );
    sentences.push(range(report));
    sentences.join(" ")
}

/// For a search whose verdict is open because it was cut.
pub(super) fn advice(request: &Request, report: &Report) -> Vec<String> {
    let cut = report.cut.as_ref().filter(|_| report.holds());
    cut.map_or(Vec::new(), |cut| search::advice(request, cut))
}

/// The defaults of `--max-delay` and `--max-rounds` depend on the graph, and [`range`] gives one of each.
fn write_varying_limits(
    out: &mut impl Write,
    request: &Request,
    report: &Report,
) -> io::Result<()> {
    if request.search.max_delay.is_none() && report.max_delay > 0 {
        writeln!(
            out,
            "The longest delay is chosen for each graph, and need not be {}; --max-delay sets one for all.",
            report.max_delay
        )?;
    }
    if let (None, Some(round)) = (request.model.max_rounds, horizon(report)) {
        writeln!(
            out,
            "The last round is chosen for each graph, and need not be {round}; --max-rounds sets one for all."
        )?;
    }
    Ok(())
}

/// The round after which an execution is given up. A search gives none up.
fn horizon(report: &Report) -> Option<u64> {
    report.plan.max_rounds().filter(|_| report.states.is_none())
}

/// The agents as a sentence's subject, with the form of a verb that goes with them.
fn agents(plan: &Plan, one: &str, many: &str) -> String {
    match plan.starts().len() {
        1 => format!("the agent {one}"),
        _ => format!("the agents {many}"),
    }
}

/// What the agents are to do, and what they then have done.
fn aim(plan: &Plan) -> (&'static str, &'static str) {
    match plan.goal() {
        _ if plan.rules().judge.is_some() => ("reach the goal", "reached the goal"),
        Goal::Meet => ("meet", "met"),
        Goal::Halt => ("halt", "halted"),
        Goal::Gather => ("gather", "gathered"),
        Goal::Disperse => ("disperse", "dispersed"),
        _ => ("visit every node", "visited every node"),
    }
}

pub(super) fn succeed(report: &Report) -> String {
    let plan = &report.plan;
    if plan.rules().judge.is_some() {
        return agents(plan, "satisfies the judge", "satisfy the judge");
    }
    if report.ends_listening {
        return agents(plan, "halts or listens for ever", "halt or listen for ever");
    }
    let aim = aim(plan).0;
    let (verb, rest) = aim.split_at(aim.find(' ').unwrap_or(aim.len()));
    agents(plan, &format!("{verb}s{rest}"), aim)
}

/// The parts of a verdict that say how far it reaches. Each may be empty.
pub(super) struct Limits {
    pub graphs: String,
    pub delays: String,
    pub coins: String,
    pub ports: &'static str,
}

impl Limits {
    pub fn of(report: &Report) -> Limits {
        let (graphs, last) = (grouped(report.graphs), report.max_delay);
        let seed = report.plan.program().interaction().seed;
        let (has_coins, is_alone) = (report.depends_on_coins(), report.plan.starts().len() == 1);
        Limits {
            graphs: only_if(report.graphs != 1, format!(" on {graphs} graphs")),
            delays: only_if(!is_alone, format!(" with delays up to {last}")),
            coins: only_if(has_coins, format!(" with the coins of --seed {seed}")),
            ports: only_if(
                report.one_numbering,
                ", for one numbering of the ports only",
            ),
        }
    }
}

/// The verdict in one line, which claims nothing about executions that were not covered.
fn verdict(request: &Request, report: &Report) -> String {
    let (executions, last) = (
        count(grouped(report.executions), "execution"),
        report.max_delay,
    );
    let Limits {
        graphs,
        delays,
        coins,
        ports,
    } = Limits::of(report);
    let but = only_if(report.time_unbounded, ", but the worst time has no bound");
    let all = format!("{} in all {executions}{graphs}", succeed(report));
    match (&report.counterexample, report.coverage) {
        (Some(found), _) => format!("The check fails: {}.", plain_lines(&fault(report, found))),
        _ if let Some(states) = report.states => search::verdict(request, report, states),
        (None, coverage) if report.undecided > 0 => {
            let sample = only_if(coverage == Coverage::Sample, "a sample of ");
            let coins = only_if(coverage != Coverage::Sample, coins);
            format!(
                "The check is undecided: no counterexample in {sample}{executions}{graphs}{delays}{coins}{ports}."
            )
        }
        (None, Coverage::Sample) => {
            format!("No counterexample in a sample of {executions}{graphs}{delays}{ports}{but}.")
        }
        (None, Coverage::Complete | Coverage::OneSeed) => {
            format!("The check holds{coins}{but}: {all}{ports}.")
        }
        (None, _) => format!("The check holds for delays up to {last}{coins}{but}: {all}{ports}."),
    }
}

/// The verdict, and the execution that refutes the algorithm.
pub fn write_counterexample(
    out: &mut impl Write,
    request: &Request,
    report: &Report,
    found: &Counterexample,
) -> io::Result<()> {
    let among = only_if(report.coverage == Coverage::Sample, " in the sample");
    writeln!(out, "{}", verdict(request, report))?;
    match report.states {
        Some(_) => writeln!(out, "\nA counterexample:")?,
        None => writeln!(out, "\nThe smallest counterexample{among}:")?,
    }
    if request.graph_varies() {
        let number = only_if(report.graphs > 1, format!(" {}", found.graph));
        let size = nodes_and_links(found.plan.graph());
        writeln!(
            out,
            "  graph{number} with {size}, and the ports that the command lists"
        )?;
    }
    for start in found.plan.starts() {
        let node = plain(&found.plan.graph().describe(start.node));
        let origin = origin(&node, start.delay);
        writeln!(out, "  label {} {origin}", start.label)?;
    }
    write_story(out, request, report, found)
}

/// What happens in a counterexample, and then its command.
pub(super) fn write_story(
    out: &mut impl Write,
    request: &Request,
    report: &Report,
    found: &Counterexample,
) -> io::Result<()> {
    for line in story::lines(report, found) {
        writeln!(out, "  {line}")?;
    }
    let shortest = found.repeats.as_ref().map_or(&found.plan, |it| &it.plan);
    writeln!(out, "  {}", request.replay(shortest))
}

/// What goes wrong in a counterexample.
pub(crate) fn fault(report: &Report, found: &Counterexample) -> String {
    let (outcome, round) = (&found.outcome, found.outcome.round);
    let (plan, (aim, done)) = (&found.plan, aim(&found.plan));
    let excess = |value: u64, unit, allowed: Option<u64>, proven| {
        let source = match allowed == proven {
            true => "proven",
            false => "claimed",
        };
        let allowed = allowed.filter(|&allowed| value > allowed)?;
        let (need, value) = (agents(plan, "needs", "need"), count(value, unit));
        Some(format!(
            "{need} {value} to {aim}, over the {source} {allowed}"
        ))
    };
    let have = agents(plan, "has", "have");
    let too_full = || {
        let (bits, claimed) = outcome.memory_bits().zip(report.allowed_memory_bits)?;
        let held = count(bits, "bit");
        (bits > claimed)
            .then(|| format!("an agent's memory holds {held}, over the claimed {claimed}"))
    };
    let late = |round: u64| report.allowed_rest_round.filter(|claimed| round > *claimed);
    // A search stops a run once it is past a claim, and under `often` a run need not end.
    let may_go_on = plan.max_rounds() == Some(round.0)
        && (report.states.is_some() || plan.rules().judge.iter().any(|it| it.has(Question::Often)));
    match &outcome.end {
        _ if let (Some(_), Some(lap)) = (report.states, &found.repeats) => match lap.stays_false {
            Some(entry) => format!(
                "entry {entry} of the judge's `often` stays false from round {} on",
                lap.first
            ),
            None => format!(
                "the run never ends, and {} {}",
                agents(plan, "does not", "do not"),
                aim
            ),
        },
        End::Failed {
            label: Label(0),
            cause,
        } => format!("the judge fails after round {round}: {cause}"),
        End::Failed { label, cause } => format!("label {label} fails in round {round}: {cause}"),
        _ if let Some(function) = outcome.refused_by => match function {
            Question::Always => format!("the judge's `always` is false after round {round}"),
            _ => format!("nobody moves after round {round}, and the judge's `{function}` is false"),
        },
        End::NotMet if outcome.reached != Some(true) => match plan.goal() {
            _ if outcome.agents.iter().all(|it| it.lost().is_some()) => {
                "every agent is lost".to_owned()
            }
            _ if may_go_on && let Some(fault) = too_full() => fault,
            _ if may_go_on && let Some(claimed) = late(round.0) => {
                format!(
                    "{have} not come to rest by round {round}, which is already over the claimed {claimed}"
                )
            }
            _ if report.states.is_some() && may_go_on => {
                let (time, cost) = (count(outcome.time, "round"), count(outcome.cost, "move"));
                format!(
                    "{have} not {done} after {time} and {cost}, which is already over the claim"
                )
            }
            _ if plan.max_rounds() == Some(round.0) => {
                format!("{have} not {done} by round {round}")
            }
            Goal::Meet => format!("the agents halt apart, and nobody moves after round {round}"),
            _ => format!("{have} not {done}, and nobody moves after round {round}"),
        },
        _ => {
            let (allowed, proven) = (report.allowed, report.plan.bound());
            let slow = excess(outcome.time, "round", allowed.time, proven.time);
            let costly = excess(outcome.cost, "move", allowed.cost, proven.cost);
            let restless = outcome.rest_round.and_then(|round| {
                let (come, claimed) = (agents(plan, "comes", "come"), late(round.0)?);
                Some(format!(
                    "{come} to rest in round {round}, over the claimed {claimed}"
                ))
            });
            let fault = slow.or(costly).or(restless).or_else(too_full);
            fault.expect("agents that succeed refute a bound")
        }
    }
}

fn write_worst_cases(out: &mut impl Write, request: &Request, report: &Report) -> io::Result<()> {
    let (Some(time), Some(cost)) = (&report.worst_time, &report.worst_cost) else {
        return Ok(());
    };
    match (report.all_met, report.plan.goal()) {
        (true, _) => writeln!(out)?,
        (_, Goal::Meet) => writeln!(out, "\nOf the executions in which they do meet:")?,
        _ => writeln!(out, "\nOf the executions that reach the goal:")?,
    }
    let row = |name: &str, worst: &Witness, unit, bound: Option<u64>| {
        let mut row = vec![format!("  worst {name}"), count(worst.value, unit)];
        // E and the proofs belong to the paper's problem.
        if report.plan.goal() == Goal::Meet {
            row.push(in_units_of_e(&worst.plan, worst.value));
            row.push(proven(bound));
        }
        row
    };
    let mut rows = vec![
        row("time", time, "round", time.plan.bound().time),
        row("cost", cost, "move", cost.plan.bound().cost),
    ];
    if report.time_unbounded {
        rows[0][3] = format!("with delays up to {}; no bound beyond", report.max_delay);
    }
    let (rest, memory) = (&report.worst_rest_round, &report.worst_memory_bits);
    rows.extend(
        rest.iter()
            .map(|it| cells!["  worst rest", format!("round {}", it.value)]),
    );
    rows.extend(
        memory
            .iter()
            .map(|it| cells!["  worst memory", count(it.value, "bit")]),
    );
    let bytes = report.worst_memory.iter().filter(|_| request.search.memory);
    rows.extend(bytes.map(|it| cells!["  packed", count(it.value, "byte")]));
    write_table(out, &rows)?;
    writeln!(out)?;
    write_table(out, &commands(request, report))
}

/// A row for each worst case, with the command that runs it.
pub(super) fn commands(request: &Request, report: &Report) -> Vec<Vec<String>> {
    let all = [
        ("  most rounds", report.worst_time.as_ref()),
        ("  most moves ", report.worst_cost.as_ref()),
        ("  latest rest", report.worst_rest_round.as_ref()),
        (
            "  most memory",
            report.worst_memory_bits.as_ref().filter(|it| it.value > 0),
        ),
    ];
    let row =
        |(name, worst): (&str, Option<&Witness>)| Some(cells![name, request.replay(&worst?.plan)]);
    all.into_iter().filter_map(row).collect()
}

fn write_means(out: &mut impl Write, report: &Report) -> io::Result<()> {
    let row = |name: &str, mean: Mean, unit: &str| {
        vec![
            format!("  mean {name}"),
            format!("{:.2} {unit}", mean.value),
            format!("{:.2} to {:.2} with 95% confidence", mean.low, mean.high),
        ]
    };
    let (Some(time), Some(cost)) = (report.mean_time, report.mean_cost) else {
        return Ok(());
    };
    writeln!(out)?;
    let rows = [row("time", time, "rounds"), row("cost", cost, "moves")];
    write_table(out, &rows)
}

/// Such as "2.5 E". It is empty for exploration by doubling, which has no E.
pub(crate) fn in_units_of_e(plan: &Plan, value: u64) -> String {
    let in_units = |rounds| format!("{:.1} E", value as f64 / rounds as f64);
    plan.exploration_rounds().map_or(String::new(), in_units)
}

pub(crate) fn method(plan: &Plan) -> String {
    let algorithm = plain(&plan.algorithm());
    format!("Algorithm {algorithm} for {}.", setting(plan))
}

fn method_on_many(report: &Report, request: &Request) -> String {
    let search = &request.search;
    let team = only_if(search.as_many_agents_as_nodes, "n agents with ");
    let labels = match search.as_many_agents_as_nodes && request.model.labels.is_none() {
        true => "n".to_owned(),
        false => report.plan.labels().to_string(),
    };
    let ports = match (search.all_ports, search.sample) {
        (false, _) => "",
        (true, None) => ", with every numbering of the ports",
        (true, Some(_)) => ", with ports numbered at random",
    };
    format!(
        "Algorithm {} for {team}labels up to {labels} on {}{ports}.",
        plain(&report.plan.algorithm()),
        count(grouped(report.graphs), "graph")
    )
}

pub(crate) fn setting(plan: &Plan) -> String {
    format!(
        "labels up to {} on {} nodes, {}",
        plan.labels(),
        plan.nodes().len(),
        exploration(plan.exploration(), plan.exploration_rounds())
    )
}

/// The delays that were tried, and the horizon.
pub(crate) fn range(report: &Report) -> String {
    let (last, agents) = (report.max_delay, report.plan.starts().len());
    // In a search it is the schedule that takes the bound away.
    let grows_with_delay = report.time_unbounded && report.states.is_none();
    let mut text = match report.coverage {
        _ if agents == 1 => "There is one agent.".to_owned(),
        _ if report.plan.simultaneous() && agents == 2 => {
            "Both agents wake in the same round.".to_owned()
        }
        _ if report.plan.simultaneous() => format!("All {agents} agents wake in the same round."),
        Coverage::Complete | Coverage::OneSeed if grows_with_delay => {
            format!("Delays from 0 to {last} (--max-delay); longer ones only put a meeting off.")
        }
        Coverage::Complete | Coverage::OneSeed => {
            format!("Delays from 0 to {last} (--max-delay), which are all that can matter.")
        }
        Coverage::Sample => format!("Delays from 0 to {last} (--max-delay)."),
        _ => format!("Only delays from 0 to {last} (--max-delay); a longer one may do worse."),
    };
    if let Some(enough) = report.sufficient_delay.filter(|&enough| enough > last) {
        text +=
            &format!("\nDelays up to {enough} can matter; --max-delay {enough} tries them all.");
    }
    if grows_with_delay {
        text += "\nAn agent can halt without finding the other, so the time grows with the delay.";
    }
    if report.coverage != Coverage::Sample && report.depends_on_coins() {
        text += "\nOther coins may do worse; --sample N draws them anew for each execution.";
    }
    if report.one_numbering {
        text += "\nOther numberings of the ports may do worse; check --all-ports tries them.";
    }
    if let Some(rounds) = horizon(report) {
        text += &format!("\nAn execution is given up after round {rounds} (--max-rounds).");
    }
    text
}
