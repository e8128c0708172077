//! systemd units. Each process runs as a user of its own that systemd makes up, and gets its folder
//! as credentials or as a private copy, so that it cannot read the keys of another on the same host.

use std::{fs, path::Path};

use rdv_transport::internal::{AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE};

use crate::{
    Member, Result,
    deployment::Draft,
    error::io_error,
    files,
    limits::{DESCRIPTION_CHARS, MAX_CREDENTIALS_BYTES, PAGE_BYTES},
    paths::{READINGS_MOUNT, TOPOLOGY},
};

const CONFINEMENT: &str = "\
DynamicUser=yes
CapabilityBoundingSet=
LockPersonality=yes
PrivateDevices=yes
ProtectControlGroups=yes
ProtectHome=yes
ProtectKernelModules=yes
ProtectKernelTunables=yes
RestrictAddressFamilies=AF_INET AF_INET6 AF_UNIX AF_NETLINK
RestrictNamespaces=yes
SystemCallArchitectures=native";

/// A service for each process, and a target that starts them all.
pub fn write(draft: &Draft, host: &Path, processes: &[Member]) -> Result<()> {
    let (cluster, folder) = (draft.manifest.name(), host.join(super::UNITS));
    files::create_folder(&folder)?;
    let mut wants = String::new();
    for &process in processes {
        let file = format!("{}.service", process.name_in(cluster));
        files::write(&folder.join(&file), service(draft, host, process)?)?;
        wants += &format!("Wants={file}\n");
    }
    let target = format!(
        "[Unit]\nDescription=This host's part of the cluster {cluster}\n{wants}\n[Install]\nWantedBy=multi-user.target\n"
    );
    files::write(&folder.join(format!("{cluster}.target")), target)
}

fn service(draft: &Draft, host: &Path, process: Member) -> Result<String> {
    let (cluster, slug) = (draft.manifest.name(), process.slug());
    let (command, config) = (process.command(), process.config_name());
    let mut files = vec![config, AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE];
    let description = match process {
        Member::Node(node) => {
            files.extend(draft.manifest.agent_files());
            format!("daemon of node {}", quoted(draft.graph.name(node)))
        }
        Member::Clock(_) => {
            files.push(TOPOLOGY);
            files.extend(draft.manifest.database_files());
            "round clock".into()
        }
    };
    let store = if draft.manifest.has_store_file(process) {
        let name = draft.manifest.store_name();
        format!(" --store ${{STATE_DIRECTORY}}/{name}\nStateDirectory={cluster}")
    } else {
        String::new()
    };
    let (version, bytes) = survey(&host.join(&slug), &files)?;
    let (folder, delivery) = delivery(cluster, process, &files, bytes);
    let readings = readings(draft, process).unwrap_or_default();
    // An installed agent may run on a JIT compiler, as JavaScript and Java do.
    let may_compile = !process.is_clock() && draft.manifest.agent_names().next().is_some();
    let memory = if may_compile {
        ""
    } else {
        "MemoryDenyWriteExecute=yes\n"
    };
    // The condition ends the restarts of a unit whose folder has been taken away.
    Ok(format!(
        "# The version of its files: {version}
[Unit]
Description=rdv {description}
ConditionPathExists=/etc/{cluster}/{slug}/{config}
PartOf={cluster}.target
After=network.target
StartLimitIntervalSec=0

[Service]
ExecStart=/usr/bin/env rdv {command} --config {folder}/{config}{store}
SyslogIdentifier={cluster}-{slug}
Restart=always
RestartSec=1
{delivery}{readings}{memory}{CONFINEMENT}
"
    ))
}

/// The folder in which a process finds its files, and the lines that put them there.
fn delivery(
    cluster: &str,
    process: Member,
    files: &[&str],
    bytes: usize,
) -> (&'static str, String) {
    let source = |file: &&str| format!("/etc/{cluster}/{}/{file}", process.slug());
    if bytes <= MAX_CREDENTIALS_BYTES {
        let credential = |file| format!("LoadCredential={file}:{}\n", source(file));
        return (
            "${CREDENTIALS_DIRECTORY}",
            files.iter().map(credential).collect(),
        );
    }
    // systemd makes this folder anew at each start, for the unit's user. A `+` runs a command as root.
    let (name, folder) = (process.name_in(cluster), "${RUNTIME_DIRECTORY}");
    let sources = Vec::from_iter(files.iter().map(source)).join(" ");
    let lines = format!(
        "# The files are too large for credentials.
RuntimeDirectory={name}
RuntimeDirectoryMode=0700
ExecStartPre=+/usr/bin/env install -m 0400 {sources} {folder}
ExecStartPre=+/usr/bin/env chown -R --reference={folder} {folder}
"
    );
    (folder, lines)
}

/// A version that changes with any of the files, and the room that they may take in memory. The key
/// is among them, so the version gives no means to guess a password.
fn survey(folder: &Path, files: &[&str]) -> Result<(String, usize)> {
    let (mut hasher, mut bytes) = (blake3::Hasher::new(), 0);
    for path in files.iter().map(|file| folder.join(file)) {
        let contents = fs::read(&path).map_err(io_error("read", &path))?;
        hasher.update(blake3::hash(&contents).as_bytes());
        bytes += contents.len().next_multiple_of(PAGE_BYTES);
    }
    Ok((hasher.finalize().to_hex()[..16].to_owned(), bytes))
}

/// Mounts the node's own folder, and hides those of the others.
fn readings(draft: &Draft, process: Member) -> Option<String> {
    let Member::Node(node) = process else {
        return None;
    };
    let own = draft.manifest.readings_of(draft.graph, node)?;
    let (all, own) = (if_it_exists(own.parent()?), if_it_exists(&own));
    Some(format!(
        "BindReadOnlyPaths={own}:{READINGS_MOUNT}\nInaccessiblePaths={all}\n"
    ))
}

/// A path as one word. The dash lets the service start without it.
fn if_it_exists(path: &Path) -> String {
    let text = path.to_string_lossy().replace('\\', "\\\\");
    format!("\"-{}\"", text.replace('"', "\\\"").replace('%', "%%"))
}

/// On one line, which does not end in a backslash, and without systemd's `%` specifiers.
fn quoted(name: &str) -> String {
    let start: String = name.chars().take(DESCRIPTION_CHARS).collect();
    format!("{start:?}").replace('%', "%%")
}
