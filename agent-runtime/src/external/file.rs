//! The file of an agent in another language: its kind, its version, and how it is started.

use std::{
    env,
    fs::{self, File},
    io::{self, Read},
    os::unix::fs::PermissionsExt,
    path::{self, Path, PathBuf},
    process::Command,
};

use super::{AgentName, child::Child, modules};
use crate::limits::MAX_AGENT_FILE_BYTES;

/// It goes in the environment, so that `ps` shows a short line.
const PYTHON_SIDE: &str = include_str!("agent.py");

/// The first entry of the path is the working folder, whose files must not stand in for `json`.
const START_PYTHON: &str = "import os, sys; sys.path = [it for it in sys.path if it]; \
    exec(os.environ.pop('RDV_PYTHON_SIDE')); serve(*sys.argv[1:])";

/// How a program that Linux or macOS can run begins.
const EXECUTABLE_MAGIC: [&[u8]; 3] = [b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe"];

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

    pub(super) fn start(&self) -> Result<Child, String> {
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
