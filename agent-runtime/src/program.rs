//! The luggage that all agents of a run share.

use std::sync::Arc;

use crate::{
    Block, Custom, Exploration, Failure, Label, Scheme, algorithm::SchedulePosition, script::Script,
};

/// An algorithm, a label space and an exploration. It never changes and names no node.
#[derive(Debug)]
pub struct Program {
    pub(crate) labels: u64,
    pub(crate) code: Code,
    pub(crate) exploration: Exploration,
}

#[derive(Debug)]
pub(crate) enum Code {
    Builtin(Scheme),
    Script(Script),
    Custom(Custom),
}

impl Program {
    /// Runs a built-in algorithm on `exploration`.
    pub fn builtin(scheme: Scheme, exploration: Exploration) -> Arc<Program> {
        Program::new(scheme.labels(), Code::Builtin(scheme), exploration)
    }

    /// Compiles a Rhai script. A tour must come with its map, unless it is a ring's.
    pub fn script(
        name: &str,
        source: &str,
        labels: u64,
        exploration: Exploration,
    ) -> Result<Arc<Program>, Failure> {
        let code = Code::Script(Script::compile(name, source)?);
        Ok(Program::new(labels, code, exploration))
    }

    /// Runs a strategy written in Rust. A tour must come with its map, unless it is a ring's.
    pub fn custom(custom: Custom, labels: u64, exploration: Exploration) -> Arc<Program> {
        Program::new(labels, Code::Custom(custom), exploration)
    }

    pub(crate) fn new(labels: u64, code: Code, exploration: Exploration) -> Arc<Program> {
        Arc::new(Program {
            labels,
            code,
            exploration,
        })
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
        }
    }

    /// The algorithm, if it is a built-in one.
    pub fn scheme(&self) -> Option<&Scheme> {
        match &self.code {
            Code::Builtin(scheme) => Some(scheme),
            _ => None,
        }
    }

    /// How the agents explore.
    pub fn exploration(&self) -> &Exploration {
        &self.exploration
    }

    /// What `label` does from its wake-up on, if the algorithm is a built-in one and has that
    /// label. It is endless for a schedule that repeats, and with doubling.
    pub fn blocks(&self, label: Label) -> Option<impl Iterator<Item = Block> + use<'_>> {
        let scheme = (self.scheme()).filter(|_| (1..=self.labels).contains(&label.0))?;
        let (schedule, mut position) = (scheme.schedule(label), SchedulePosition::default());
        Some(std::iter::from_fn(move || {
            position.advance(scheme, &schedule, &self.exploration)
        }))
    }
}
