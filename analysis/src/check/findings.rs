//! The worst that any number of checks and executions have shown. The order in which they are
//! merged does not matter, so neither does the number of threads.

use std::{cmp::Reverse, collections::BTreeSet};

use rdv_agent_runtime::host::Touched;
use rdv_plan::{Goal, Outcome, Plan};

use super::{
    Counterexample, Coverage, Cut, Loop, Mean, Report, Witness, claims::Allowed, replay,
    search::Found,
};

/// Which graph of the family, and which of its numberings or which draw.
pub(super) type Origin = (usize, u64);

#[derive(Default)]
pub(super) struct Findings {
    pub graphs: u64,
    pub executions: u64,
    has_miss: bool,
    /// As in [`Report`].
    pub undecided: u64,
    /// For a report with no counterexample and no worst case.
    smallest_other: Option<(Origin, Plan, Allowed)>,
    states: Option<u64>,
    /// The one that has covered the fewest rounds.
    cut: Option<Cut>,
    cost_unbounded: bool,
    rest_unbounded: bool,
    /// Time, cost, the round of rest, and memory in bits and in bytes.
    worst: [Option<(Origin, Witness)>; 5],
    /// With the bound that it was held to.
    counterexample: Option<(Origin, (Counterexample, Allowed))>,
    /// The bound of the slowest execution.
    allowed: Allowed,
    /// Of time and cost.
    sums: [Sums; 2],
    longest_delay: u64,
    /// The shortest range that may leave out something.
    partial_range: Option<u64>,
    sufficient_delay: u64,
    sufficient_is_unknown: bool,
    time_unbounded: bool,
    pub warnings: BTreeSet<String>,
    pub touched: Touched,
    /// Each E that was planned with.
    pub exploration_rounds: BTreeSet<Option<u64>>,
    /// As in [`Report`].
    pub all_listening: u64,
    ends_listening: bool,
}

#[derive(Clone, Copy, Default)]
struct Sums {
    count: u64,
    values: u128,
    squares: u128,
}

impl Findings {
    /// What a check of one graph has found.
    pub fn of_report(report: Report, origin: Origin) -> Findings {
        let allowed = report.all_allowed();
        let worst = [
            report.worst_time,
            report.worst_cost,
            report.worst_rest_round,
            report.worst_memory_bits,
            report.worst_memory,
        ];
        let findings = Findings {
            executions: report.executions,
            has_miss: !report.all_met,
            worst: worst.map(|witness| Some((origin, witness?))),
            counterexample: (report.counterexample).map(|it| (origin, (it, allowed))),
            allowed,
            time_unbounded: report.time_unbounded,
            ..Findings::default()
        };
        let (longest, is_complete) = (report.max_delay, report.coverage == Coverage::Complete);
        findings.with_range(&report.plan, longest, is_complete, report.sufficient_delay)
    }

    /// What one execution has shown.
    pub fn of_execution(
        plan: Plan,
        outcome: Outcome,
        allowed: Allowed,
        origin: Origin,
    ) -> Findings {
        if replay::is_undecided(&plan, &outcome) && !allowed.lacks_memory_for(&outcome) {
            return Findings {
                executions: 1,
                has_miss: true,
                undecided: 1,
                smallest_other: Some((origin, plan, allowed)),
                ..Findings::default()
            };
        }
        let is_done = replay::succeeds(&outcome);
        let survivors = outcome.agents.iter().filter(|it| it.lost().is_none());
        let listeners = match is_done && plan.goal() == Goal::Halt {
            true => outcome.listeners,
            false => 0,
        };
        let scripted =
            (outcome.agents.iter()).filter(|it| it.memory_bytes > 0 || it.memory().is_some());
        let memory = scripted.map(|agent| agent.memory_bytes).max();
        let values = [
            Some(outcome.time),
            Some(outcome.cost),
            outcome.rest_round.map(|it| it.0),
            outcome.memory_bits(),
            memory,
        ];
        let values = values.map(|value| value.filter(|_| is_done));
        let witness = |value| (origin, Witness::new(value, plan.clone()));
        Findings {
            executions: 1,
            has_miss: !is_done,
            all_listening: u64::from(listeners > 0 && listeners == survivors.count()),
            ends_listening: listeners > 0,
            worst: values.map(|value| value.map(witness)),
            sums: [values[0], values[1]].map(|value| value.map(Sums::of).unwrap_or_default()),
            counterexample: replay::refutes(&outcome, allowed)
                .then(|| (origin, (Counterexample::new(plan, outcome), allowed))),
            allowed,
            ..Findings::default()
        }
    }

