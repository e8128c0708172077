//! A PostgreSQL server for one test. The store's own tests and the benchmark use this file too.

#![allow(dead_code, reason = "each of its users needs only a part")]

use std::{
    fs::{self, File},
    net::Ipv4Addr,
    os::unix::{
        fs::{PermissionsExt, chown},
        process::CommandExt,
    },
    path::{Path, PathBuf},
    process::{self, Child, Command},
    sync::atomic::{AtomicU32, Ordering},
    thread,
    time::{Duration, Instant},
};

use rustix::process::{Pid, Signal, geteuid, kill_process};
use tempfile::TempDir;

/// It needs escaping in a URL, as real ones do.
pub const PASSWORD: &str = "salt&pepper@1";
const ESCAPED_PASSWORD: &str = "salt%26pepper%401";

/// The server refuses to run as root.
const NOBODY: u32 = 65534;

/// It has the database `lab`, which the user `rdv` owns. That user is no administrator.
pub struct Postgres {
    pub host: String,
    pub port: u16,
    /// The process in whose network namespace it runs.
    network: Option<String>,
    folder: TempDir,
    server: Option<Child>,
}

impl Postgres {
    pub fn start() -> Self {
        let (host, port) = own_address();
        Self::start_on(&host, port)
    }

    pub fn start_on(host: &str, port: u16) -> Self {
        Self::start_in(None, host, port)
    }

    /// Needs root.
    pub fn start_on_network_of(pid: &str, host: &str, port: u16) -> Self {
        Self::start_in(Some(pid.into()), host, port)
    }

    fn without_data(network: Option<String>, host: &str, port: u16) -> Self {
        let folder = TempDir::new().unwrap();
        give_to_server(folder.path());
        Self {
            host: host.into(),
            port,
            network,
            folder,
            server: None,
        }
    }

    fn start_in(network: Option<String>, host: &str, port: u16) -> Self {
        let mut this = Self::without_data(network, host, port);
        let mut initdb = this.program("initdb");
        initdb.args(["--no-sync", "--no-locale", "-EUTF8", "-Upostgres", "data"]);
        succeed(&mut initdb);
        this.admit("host");
        this.resume();
        this.sql_in(
            "postgres",
            &format!("CREATE USER rdv PASSWORD '{PASSWORD}'"),
        );
        this.sql_in("postgres", "CREATE DATABASE lab OWNER rdv");
        this
    }

    /// A second server, which follows this one and takes no writes.
    pub fn replica(&self) -> Self {
        let (host, port) = own_address();
        let mut replica = Self::without_data(None, &host, port);
        let mut copy = self.client("pg_basebackup");
        copy.args([
            "--no-sync",
            "--checkpoint=fast",
            "--write-recovery-conf",
            "-D",
        ]);
        succeed(copy.arg(replica.data("")));
        replica.resume();
        replica
    }

    /// From its next start, TCP is let in by a line of this kind in `pg_hba.conf`.
    pub fn admit(&self, kind: &str) {
        let rules = format!(
            "local all all trust\nlocal replication all trust\n{kind} all all all scram-sha-256\n"
        );
        fs::write(self.data("pg_hba.conf"), rules).unwrap();
    }

    /// The kernel still takes new connections, and nobody answers them.
    pub fn freeze(&self) {
        kill_process(Pid::from_child(self.server.as_ref().unwrap()), Signal::STOP).unwrap();
    }

    /// Without the password.
    pub fn url(&self) -> String {
        format!("postgres://rdv@{}:{}/lab", self.host, self.port)
    }

    pub fn url_with_password(&self) -> String {
        self.url().replace('@', &format!(":{ESCAPED_PASSWORD}@"))
    }

    /// Runs a statement in `lab` as the administrator, and returns its rows.
    pub fn sql(&self, statement: &str) -> String {
        self.sql_in("lab", statement)
    }

    /// Changes a setting of the server, and returns when new connections have it.
    pub fn set(&self, name: &str, value: &str) {
        self.sql(&format!("ALTER SYSTEM SET {name} = '{value}'"));
        self.sql("SELECT pg_reload_conf()");
        let started = Instant::now();
        while self.sql(&format!("SHOW {name}")) != value {
            assert!(started.elapsed() < Duration::from_secs(120), "{name}");
            thread::sleep(Duration::from_millis(20));
        }
    }

