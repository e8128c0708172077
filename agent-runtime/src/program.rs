//! The luggage that all agents of a run share.

use std::sync::Arc;

use crate::{
    Block, Custom, Exploration, Failure, Label, Scheme,
    algorithm::SchedulePosition,
    external::{AgentName, External},
    script::Script,
    touched::{TouchRecord, Touched},
};

/// An algorithm, a label space and an exploration. It names no node, and what travels of it never changes.
#[derive(Debug)]
pub struct Program {
    pub(crate) labels: u64,
    pub(crate) code: Code,
    /// Other algorithms, each with the labels that run it.
    pub(crate) exceptions: Vec<(Vec<Label>, Code)>,
    pub(crate) exploration: Exploration,
    pub(crate) interaction: Interaction,
    /// It came in the first release's form, so a script is offered only what that release had.
    pub(crate) is_of_first_release: bool,
    pub(crate) touched: TouchRecord,
}

/// The rules of a run beyond the paper's model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Interaction {
    /// Agents that share a node see each other, and do not become a party.
    pub apart: bool,
    /// Each node has a board.
    pub boards: bool,
    /// Fixes the agents' random streams.
    pub seed: u64,
    /// Agents see which links are there.
    pub sense: bool,
    /// Agents see their node as it was when the round began.
    pub snapshot: bool,
    /// Agents see no label.
    pub anonymous: bool,
    /// The run has a schedule or a judge, which only its hosts know.
    pub scheduled: bool,
}

impl Interaction {
    /// Whether it has a rule that neither of the first two releases knows.
    pub fn needs_adversary(self) -> bool {
        self.sense || self.snapshot || self.anonymous || self.scheduled
    }

    /// A label as an agent sees it: 0, which nobody has, if agents are anonymous.
    pub(crate) fn shown(self, label: Label) -> Label {
        if self.anonymous { Label(0) } else { label }
    }
}

/// An algorithm that is ready to run.
#[derive(Debug)]
pub enum Code {
    /// One of rdv's own.
    Builtin(Scheme),
    /// A user's, in Rhai.
    Script(Script),
    /// A user's, in Rust.
    Custom(Custom),
    /// A user's, in a child process.
    External(External),
}

impl Code {
    /// Compiles a Rhai script.
    pub fn script(name: &str, source: &str) -> Result<Code, Failure> {
        Script::compile(name, source)
            .inspect(Script::keep)
            .map(Code::Script)
    }

    /// Names an agent that whoever steps it must have installed.
    pub fn installed(name: AgentName) -> Code {
        Code::External(External::new(name))
    }

    /// Refuses an agent in Python that is installed here and has a syntax error.
    pub fn checked(self) -> Result<Code, Failure> {
        match &self {
            Code::External(external) => external.syntax_error().map_or(Ok(self), Err),
            _ => Ok(self),
        }
    }

    /// A user's likely mistakes in a run with or without `boards`.
    pub fn warnings(&self, boards: bool) -> Vec<String> {
        match self {
            Code::Script(script) => script.warnings(boards),
            Code::External(external) => external.warnings(),
            _ => Vec::new(),
        }
    }

    pub(crate) fn scheme(&self) -> Option<&Scheme> {
        match self {
            Code::Builtin(scheme) => Some(scheme),
            _ => None,
        }
    }
}

impl Program {
    /// Runs a built-in algorithm on `exploration`.
    pub fn builtin(scheme: Scheme, exploration: Exploration) -> Arc<Program> {
        Program::of_one(scheme.labels(), Code::Builtin(scheme), exploration)
    }

    /// Compiles a Rhai script. A tour must come with its map, unless it is a ring's.
    pub fn script(
        name: &str,
        source: &str,
        labels: u64,
        exploration: Exploration,
    ) -> Result<Arc<Program>, Failure> {
        Ok(Program::of_one(
            labels,
            Code::script(name, source)?,
            exploration,
        ))
    }

    /// Runs a strategy written in Rust. A tour must come with its map, unless it is a ring's.
    pub fn custom(custom: Custom, labels: u64, exploration: Exploration) -> Arc<Program> {
        Program::of_one(labels, Code::Custom(custom), exploration)
    }

