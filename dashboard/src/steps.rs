//! What scripts decided, remembered and wrote. No run stores this, so it comes from the simulator.

use std::{
    cell::Cell,
    collections::{BTreeMap, HashMap},
    sync::Arc,
    time::Instant,
};

use rdv_agent_runtime::{Action, Round, host::json_of};
use rdv_analysis::{Step, Unrepeated, rerun};
use rdv_plan::{Plan, Planner, Readings, result, rules::Schedule, schedule};
use rdv_proto::operator::{Outcome, Run};
use serde::Serialize;
use serde_json::Value;

use crate::{
    Recording,
    limits::{MAX_STATE_BYTES, MAX_STEPS, SIMULATION_TIME},
};

/// Takes the steps of a run's scripts one by one, until a page is full.
#[derive(Debug, Default)]
pub struct Steps {
    pub(crate) decisions: HashMap<u64, Vec<Decision>>,
    /// For each node: the rounds in which its board changed, and to which state.
    pub(crate) boards: BTreeMap<u32, Vec<(u64, usize)>>,
    /// Each different memory or board, once.
    pub(crate) states: Vec<State>,
    /// The last round whose steps are all here, if later ones are missing.
    pub(crate) cut: Option<(u64, Cut)>,
    /// What the adversary does, if that is known. It may go on past the run's end.
    pub(crate) schedule: Option<Arc<Schedule>>,
    state_of_packed: HashMap<Vec<u8>, usize>,
    state_bytes: usize,
    count: usize,
}

/// Keys, and their values as JSON text: a browser would round large integers.
pub type State = Vec<(String, String)>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Decision {
    pub round: u64,
    pub doing: Doing,
    pub line: Option<u32>,
    pub memory: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum Doing {
    Move,
    Explore,
    Wait,
    Listen,
    Halted,
    Failed,
}

/// Why steps are missing.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum Cut {
    Size,
    Time,
    /// The simulation is not the run, as may happen if another release played that.
    Mismatch,
    /// An agent needs a child process, and this one has not been given its file.
    NotInstalled,
}

impl Steps {
    /// Before the first round of `plan`.
    pub fn new(plan: &Plan) -> Steps {
        let mut steps = Steps {
            schedule: plan.rules().schedule.clone(),
            ..Steps::default()
        };
        for node in plan.boards().nodes() {
            let state = steps.state(plan.boards().get(node).packed());
            steps.boards.insert(node.0, vec![(0, state)]);
        }
        steps
    }

    /// The steps of a run on daemons, found by simulating it with the readings in its `recording`.
    /// It can take seconds, and reads the time, which a browser does not offer.
    pub fn of_run(planner: &Planner, run: &Run, recording: &Recording) -> Steps {
        let mut steps = Steps::of_scripts(planner, run, recording);
        if is_scheduled(run) && steps.schedule.is_none() {
            steps.schedule = schedule_of(planner, run);
        }
        steps
    }

    fn of_scripts(planner: &Planner, run: &Run, recording: &Recording) -> Steps {
        let is_scripted = result::has_own_agents(run);
        if !is_scripted && run.settings.iter().all(|it| it.filled_boards.is_empty()) {
            return Steps::default();
        }
        match result::plan_of(planner, run) {
            Ok(plan) if !plan.program().is_installed_here() => Steps {
                cut: Some((0, Cut::NotInstalled)),
                ..Steps::new(&plan)
            },
            Ok(plan) if is_scripted => Steps::simulated(plan, recording),
            Ok(plan) => Steps::new(&plan),
            Err(_) => Steps {
                cut: Some((0, Cut::Mismatch)),
                ..Steps::default()
            },
        }
    }

