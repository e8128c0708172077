//! The agents that this process may run, and their children. Nothing else is ever started.

use std::{
    collections::BTreeMap,
    env,
    fs::{self, File},
    io::{self, Read},
    os::unix::{fs::PermissionsExt, process::ExitStatusExt},
    path::{self, Path, PathBuf},
    process::Command,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use rustix::process::Signal;

use super::{
    AgentName,
    child::{Child, Trouble},
    modules,
    protocol::Answer,
};
use crate::{
    Surroundings,
    limits::{
        CHILD_IDLE_TIME, MAX_AGENT_FILE_BYTES, MAX_CHILD_EXITS, MAX_CHILD_KILLS,
        QUESTIONS_A_REPEAT, QUESTIONS_ALL_REPEATED,
    },
};

/// It goes in the environment, so that `ps` shows a short line.
const PYTHON_SIDE: &str = include_str!("agent.py");

/// The first entry of the path is the working folder, whose files must not stand in for `json`.
const START_PYTHON: &str = "import os, sys; sys.path = [it for it in sys.path if it]; \
    exec(os.environ.pop('RDV_PYTHON_SIDE')); serve(*sys.argv[1:])";

/// How a program that Linux or macOS can run begins.
const EXECUTABLE_MAGIC: [&[u8]; 3] = [b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe"];

static INSTALLED: Mutex<BTreeMap<AgentName, Arc<Installation>>> = Mutex::new(BTreeMap::new());

/// A file that holds an agent for a child process.
#[derive(Clone, Debug, PartialEq)]
pub struct AgentFile {
    /// Its path as it was given, and its version.
    pub name: AgentName,
    /// Absolute.
    pub path: PathBuf,
    /// Where Python looks for imports that are not beside the file. At first it is the file's own.
    pub folder: PathBuf,
    /// The names of the modules beside it that it imports.
    pub modules: Vec<String>,
    kind: Kind,
}

#[derive(Clone, Debug, PartialEq)]
enum Kind {
    Python,
    /// The words after `#!`. We start them ourselves, since a mounted file may have lost its mode.
    Interpreted(Vec<String>),
    Compiled,
}

impl AgentFile {
    /// Whether a file is such an agent, and not a Rhai script.
    pub fn is_one(path: &Path) -> bool {
        let start = || {
            let mut start = [0; 4];
            // A pipe must not be read twice.
            fs::metadata(path).ok().filter(|it| it.is_file())?;
            File::open(path)
                .and_then(|mut it| it.read_exact(&mut start))
                .ok()?;
            Some(start)
        };
        match path.extension().and_then(|it| it.to_str()) {
            Some("py") => true,
            Some("rhai") => false,
            _ => start()
                .is_some_and(|it| it.starts_with(b"#!") || EXECUTABLE_MAGIC.contains(&&it[..])),
        }
    }

    /// Reads it, to tell its version. It runs nothing.
    pub fn read(path: &Path) -> Result<AgentFile, String> {
        let cannot_read = |cause: io::Error| match cause.kind() {
            io::ErrorKind::NotFound => {
                format!("cannot read {}: there is no such file", path.display())
            }
            _ => format!("cannot read {}: {cause}", path.display()),
        };
        let (about, shown) = (fs::metadata(path).map_err(cannot_read)?, path.display());
        if !about.is_file() || about.len() > MAX_AGENT_FILE_BYTES {
            let limit = MAX_AGENT_FILE_BYTES >> 20;
            return Err(format!(
                "{shown} must be a regular file of up to {limit} MiB"
            ));
        }
        if !AgentFile::is_one(path) {
            return Err(format!(
                "{shown} is not a .py file, begins with no #! line and is no program; a Rhai script needs no installing"
            ));
        }
        let bytes = fs::read(path).map_err(cannot_read)?;
        let kind = match bytes.strip_prefix(b"#!") {
            _ if path.extension().is_some_and(|it| it == "py") => Kind::Python,
            Some(rest) => {
                let line = rest.split(|&byte| byte == b'\n').next().unwrap_or_default();
                let line = String::from_utf8_lossy(line);
                Kind::Interpreted(line.split_whitespace().map(String::from).collect())
            }
            None => Kind::Compiled,
        };
        if kind == Kind::Interpreted(Vec::new()) {
            return Err(format!("the #! line of {shown} names no interpreter"));
        }
        if kind == Kind::Compiled && about.permissions().mode() & 0o111 == 0 {
            return Err(format!("{shown} cannot be run; chmod +x it"));
        }
        let absolute = path::absolute(path).map_err(cannot_read)?;
        let folder = absolute.parent().unwrap_or(&absolute).to_owned();
        let modules = (kind == Kind::Python).then(|| modules::imported_by(&bytes, &folder));
        let modules = modules.unwrap_or_default();
        let contents = [&bytes].into_iter().chain(modules.values());
        let hashes = contents.flat_map(|it| *blake3::hash(it).as_bytes());
        let hash = blake3::hash(&hashes.collect::<Vec<u8>>());
        Ok(AgentFile {
            name: AgentName {
                path: shown.to_string(),
                version: Some(hex::encode(&hash.as_bytes()[..8])),
            },
            path: absolute,
            folder,
            modules: modules.into_keys().collect(),
            kind,
        })
    }

    /// Whether it is a program that needs no interpreter.
    pub fn is_compiled(&self) -> bool {
        self.kind == Kind::Compiled
    }

    /// Lets this process run it. If `doubted`, questions are asked again to see that the answers agree.
    pub fn install(self, doubted: bool) {
        let mut installed = lock(&INSTALLED);
        if installed.get(&self.name).is_none_or(|it| it.file != self) {
            let installation = Installation {
                file: self.clone(),
                doubted,
                questions: AtomicU64::new(0),
                draws: AtomicU64::new(0),
                idle: Mutex::default(),
            };
            installed.insert(self.name, installation.into());
        }
    }

    fn start(&self) -> Result<Child, String> {
        if AgentFile::read(&self.path)
            .map(|now| now.name.version)
            .as_ref()
            != Ok(&self.name.version)
        {
            return Err(
                "its file has changed or gone since it was installed; install it again".into(),
            );
        }
        let mut command = match &self.kind {
            Kind::Python => {
                let python = env::var_os("RDV_PYTHON").filter(|it| !it.is_empty());
                let mut command = Command::new(python.unwrap_or("python3".into()));
                command
                    .args(["-c", START_PYTHON])
                    .args([&self.path, &self.folder]);
                // Or a set of strings would have another order on each node.
                command.envs([("RDV_PYTHON_SIDE", PYTHON_SIDE), ("PYTHONHASHSEED", "0")]);
                command
            }
            Kind::Interpreted(words) => {
                let mut command = Command::new(&words[0]);
                command.args(&words[1..]).arg(&self.path);
                command
            }
            Kind::Compiled => Command::new(&self.path),
        };
        let program = command
            .env("RDV_PROTOCOL", "1")
            .get_program()
            .display()
            .to_string();
        Child::start(command).map_err(|cause| {
            let advice = if self.kind == Kind::Python {
                ", or name another Python in RDV_PYTHON"
            } else {
                ""
            };
            format!("cannot start {program}: {cause}; install it where the agent runs{advice}")
        })
    }
}

/// The agents that this process may run.
pub fn installed() -> Vec<AgentName> {
    lock(&INSTALLED).keys().cloned().collect()
}

/// Ends the children that have had nothing to do for a while.
pub fn end_idle_children() {
    for installation in lock(&INSTALLED).values() {
        let is_recent = |child: &Child| {
            child
                .answered
                .is_some_and(|it| it.elapsed() < CHILD_IDLE_TIME)
        };
        lock(&installation.idle).retain(is_recent);
    }
}

pub(super) fn find(name: &AgentName) -> Option<Arc<Installation>> {
    let installed = lock(&INSTALLED);
    let by_file_name = || installed.values().find(|it| name.is_met_by(&it.file.name));
    installed.get(name).or_else(by_file_name).cloned()
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// It has as many children as threads have asked at once.
#[derive(Debug)]
pub(super) struct Installation {
    file: AgentFile,
    doubted: bool,
    questions: AtomicU64,
    draws: AtomicU64,
    idle: Mutex<Vec<Child>>,
}

impl Installation {
    pub fn has_drawn(&self) -> bool {
        self.draws.load(Relaxed) > 0
    }

    pub fn ask(&self, question: &str, here: &mut Surroundings) -> Result<Answer, String> {
        let (number, coins) = (self.questions.fetch_add(1, Relaxed), here.coins);
        let (child, answer) = self.ask_until_answered(self.idle_child(), question, here)?;
        self.draws.fetch_max(here.coins.draws, Relaxed);
        let is_repeated =
            number < QUESTIONS_ALL_REPEATED || number.is_multiple_of(QUESTIONS_A_REPEAT);
        if !self.doubted || !is_repeated || answer.is_error() {
            lock(&self.idle).push(child);
            return Ok(answer);
        }
        // The same child shows a global that the step has changed, and another what differs between processes.
        for child in [Some(child), self.idle_child()] {
            let mut again = Surroundings {
                coins,
                ..here.clone()
            };
            let (child, second) = self.ask_until_answered(child, question, &mut again)?;
            if let Some(both) = answer.difference(&second) {
                return Err(format!(
                    "it answered one question in two ways, {both}; a step may depend only on its view and its memory, \
                     so use no global variable and no time, and take random numbers from rdv's `random`"
                ));
            }
            lock(&self.idle).push(child);
        }
        Ok(answer)
    }

    fn idle_child(&self) -> Option<Child> {
        lock(&self.idle).pop()
    }

    /// A step changes nothing until it is answered, so a new child can take it over.
    fn ask_until_answered(
        &self,
        mut idle: Option<Child>,
        question: &str,
        here: &mut Surroundings,
    ) -> Result<(Child, Answer), String> {
        let (coins, mut exits, mut kills) = (here.coins, 0, 0);
        loop {
            let mut child = idle.take().map_or_else(|| self.file.start(), Ok)?;
            here.coins = coins;
            match child.ask(question, here) {
                Ok(answer) => return Ok((child, answer)),
                Err(Trouble::Fault(cause)) => return Err(cause),
                Err(Trouble::Ended) => {}
            }
            let status = child.end();
            let from_outside = [Signal::KILL, Signal::TERM].map(|it| Some(it.as_raw()));
            match from_outside.contains(&status.and_then(|it| it.signal())) {
                true => kills += 1,
                false => exits += 1,
            }
            if exits == MAX_CHILD_EXITS || kills == MAX_CHILD_KILLS {
                let status = status.map_or("no status".into(), |it| it.to_string());
                return Err(format!(
                    "its process ended {} times without answering ({status}); see what it wrote to standard error, on a cluster with `rdv logs`",
                    exits + kills
                ));
            }
        }
    }
}
