//! The client of the first release ignores the settings that it does not know. It would show a run
//! that has reached its goal as "not met", with a command that reproduces another run.

use rdv_proto::{
    RunId,
    operator::{Run, Settings},
};
use tonic::{Status, metadata::MetadataMap};

use super::{replies::Call, shared_clock::SharedClock};

/// That client is known only by tonic's default user agent. Later ones put their name before it.
pub fn is_old(metadata: &MetadataMap) -> bool {
    let agent = metadata.get("user-agent");
    agent.is_some_and(|agent| agent.as_bytes().starts_with(b"tonic/"))
}

pub fn would_misread(run: &Run) -> bool {
    let is_new = |it: &Settings| {
        !matches!(&*it.goal, "" | "meet")
            || it.boards
            || !it.filled_boards.is_empty()
            || it.seed != 0
            || !it.programs.is_empty()
    };
    run.settings.as_ref().is_some_and(is_new)
}

impl SharedClock {
    /// Comes before the call has any effect.
    pub async fn refuse_old_caller(&self, call: &Call, run: RunId) -> Result<(), Status> {
        if call.is_of_old_caller && would_misread(&self.run(run, u64::MAX).await?) {
            return Err(Status::failed_precondition(format!(
                "this client is of an older rdv, which would misread run {run}, whose agents interact; use the clock's release\n  a tonic client of your own needs only to set a user agent"
            )));
        }
        Ok(())
    }
}
