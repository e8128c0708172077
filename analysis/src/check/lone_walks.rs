//! Follows agents that are alone, to learn from which delay on executions repeat.
//!
//! Until the later agent wakes, the earlier one walks as it would alone. Once it has visited every
//! node, it has found a dormant agent wherever that lies. Once it has made its last move, the
//! later agent finds the same situation whenever it wakes. Either way the walk has *settled*: a
//! longer delay brings nothing new. `docs/analysis.md` has the whole argument.

use rdv_agent_runtime::{Action, Label, Port, Round, View};
use rdv_plan::{Plan, Start};
use rdv_topology::NodeId;

use super::tally::{Execution, Labels};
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
}

/// One agent on its own.
struct LoneWalk {
    visited: Vec<bool>,
    unvisited: usize,
    settled: Option<u64>,
    end: End,
    last_round: u64,
    moves: u64,
    effort_to_settle: u64,
    effort_since_settled: u64,
}

#[derive(PartialEq)]
enum End {
    Halted,
    Failed,
    GivenUp,
}

impl LoneWalks {
    /// Follows each of `starts` for up to `effort`. Each walk that does not settle halves that for
    /// the rest, so all such walks together take at most twice as much.
    pub fn follow(plan: &Plan, starts: impl Iterator<Item = Start>, mut effort: u64) -> LoneWalks {
        let mut walks = LoneWalks::default();
        // Only a user's algorithm has a horizon, which must outlast its walks if they all end.
        let is_own = plan.program().scheme().is_none();
        let mut spare = if is_own {
            MAX_EFFORT_TO_SEE_ALL_HALT
        } else {
            0
        };
        for start in starts {
            let walk = LoneWalk::follow(plan, &start, effort, spare.min(MIN_WALK_EFFORT));
            if walk.end == End::GivenUp && (walk.settled.is_none() || spare >= MIN_WALK_EFFORT) {
                (walks.endless, spare) = (true, 0);
            }
            spare = spare.saturating_sub(walk.effort_since_settled);
            walks.add(plan, &start, &walk);
            if walk.settled.is_none() {
                effort /= 2;
            }
            if effort < EFFORT_A_STEP || (plan.simultaneous() && spare == 0) {
                break;
            }
        }
        walks
    }

    fn add(&mut self, plan: &Plan, start: &Start, walk: &LoneWalk) {
        self.last_round = self.last_round.max(walk.last_round);
        self.effort += walk.effort_to_settle + walk.effort_since_settled;
        self.most_moves = self.most_moves.max(walk.moves);
        let Some(settled) = walk.settled else {
            self.unsettled = true;
            return;
        };
        self.settled_by = self.settled_by.max(settled);
        let may_sleep = !plan.parachute() && !plan.simultaneous();
        if may_sleep && walk.end == End::Halted && self.left_asleep.is_none() {
            let missed = plan.nodes().iter().find(|node| !walk.visited[node.index()]);
            self.left_asleep = missed.map(|&node| Execution {
                labels: Labels {
                    early: start.label,
                    late: Label(if start.label.0 == 1 { 2 } else { 1 }),
                },
                nodes: [start.node, node],
                delay: settled,
            });
        }
    }
}

impl LoneWalk {
    fn follow(plan: &Plan, start: &Start, effort: u64, effort_once_settled: u64) -> LoneWalk {
        let (graph, mut agent) = (plan.graph(), plan.agent(start));
        let mut walk = LoneWalk {
            visited: vec![false; graph.node_count()],
            unvisited: plan.nodes().len(),
            settled: plan.simultaneous().then_some(0),
            end: End::GivenUp,
            last_round: 0,
            moves: 0,
            effort_to_settle: 0,
            effort_since_settled: 0,
        };
        walk.visit(start.node);
        let (mut node, mut entry, mut round, mut last_move) = (start.node, None, Round(1), 0);
        while round.0 <= plan.max_rounds().unwrap_or(u64::MAX)
            && match walk.settled {
                None => walk.effort_to_settle < effort,
                Some(_) => walk.effort_since_settled < effort_once_settled,
            }
        {
            let degree = graph.degree(node);
            let action = agent.step(View { degree, entry });
            let step_effort = EFFORT_A_STEP + agent.take_effort();
            match walk.settled {
                None => walk.effort_to_settle += step_effort,
                Some(_) => walk.effort_since_settled += step_effort,
            }
            walk.last_round = round.0;
            let Ok(action) = action else {
                return walk.ended(End::Failed, round.0);
            };
            if let Action::Move(port) = action {
                let end = graph.follow(node, port.0);
                (node, entry, last_move) = (end.to, Some(Port(end.entry)), round.0);
                walk.moves += 1;
                walk.visit(node);
                if walk.unvisited == 0 && !plan.parachute() {
                    walk.settled.get_or_insert(round.0);
                }
            }
            round = action.next_due(round);
            if round == Round::NEVER {
                return walk.ended(End::Halted, last_move);
            }
        }
        walk
    }

    fn visit(&mut self, node: NodeId) {
        let was_visited = std::mem::replace(&mut self.visited[node.index()], true);
        self.unvisited -= usize::from(!was_visited);
    }

    fn ended(mut self, end: End, last_change: u64) -> LoneWalk {
        self.end = end;
        self.settled.get_or_insert(last_change);
        self
    }
}