    /// What a search of all schedules has found for so many `executions` like `plan`.
    pub fn of_search(
        found: Found,
        executions: u64,
        plan: &Plan,
        allowed: Allowed,
        origin: Origin,
    ) -> Findings {
        let [time, cost, rest, memory] = found.worst;
        let [time_unbounded, cost_unbounded, rest_unbounded] = found.are_unbounded;
        let misses = found
            .counterexample
            .iter()
            .any(|it| !replay::succeeds(&it.outcome));
        Findings {
            executions,
            has_miss: misses || found.cut.is_some(),
            undecided: found.cut.as_ref().map_or(0, |_| executions),
            smallest_other: Some((origin, plan.clone(), allowed)),
            states: Some(found.states),
            cut: found.cut,
            time_unbounded,
            cost_unbounded,
            rest_unbounded,
            worst: [time, cost, rest, memory, None].map(|witness| Some((origin, witness?))),
            counterexample: found.counterexample.map(|it| (origin, (it, allowed))),
            allowed,
            ..Findings::default()
        }
    }

    /// For an execution that was played only to the end of this loop.
    pub fn with_loop(mut self, lap: Option<Loop>) -> Findings {
        if let Some((_, (found, _))) = &mut self.counterexample {
            found.repeats = lap;
        }
        self
    }

    pub fn has_counterexample(&self) -> bool {
        self.counterexample.is_some()
    }

    /// To be called once the executions that share `plan`'s program have been tried, with delays
    /// up to `longest`.
    pub fn with_range(
        mut self,
        plan: &Plan,
        longest: u64,
        is_complete: bool,
        sufficient: Option<u64>,
    ) -> Findings {
        self.warnings.extend(plan.warnings().iter().cloned());
        self.touched |= plan.program().touched();
        self.exploration_rounds.insert(plan.exploration_rounds());
        (self.longest_delay, self.partial_range) = (longest, (!is_complete).then_some(longest));
        self.sufficient_delay = sufficient.unwrap_or(0);
        self.sufficient_is_unknown = sufficient.is_none();
        self
    }

    pub fn merge(mut self, other: Findings) -> Findings {
        for (measure, (ours, theirs)) in self.worst.iter_mut().zip(other.worst).enumerate() {
            let Some((origin, witness)) = &theirs else {
                continue;
            };
            let is_worse = ours.as_ref().is_none_or(|(our_origin, our)| {
                let smaller = || size(&our.plan, *our_origin).cmp(&size(&witness.plan, *origin));
                witness.value.cmp(&our.value).then_with(smaller).is_gt()
            });
            if is_worse {
                *ours = theirs;
                if measure == 0 {
                    self.allowed = other.allowed;
                }
            }
        }
        let both = self.counterexample.into_iter().chain(other.counterexample);
        self.counterexample = both.min_by_key(|(origin, (it, _))| size(&it.plan, *origin));
        let both = self.cut.into_iter().chain(other.cut);
        self.cut = both.min_by_key(|it| (it.rounds, it.cause, it.growing.clone()));
        self.states = self
            .states
            .into_iter()
            .chain(other.states)
            .reduce(u64::saturating_add);
        self.cost_unbounded |= other.cost_unbounded;
        self.rest_unbounded |= other.rest_unbounded;
        let both = self.smallest_other.into_iter().chain(other.smallest_other);
        self.smallest_other = both.min_by_key(|(origin, plan, _)| size(plan, *origin));
        self.undecided += other.undecided;
        self.graphs += other.graphs;
        self.executions = self.executions.saturating_add(other.executions);
        self.has_miss |= other.has_miss;
        self.time_unbounded |= other.time_unbounded;
        self.sums = [0, 1].map(|measure| self.sums[measure].plus(other.sums[measure]));
        self.longest_delay = self.longest_delay.max(other.longest_delay);
        let ranges = self.partial_range.into_iter().chain(other.partial_range);
        self.partial_range = ranges.min();
        self.sufficient_delay = self.sufficient_delay.max(other.sufficient_delay);
        self.sufficient_is_unknown |= other.sufficient_is_unknown;
        self.warnings.extend(other.warnings);
        self.touched |= other.touched;
        self.exploration_rounds.extend(other.exploration_rounds);
        self.all_listening = self.all_listening.saturating_add(other.all_listening);
        self.ends_listening |= other.ends_listening;
        self
    }