    /// A standby called `pg_receivewal`, which confirms each commit until it is killed.
    pub fn standby(&self) -> Command {
        let mut command = self.client("pg_receivewal");
        command.args(["--synchronous", "--no-loop", "--directory", "."]);
        command
    }

    /// The folder of its Unix socket.
    pub fn socket_folder(&self) -> &Path {
        self.folder.path()
    }

    /// From now on it speaks TLS, with this certificate and key in PEM.
    pub fn use_tls(&mut self, certificate: &str, key: &str) {
        for (name, text) in [("server.crt", certificate), ("server.key", key)] {
            fs::write(self.data(name), text).unwrap();
            fs::set_permissions(self.data(name), fs::Permissions::from_mode(0o600)).unwrap();
            give_to_server(&self.data(name));
        }
        self.sql("ALTER SYSTEM SET ssl = on");
        self.crash();
        self.resume();
    }

    /// Ends it with no checkpoint, as a loss of power would.
    pub fn crash(&mut self) {
        if let Some(mut server) = self.server.take() {
            let _ = kill_process(Pid::from_child(&server), Signal::QUIT);
            let _ = kill_process(Pid::from_child(&server), Signal::CONT);
            let _ = server.wait();
        }
    }

    /// Starts it again, and returns when it answers.
    pub fn resume(&mut self) {
        let log = self.folder.path().join("log");
        let mut server = self.program("postgres");
        server.args(["-Ddata", "-h", &self.host, "-p", &self.port.to_string()]);
        server.arg("-k").arg(self.folder.path());
        server.stderr(File::create(&log).unwrap());
        self.server = Some(server.spawn().unwrap());
        let started = Instant::now();
        while !self.client("pg_isready").output().unwrap().status.success() {
            let has_ended = self.server.as_mut().unwrap().try_wait().unwrap().is_some();
            let is_late = started.elapsed() > Duration::from_secs(120);
            assert!(!has_ended && !is_late, "{:?}", fs::read_to_string(&log));
            thread::sleep(Duration::from_millis(20));
        }
    }

    fn sql_in(&self, database: &str, statement: &str) -> String {
        succeed(
            self.client("psql")
                .args(["-XAt", database, "-c", statement]),
        )
    }

    fn data(&self, name: &str) -> PathBuf {
        self.folder.path().join("data").join(name)
    }

    fn client(&self, name: &str) -> Command {
        let mut command = self.program(name);
        command.args(["-Upostgres", "-p", &self.port.to_string(), "-h"]);
        command.arg(self.folder.path());
        command
    }

    /// Debian keeps the server's programs off the PATH.
    fn program(&self, name: &str) -> Command {
        let versions = fs::read_dir("/usr/lib/postgresql").into_iter().flatten();
        let programs = versions.map(|it| it.unwrap().path().join("bin").join(name));
        let program = programs.filter(|it| it.exists()).max();
        let program = program.unwrap_or(name.into());
        let mut command = Command::new(&program);
        if let Some(pid) = &self.network {
            command = Command::new("nsenter");
            command.args(["--target", pid, "--net"]);
            command.args(["setuid", "setgid"].map(|it| format!("--{it}={NOBODY}")));
            command.arg(program);
        } else if geteuid().is_root() {
            command.uid(NOBODY).gid(NOBODY);
        }
        command.current_dir(self.folder.path());
        command
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        self.crash();
    }
}

/// The server cannot bind port 0, so each gets a loopback address of its own.
fn own_address() -> (String, u16) {
    static SERVERS: AtomicU32 = AtomicU32::new(0);
    let host = Ipv4Addr::from(127 << 24 | 1 << 22 | process::id());
    let port = 15432 + SERVERS.fetch_add(1, Ordering::Relaxed);
    (host.to_string(), port as u16)
}

fn give_to_server(path: &Path) {
    if geteuid().is_root() {
        chown(path, Some(NOBODY), Some(NOBODY)).unwrap();
    }
}

fn succeed(command: &mut Command) -> String {
    let output = command.output().expect("install PostgreSQL");
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{complaint}");
    String::from_utf8(output.stdout).unwrap().trim().into()
}
