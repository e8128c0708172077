//! Runs `rdv` as a user would.

mod cluster;
pub mod postgres;
mod process;

use std::{
    fs,
    io::{Read, Write},
    net::TcpStream,
    path::{Path, PathBuf},
    process::{Command, Output},
    thread,
    time::{Duration, Instant},
};

use serde_json::Value;

pub use self::{
    cluster::Cluster,
    process::{Background, children_of, is_running, signal},
};

/// Only a test that fails waits this long.
const PATIENCE: Duration = Duration::from_secs(120);

/// `rdv` with arguments split at spaces. Add any that hold a space with `arg`.
pub fn rdv(arguments: &str) -> Command {
    process::let_children_take_sigint();
    let mut command = Command::new(env!("CARGO_BIN_EXE_rdv"));
    command.args(arguments.split_whitespace());
    for variable in ["RUST_LOG", "RDV_CLUSTER", "RDV_LOG_FORMAT", "RDV_STORE"] {
        command.env_remove(variable);
    }
    // Or the tests would send spans to the developer's own collector, and use their database's settings.
    let names = std::env::vars_os().map(|(name, _)| name);
    let is_foreign = |name: &str| name.starts_with("OTEL_") || name.starts_with("PG");
    for variable in names.filter(|name| is_foreign(&name.to_string_lossy())) {
        command.env_remove(variable);
    }
    command
}

pub struct Finished {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Finished {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            status: output.status.code().unwrap_or(-1),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

pub trait Run {
    fn finish(&mut self) -> Finished;

    /// Stdout, after exit status 0.
    #[track_caller]
    fn succeed(&mut self) -> String {
        let finished = self.finish();
        assert_eq!(finished.status, 0, "{}{}", finished.stdout, finished.stderr);
        finished.stdout
    }

    /// The JSON on stdout, whatever the exit status.
    #[track_caller]
    fn json(&mut self) -> Value {
        let finished = self.finish();
        serde_json::from_str(&finished.stdout)
            .unwrap_or_else(|_| panic!("{}{}", finished.stdout, finished.stderr))
    }

    /// Expects exit status 2, nothing on stdout, and an error that holds `words`.
    #[track_caller]
    fn refuse(&mut self, words: &str) -> String {
        let finished = self.finish();
        assert!(
            finished.stderr.contains(words),
            "expected {words:?} in: {}",
            finished.stderr
        );
        assert_eq!(
            (finished.status, &*finished.stdout),
            (2, ""),
            "{}",
            finished.stderr
        );
        finished.stderr
    }
}

impl Run for Command {
    fn finish(&mut self) -> Finished {
        self.output().unwrap().into()
    }
}

/// A result and its trace, without what differs between two runs of the same thing.
#[track_caller]
pub fn result_of(command: &mut Command) -> (Value, String) {
    let trace = tempfile::NamedTempFile::new().unwrap();
    let mut result = command.args(["--json", "--trace"]).arg(trace.path()).json();
    result
        .as_object_mut()
        .unwrap()
        .retain(|key, _| !matches!(&**key, "run" | "seconds" | "reproduce"));
    (result, fs::read_to_string(trace.path()).unwrap())
}

/// Takes from the simulator's result what an older release has left null in a `real` one.
pub fn leave_out_unmeasured(real: &Value, simulated: &mut Value) {
    let agents = 0..real["agents"].as_array().unwrap().len();
    let of_agents = agents.flat_map(|index| {
        ["node", "memory", "memory_bytes", "memory_bits"].map(|it| format!("/agents/{index}/{it}"))
    });
    for field in of_agents.chain(["/rest_round", "/board_bits"].map(String::from)) {
        if real.pointer(&field).is_some_and(Value::is_null) {
            simulated.pointer_mut(&field).unwrap().take();
        }
    }
}

#[track_caller]
pub fn wait_for<T>(what: &str, mut condition: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(value) = condition() {
            return value;
        }
        assert!(started.elapsed() < PATIENCE, "gave up waiting for {what}");
        thread::sleep(
            (started.elapsed() / 10).clamp(Duration::from_millis(2), Duration::from_millis(100)),
        );
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    wait_for(what, || condition().then_some(()));
}

/// Sends one HTTP/1.0 request, and returns the whole response.
pub fn http(address: &str, request_line: &str) -> String {
    let mut stream = TcpStream::connect(address).unwrap();
    write!(
        stream,
        "{request_line} HTTP/1.0\r\nHost: {address}\r\nContent-Length: 0\r\n\r\n"
    )
    .unwrap();
    let mut response = String::new();
    stream.read_to_string(&mut response).unwrap();
    response
}

/// A metric of a process, given as `status --json` describes it.
pub fn metric(process: &Value, name: &str) -> u64 {
    let url = process["metrics"]
        .as_str()
        .unwrap()
        .strip_prefix("http://")
        .unwrap();
    let (address, path) = url.split_once('/').unwrap();
    let page = http(address, &format!("GET /{path}"));
    let value = page
        .lines()
        .find_map(|line| line.strip_prefix(name)?.strip_prefix(' '));
    value
        .unwrap_or_else(|| panic!("no {name} in {page}"))
        .parse()
        .unwrap()
}

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// A file of the test data that is kept beside the repository.
pub fn shared(path: &str) -> PathBuf {
    repository().join("../shared").join(path)
}
