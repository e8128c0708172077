//! The agent: its algorithm decides, and its exploration carries out each EXPLORE.

mod sameness;

use std::{fmt, sync::Arc};

pub(crate) use self::sameness::HIDDEN_ROUND;
use crate::{
    Action, Decision, Failure, Label, Port, Program, Schedule, Situation, Surroundings, View,
    algorithm::SchedulePosition,
    decision::no_such_port,
    exploration::ExploreProgress,
    program::Code,
    random::Coins,
    script::{Memory, UNMEASURED, bits_of},
    strategy::AnyStrategy,
    surroundings::Effects,
    touched::Touched,
};

/// What an agent does in a round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Turn {
    /// A listener waits, or with no limit halts, unless its host cuts that short.
    pub action: Action,
    /// Whether it does so. The host must then call [`Agent::pass_rounds`] before the next turn.
    pub listens: bool,
}

impl From<Action> for Turn {
    #[inline]
    fn from(action: Action) -> Turn {
        let listens = false;
        Turn { action, listens }
    }
}

/// A turn, or why there is none, and what it did on its node.
pub type Taken = (Result<Turn, Failure>, Effects);

/// One agent: a small state, and the [`Program`] that it shares with the others of its run.
///
/// Two are equal if they share one program and their states will make them act alike. Unless it is
/// [comparable](crate::Custom::comparable), a strategy in Rust equals only its clones, until one of them steps.
#[derive(Clone)]
pub struct Agent {
    pub(crate) program: Arc<Program>,
    pub(crate) label: Label,
    pub(crate) walk: ExploreProgress,
    /// Used by built-in algorithms.
    pub(crate) position: SchedulePosition,
    /// Used by scripts and strategies: the rounds that their decisions so far take.
    pub(crate) clock: u64,
    /// The numbers that it has drawn from its random stream.
    pub(crate) draws: u64,
    pub(crate) code_state: CodeState,
    /// The port, if its last action was a move that failed,
    pub(crate) blocked: Option<Port>,
    /// and whether that move belongs to an EXPLORE, which tries it again.
    pub(crate) retries: bool,
    /// Its walk before its last decision, if that was `leave`, in case the move fails.
    walk_before_leaving: Option<ExploreProgress>,
}

/// What the agent keeps for the program's [`Code`]: a schedule, or a user's own memory.
#[derive(Clone)]
pub(crate) enum CodeState {
    Builtin(Arc<Schedule>),
    Script(Memory),
    /// Shared with its clones until it steps.
    Custom(Arc<dyn AnyStrategy>),
}

impl Agent {
    /// An agent that has not acted yet. `cursor` is its start's index in the program's tour, and
    /// 0 for other explorations.
    ///
    /// # Panics
    /// If the program has no such label or cursor.
    pub fn new(program: &Arc<Program>, label: Label, cursor: u64) -> Agent {
        let walk = ExploreProgress {
            cursor,
            ..ExploreProgress::default()
        };
        assert!(program.exploration.admits(&walk, 0), "no cursor {cursor}");
        let code_state = match program.code_of(label) {
            Code::Builtin(scheme) => CodeState::Builtin(scheme.schedule(label)),
            Code::Script(_) | Code::External(_) => CodeState::Script(Memory::default()),
            Code::Custom(custom) => CodeState::Custom(custom.spawn()),
        };
        Agent {
            program: program.clone(),
            label,
            walk,
            position: SchedulePosition::default(),
            clock: 0,
            draws: 0,
            code_state,
            blocked: None,
            retries: false,
            walk_before_leaving: None,
        }
    }

    /// The agent's label.
    pub fn label(&self) -> Label {
        self.label
    }

    /// Answers `view` in a round in which the agent is due. The port of a move always exists.
    ///
    /// The agent is taken to be alone, on a node with no board and no files, so it listens in vain.
    #[inline]
    pub fn step(&mut self, view: View) -> Result<Action, Failure> {
        if self.retries {
            return self.retry(view);
        }
        if self.walk.rounds_left == 0 {
            let CodeState::Builtin(schedule) = &self.code_state else {
                return self.step_alone(view);
            };
            let (position, walk) = (&mut self.position, &mut self.walk);
            if let Some(action) = follow(&self.program, self.label, schedule, position, walk) {
                return Ok(action);
            }
        }
        self.explore(view)
    }

    fn retry(&mut self, view: View) -> Result<Action, Failure> {
        self.retries = false;
        match self.blocked.take().expect("it retries a move that failed") {
            port if port.0 >= view.degree => Err(wrong_map(port, view)),
            port => Ok(Action::Move(port)),
        }
    }

    /// Tells it that the move which it has just chosen fails.
    #[doc(hidden)]
    #[inline]
    pub fn move_failed(&mut self, port: Port) {
        self.blocked = Some(port);
        match self.walk_before_leaving.take() {
            Some(walk) => self.walk = walk,
            None => {
                self.retries = true;
                self.pass_rounds(1);
            }
        }
    }

