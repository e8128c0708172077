//! Users' agents in any language. A child process answers their steps, and keeps nothing.
//!
//! Such code is not sandboxed, so a program only names it. It runs only in a process that has
//! installed it.

mod judge;
#[cfg_attr(not(unix), path = "no_process.rs")]
pub(crate) mod process;
mod protocol;
pub(crate) mod python;

use std::{
    fmt,
    path::Path,
    sync::{Arc, OnceLock},
};

pub(crate) use self::judge::PythonJudge;
use self::{
    process::{Installation, NOT_INSTALLED},
    python::Findings,
};
use crate::{
    Agent, Decision, Failure, Situation, Surroundings, View,
    decision::ask_until_time_passes,
    limits::{CHILD_STEP_EFFORT, MAX_SCRIPT_NAME_BYTES},
    program::Code,
    script::{Measured, Memory},
};

const PREFIX: &str = "installed:";

/// Whether a file's name says that it is a Rhai script.
pub fn is_named_as_script(path: &Path) -> bool {
    has_extension(path, "rhai")
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension()
        .is_some_and(|it| it.eq_ignore_ascii_case(extension))
}

/// How a request names an installed agent: `installed:NAME[@VERSION]`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct AgentName {
    /// As the user wrote it, for results and errors. Daemons look only at its last part.
    pub path: String,
    /// The start of the hash of its file. Without it, the clock takes the one that is installed.
    pub version: Option<String>,
}

impl AgentName {
    /// `None` for the name of any other algorithm.
    pub fn parse(algorithm: &str) -> Option<AgentName> {
        let name = algorithm
            .strip_prefix(PREFIX)
            .filter(|it| it.len() <= MAX_SCRIPT_NAME_BYTES)?;
        let is_version = |it: &str| !it.is_empty() && it.bytes().all(|it| it.is_ascii_hexdigit());
        let versioned = name
            .rsplit_once('@')
            .filter(|(_, version)| is_version(version));
        Some(AgentName {
            path: versioned.map_or(name, |(path, _)| path).to_owned(),
            version: versioned.map(|(_, version)| version.to_owned()),
        })
    }

    /// The name under which it is installed.
    pub fn file_name(&self) -> &str {
        self.path.rsplit('/').next().unwrap_or_default()
    }

    /// Whether this names the agent `installed`.
    pub fn is_met_by(&self, installed: &AgentName) -> bool {
        self.file_name() == installed.file_name()
            && (self.version.is_none() || self.version == installed.version)
    }
}

impl fmt::Display for AgentName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{PREFIX}{}", self.path)?;
        self.version.iter().try_for_each(|it| write!(f, "@{it}"))
    }
}

impl Agent {
    /// The installed agent whose child takes its steps, if there is one.
    #[doc(hidden)]
    pub fn installed_as(&self) -> Option<&AgentName> {
        match self.program.code_of(self.label) {
            Code::External(external) => external.installation().map(Installation::name),
            _ => None,
        }
    }

    /// Whether its next turn is a step in Python, which a [`Lineup`](python::Lineup) can ask for early.
    #[doc(hidden)]
    #[inline]
    pub fn steps_in_python_next(&self) -> bool {
        self.next_python().is_some()
    }

    /// Whether Python has answered for its next turn at once, so that the turn waits for nothing.
    /// Either way, that turn must be taken with `here`.
    #[doc(hidden)]
    pub fn ask_python_briefly(&self, view: View, here: &mut Surroundings) -> bool {
        let (Some(installation), Some((memory, _))) = (self.next_python(), self.memory()) else {
            return false;
        };
        self.begin_step(view, here);
        let reply = python::ask_briefly(installation, &self.situation(view), here, memory);
        here.ahead = reply.map(Box::new);
        here.ahead.is_some()
    }

    #[inline]
    fn next_python(&self) -> Option<&Installation> {
        match self.program.code_of(self.label) {
            Code::External(external) if self.asks_user_next() => {
                external.installation().filter(|it| it.is_python())
            }
            _ => None,
        }
    }
}

/// An algorithm that a child process runs.
#[derive(Debug)]
pub struct External {
    pub(crate) name: AgentName,
    installation: OnceLock<Arc<Installation>>,
}

impl External {
    pub(crate) fn new(name: AgentName) -> External {
        let installation = OnceLock::new();
        External { name, installation }
    }

    pub(crate) fn restart_children(&self) {
        if let Some(installation) = self.installation() {
            installation.restart_children();
        }
    }

    pub(crate) fn is_python(&self) -> bool {
        self.installation().is_some_and(Installation::is_python)
    }

    pub(crate) fn is_installed(&self) -> bool {
        self.installation().is_some()
    }

    /// Known only of an agent in Python that is installed here.
    pub(crate) fn syntax_error(&self) -> Option<Failure> {
        // A plan asks this, so steps will follow.
        self.installation()?.start_second_child();
        self.findings()?
            .syntax_error(&self.name.path)
            .map(Failure::new)
    }

    pub(crate) fn warnings(&self) -> Vec<String> {
        (self.findings()).map_or_else(Vec::new, |it| it.warnings(&self.name.path))
    }

    fn findings(&self) -> Option<&Findings> {
        self.installation()?.findings()
    }

    fn installation(&self) -> Option<&Installation> {
        if self.installation.get().is_none() {
            let _ = self.installation.set(process::find(&self.name)?);
        }
        self.installation.get().map(|it| &**it)
    }

    /// Asks until the decision is one that takes time. A step that fails changes no memory.
    pub(crate) fn decide(
        &self,
        memory: &mut Memory,
        situation: &Situation,
        here: &mut Surroundings,
    ) -> Result<Decision, Failure> {
        let fail = |cause: String| Failure::new(format!("{}: {cause}", self.name.path));
        let installation = self
            .installation()
            .ok_or_else(|| fail(NOT_INSTALLED.into()))?;
        let (mut this, mut line) = (None::<Measured>, 0);
        let ask = || {
            memory.effort += CHILD_STEP_EFFORT;
            let packed = this.as_ref().map_or(&memory.this, |it| &it.bytes);
            let answer = match here.ahead.take() {
                Some(ahead) => Ok(ahead.arrive(here)),
                None if installation.is_python() => {
                    python::ask_one(installation, situation, here, packed)
                }
                None => {
                    installation.ask(protocol::question(situation, here, packed).as_bytes(), here)
                }
            };
            let answer = answer.map_err(fail)?;
            line = answer.line;
            (answer.carry_out(situation, here, memory, &mut this)).map_err(fail)
        };
        let decision = ask_until_time_passes(ask, fail)?;
        this.into_iter().for_each(|this| memory.keep(this));
        memory.line = line;
        Ok(decision)
    }
}