    fn of_one(labels: u64, code: Code, exploration: Exploration) -> Arc<Program> {
        Program::assemble(
            labels,
            code,
            Vec::new(),
            exploration,
            Interaction::default(),
        )
    }

    /// Every label runs `code`, but for those that `exceptions` give another algorithm.
    #[doc(hidden)]
    pub fn assemble(
        labels: u64,
        code: Code,
        exceptions: Vec<(Vec<Label>, Code)>,
        exploration: Exploration,
        interaction: Interaction,
    ) -> Arc<Program> {
        Arc::new(Program {
            labels,
            code,
            exceptions,
            exploration,
            interaction,
            is_of_first_release: false,
            touched: TouchRecord::default(),
        })
    }

    /// The rules that travel with it.
    #[doc(hidden)]
    #[inline]
    pub fn interaction(&self) -> Interaction {
        self.interaction
    }

    /// All that the steps of its agents have touched so far, in this process.
    #[doc(hidden)]
    pub fn touched(&self) -> Touched {
        self.touched.get()
    }

    /// Whether any agent runs a user's code.
    #[doc(hidden)]
    pub fn has_users_code(&self) -> bool {
        self.codes().any(|code| code.scheme().is_none())
    }

    /// Whether all agents run the same code of a user's.
    #[doc(hidden)]
    pub fn is_one_users_code(&self) -> bool {
        self.exceptions.is_empty() && self.has_users_code()
    }

    /// Whether nothing but their author's care makes its steps pure functions.
    #[doc(hidden)]
    pub fn leaves_sandbox(&self) -> bool {
        (self.codes()).any(|code| matches!(code, Code::External(_) | Code::Custom(_)))
    }

    /// Has its next steps asked of new child processes, which remember no earlier question.
    #[doc(hidden)]
    pub fn restart_children(&self) {
        for code in self.codes() {
            if let Code::External(external) = code {
                external.restart_children();
            }
        }
    }

    /// Whether this process has all that its steps need.
    #[doc(hidden)]
    pub fn is_installed_here(&self) -> bool {
        self.codes()
            .all(|code| !matches!(code, Code::External(it) if !it.is_installed()))
    }

    fn codes(&self) -> impl Iterator<Item = &Code> {
        self.exceptions
            .iter()
            .map(|(_, code)| code)
            .chain([&self.code])
    }

    /// The likely mistakes of all its scripts.
    #[doc(hidden)]
    pub fn warnings(&self) -> Vec<String> {
        let boards = self.interaction.boards;
        let mut warnings = self.code.warnings(boards);
        for (_, code) in &self.exceptions {
            let mut further = code.warnings(boards);
            further.retain(|warning| !warnings.contains(warning));
            warnings.append(&mut further);
        }
        warnings
    }

    #[inline]
    pub(crate) fn code_of(&self, label: Label) -> &Code {
        let exception = self
            .exceptions
            .iter()
            .find(|(labels, _)| labels.contains(&label));
        exception.map_or(&self.code, |(_, code)| code)
    }

    /// The label space L.
    pub fn labels(&self) -> u64 {
        self.labels
    }

    /// The algorithm's name, as `--algorithm` takes it.
    pub fn name(&self) -> String {
        match &self.code {
            Code::Builtin(scheme) => scheme.algorithm().to_string(),
            Code::Script(script) => script.name.clone(),
            Code::Custom(custom) => custom.name().to_owned(),
            Code::External(external) => external.name.path.clone(),
        }
    }

    /// The algorithm, if it is a built-in one and every agent runs it.
    pub fn scheme(&self) -> Option<&Scheme> {
        self.code.scheme().filter(|_| self.exceptions.is_empty())
    }

    /// How the agents explore.
    pub fn exploration(&self) -> &Exploration {
        &self.exploration
    }

    /// What `label` does from its wake-up on, if the algorithm is a built-in one and has that
    /// label. It is endless for a schedule that repeats, and with doubling.
    pub fn blocks(&self, label: Label) -> Option<impl Iterator<Item = Block> + use<'_>> {
        let scheme =
            (self.code_of(label).scheme()).filter(|_| (1..=self.labels).contains(&label.0))?;
        let (schedule, mut position) = (scheme.schedule(label), SchedulePosition::default());
        Some(std::iter::from_fn(move || {
            position.advance(scheme, &schedule, &self.exploration)
        }))
    }
}
