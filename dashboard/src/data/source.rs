//! The text of a user's own algorithm, and the line of it at which a step failed.

use rdv_agent_runtime::host::AgentName;
use rdv_plan::Choice;

/// Its name, and its text if that is to be had. `None` for a built-in algorithm.
pub fn source_of(choice: &Choice) -> Option<(String, Option<String>)> {
    match choice {
        Choice::Script { name, source } => Some((name.clone(), Some(source.clone()))),
        Choice::Installed(name) => Some((name.path.clone(), installed_text(name))),
        _ => None,
    }
}

/// Only a file that this process was given is read, whatever path the run names, and only as it
/// was in the run.
#[cfg(unix)]
fn installed_text(name: &AgentName) -> Option<String> {
    use std::fs;

    use rdv_agent_runtime::host::{AgentFile, installed};

    use crate::limits::MAX_SOURCE_BYTES;

    let mut given = installed().into_iter().filter(|it| name.is_met_by(it));
    given.find_map(|given| {
        let file = AgentFile::read(given.path.as_ref()).ok()?;
        let is_small = fs::metadata(&file.path).ok()?.len() <= MAX_SOURCE_BYTES;
        if file.name != given || file.is_compiled() || !is_small {
            return None;
        }
        let bytes = fs::read(&file.path).ok()?;
        let text = (file.unmarked).unwrap_or_else(|| String::from_utf8_lossy(&bytes).into());
        // Python also ends a line at a lone carriage return.
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        Some(text.trim_start_matches('\u{feff}').into())
    })
}

#[cfg(not(unix))]
fn installed_text(_: &AgentName) -> Option<String> {
    None
}

/// A script's failure begins with `NAME:LINE:`. Python's has a traceback, of which we take the
/// innermost call in the agent's own file.
pub fn failure_line(cause: &str, name: &str) -> Option<u32> {
    let of_script = || {
        let after_name = cause.strip_prefix(name)?.strip_prefix(':')?;
        after_name.split_once(':')?.0.parse().ok()
    };
    let file_name = name.rsplit('/').next()?;
    let of_call = |line: &str| {
        let (path, rest) = line.strip_prefix("  File \"")?.split_once("\", line ")?;
        let number = rest.split(',').next()?.parse().ok();
        number.filter(|_| path.rsplit('/').next() == Some(file_name))
    };
    of_script().or_else(|| cause.lines().rev().find_map(of_call))
}
