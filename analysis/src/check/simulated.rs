//! The executions on one graph that have to be simulated, because the agents see each other or
//! are not two.

use std::{cell::Cell, sync::OnceLock};

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use rdv_agent_runtime::Label;
use rdv_plan::{Goal, Plan, PlanError, Planner, Settings, Start, limits::MAX_SIMULATED_AGENTS};

use super::{
    CheckError, OnProgress, Search, Starts,
    choices::Choices,
    claims::Allowed,
    delays,
    findings::{Findings, Origin},
    replay,
    search::{Gauge, Schedules, loop_of},
    space::largest_component,
};
use crate::{
    limits::{
        DEFAULT_SEARCH_BYTES, HORIZON_A_NODE_AND_LINK, HORIZON_UNDER_ADVERSARY, PROBE_STEPS,
        PROBES, STEPS_A_DECISION, STEPS_A_MOVE, STEPS_A_SIMULATION,
    },
    simulate, simulate_steps,
};

pub(super) struct Simulated {
    /// One execution, for what all of them share.
    plan: Plan,
    pub choices: Choices,
    allowed: Allowed,
    /// Whether the first execution that was given up had come back to a state. Others then may too.
    has_loops: OnceLock<bool>,
}

impl Simulated {
    pub fn new(
        planner: &Planner,
        settings: &Settings,
        search: &Search,
    ) -> Result<Simulated, CheckError> {
        let (graph, agents) = (planner.graph(), search.agents());
        let labels = search.validate(settings)?;
        if agents > MAX_SIMULATED_AGENTS {
            return Err(PlanError::TooManyAgents(agents).into());
        }
        if labels < agents as u64 {
            return Err(CheckError::TooFewLabels(agents));
        }
        if let Some(&label) = settings.programs.keys().find(|&&label| label > labels) {
            return Err(PlanError::LabelAboveSpace(label, labels).into());
        }
        if settings.programs.len() > agents {
            return Err(CheckError::TooManyPrograms(settings.programs.len()));
        }
        let nodes = largest_component(graph)?;
        if search.starts == Starts::Distinct && nodes.len() < agents {
            return Err(CheckError::TooFewNodes(agents));
        }
        // The last one's delay has the planner refuse a range in which the rounds would overflow.
        let given_delay = search.max_delay.filter(|_| agents > 1);
        // It must also see each program that takes part, and the least room for black holes.
        let free = (1..).filter(|label| !settings.programs.contains_key(label));
        let taking_part = settings
            .programs
            .keys()
            .copied()
            .filter(|&label| label > 0)
            .chain(free);
        let specs = (0..agents).zip(taking_part).map(|(agent, label)| {
            let place = if search.starts == Starts::Together {
                0
            } else {
                agent % nodes.len()
            };
            let delay = given_delay.filter(|_| agent + 1 == agents).unwrap_or(0);
            Start {
                label: Label(label),
                node: nodes[place],
                delay,
            }
            .spec(graph)
        });
        let mut plan = planner.plan(settings, &Vec::from_iter(specs))?;
        let max_delay = match agents == 1 || settings.simultaneous {
            true => 0,
            false => given_delay.unwrap_or_else(|| delays::one_exploration(&plan)),
        };
        if plan.may_never_end() {
            let ports = nodes.iter().map(|&node| u64::from(graph.degree(node)));
            let by_size = HORIZON_A_NODE_AND_LINK * nodes.len() as u64 * (ports.sum::<u64>() / 2);
            let by_labels = delays::time_to_meet(&plan).saturating_mul(agents as u64);
            let claimed = search.claim.time.max(search.claim_rest_round);
            let claimed = claimed.unwrap_or(0).saturating_add(1);
            let slowdown = settings.adversary.map_or(1, |_| HORIZON_UNDER_ADVERSARY);
            let rounds = by_size.max(by_labels).saturating_mul(slowdown).max(claimed);
            plan = plan.with_max_rounds(max_delay.saturating_add(rounds));
        }
        Ok(Simulated {
            choices: Choices {
                agents,
                labels,
                required: settings.programs.keys().copied().collect(),
                starts: search.starts,
                parachute: plan.parachute(),
                max_delay,
            },
            allowed: Allowed::of(&plan, search)?,
            plan,
            has_loops: OnceLock::new(),
        })
    }

    /// Whether all schedules are searched, in place of simulating. Only that can decide `often`.
    pub fn is_searched(&self, settings: &Settings, search: &Search) -> bool {
        search.sample.is_none() && (settings.adversary.is_some() || replay::asks_often(&self.plan))
    }

