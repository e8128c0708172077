//! The file of an agent in another language: its kind, its version, and how it is started.

use std::{
    env,
    ffi::OsString,
    fs::{self, File},
    io::{self, Read, Write},
    os::unix::fs::PermissionsExt,
    path::{self, Path, PathBuf},
    process::Command,
};

use encoding_rs::{Encoding, UTF_8};
use tempfile::TempPath;

use super::{child::Child, modules};
use crate::{
    external::{AgentName, has_extension, is_named_as_script, python},
    limits::MAX_AGENT_FILE_BYTES,
};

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
    /// What to run in its place: an interpreter does not know a `#!` line after a byte-order mark.
    pub unmarked: Option<String>,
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
            let mut start = Vec::new();
            // A pipe must not be read twice.
            fs::metadata(path).ok().filter(|it| it.is_file())?;
            File::open(path)
                .ok()?
                .take(8)
                .read_to_end(&mut start)
                .ok()?;
            Some(start)
        };
        let is_program = |start: Vec<u8>| {
            UTF_8.decode(&start).0.starts_with("#!")
                || EXECUTABLE_MAGIC.iter().any(|it| start.starts_with(it))
        };
        has_extension(path, "py") || !is_named_as_script(path) && start().is_some_and(is_program)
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
        let is_python = has_extension(path, "py");
        let is_marked = !is_python && Encoding::for_bom(&bytes).is_some();
        let unmarked = is_marked.then(|| UTF_8.decode(&bytes).0.into_owned());
        let bytes = unmarked.clone().map_or(bytes, String::into_bytes);
        let kind = match bytes.strip_prefix(b"#!") {
            _ if is_python => Kind::Python,
            Some(rest) => {
                let line = rest.split(|&byte| byte == b'\n').next().unwrap_or_default();
                Kind::Interpreted(words_of(&String::from_utf8_lossy(line)))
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
            unmarked,
            kind,
        })
    }

    /// Whether it is a program that needs no interpreter.
    pub fn is_compiled(&self) -> bool {
        self.kind == Kind::Compiled
    }

    pub(super) fn is_python(&self) -> bool {
        self.kind == Kind::Python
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
        let copy = self.unmarked.as_deref().map(|text| self.write_copy(text));
        let copy = copy.transpose().map_err(|cause| {
            format!("cannot write a copy without its byte-order mark: {cause}; save it as UTF-8 without one")
        })?;
        let mut command = match &self.kind {
            Kind::Python => {
                let program = env::var_os("RDV_PYTHON").filter(|it| !it.is_empty());
                let mut command = Command::new(program.unwrap_or("python3".into()));
                command
                    .args(["-c", python::START])
                    .args([&self.path, &self.folder]);
                // Or a set of strings would have another order on each node.
                command.envs([
                    ("RDV_PYTHON_SIDE", python::SOURCES),
                    ("PYTHONHASHSEED", "0"),
                ]);
                command
            }
            Kind::Interpreted(words) => {
                let mut command = Command::new(&words[0]);
                command
                    .args(&words[1..])
                    .arg(copy.as_deref().unwrap_or(&self.path));
                command
            }
            Kind::Compiled => Command::new(&self.path),
        };
        Child::start(command.env("RDV_PROTOCOL", "1"), copy)
            .map_err(|cause| cannot_start(&command, &cause))
    }

    /// Beside the file if possible, where it finds what it imports, and with its extension.
    fn write_copy(&self, text: &str) -> io::Result<TempPath> {
        let mut ending = OsString::from("-");
        ending.push(self.path.file_name().unwrap_or_default());
        let mut builder = tempfile::Builder::new();
        builder.prefix(".rdv-").suffix(&ending);
        let beside = builder.tempfile_in(self.path.parent().unwrap_or(&self.path));
        let mut copy = beside.or_else(|_| builder.tempfile())?;
        copy.write_all(text.as_bytes())?;
        Ok(copy.into_temp_path())
    }
}

pub(super) fn cannot_start(command: &Command, cause: &io::Error) -> String {
    let program = command.get_program().display();
    let advice = match command.get_args().any(|it| it == python::START) {
        true => ", or name another Python in RDV_PYTHON",
        false => "",
    };
    format!("cannot start {program}: {cause}; install it where the agent runs{advice}")
}

/// What follows `env -S` stays one word, as the kernel leaves it, since `env` splits that by its own rules.
fn words_of(line: &str) -> Vec<String> {
    let (program, rest) = line
        .trim()
        .split_once(char::is_whitespace)
        .unwrap_or_default();
    let (rest, is_env) = (rest.trim(), Path::new(program).ends_with("env"));
    let splits = ["-S", "-vS", "-iS", "--split-string"]
        .iter()
        .any(|it| rest.starts_with(it));
    match is_env && splits {
        true => vec![program.into(), rest.into()],
        false => line.split_whitespace().map(String::from).collect(),
    }
}
