//! The executions from which the adversary may choose, for two agents on one graph.

use rdv_agent_runtime::{Decision, Label, Situation, Strategy, host::Touched};
use rdv_plan::{Choice, Custom, End, Explore, Outcome, Plan, PlanError, Planner, Settings, Start};
use rdv_topology::{Graph, NodeId};

use super::{
    CheckError, Counterexample, Coverage, Report, Search, Witness,
    claims::Allowed,
    delays, exact,
    lone_walks::LoneWalks,
    replay,
    tally::{Execution, Tally, Worst, smaller},
};
use crate::{limits::STEPS_AN_EFFORT, simulate};

pub(crate) struct Space {
    /// One execution, for the settings that all of them share.
    pub plan: Plan,
    pub search: Search,
    pub allowed: Allowed,
    /// The nodes. If `rotates`, in the order in which port 0 leads through them.
    pub places: Vec<NodeId>,
    /// Whether this is an oriented ring on which an agent acts alike from every start.
    pub rotates: bool,
    /// An agent that explores again and again, if that is all that the algorithm does between its
    /// waits.
    pub explorer: Option<Plan>,
    /// The passes through a repeating schedule within which an agent is in every state that it
    /// will ever be in.
    passes: u64,
    /// The longest delay, if that is the same for all labels.
    common_delay: Option<u64>,
    /// What the agents do alone. `None` if a proof tells which delays matter.
    walks: Option<LoneWalks>,
    /// Whether the user has set the horizon, which then does not grow with the delay.
    fixed_horizon: bool,
}

#[derive(Clone)]
struct Explorer;

impl Strategy for Explorer {
    fn step(&mut self, _: &Situation) -> Decision {
        Decision::Explore
    }
}

impl Space {
    pub fn new(
        planner: &Planner,
        settings: &Settings,
        search: &Search,
    ) -> Result<Space, CheckError> {
        search.validate(settings)?;
        if search.all_ports || !search.is_of_lone_pairs(settings) {
            return Err(CheckError::NotAPair);
        }
        let nodes = largest_component(planner.graph())?;
        let plan = |settings: &Settings, delay| {
            plan_from(planner, settings, [(nodes[0], 0), (nodes[1], delay)])
        };
        let mut space = Space::around(plan(settings, 0)?, settings.explore, *search)?;
        let mut settings = settings.clone();
        if let Some(scheme) = space.plan.program().scheme() {
            settings.choice = Choice::Builtin(scheme.algorithm());
        }
        // The planner refuses a delay after which the rounds would overflow.
        plan(&settings, space.max_delay())?;
        let is_builtin = space.plan.program().scheme().is_some();
        if is_builtin && space.plan.exploration_rounds().is_some() {
            settings.choice = Choice::Custom(Custom::new("explorer", Explorer));
            space.explorer = Some(plan(&settings, 0)?);
            return Ok(space);
        }

        if search.sample.is_none() {
            exact::admit(&space)?;
        }
        let walks = delays::lone_walks(&space);
        space.walks = Some(walks);
        if search.max_delay.is_none() {
            let range = delays::range(&space, &walks);
            if range > space.max_delay() && plan(&settings, range).is_ok() {
                space.common_delay = Some(range);
            }
        }
        if !is_builtin && !space.fixed_horizon {
            settings.max_rounds = Some(space.default_horizon(&walks));
            space.plan = plan(&settings, 0)?;
        }
        Ok(space)
    }

    /// The horizon leaves room for the executions beyond the range that [`Space::report`] may name.
    fn default_horizon(&self, walks: &LoneWalks) -> u64 {
        let left_asleep = (walks.left_asleep).filter(|_| self.search.max_delay.is_none());
        let delays = left_asleep.iter().flat_map(|execution| {
            let delay = Some(execution.delay).filter(|_| !walks.endless);
            delay.into_iter().chain(self.search.claim.time)
        });
        delays::horizon(&self.plan, delays.fold(self.max_delay(), u64::max), walks)
    }

    fn around(plan: Plan, explore: Explore, search: Search) -> Result<Space, CheckError> {
        let (graph, nodes) = (plan.graph(), plan.nodes());
        let one_way = |ports: &[u32]| ports.iter().all(|&port| port == ports[0]);
        let rotates =
            graph.is_oriented_ring(nodes) && plan.tour().is_none_or(|t| one_way(&t.ports));
        let mut places = nodes.to_vec();
        if rotates {
            for place in 1..places.len() {
                places[place] = graph.follow(places[place - 1], 0).to;
            }
        }
        let passes = match plan.tour() {
            _ if rotates || !plan.program().scheme().is_some_and(|s| s.repeats()) => 1,
            Some(tour) => tour.ports.len(),
            // With an unmarked map, an exploration ends where it began.
            None if explore == Explore::UnmarkedMap => 1,
            // With a sequence, an agent's only state between two explorations is its node.
            None => nodes.len(),
        };
        Ok(Space {
            allowed: Allowed::of(&plan, &search)?,
            common_delay: search.max_delay.or_else(|| delays::least_range(&plan)),
            walks: None,
            fixed_horizon: plan.max_rounds().is_some(),
            passes: passes as u64,
            explorer: None,
            plan,
            search,
            places,
            rotates,
        })
    }