    /// Searches all schedules from all starts.
    pub fn search(
        &self,
        settings: &Settings,
        search: &Search,
        gauge: &Gauge,
        origin: Origin,
        on_done: OnProgress,
    ) -> Result<Findings, CheckError> {
        let schedules = Schedules {
            plan: &self.plan,
            choices: &self.choices,
            powers: settings.adversary.unwrap_or_default(),
            allowed: self.allowed,
            max_memory: search.max_memory.unwrap_or(DEFAULT_SEARCH_BYTES),
            gauge,
        };
        let mut findings = self.with_range(schedules.cover(origin, on_done)?);
        let ignored = "a search of all schedules gives the worst memory only in bits, so --memory does nothing; --sample N gives bytes too";
        findings
            .warnings
            .extend(search.memory.then(|| ignored.to_owned()));
        Ok(findings)
    }

    /// Simulates all. `on_done` is told of each share of them that is done.
    pub fn cover(&self, origin: Origin, on_done: OnProgress) -> Result<Findings, CheckError> {
        let nodes = self.plan.nodes();
        let numbers = self.choices.numbers(nodes.len());
        let numbers =
            numbers.ok_or_else(|| CheckError::TooMany(self.choices.rough_count(nodes.len())))?;
        let executions = (0..numbers).into_par_iter().filter_map(|number| {
            on_done(1.0 / numbers as f64);
            Some(self.simulate(self.choices.nth(number, nodes)?, origin))
        });
        Ok(self.with_range(executions.reduce(Findings::default, Findings::merge)))
    }

    /// Simulates one that is drawn at random.
    pub fn draw(&self, random: &mut ChaCha8Rng, origin: Origin) -> Findings {
        let starts = self.choices.draw(random, self.plan.nodes());
        self.with_range(self.simulate(starts, origin))
    }

    /// About the steps of one execution, by trying a few.
    pub fn rough_steps(&self) -> f64 {
        let (random, steps) = (&mut ChaCha8Rng::seed_from_u64(0), Cell::new(0));
        // A judge is asked after each round in which anything happens.
        let judging = self
            .plan
            .rules()
            .judge
            .as_ref()
            .map_or(0, |_| STEPS_A_DECISION);
        let spend = |more| steps.set(steps.get() + more + judging);
        let mut tried = 0;
        while tried < PROBES && steps.get() < PROBE_STEPS {
            let starts = self.choices.draw(random, self.plan.nodes());
            let _ = simulate_steps(
                &self.plan.with_starts(starts),
                || steps.get() >= PROBE_STEPS,
                |_| spend(STEPS_A_MOVE),
                |_| spend(STEPS_A_DECISION),
            );
            tried += 1;
        }
        (STEPS_A_SIMULATION + steps.get() / tried) as f64
    }

    fn simulate(&self, starts: Vec<Start>, origin: Origin) -> Findings {
        let plan = self.plan.with_starts(starts);
        // A loop need not be played to the horizon. Only the one that is reported will be.
        let lap = (self.has_loops.get() == Some(&true))
            .then(|| loop_of(&plan))
            .flatten();
        let outcome = simulate(lap.as_ref().map_or(&plan, |it| &it.plan));
        if plan.max_rounds() == Some(outcome.round.0) && !replay::succeeds(&outcome) {
            self.has_loops
                .get_or_init(|| !replay::asks_often(&plan) && loop_of(&plan).is_some());
        }
        Findings::of_execution(plan, outcome, self.allowed, origin).with_loop(lap)
    }

    /// From such starts an agent that only halts passes the check.
    pub fn warning_of_easy_starts(&self) -> Option<&'static str> {
        match (self.plan.goal(), self.choices.starts) {
            _ if self.choices.agents == 1 || self.plan.rules().judge.is_some() => None,
            (Goal::Disperse, _) if self.choices.never_share_a_start() => Some(
                "every start is dispersed already, so agents that only halt would pass; add --starts together or --starts any",
            ),
            (Goal::Gather, Starts::Together) => Some(
                "every start is gathered already, so agents that only halt would pass; use --starts distinct or --starts any",
            ),
            _ => None,
        }
    }

    fn with_range(&self, findings: Findings) -> Findings {
        let is_complete = self.choices.agents == 1 || self.plan.simultaneous();
        let (longest, sufficient) = (self.choices.max_delay, is_complete.then_some(0));
        findings.with_range(&self.plan, longest, is_complete, sufficient)
    }
}