    /// At least one execution must have been tried.
    pub fn report(mut self, is_sample: bool) -> Report {
        if self.states.is_some() {
            // A search gives a worst case only if it is the worst of all.
            let is_partial = self.cut.is_some() || self.counterexample.is_some();
            self.worst[0].take_if(|_| is_partial || self.time_unbounded);
            self.worst[1].take_if(|_| is_partial || self.cost_unbounded);
            self.worst[2].take_if(|_| is_partial || self.rest_unbounded);
            self.worst[3].take_if(|_| is_partial);
        }
        let [
            worst_time,
            worst_cost,
            worst_rest_round,
            worst_memory_bits,
            worst_memory,
        ] = self
            .worst
            .map(|worst| worst.map(|((graph, _), witness)| Witness { graph, ..witness }));
        let (counterexample, allowed) = (self.counterexample)
            .map(|((graph, _), (found, allowed))| (Counterexample { graph, ..found }, allowed))
            .unzip();
        let other = self
            .smallest_other
            .as_ref()
            .filter(|_| worst_time.is_none());
        let allowed = allowed.or(other.map(|(.., allowed)| *allowed));
        let allowed = allowed.unwrap_or(self.allowed);
        let plan = counterexample.as_ref().map(|it| &it.plan);
        let plan = plan.or(worst_time.as_ref().map(|it| &it.plan));
        let plan = plan.or(self.smallest_other.as_ref().map(|(_, plan, _)| plan));
        let mut plan = plan
            .expect("an execution succeeds, refutes or is undecided")
            .clone();
        // The last round of a search is how deep it may go, and not that of one of its runs.
        if let Some(depth) = self
            .states
            .and(self.smallest_other)
            .and_then(|(_, it, _)| it.max_rounds())
        {
            plan = plan.with_max_rounds(depth);
        }
        let [mean_time, mean_cost] = self.sums.map(|sums| sums.mean().filter(|_| is_sample));
        Report {
            plan,
            graphs: self.graphs,
            executions: self.executions,
            max_delay: self.partial_range.unwrap_or(self.longest_delay),
            sufficient_delay: (!self.sufficient_is_unknown).then_some(self.sufficient_delay),
            coverage: match self.partial_range {
                _ if is_sample => Coverage::Sample,
                _ if self.undecided > 0 || self.cut.is_some() => Coverage::UpToMaxRounds,
                Some(_) => Coverage::UpToMaxDelay,
                None => Coverage::Complete,
            },
            allowed: allowed.bound,
            allowed_rest_round: allowed.rest_round,
            allowed_memory_bits: allowed.memory_bits,
            all_met: !self.has_miss,
            undecided: self.undecided,
            worst_time,
            time_unbounded: self.time_unbounded,
            cost_unbounded: self.cost_unbounded,
            rest_unbounded: self.rest_unbounded,
            states: self.states,
            cut: self.cut,
            worst_cost,
            worst_rest_round,
            worst_memory_bits,
            worst_memory,
            mean_time,
            mean_cost,
            counterexample,
            warnings: self.warnings.into_iter().collect(),
            one_numbering: false,
            all_listening: self.all_listening,
            ends_listening: self.ends_listening,
            touched: self.touched,
        }
    }
}

/// Orders executions. The starts come last, since renaming the nodes changes them.
fn size(plan: &Plan, origin: Origin) -> impl Ord + use<> {
    let (graph, starts) = (plan.graph(), plan.starts());
    let mut labels = Vec::from_iter(starts.iter().map(|start| start.label));
    let earliest_first = labels.clone();
    labels.sort_by_key(|&label| Reverse(label));
    let delays = Vec::from_iter(starts.iter().rev().map(|start| start.delay));
    let nodes = Vec::from_iter(starts.iter().map(|start| start.node));
    let graph = (graph.node_count(), graph.link_count());
    let holes = plan
        .rules()
        .schedule
        .as_ref()
        .map_or(0, |it| it.black_holes.len());
    (graph, labels, delays, earliest_first, origin, holes, nodes)
}

impl Sums {
    fn of(value: u64) -> Sums {
        let values = u128::from(value);
        Sums {
            count: 1,
            values,
            squares: values * values,
        }
    }

    fn plus(self, other: Sums) -> Sums {
        Sums {
            count: self.count + other.count,
            values: self.values + other.values,
            squares: self.squares.saturating_add(other.squares),
        }
    }

    /// `None` if there are too few values, or too large ones, to tell their spread.
    fn mean(self) -> Option<Mean> {
        let freedom = self.count.checked_sub(1).filter(|&it| it > 0)? as f64;
        let spread = self.squares.checked_mul(self.count.into())? - self.values.checked_pow(2)?;
        let (count, value) = (self.count as f64, self.values as f64 / self.count as f64);
        // Student's t at 97.5%. From five degrees of freedom on, the series is within 0.2%.
        let series = 1.96 + 2.372 / freedom + 2.823 / freedom.powi(2) + 2.556 / freedom.powi(3);
        let quantile = [12.706, 4.303, 3.182, 2.776]
            .get(usize::try_from(self.count - 2).unwrap_or(usize::MAX))
            .unwrap_or(&series);
        let margin = quantile * (spread as f64 / freedom).sqrt() / count;
        Some(Mean {
            value,
            low: value - margin,
            high: value + margin,
        })
    }
}