    /// The longest delay that is tried when `early` is the earlier agent.
    pub fn max_delay_after(&self, early: Label) -> u64 {
        self.common_delay.unwrap_or_else(|| {
            let scheme = self.plan.program().scheme();
            let schedule = scheme.expect("other ranges are common").schedule(early);
            self.rounds_of(schedule.blocks())
        })
    }

    /// The longest delay that is tried.
    pub fn max_delay(&self) -> u64 {
        let delay = self.common_delay.or_else(|| self.sufficient_delay());
        delay.expect("a built-in algorithm with a fixed E has a sufficient delay")
    }

    /// The starts from which an agent may act differently.
    pub fn distinct_starts(&self) -> &[NodeId] {
        &self.places[..if self.rotates { 1 } else { self.places.len() }]
    }

    /// Whether some agent halts without having found the other. Each further round of delay then
    /// puts their meeting off by a round.
    pub fn leaves_asleep(&self) -> bool {
        self.walks.is_some_and(|walks| walks.left_asleep.is_some())
    }

    /// A delay beyond which executions only repeat, if one is known.
    pub fn sufficient_delay(&self) -> Option<u64> {
        if self.plan.simultaneous() {
            return Some(0);
        }
        // Where a longer delay means a later meeting, it may also mean one after the horizon.
        if self.fixed_horizon && (self.plan.parachute() || self.leaves_asleep()) {
            return None;
        }
        if let Some(walks) = self.walks {
            let is_known = !walks.unsettled && delays::follows_every_walk(self);
            // Parachutes may share a start only from a delay of 1.
            return is_known.then_some(walks.settled_by.max(self.plan.parachute().into()));
        }
        let scheme = self.plan.program().scheme()?;
        let rounds = self.plan.exploration_rounds()?;
        Some(match self.plan.parachute() {
            true => self.rounds_of(scheme.longest()),
            // Every schedule opens with an exploration, which finds an agent that still sleeps.
            false => rounds,
        })
    }

    fn rounds_of(&self, blocks: u64) -> u64 {
        let rounds = self.plan.program().exploration().rounds_after(0);
        blocks.saturating_mul(rounds).saturating_mul(self.passes)
    }

    /// The last round in which a meeting counts.
    pub fn last_round(&self) -> u64 {
        self.plan.rules().last_round().0
    }

    /// Whether the agents may start on one node: the earlier has left when the later appears.
    pub fn may_share_start(&self, delay: u64) -> bool {
        self.plan.parachute() && delay > 0
    }

    /// The number of executions, unless it overflows. It takes time for every label.
    pub fn executions(&self) -> Option<u64> {
        let (labels, nodes) = (self.plan.labels(), self.places.len() as u64);
        let delayed_starts = nodes * (nodes - u64::from(!self.may_share_start(1)));
        let for_one_partner = (1..=labels).try_fold(0u64, |sum, early| {
            let delayed = delayed_starts.checked_mul(self.max_delay_after(Label(early)))?;
            sum.checked_add(delayed)?.checked_add(nodes * (nodes - 1))
        });
        for_one_partner?.checked_mul(labels - 1)
    }

    /// About the number of executions, at once.
    pub fn rough_executions(&self) -> f64 {
        let pairs = |count: f64| count * (count - 1.0);
        let delays = self.max_delay() as f64 + 1.0;
        pairs(self.plan.labels() as f64) * pairs(self.places.len() as f64) * delays
    }

    /// About the steps of an exact check, with the lone walks.
    pub fn rough_steps(&self) -> f64 {
        let moves = self.walks.map_or(0, |walks| walks.most_moves);
        let sweeps = exact::steps_a_delay(self, moves) * (self.max_delay() as f64 + 1.0);
        let effort = self.walks.map_or(0, |walks| walks.effort);
        sweeps + effort as f64 * STEPS_AN_EFFORT as f64
    }

    pub fn plan_of(&self, execution: Execution) -> Plan {
        let (labels, [first, second]) = (execution.labels, execution.nodes);
        let starts = [
            (labels.early, first, 0),
            (labels.late, second, execution.delay),
        ];
        let starts = starts.map(|(label, node, delay)| Start { label, node, delay });
        self.plan.with_starts(starts.into())
    }

