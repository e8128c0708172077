//! systemd units. Each process runs as a user of its own that systemd makes up, and gets its folder
//! as credentials, so that it cannot read the keys of another on the same host.

use std::path::Path;

use rdv_transport::internal::{AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE};

use crate::{
    Process,
    deployment::Draft,
    limits::DESCRIPTION_CHARS,
    paths::{READINGS_MOUNT, TOPOLOGY},
};

const CONFINEMENT: &str = "\
DynamicUser=yes
CapabilityBoundingSet=
LockPersonality=yes
MemoryDenyWriteExecute=yes
PrivateDevices=yes
ProtectControlGroups=yes
ProtectHome=yes
ProtectKernelModules=yes
ProtectKernelTunables=yes
RestrictAddressFamilies=AF_INET AF_INET6 AF_UNIX AF_NETLINK
RestrictNamespaces=yes
SystemCallArchitectures=native";

/// A service for each process, and a target that starts them all: the name and text of each file.
pub fn of_host(draft: &Draft, cluster: &str, processes: &[Process]) -> Vec<(String, String)> {
    let service = |process: &Process| {
        (
            format!("{cluster}-{}.service", process.slug()),
            service(draft, cluster, *process),
        )
    };
    let mut units: Vec<(String, String)> = processes.iter().map(service).collect();
    let wants: String = units
        .iter()
        .map(|(file, _)| format!("Wants={file}\n"))
        .collect();
    let target = format!(
        "[Unit]\nDescription=This host's part of the cluster {cluster}\n{wants}\n[Install]\nWantedBy=multi-user.target\n"
    );
    units.push((format!("{cluster}.target"), target));
    units
}

fn service(draft: &Draft, cluster: &str, process: Process) -> String {
    let (command, config) = (process.command(), process.config_name());
    let mut files = vec![config, AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE];
    let (description, store) = match process {
        Process::Node(node) => {
            files.extend(draft.manifest.agent_files());
            (
                format!("daemon of node {}", quoted(draft.graph.name(node))),
                String::new(),
            )
        }
        Process::Clock => {
            files.push(TOPOLOGY);
            let store = draft.manifest.store_name();
            (
                "round clock".into(),
                format!(" --store ${{STATE_DIRECTORY}}/{store}\nStateDirectory={cluster}"),
            )
        }
    };
    let credential = |file: &&str| {
        format!(
            "LoadCredential={file}:/etc/{cluster}/{}/{file}\n",
            process.slug()
        )
    };
    let credentials: String = files.iter().map(credential).collect();
    let readings = readings(draft, process).unwrap_or_default();
    format!(
        "[Unit]
Description=rdv {description}
PartOf={cluster}.target
After=network.target
StartLimitIntervalSec=0

[Service]
ExecStart=/usr/bin/env rdv {command} --config ${{CREDENTIALS_DIRECTORY}}/{config}{store}
SyslogIdentifier={cluster}-{slug}
Restart=always
RestartSec=1
{credentials}{readings}{CONFINEMENT}
",
        slug = process.slug()
    )
}

/// Mounts the node's own folder, and hides those of the others.
fn readings(draft: &Draft, process: Process) -> Option<String> {
    let Process::Node(node) = process else {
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
    format!(
        "{:?}",
        name.chars().take(DESCRIPTION_CHARS).collect::<String>()
    )
    .replace('%', "%%")
}
