//! Ways through the states: to a failure, round a trap, past a bound, or to a full memory.

use std::{collections::VecDeque, hash::Hash};

use foldhash::fast::FixedState;
use indexmap::IndexMap;
use rdv_plan::{Plan, Powers};

use super::{
    components::{Denied, Longest, Measure, NO_END, Trap},
    game::Sink,
    states::{Edge, States, Target},
};

/// The rounds of one run.
pub struct Path {
    /// Its place among the roots.
    pub root: usize,
    pub edges: Vec<Edge>,
    /// How many come before a lap that is repeated for ever.
    pub before_lap: Option<usize>,
}

/// What a breadth-first walk makes of an edge.
enum Verdict<Node> {
    Skip,
    Follow(Node),
    /// Follow it, and forget all other ways.
    Commit(Node),
    Goal,
}

/// The index of the start and the edges of a way to a goal, if one is found among `most` nodes.
fn walk<Node: Copy + Eq + Hash>(
    states: &States,
    starts: impl Iterator<Item = Node>,
    state_of: impl Fn(Node) -> u32,
    most: usize,
    mut judge: impl FnMut(Node, Edge) -> Verdict<Node>,
) -> Option<(Node, Vec<Edge>)> {
    let mut parents: IndexMap<Node, Option<(usize, Edge)>, FixedState> =
        starts.map(|it| (it, None)).collect();
    let mut queue = VecDeque::from_iter(0..parents.len());
    while let Some(mut index) = queue.pop_front().filter(|_| parents.len() <= most) {
        let node = *parents.get_index(index)?.0;
        for &edge in states.edges(state_of(node)) {
            let (next, commits) = match judge(node, edge) {
                Verdict::Skip => continue,
                Verdict::Follow(next) => (next, false),
                Verdict::Commit(next) => (next, true),
                Verdict::Goal => {
                    let mut edges = vec![edge];
                    while let Some((parent, edge)) = parents[index] {
                        edges.push(edge);
                        index = parent;
                    }
                    edges.reverse();
                    return Some((*parents.get_index(index)?.0, edges));
                }
            };
            if !parents.contains_key(&next) {
                queue.retain(|_| !commits);
                queue.push_back(parents.insert_full(next, Some((index, edge))).0);
                if commits {
                    break;
                }
            }
        }
    }
    None
}

fn root_of(states: &States, target: Target) -> Option<usize> {
    states.roots.iter().position(|(_, root)| *root == target)
}

/// With the fewest rounds: a state was found by the first edge that leads to it.
fn to_state(states: &States, mut state: u32) -> Path {
    let mut parents = vec![None; state as usize + 1];
    for from in (0..state).rev() {
        for edge in states
            .edges(from)
            .iter()
            .rev()
            .filter(|it| from < it.to.0 && it.to.0 <= state)
        {
            parents[edge.to.0 as usize] = Some((from, *edge));
        }
    }
    let (mut edges, roots) = (
        Vec::new(),
        states
            .roots
            .iter()
            .filter(|it| it.1.sink().is_none())
            .count(),
    );
    while let Some((parent, edge)) = parents[state as usize].filter(|_| state as usize >= roots) {
        edges.push(edge);
        state = parent;
    }
    edges.reverse();
    Path {
        root: root_of(states, Target(state)).expect("the first states are roots"),
        edges,
        before_lap: None,
    }
}

/// The shortest run that fails or ends without its goal.
pub fn to_failure(states: &States) -> Option<Path> {
    if let Some(root) = root_of(states, Target::FAILS) {
        return Some(Path {
            root,
            edges: Vec::new(),
            before_lap: None,
        });
    }
    let (state, edge) = states.failing_edge()?;
    let mut path = to_state(states, state);
    path.edges.push(edge);
    Some(path)
}

/// To the trap, then each time to the nearest round that gives back something which was denied, and home.
pub fn round_trap(states: &States, trap: &Trap, plan: &Plan, powers: Powers) -> Path {
    let (home, mut denied) = (trap.states[0], Denied::default());
    let (mut path, mut at) = (to_state(states, home), home);
    path.before_lap = Some(path.edges.len());
    while !(denied.is_fair(plan, powers) && at == home) {
        let is_fair = denied.is_fair(plan, powers);
        let found = walk(
            states,
            [at].into_iter(),
            |it| it,
            usize::MAX,
            |_, edge| {
                let mut less = denied.clone();
                less.add(states.step(edge));
                match trap.states.binary_search(&edge.to.0) {
                    Err(_) => Verdict::Skip,
                    Ok(_) if is_fair && edge.to.0 == home || !is_fair && less != denied => {
                        Verdict::Goal
                    }
                    Ok(_) => Verdict::Follow(edge.to.0),
                }
            },
        );
        for edge in found.expect("a trap is connected and fair").1 {
            denied.add(states.step(edge));
            path.edges.push(edge);
            at = edge.to.0;
        }
    }
    path
}

