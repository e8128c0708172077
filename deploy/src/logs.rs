//! The logs of a cluster's processes: what the directory has kept, and then what the target holds.

use std::{fs, io};

use crate::{Part, Result, cluster::Cluster, error::io_error};

impl Cluster {
    /// Every line of these parts, merged by time. Processes come before services among them.
    pub fn logs(&self, parts: &[Part]) -> Result<Vec<(Part, String)>> {
        let kept = parts.iter().map(|part| self.kept_log(*part));
        let mut logs = kept.collect::<Result<Vec<_>>>()?;
        let processes = Vec::from_iter(parts.iter().filter_map(|it| it.process()));
        let mut live = self.target().live_logs(self, &processes)?;
        live.extend(self.live_logs_of_services(&parts[processes.len()..])?);
        (logs.iter_mut().zip(live)).for_each(|(earlier, live)| earlier.push_str(&live));
        let mut lines = Vec::new();
        for (part, log) in parts.iter().zip(&logs) {
            let mut time = "";
            for line in log.lines() {
                time = timestamp(line).unwrap_or(time);
                lines.push((time, (*part, line.to_owned())));
            }
        }
        lines.sort_by_key(|(time, _)| *time);
        Ok(lines.into_iter().map(|(_, line)| line).collect())
    }

    fn kept_log(&self, part: Part) -> Result<String> {
        let path = part.log(&self.directory, &self.manifest);
        match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(String::new()),
            read => Ok(String::from_utf8_lossy(&read.map_err(io_error("read", &path))?).into()),
        }
    }
}

/// The RFC 3339 time that begins a line of either log format.
pub(crate) fn timestamp(line: &str) -> Option<&str> {
    let line = line.strip_prefix(r#"{"timestamp":""#).unwrap_or(line);
    line.split_once('Z')
        .map(|(time, _)| time)
        .filter(|time| time.starts_with("20"))
}