    fn simulated(plan: Plan, recording: &Recording) -> Steps {
        let plan = plan.with_readings(Readings::recorded(recording.readings.iter().cloned()));
        let mut steps = Steps::new(&plan);
        let (deadline, is_cut) = (Instant::now() + SIMULATION_TIME, Cell::new(false));
        let moves = recording.head.iter().map(|it| (it.step.into(), it.failed));
        let known_until = Round(recording.head.last().map_or(0, |it| it.step.round));
        let must_stop = || is_cut.get() || Instant::now() >= deadline;
        let repeated = rerun(&plan, (moves, known_until), must_stop, |step| {
            let round = step.round.0;
            if recording.readings_left_out.is_some_and(|it| round >= it) {
                steps.cut_before(round, Cut::Size);
            }
            steps.push(step);
            is_cut.set(steps.cut.is_some());
        });
        match repeated {
            Ok(_) => {}
            Err(Unrepeated::DiffersIn(round)) => steps.cut_before(round.0, Cut::Mismatch),
            Err(Unrepeated::StoppedAfter(round)) => {
                _ = steps.cut.get_or_insert((round.0, Cut::Time))
            }
        }
        steps
    }

    /// Adds the next step.
    pub fn push(&mut self, step: Step) {
        let round = step.round.0;
        if self.count >= MAX_STEPS || self.state_bytes >= MAX_STATE_BYTES {
            self.cut_before(round, Cut::Size);
        }
        if self.cut.is_some() {
            return;
        }
        if let Some(board) = step.board {
            let state = self.state(board.packed());
            let changes = self.boards.entry(step.node.0).or_default();
            changes.push((round, state));
            self.count += 1;
        }
        let decision = Decision {
            round,
            doing: Doing::of(&step),
            line: step.turn.and(step.agent.decision_line()),
            memory: self.state(step.agent.memory().map_or(&[], |(packed, _)| packed)),
        };
        let decisions = self.decisions.entry(step.agent.label().0).or_default();
        // A script that moves decides in every round, so one entry can stand for a row of like moves.
        let repeats = |last: &Decision| Decision { round, ..*last } == decision;
        if decision.doing != Doing::Move || !decisions.last().is_some_and(repeats) {
            decisions.push(decision);
            self.count += 1;
        }
    }

    fn cut_before(&mut self, round: u64, why: Cut) {
        let until = round.saturating_sub(1);
        if self.cut.is_none_or(|(earlier, _)| until < earlier) {
            self.cut = Some((until, why));
        }
    }

    fn state(&mut self, packed: &[u8]) -> usize {
        if let Some(&known) = self.state_of_packed.get(packed) {
            return known;
        }
        let (state, index) = (state_of(json_of(packed)), self.states.len());
        self.state_bytes += state_bytes(&state);
        self.states.push(state);
        self.state_of_packed.insert(packed.to_vec(), index);
        index
    }
}

/// Whether the run has a schedule, given or drawn. An abridged one has only a comment in its place.
pub fn is_scheduled(run: &Run) -> bool {
    run.settings.as_ref().is_some_and(|given| {
        let has_events = schedule::events(&given.schedule).next().is_some();
        has_events || !given.adversary.is_empty() || run.abridged && !given.schedule.is_empty()
    })
}

/// Only the whole result of a run that has ended has its schedule.
fn schedule_of(planner: &Planner, run: &Run) -> Option<Arc<Schedule>> {
    if run.schedule.is_empty() && (run.abridged || run.outcome() != Outcome::NotMet) {
        return result::plan_of(planner, run).ok()?.rules().schedule.clone();
    }
    let played = result::schedule_of(run, planner.graph()).ok()?;
    Some(Arc::new(played.unwrap_or_default()))
}

impl Doing {
    fn of(step: &Step) -> Doing {
        match step.turn.map(|turn| (turn.action, turn.listens)) {
            None => Doing::Failed,
            Some((_, true)) => Doing::Listen,
            Some(_) if !step.agent.asks_user_next() => Doing::Explore,
            Some((Action::Move(_), _)) => Doing::Move,
            Some((Action::Wait(_), _)) => Doing::Wait,
            Some((Action::Halt, _)) => Doing::Halted,
        }
    }
}

pub fn state_of(object: Value) -> State {
    let Value::Object(fields) = object else {
        return State::new();
    };
    let field = |(key, value): (String, Value)| (key, value.to_string());
    fields.into_iter().map(field).collect()
}

/// About what it takes on a page.
fn state_bytes(state: &State) -> usize {
    let field = |(key, value): &(String, String)| key.len() + value.len() + r#"["",""],"#.len();
    state.iter().map(field).sum()
}
