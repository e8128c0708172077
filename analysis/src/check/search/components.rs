//! The strongly connected components of the states, and what follows from them: fair loops, and the
//! worst time, cost and round of rest.

use rdv_plan::{Outcome, Plan, Powers};

use super::{
    game::Sink,
    links::{Link, stays_connected},
    states::{Edge, States, Step, Target},
};

const DONE: u32 = u32::MAX;

/// Gives `visit` each component of the states that are `kept`, after all that it leads to, with a
/// test for its inner edges. This is Gabow's path-based search, with no recursion.
fn each_component(
    states: &States,
    is_kept: impl Fn(u32) -> bool,
    mut visit: impl FnMut(&[u32], &dyn Fn(Edge) -> bool),
) {
    // 0 before a state is entered, then 1 more than its place in `open`.
    let mut places = vec![0; states.count() as usize];
    let (mut open, mut borders, mut path) = (Vec::new(), Vec::new(), Vec::new());
    let leads_on = |edge: Edge| edge.to.sink().is_none() && is_kept(edge.to.0);
    for root in (0..states.count()).filter(|it| is_kept(*it)) {
        let mut entered = (places[root as usize] == 0).then_some(root);
        loop {
            if let Some(state) = entered.take() {
                open.push(state);
                places[state as usize] = open.len() as u32;
                borders.push(open.len() as u32);
                path.push((state, states.edges(state).iter()));
            }
            let Some((state, edges)) = path.last_mut() else {
                break;
            };
            if let Some(edge) = edges.find(|it| leads_on(**it)) {
                match places[edge.to.0 as usize] {
                    0 => entered = Some(edge.to.0),
                    place => while borders.pop_if(|border| *border > place).is_some() {},
                }
                continue;
            }
            let place = places[*state as usize];
            path.pop();
            if borders.pop_if(|border| *border == place).is_some() {
                let is_inner = |edge: Edge| leads_on(edge) && places[edge.to.0 as usize] != DONE;
                visit(&open[place as usize - 1..], &is_inner);
                open.drain(place as usize - 1..)
                    .for_each(|state| places[state as usize] = DONE);
            }
        }
    }
}

/// What the rounds of a loop have denied throughout. More rounds can only make it less.
#[derive(Clone, Default, PartialEq)]
pub struct Denied(Option<(u32, Vec<Link>)>);

impl Denied {
    pub fn add(&mut self, step: &Step) {
        let events = &step.events;
        let (agents, links) = self
            .0
            .get_or_insert_with(|| (u32::MAX, events.missing.clone()));
        *agents &= events.held | events.stalled;
        links.retain(|link| events.missing.contains(link));
    }

    /// Whether the adversary may repeat these rounds for ever. There must be one at least.
    pub fn is_fair(&self, plan: &Plan, powers: Powers) -> bool {
        let connects =
            |links: &[Link]| links.is_empty() || !powers.outages || stays_connected(plan, links);
        self.0
            .as_ref()
            .is_some_and(|(agents, links)| *agents == 0 && connects(links))
    }
}

/// States among which a run can stay for ever, although it must not.
pub struct Trap {
    /// In order.
    pub states: Vec<u32>,
    /// The entry of `often` that is false in all of them.
    pub stays_false: Option<usize>,
}