/// A run that ends with more than `bound` of the measure. With `is_shortest` it has the fewest
/// rounds, and is looked for among `most` pairs of a state and a sum.
pub fn past(
    states: &States,
    longest: &Longest,
    bound: i64,
    (is_shortest, most): (bool, usize),
) -> Option<Path> {
    // A round past the bound counts for the time only if the result names it or a later one.
    let can_pass = |to: Target, sum: i64, has_passed: bool| match longest.from(to) {
        rest if has_passed => rest != NO_END,
        rest => rest >= 0 && sum.saturating_add(rest) > bound,
    };
    let mut roots = Vec::from_iter(
        states
            .roots
            .iter()
            .map(|it| it.1)
            .filter(|root| can_pass(*root, 0, bound < 0)),
    );
    if let Some(ended) = roots.iter().find(|root| root.sink().is_some()) {
        return Some(Path {
            root: root_of(states, *ended)?,
            edges: Vec::new(),
            before_lap: None,
        });
    }
    roots.truncate(if is_shortest { usize::MAX } else { 1 });
    let starts = roots.iter().map(|root| (root.0, 0, bound < 0));
    let ((root, ..), edges) = walk(
        states,
        starts,
        |it| it.0,
        most,
        |(_, before, had_passed), edge| {
            let step = states.step(edge);
            let sum = (before + longest.measure.of(step)).min(bound + 1);
            let is_named = longest.measure != Measure::Time
                || step.moves > 0
                || edge.to.sink() == Some(Sink::Ends);
            let has_passed = had_passed || sum > bound && is_named;
            match edge.to.sink() {
                _ if !can_pass(edge.to, sum, has_passed) => Verdict::Skip,
                Some(_) => Verdict::Goal,
                None if sum > before && !is_shortest => {
                    Verdict::Commit((edge.to.0, sum, has_passed))
                }
                None => Verdict::Follow((edge.to.0, sum, has_passed)),
            }
        },
    )?;
    Some(Path {
        root: root_of(states, Target(root))?,
        edges,
        before_lap: None,
    })
}

/// The run in which a memory first has more than `bound` bits. It stops there, unless it `must_end`,
/// which needs a search with no failure, no trap and no cut.
pub fn past_bits(states: &States, bound: i64, must_end: bool) -> Option<Path> {
    let is_past = |edge: &&Edge| i64::from(states.step(**edge).bits) > bound;
    let mut edges =
        (0..states.count()).filter_map(|it| Some((it, states.edges(it).iter().find(is_past)?)));
    let Some((state, &edge)) = edges.next() else {
        // Every run is over before its first round.
        return (bound < 0).then(|| Path {
            root: 0,
            edges: Vec::new(),
            before_lap: None,
        });
    };
    let mut path = to_state(states, state);
    path.edges.push(edge);
    if must_end && edge.to.sink().is_none() {
        let to_end = |_, edge: Edge| match edge.to.sink() {
            Some(_) => Verdict::Goal,
            None => Verdict::Follow(edge.to.0),
        };
        let found = walk(states, [edge.to.0].into_iter(), |it| it, usize::MAX, to_end);
        path.edges
            .extend(found.expect("a run that cannot end is in a trap").1);
    }
    Some(path)
}

/// In a search that was cut: the shortest run that is past `bound`, whatever it does next. `after` is
/// the least that is still to come then, as in [`Measure::after`].
pub fn past_so_far(
    states: &States,
    (measure, bound, after): (Measure, i64, i64),
    most: usize,
) -> Option<Path> {
    let roots = states.roots.iter().filter(|it| it.1.sink().is_none());
    let starts = roots.map(|(_, root)| (root.0, 0));
    let ((root, _), edges) = walk(
        states,
        starts,
        |it| it.0,
        most,
        |(_, before), edge| {
            let step = states.step(edge);
            let sum = (before + measure.of(step)).min(bound + 1);
            match edge.to.sink() {
                Some(_) => Verdict::Skip,
                None if sum > bound && measure.through(step, after) >= 0 => Verdict::Goal,
                None => Verdict::Follow((edge.to.0, sum)),
            }
        },
    )?;
    Some(Path {
        root: root_of(states, Target(root))?,
        edges,
        before_lap: None,
    })
}
