//! Runs `receiver.py`, and reads what it has received.

use std::{fs, path::Path, process::Command};

use serde_json::Value;
use tempfile::NamedTempFile;

use crate::harness::{Background, repository, wait_for};

pub struct Receiver {
    pub port: u64,
    /// The variables that send spans to it.
    pub environment: Vec<(&'static str, String)>,
    output: NamedTempFile,
    _process: Background,
}

/// Without a last line that is still being written, and without what Python logs.
fn lines(output: &Path) -> Vec<Value> {
    let text = fs::read_to_string(output).unwrap();
    assert!(!text.contains("ModuleNotFoundError"), "{text}");
    text.lines().flat_map(serde_json::from_str).collect()
}

impl Receiver {
    pub fn start(protocol: &str) -> Self {
        Self::listen(protocol, "127.0.0.1", None)
    }

    pub fn listen(protocol: &str, host: &str, keys: Option<&Path>) -> Self {
        let output = NamedTempFile::new().unwrap();
        let mut command = Command::new("python3");
        command.arg(repository().join("tests/monitoring/receiver.py"));
        let _process =
            Background::logging_to(output.path(), command.args([protocol, host]).args(keys));
        let port = wait_for("the receiver to listen", || {
            lines(output.path()).first()?["port"].as_u64()
        });
        let scheme = if keys.is_some() { "https" } else { "http" };
        let environment = vec![
            (
                "OTEL_EXPORTER_OTLP_ENDPOINT",
                format!("{scheme}://{host}:{port}"),
            ),
            ("OTEL_EXPORTER_OTLP_PROTOCOL", protocol.into()),
            ("OTEL_BSP_SCHEDULE_DELAY", "50".into()),
        ];
        Self {
            port,
            environment,
            output,
            _process,
        }
    }

    pub fn spans(&self) -> Vec<Value> {
        lines(self.output.path()).split_off(1)
    }

    pub fn wait_for(&self, what: &str, is_enough: impl Fn(&[Value]) -> bool) -> Vec<Value> {
        wait_for(what, || Some(self.spans()).filter(|spans| is_enough(spans)))
    }
}