    fn step_alone(&mut self, view: View) -> Result<Action, Failure> {
        let turn = self.take_turn(view, Surroundings::default()).0?;
        if let Turn {
            action: Action::Wait(rounds),
            listens: true,
        } = turn
        {
            self.pass_rounds(rounds);
        }
        Ok(turn.action)
    }

    /// Whether the next turn runs a user's code. Any other takes next to no time, and needs no
    /// surroundings.
    #[doc(hidden)]
    #[inline]
    pub fn asks_user_next(&self) -> bool {
        self.walk.rounds_left == 0
            && !self.retries
            && !matches!(self.code_state, CodeState::Builtin(_))
    }

    /// Like [`Agent::step`], for a host that knows the agent's surroundings.
    #[doc(hidden)]
    pub fn take_turn(&mut self, view: View, here: Surroundings) -> Taken {
        self.try_turn(view, here, false)
            .expect("only a brief turn is given up")
    }

    /// If `briefly`, it gives up on a child that has yet to answer, or a script that takes long or reads a file, and then changes nothing.
    #[doc(hidden)]
    pub fn try_turn(&mut self, view: View, mut here: Surroundings, briefly: bool) -> Option<Taken> {
        if !self.asks_user_next() {
            return Some((self.step(view).map(Turn::from), Effects::default()));
        }
        let (situation, board) = (self.situation(view), here.latest_board().cloned());
        self.begin_step(view, &mut here);
        let decision = match (&mut self.code_state, self.program.code_of(self.label)) {
            (CodeState::Script(memory), Code::Script(script)) => {
                let here = (!self.program.is_of_first_release).then_some(&mut here);
                script.decide(memory, &situation, here, briefly)?
            }
            (_, Code::External(_)) if briefly && here.ahead.is_none() => return None,
            (CodeState::Script(memory), Code::External(external)) => {
                external.decide(memory, &situation, &mut here)
            }
            (CodeState::Custom(strategy), Code::Custom(custom)) => {
                custom.decide(strategy, &situation, &mut here)
            }
            _ => unreachable!("an agent's state is made from its program"),
        };
        self.draws = here.coins.draws;
        if let Ok(decision) = decision {
            here.touched |= Touched::by(decision);
        }
        self.program.touched.add(here.touched);
        let turn = decision.and_then(|decision| self.carry_out(decision, view));
        let effects = here.into_effects(board, turn.is_err());
        Some((turn, effects))
    }

    /// Counts rounds that its decisions could not: those of listening, and of moves tried again.
    #[doc(hidden)]
    #[inline]
    pub fn pass_rounds(&mut self, rounds: u64) {
        if !matches!(self.code_state, CodeState::Builtin(_)) {
            self.clock = self.clock.saturating_add(rounds);
        }
    }

    /// The program that it runs.
    #[doc(hidden)]
    #[inline]
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// A script's packed `this`, and the most bytes that it has had.
    #[doc(hidden)]
    pub fn memory(&self) -> Option<(&[u8], u64)> {
        match &self.code_state {
            CodeState::Script(memory) => Some((&memory.this, memory.largest_bytes.into())),
            _ => None,
        }
    }

    /// The most bits that its `this` has had after a step. `None` if it has no `this`, or if an older
    /// daemon has stepped it.
    #[doc(hidden)]
    pub fn memory_bits(&self) -> Option<u64> {
        match &self.code_state {
            CodeState::Script(memory) => Some(memory.largest_bits).filter(|it| *it != UNMEASURED),
            _ => None,
        }
    }

    /// The bits that its `this` has now. Unlike [`Agent::memory_bits`], equal agents agree on them.
    #[doc(hidden)]
    pub fn present_bits(&self) -> u64 {
        self.memory().map_or(0, |(packed, _)| bits_of(packed))
    }

    /// Its packed `this`; empty if it has none.
    #[doc(hidden)]
    pub fn packed_memory(&self) -> Vec<u8> {
        self.memory()
            .map(|(packed, _)| packed.to_vec())
            .unwrap_or_default()
    }

    /// The line of its script that made its last decision here.
    #[doc(hidden)]
    pub fn decision_line(&self) -> Option<u32> {
        match &self.code_state {
            CodeState::Script(memory) => Some(memory.line).filter(|line| *line > 0),
            _ => None,
        }
    }

    /// Takes the next step of the EXPLORE that is under way.
    #[inline]
    fn explore(&mut self, view: View) -> Result<Action, Failure> {
        match self.program.exploration.advance(&mut self.walk, view) {
            Action::Move(port) if port.0 >= view.degree => Err(wrong_map(port, view)),
            action => Ok(action),
        }
    }

    /// Takes the next step if that is a move along a tour, in the middle of an EXPLORE. It is a
    /// shortcut for a host that knows the tour to fit its graph, since it checks no port.
    #[inline]
    pub fn step_on_tour(&mut self) -> Option<Port> {
        let exploring = self.walk.rounds_left > 0 && !self.retries;
        exploring.then(|| self.program.exploration.advance_blindly(&mut self.walk))?
    }

