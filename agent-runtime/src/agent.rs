//! The agent: its algorithm decides, and its exploration carries out each EXPLORE.

use std::{fmt, sync::Arc};

use crate::{
    Action, Decision, Failure, Label, Port, Program, Schedule, Situation, View,
    algorithm::SchedulePosition, decision::no_such_port, exploration::ExploreProgress,
    program::Code, script::Memory, strategy::AnyStrategy,
};

/// One agent: a small state, and the [`Program`] that it shares with the others of its run.
#[derive(Clone)]
pub struct Agent {
    pub(crate) program: Arc<Program>,
    pub(crate) label: Label,
    pub(crate) walk: ExploreProgress,
    /// Used by built-in algorithms.
    pub(crate) position: SchedulePosition,
    /// Used by scripts and strategies: the rounds that their decisions so far take.
    pub(crate) clock: u64,
    pub(crate) code_state: CodeState,
}

/// What the agent keeps for the program's [`Code`]: a schedule, or a user's own memory.
#[derive(Clone)]
pub(crate) enum CodeState {
    Builtin(Arc<Schedule>),
    Script(Memory),
    Custom(Box<dyn AnyStrategy>),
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
        let code_state = match &program.code {
            Code::Builtin(scheme) => CodeState::Builtin(scheme.schedule(label)),
            Code::Script(_) => CodeState::Script(Memory::default()),
            Code::Custom(custom) => CodeState::Custom(custom.spawn()),
        };
        Agent {
            program: program.clone(),
            label,
            walk,
            position: SchedulePosition::default(),
            clock: 0,
            code_state,
        }
    }

    /// The agent's label.
    pub fn label(&self) -> Label {
        self.label
    }

    /// Answers `view` in a round in which the agent is due. The port of a move always exists.
    #[inline]
    pub fn step(&mut self, view: View) -> Result<Action, Failure> {
        if self.walk.rounds_left == 0
            && let Some(action) = self.decide(view)?
        {
            return Ok(action);
        }
        self.explore(view)
    }

    /// Whether the next step runs a user's script. Any other takes next to no time.
    #[doc(hidden)]
    pub fn runs_script_next(&self) -> bool {
        self.walk.rounds_left == 0 && matches!(self.code_state, CodeState::Script(_))
    }

    /// Like [`Agent::step`], but gives up on a script that takes long, and then changes nothing.
    #[doc(hidden)]
    pub fn step_briefly(&mut self, view: View) -> Option<Result<Action, Failure>> {
        if !self.runs_script_next() {
            return Some(self.step(view));
        }
        let situation = self.situation(view);
        let (CodeState::Script(memory), Code::Script(script)) =
            (&mut self.code_state, &self.program.code)
        else {
            unreachable!("an agent's state is made from its program");
        };
        let decision = script.decide_briefly(memory, &situation)?;
        Some(decision.and_then(|it| self.carry_out(it).map_or_else(|| self.explore(view), Ok)))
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
        let exploring = self.walk.rounds_left > 0;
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
                if let Some(action) = follow(&self.program, schedule, &mut position, &mut walk) {
                    halted = action == Action::Halt;
                    return Some(action);
                }
            }
            exploration.advance_blindly(&mut walk).map(Action::Move)
        };
        std::iter::from_fn(next)
    }

    fn situation(&self, view: View) -> Situation {
        Situation {
            label: self.label,
            labels: self.program.labels,
            round: self.clock.saturating_add(1),
            degree: view.degree,
            entry: view.entry,
            exploration_rounds: self.program.exploration.rounds_after(0),
        }
    }

    /// Asks the algorithm. `None` means that an EXPLORE has begun.
    fn decide(&mut self, view: View) -> Result<Option<Action>, Failure> {
        let program = &*self.program;
        if let CodeState::Builtin(schedule) = &self.code_state {
            return Ok(follow(
                program,
                schedule,
                &mut self.position,
                &mut self.walk,
            ));
        }
        let situation = self.situation(view);
        let decision = match (&mut self.code_state, &program.code) {
            (CodeState::Script(memory), Code::Script(script)) => {
                script.decide(memory, &situation)?
            }
            (CodeState::Custom(strategy), Code::Custom(custom)) => {
                custom.decide(&mut **strategy, &situation)?
            }
            _ => unreachable!("an agent's state is made from its program"),
        };
        Ok(self.carry_out(decision))
    }

    fn carry_out(&mut self, decision: Decision) -> Option<Action> {
        let exploration = &self.program.exploration;
        let (action, rounds) = match decision {
            Decision::Leave(port) => {
                exploration.step_off(&mut self.walk, port);
                (Some(Action::Move(port)), 1)
            }
            Decision::Wait(rounds) => (Some(Action::Wait(rounds)), rounds),
            Decision::Explore => {
                exploration.begin(&mut self.walk, exploration.rounds_after(0));
                (None, self.walk.rounds_left)
            }
            Decision::Halt => (Some(Action::Halt), 0),
        };
        self.clock = self.clock.saturating_add(rounds);
        action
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
    schedule: &Schedule,
    position: &mut SchedulePosition,
    walk: &mut ExploreProgress,
) -> Option<Action> {
    let scheme = program.scheme().expect("only schemes make schedules");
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
