//! The scripts that were compiled last. A batch or a check plans thousands of runs of one script,
//! on many graphs, and compiling takes longer than most runs.

use std::{
    collections::VecDeque,
    sync::{Mutex, PoisonError},
};

use rdv_agent_runtime::{Failure, host::Code};

use crate::limits::{KEPT_SCRIPT_BYTES, KEPT_SCRIPTS};

/// Name, source and code, the newest first.
static KEPT: Mutex<VecDeque<(String, String, Code)>> = Mutex::new(VecDeque::new());

pub(crate) fn compile(name: &str, source: &str) -> Result<Code, Failure> {
    let lock = || KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((.., Code::Script(script))) =
        lock().iter().find(|it| it.0 == name && it.1 == source)
    {
        return Ok(Code::Script(script.clone()));
    }
    let code = Code::script(name, source)?;
    let mut kept = lock();
    if let Code::Script(script) = &code {
        kept.push_front((name.into(), source.into(), Code::Script(script.clone())));
    }
    kept.truncate(KEPT_SCRIPTS);
    while kept.iter().map(|it| it.1.len()).sum::<usize>() > KEPT_SCRIPT_BYTES {
        kept.pop_back();
    }
    Ok(code)
}
