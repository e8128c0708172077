//! Finds in the log of a process why it ended.

/// The error that ends a log, without its `error: `. It may run over several lines.
pub fn final_error(log: &str) -> Option<&str> {
    const PREFIX: &str = "error: ";
    let mut starts = log.rmatch_indices(PREFIX).map(|(start, _)| start);
    let start = starts.find(|&start| start == 0 || log[..start].ends_with('\n'))?;
    Some(log[start + PREFIX.len()..].trim_end())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_start_of_a_line_begins_an_error() {
        let log = "INFO started\nerror: runs.db: disk I/O error: no room\n  free some\n";
        assert_eq!(
            final_error(log),
            Some("runs.db: disk I/O error: no room\n  free some")
        );
        assert_eq!(
            final_error("WARN link lost: h2 protocol error: reset\n"),
            None
        );
    }
}