    /// The lines that the last step printed, even if it failed. They are not part of the state, so
    /// take them before the agent travels.
    #[inline]
    pub fn take_prints(&mut self) -> Vec<String> {
        match &mut self.code_state {
            CodeState::Script(memory) => std::mem::take(&mut memory.prints),
            _ => Vec::new(),
        }
    }

    /// The work that its script has done since the last call, counted in operations.
    #[doc(hidden)]
    #[inline]
    pub fn take_effort(&mut self) -> u64 {
        match &mut self.code_state {
            CodeState::Script(memory) => std::mem::take(&mut memory.effort),
            _ => 0,
        }
    }

    /// The next answers of [`Agent::step`], as far as they are certain whatever the agent sees.
    ///
    /// It may be empty or endless, ends after [`Action::Halt`], and runs none of a user's code.
    /// For a built-in algorithm on a tour it is the agent's whole future.
    pub fn forecast(&self) -> impl Iterator<Item = Action> + use<'_> {
        let (mut walk, mut position) = (self.walk, self.position);
        let mut halted = false;
        let exploration = &self.program.exploration;
        let next = move || {
            if walk.rounds_left == 0 {
                let schedule = self.code_state.schedule().filter(|_| !halted)?;
                if let Some(action) = follow(
                    &self.program,
                    self.label,
                    schedule,
                    &mut position,
                    &mut walk,
                ) {
                    halted = action == Action::Halt;
                    return Some(action);
                }
            }
            exploration.advance_blindly(&mut walk).map(Action::Move)
        };
        let retried = self.blocked.filter(|_| self.retries).map(Action::Move);
        retried.into_iter().chain(std::iter::from_fn(next))
    }

    pub(crate) fn begin_step(&self, view: View, here: &mut Surroundings) {
        here.begin_step(self.label, self.program.interaction, view.degree);
        here.coins = self.coins();
    }

    pub(crate) fn coins(&self) -> Coins {
        Coins::new(self.program.interaction.seed, self.label, self.draws)
    }

    pub(crate) fn situation(&self, view: View) -> Situation {
        Situation {
            label: self.program.interaction.shown(self.label),
            blocked: self.blocked,
            labels: self.program.labels,
            round: self.clock.saturating_add(1),
            degree: view.degree,
            entry: view.entry,
            exploration_rounds: self.program.exploration.rounds_after(0),
        }
    }

    fn carry_out(&mut self, decision: Decision, view: View) -> Result<Turn, Failure> {
        let exploration = &self.program.exploration;
        self.blocked = None;
        self.walk_before_leaving = matches!(decision, Decision::Leave(_)).then_some(self.walk);
        // How long a listener stays is known only afterwards.
        let (action, rounds) = match decision {
            Decision::Leave(port) => {
                exploration.step_off(&mut self.walk, port);
                (Some(Action::Move(port)), 1)
            }
            Decision::Wait(rounds) => (Some(Action::Wait(rounds)), rounds),
            Decision::ListenFor(rounds) => (Some(Action::Wait(rounds)), 0),
            Decision::Halt | Decision::Listen => (Some(Action::Halt), 0),
            Decision::Explore => {
                exploration.begin(&mut self.walk, exploration.rounds_after(0));
                (None, self.walk.rounds_left)
            }
            Decision::ExploreFor(rounds) => {
                exploration.begin_part(&mut self.walk, rounds);
                (None, rounds)
            }
        };
        self.clock = self.clock.saturating_add(rounds);
        Ok(Turn {
            action: action.map_or_else(|| self.explore(view), Ok)?,
            listens: matches!(decision, Decision::Listen | Decision::ListenFor(_)),
        })
    }
}

impl CodeState {
    fn schedule(&self) -> Option<&Schedule> {
        match self {
            CodeState::Builtin(schedule) => Some(schedule),
            _ => None,
        }
    }
}

/// Takes the next block of a built-in schedule. `None` means that an EXPLORE has begun.
fn follow(
    program: &Program,
    label: Label,
    schedule: &Schedule,
    position: &mut SchedulePosition,
    walk: &mut ExploreProgress,
) -> Option<Action> {
    let scheme = program
        .code_of(label)
        .scheme()
        .expect("only schemes make schedules");
    match position.advance(scheme, schedule, &program.exploration) {
        None => Some(Action::Halt),
        Some(block) if block.explores => {
            program.exploration.begin(walk, block.rounds);
            None
        }
        Some(block) => Some(Action::Wait(block.rounds)),
    }
}

#[cold]
fn wrong_map(port: Port, view: View) -> Failure {
    let cause = no_such_port(port.0.into(), view.degree);
    Failure::new(format!("the agent's map does not fit the graph; {cause}"))
}

impl fmt::Debug for Agent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Agent")
            .field("label", &self.label)
            .field("walk", &self.walk)
            .field("position", &self.position)
            .field("clock", &self.clock)
            .finish_non_exhaustive()
    }
}