    pub fn witness(&self, worst: Worst) -> Witness {
        Witness::new(worst.value, self.plan_of(worst.execution))
    }

    /// Tries the one execution beyond the range that the lone walks point to.
    fn try_left_asleep(&self, tally: &mut Tally) {
        let Some(execution) = self.walks.and_then(|walks| walks.left_asleep) else {
            return;
        };
        let outcome = simulate(&self.plan_of(execution));
        let ran_out = outcome.end == End::NotMet && outcome.round.0 >= self.last_round();
        match outcome.end {
            End::Met { .. } => tally.postpone(execution, outcome.time),
            _ if ran_out || self.search.max_delay.is_some() => {}
            _ => tally.missed(execution),
        }
    }

    /// Tries the execution beyond the range in which a memory may grow larger than in any within it.
    fn try_fullest(&self, tally: &Tally) -> Option<(Plan, Outcome)> {
        let Worst { value, execution } = self.walks?.fullest?;
        let is_range_given = self.search.max_delay.is_some() || self.fixed_horizon;
        if is_range_given || value <= tally.memory_bits?.value {
            return None;
        }
        let horizon = self.last_round().saturating_add(execution.delay);
        let plan = self.plan_of(execution).with_max_rounds(horizon);
        let outcome = simulate(&plan);
        replay::succeeds(&outcome).then_some((plan, outcome))
    }

    pub fn report(
        &self,
        mut tally: Tally,
        executions: u64,
        coverage: Coverage,
    ) -> Result<Report, CheckError> {
        if tally.postponed.is_none() {
            self.try_left_asleep(&mut tally);
        }
        // No claim of time survives every delay.
        let is_claimed = |time| time < self.last_round() && self.search.max_delay.is_none();
        let too_slow =
            (tally.postponed).filter(|_| self.allowed.bound.time.is_some_and(is_claimed));
        let counterexample = smaller(tally.counterexample, too_slow).map(|execution| {
            let plan = self.plan_of(execution);
            let outcome = simulate(&plan);
            match replay::refutes(&outcome, self.allowed) {
                true => Ok(Counterexample::new(plan, outcome)),
                false => Err(replay::not_deterministic(&plan, &outcome)),
            }
        });
        let mut counterexample = counterexample.transpose()?;
        let mut worst_memory_bits = tally.memory_bits.map(|worst| self.witness(worst));
        if let Some((plan, outcome)) = self.try_fullest(&tally) {
            worst_memory_bits =
                (outcome.memory_bits()).map(|bits| Witness::new(bits, plan.clone()));
            if self.allowed.lacks_memory_for(&outcome) {
                counterexample.get_or_insert(Counterexample::new(plan, outcome));
            }
        }
        let touched = self.plan.program().touched();
        Ok(Report {
            plan: self.plan.clone(),
            graphs: 1,
            executions,
            max_delay: self.max_delay(),
            sufficient_delay: self.sufficient_delay(),
            coverage,
            allowed: self.allowed.bound,
            allowed_rest_round: None,
            allowed_memory_bits: self.allowed.memory_bits,
            all_met: tally.all_met,
            undecided: 0,
            cost_unbounded: false,
            rest_unbounded: false,
            states: None,
            cut: None,
            worst_time: tally.time.map(|worst| self.witness(worst)),
            time_unbounded: tally.postponed.is_some(),
            worst_cost: tally.cost.map(|worst| self.witness(worst)),
            worst_rest_round: None,
            worst_memory_bits,
            worst_memory: None,
            mean_time: None,
            mean_cost: None,
            warnings: self.plan.warnings().to_vec(),
            counterexample,
            one_numbering: touched.has(Touched::PORTS),
            all_listening: 0,
            ends_listening: false,
            touched,
        })
    }
}

/// Its nodes in order, of which there are at least two.
pub(super) fn largest_component(graph: &Graph) -> Result<Vec<NodeId>, CheckError> {
    let largest = graph.components().into_iter().next();
    largest
        .filter(|nodes| nodes.len() > 1)
        .ok_or(CheckError::NoLinks)
}

/// A plan for the labels from 1 on, given each one's start and delay.
pub(super) fn plan_from(
    planner: &Planner,
    settings: &Settings,
    starts: impl IntoIterator<Item = (NodeId, u64)>,
) -> Result<Plan, PlanError> {
    let spec = |(label, (node, delay))| Start { label, node, delay }.spec(planner.graph());
    planner.plan(
        settings,
        &Vec::from_iter((1..).map(Label).zip(starts).map(spec)),
    )
}
