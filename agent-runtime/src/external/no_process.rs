//! Stands in for `process/` where there are no child processes. Nothing can be installed there.

use std::sync::Arc;

use super::{AgentName, protocol::Asker, python::Findings};

pub(super) const NOT_INSTALLED: &str =
    "it needs a child process, which this platform lacks; only Rhai scripts run here";

#[derive(Debug)]
pub(crate) enum Installation {}

pub(super) fn find(_: &AgentName) -> Option<Arc<Installation>> {
    None
}

impl Installation {
    pub fn name(&self) -> &AgentName {
        match *self {}
    }

    pub fn restart_children(&self) {}

    pub fn is_python(&self) -> bool {
        match *self {}
    }

    pub fn findings(&self) -> Option<&Findings> {
        match *self {}
    }

    pub fn needs_care(&self) -> bool {
        match *self {}
    }

    pub fn take_care(&self) {}

    pub fn start_second_child(&self) {}

    pub fn ask_briefly<A: Asker>(
        &self,
        _: Vec<u8>,
        _: impl FnOnce(&A::Answer) -> bool,
    ) -> Option<A::Answer> {
        match *self {}
    }

    pub fn ask<A: Asker>(&self, _: &[u8], _: &mut A) -> Result<A::Answer, String> {
        match *self {}
    }
}