/// The trap that is the fewest rounds from a start. A component has a fair loop exactly if all its
/// inner edges together are one.
pub fn nearest_trap(states: &States, plan: &Plan, powers: Powers) -> Option<Trap> {
    let entries = states
        .often_entries()
        .map_or(vec![None], |count| (0..count).map(Some).collect());
    let mut nearest: Option<Trap> = None;
    for stays_false in entries {
        let is_false = |state| {
            stays_false.is_none_or(|entry| {
                states.often(state).and_then(|all| all.get(entry)) == Some(&false)
            })
        };
        each_component(states, is_false, |component, is_inner| {
            let mut denied = Denied::default();
            let edges = component.iter().flat_map(|state| states.edges(*state));
            edges
                .filter(|it| is_inner(**it))
                .for_each(|edge| denied.add(states.step(*edge)));
            let is_nearer = |trap: &Trap| component.iter().any(|state| *state < trap.states[0]);
            if denied.0.is_some()
                && nearest.as_ref().is_none_or(is_nearer)
                && denied.is_fair(plan, powers)
            {
                let mut states = component.to_vec();
                states.sort_unstable();
                nearest = Some(Trap {
                    states,
                    stays_false,
                });
            }
        });
    }
    nearest
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Measure {
    Time,
    Cost,
    /// The round of rest.
    Rest,
}

/// No end can be reached from here, since the search was cut.
pub const NO_END: i64 = -2;
/// Nobody moves any more, so the time is that of an earlier round.
pub const NO_MOVE: i64 = -1;
pub const UNBOUNDED: i64 = i64::MAX;

impl Measure {
    /// What a round adds.
    #[inline]
    pub fn of(self, step: &Step) -> i64 {
        match self {
            Measure::Time => step.counts.into(),
            Measure::Cost => i64::from(step.counts) * i64::from(step.moves),
            Measure::Rest => 1,
        }
    }

    /// What a whole run has of it.
    pub fn in_outcome(self, outcome: &Outcome) -> Option<u64> {
        match self {
            Measure::Time => Some(outcome.time),
            Measure::Cost => Some(outcome.cost),
            Measure::Rest => outcome.rest_round.map(|round| round.0),
        }
    }

    /// The most that is still to come after `step`, with `rest` after that.
    #[inline]
    pub fn through(self, step: &Step, rest: i64) -> i64 {
        match rest {
            NO_MOVE if step.moves > 0 => self.of(step),
            NO_END | NO_MOVE => rest,
            rest => rest.saturating_add(self.of(step)),
        }
    }

    /// What is to come after a run has ended so.
    pub fn after(self, sink: Sink) -> i64 {
        if (self, sink) == (Measure::Time, Sink::Rests) {
            NO_MOVE
        } else {
            0
        }
    }
}

/// For each state, the most that the adversary can still add to a measure: longest paths over the components.
pub struct Longest {
    pub measure: Measure,
    values: Vec<i32>,
}

impl Longest {
    /// Of time and cost, and of the round of rest if the runs have one.
    pub fn of(states: &States, has_rest: bool) -> Vec<Longest> {
        let measures = [Measure::Time, Measure::Cost].into_iter();
        let measures = measures.chain(has_rest.then_some(Measure::Rest));
        let mut all = Vec::from_iter(measures.map(|measure| Longest {
            measure,
            values: vec![0; states.count() as usize],
        }));
        each_component(
            states,
            |_| true,
            |component, is_inner| {
                let (mut values, mut has_loop, mut loop_moves) = ([NO_END; 3], false, false);
                for &edge in component.iter().flat_map(|state| states.edges(*state)) {
                    let step = states.step(edge);
                    if is_inner(edge) {
                        (has_loop, loop_moves) = (true, loop_moves || step.moves > 0);
                        continue;
                    }
                    for (value, longest) in values.iter_mut().zip(&all) {
                        *value = longest
                            .measure
                            .through(step, longest.from(edge.to))
                            .max(*value);
                    }
                }
                // A loop need not be fair to be taken as often as the adversary likes.
                let [time, cost, rest] = values;
                let grows = [
                    has_loop && time >= 0 || loop_moves && time != NO_END,
                    loop_moves && cost != NO_END,
                    has_loop && rest != NO_END,
                ];
                for ((longest, value), grows) in all.iter_mut().zip(values).zip(grows) {
                    let value = if grows { UNBOUNDED } else { value };
                    component.iter().for_each(|state| {
                        longest.values[*state as usize] = value.try_into().unwrap_or(i32::MAX)
                    });
                }
            },
        );
        all
    }

    #[inline]
    pub fn from(&self, target: Target) -> i64 {
        match target.sink() {
            Some(sink) => self.measure.after(sink),
            None => match self.values[target.0 as usize] {
                i32::MAX => UNBOUNDED,
                value => value.into(),
            },
        }
    }

    /// Over all starts. `None` if no run ends.
    pub fn worst(&self, states: &States) -> Option<i64> {
        let worst = states
            .roots
            .iter()
            .map(|(_, root)| self.from(*root))
            .max()?;
        (worst != NO_END).then_some(worst.max(0))
    }
}
