//! Follows agents that are alone, to learn from which delay on executions repeat.
//!
//! Until the later agent wakes, the earlier one walks as it would alone. Once it has visited every
//! node, it has found a dormant agent wherever that lies. Once it has made its last move, the
//! later agent finds the same situation whenever it wakes. Either way the walk has *settled*: a
//! longer delay brings nothing new. `docs/research.md` has the whole argument.

use rdv_agent_runtime::{Action, Label, Round};
use rdv_model::Visits;
use rdv_plan::Plan;
use rdv_topology::NodeId;

use super::tally::{Execution, Labels, Worst};
use crate::limits::{EFFORT_A_STEP, MAX_EFFORT_TO_SEE_ALL_HALT, MIN_WALK_EFFORT};

/// What some lone walks have shown.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct LoneWalks {
    /// The last round in which one of them settled.
    pub settled_by: u64,
    /// Whether one was given up before it settled.
    pub unsettled: bool,
    /// Whether one was given up before it halted or failed.
    pub endless: bool,
    /// The last round in which one of them acted.
    pub last_round: u64,
    /// The moves of the longest.
    pub most_moves: u64,
    /// Of all together.
    pub effort: u64,
    /// An execution whose earlier agent has stopped for good and left the other asleep.
    pub left_asleep: Option<Execution>,
    /// Of the agents whose memory grows after their last move, the one that comes to the most bits, with
    /// a delay that leaves it the time for that.
    pub fullest: Option<Worst>,
}

impl LoneWalks {
    /// Follows each of `starts` for up to `effort`. Each walk that does not settle halves that for
    /// the rest, so all such walks together take at most twice as much.
    pub fn follow(
        plan: &Plan,
        starts: impl Iterator<Item = (u64, NodeId)>,
        mut effort: u64,
    ) -> Self {
        let mut walks = LoneWalks::default();
        // Only a user's algorithm has a horizon, which must outlast its walks if they all end.
        let mut spare = match plan.program().scheme() {
            None => MAX_EFFORT_TO_SEE_ALL_HALT,
            Some(_) => 0,
        };
        for (label, node) in starts {
            if !walks.add(plan, Label(label), node, effort, &mut spare) {
                (walks.unsettled, effort) = (true, effort / 2);
            }
            if effort < EFFORT_A_STEP || (plan.simultaneous() && spare == 0) {
                break;
            }
        }
        walks
    }

    /// Tells whether a walk settles within `effort`. To follow it further takes from `spare`.
    fn add(
        &mut self,
        plan: &Plan,
        early: Label,
        start: NodeId,
        effort: u64,
        spare: &mut u64,
    ) -> bool {
        let (mut walker, mut visits) = (plan.walker(early, start), Visits::default());
        visits.add(start);
        let (mut settled, mut moves, mut has_failed) = (plan.simultaneous().then_some(0), 0, false);
        let (mut effort_to_settle, mut effort_since) = (0, 0);
        let (mut bits, mut last_growth) = (0, 0);
        while walker.stay.due <= plan.rules().last_round() {
            let (spent, allowed) = match settled {
                None => (&mut effort_to_settle, effort),
                Some(_) => (&mut effort_since, MIN_WALK_EFFORT.min(*spare)),
            };
            if *spent >= allowed {
                break;
            }
            let round = walker.stay.due.0;
            let action = walker.step(plan.graph());
            *spent += EFFORT_A_STEP + walker.agent.take_effort();
            (self.last_round, has_failed) = (self.last_round.max(round), action.is_err());
            if let Some(more) = walker.agent.memory_bits().filter(|it| *it > bits) {
                (bits, last_growth) = (more, round);
            }
            let mut has_seen_all = false;
            if let Ok(Action::Move(_)) = action {
                moves += 1;
                visits.add(walker.node);
                has_seen_all = visits.count() == plan.rules().nodes;
            }
            if has_failed || (has_seen_all && !plan.parachute()) {
                settled.get_or_insert(round);
            }
        }
        let has_ended = walker.stay.due == Round::NEVER;
        if has_ended {
            settled.get_or_insert(walker.stay.since.0);
        } else if settled.is_none() || *spare >= MIN_WALK_EFFORT {
            (self.endless, *spare) = (true, 0);
        }
        *spare = spare.saturating_sub(effort_since);
        self.effort += effort_to_settle + effort_since;
        self.most_moves = self.most_moves.max(moves);
        let Some(delay) = settled else {
            return false;
        };
        self.settled_by = self.settled_by.max(delay);
        if plan.simultaneous() || !has_ended || has_failed {
            return true;
        }
        // The other agent is not found before it wakes.
        let unfound = |delay| {
            let late = Label(if early.0 == 1 { 2 } else { 1 });
            let mut nodes = plan.nodes().iter().copied();
            let node = nodes.find(|node| plan.parachute() || !visits.has(*node))?;
            Some(Execution {
                labels: Labels { early, late },
                nodes: [start, node],
                delay,
            })
        };
        if !plan.parachute() && self.left_asleep.is_none() {
            self.left_asleep = unfound(delay);
        }
        if last_growth > delay
            && self.fullest.is_none_or(|it| bits > it.value)
            && let Some(execution) = unfound(last_growth)
        {
            self.fullest = Some(Worst {
                value: bits,
                execution,
            });
        }
        true
    }
}
