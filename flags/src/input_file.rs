//! Reading the files that flags name: scripts and payloads.

use std::{io::ErrorKind, path::Path};

use anyhow::{Result, anyhow, bail, ensure};
use rdv_agent_runtime::host::{AgentName, Code, is_named_as_script};
use rdv_proto::operator::{Script, own_program::Choice};

use crate::host::host;

/// Far more than the planner accepts, so that a long script gets its error, which names the limit.
const MAX_SCRIPT_FILE_BYTES: usize = 4 << 20;

/// Reads up to one byte more than `limit`, so that an endless file is no hang.
pub fn read_limited(path: &Path, limit: usize) -> Result<Vec<u8>> {
    match host().read(path, limit + 1) {
        Ok(bytes) => Ok(bytes),
        Err(error) if error.kind() == ErrorKind::NotFound => {
            bail!("cannot read {}: there is no such file", path.display())
        }
        Err(error) => bail!("cannot read {}: {error}", path.display()),
    }
}

/// Reads the file, if `name` is one. Any but a Rhai script is installed in this process, and
/// a request only names it.
pub fn read_algorithm(name: &str) -> Result<Choice> {
    if !is_script(name) || AgentName::parse(name).is_some() {
        return Ok(Choice::Algorithm(name.to_owned()));
    }
    if !host().needs_child(name) {
        return read_script(name).map(Choice::Script);
    }
    host().install(name).map(Choice::Algorithm)
}

/// Like an algorithm, a judge in Python is installed in this process, and only named.
pub fn read_judge(name: &str) -> Result<Script> {
    if !host().needs_child(name) {
        return read_source(name);
    }
    let (name, source) = (host().install(name)?, String::new());
    Ok(Script { name, source })
}

/// Reads a Rhai script.
pub fn read_script(name: &str) -> Result<Script> {
    let bytes = read_limited(name.as_ref(), MAX_SCRIPT_FILE_BYTES)?;
    let script = decode_script(name, &bytes);
    if is_named_as_script(name.as_ref()) {
        return script;
    }
    let compiled = script.and_then(|it| Ok(Code::script(name, &it.source).map(|_| it)?));
    compiled.map_err(|error| {
        anyhow!(
            "{error}\n  {name} was taken for a Rhai script; an agent in Python needs a name that ends in .py, \
             and one in another language a first line such as #!/usr/bin/env node"
        )
    })
}

/// Reads a script, and does not compile it.
pub fn read_source(name: &str) -> Result<Script> {
    decode_script(name, &read_limited(name.as_ref(), MAX_SCRIPT_FILE_BYTES)?)
}

fn decode_script(name: &str, bytes: &[u8]) -> Result<Script> {
    ensure!(
        bytes.len() <= MAX_SCRIPT_FILE_BYTES,
        "{name} is too large to be a script"
    );
    Ok(Script {
        name: name.to_owned(),
        source: decode_text(name, bytes)?,
    })
}

/// UTF-8, unless a byte-order mark says otherwise.
pub fn decode_text(name: &str, bytes: &[u8]) -> Result<String> {
    let (source, _, malformed) = encoding_rs::UTF_8.decode(bytes);
    if malformed {
        let sound = source.split(char::REPLACEMENT_CHARACTER).next();
        let line = sound.unwrap_or_default().split('\n').count();
        bail!("line {line} of {name} is not UTF-8 text; save the file as UTF-8");
    }
    Ok(source.replace("\r\n", "\n"))
}

/// Whether an algorithm's name is that of a file.
pub fn is_script(name: &str) -> bool {
    name.contains(['.', '/'])
}
