//! The Compose file, in the part of the format that Compose 1.29 and 2 both read.

use std::path::Path;

use serde_json::{Map, Value, json};

use super::{
    Placement, mounted_readings,
    networks::{Network, Networks},
};
use crate::{
    Member,
    deployment::Draft,
    docker::{CLUSTER_LABEL, HOST_ALIAS, HOST_NAME, NODE_LABEL, WRITABLE_FOLDER, volume_name},
    image,
    limits::{DASHBOARD_PORT, HEALTH_CHECKS_PER_SECOND, MIN_HEALTH_INTERVAL_SECONDS, PORT},
    paths::{IMAGE_CONTEXT, MOUNT, PROCESSES, READINGS_MOUNT, STORE_FOLDER},
    relative::relative,
};

/// The settings of OpenTelemetry that a container gets. Those that name a file are left out.
const OTEL_VARIABLES: [&str; 15] = [
    "OTEL_BSP_SCHEDULE_DELAY",
    "OTEL_EXPORTER_OTLP_ENDPOINT",
    "OTEL_EXPORTER_OTLP_HEADERS",
    "OTEL_EXPORTER_OTLP_PROTOCOL",
    "OTEL_EXPORTER_OTLP_TIMEOUT",
    "OTEL_EXPORTER_OTLP_TRACES_ENDPOINT",
    "OTEL_EXPORTER_OTLP_TRACES_HEADERS",
    "OTEL_EXPORTER_OTLP_TRACES_PROTOCOL",
    "OTEL_EXPORTER_OTLP_TRACES_TIMEOUT",
    "OTEL_RESOURCE_ATTRIBUTES",
    "OTEL_SDK_DISABLED",
    "OTEL_SERVICE_NAME",
    "OTEL_TRACES_EXPORTER",
    "OTEL_TRACES_SAMPLER",
    "OTEL_TRACES_SAMPLER_ARG",
];

pub fn project(draft: &Draft, networks: &Networks, placement: &Placement) -> Value {
    let (graph, cluster) = (draft.graph, draft.manifest.name());
    let service = |process: Member| {
        let mut service = service(draft, process, placement);
        service["networks"] = networks
            .of(process)
            .map(|it| (it.key.clone(), attachment(it, process)))
            .collect();
        // A variable with no value is taken from the shell that runs Compose, if it is set there.
        for name in OTEL_VARIABLES {
            service["environment"][name] = Value::Null;
        }
        match process {
            Member::Clock(clock) => add_clock_parts(&mut service, draft, placement, clock),
            Member::Node(node) => {
                service["labels"][NODE_LABEL] = literal(graph.name(node));
                let gateway = networks.control(0, node).gateway();
                service["extra_hosts"] = json!([format!("{HOST_NAME}:{gateway}")]);
                // For agents in other languages, which may be installed while the container runs.
                service["init"] = true.into();
                service["tmpfs"] = json!(["/tmp:exec,mode=1777"]);
                if let Some(folder) = mounted_readings(draft, node) {
                    let mount = bind(draft, &folder, READINGS_MOUNT, true);
                    service["volumes"] = json!([service["volumes"][0], mount]);
                }
            }
        }
        (process.slug(), service)
    };
    let mut project = json!({
        "services": draft.members().map(service).collect::<Map<_, _>>(),
        "networks": networks.all.iter().map(|it| (it.key.clone(), network(it, cluster))).collect::<Map<_, _>>(),
    });
    if draft.manifest.database.is_none() {
        project["volumes"] =
            json!({"store": {"name": volume_name(cluster), "labels": {CLUSTER_LABEL: cluster}}});
    }
    project
}

/// Compose would read `$` as the start of a variable.
pub fn literal(text: &str) -> Value {
    text.replace('$', "$$").into()
}

/// Mounts a folder of this machine.
pub fn bind(draft: &Draft, folder: &Path, target: &str, read_only: bool) -> Value {
    let source = literal(&relative(folder, &draft.directory.real_path()).to_string_lossy());
    json!({"type": "bind", "source": source, "target": target, "read_only": read_only})
}

fn service(draft: &Draft, process: Member, placement: &Placement) -> Value {
    let (graph, cluster) = (draft.graph, draft.manifest.name());
    let config = format!("{MOUNT}/{}", process.config_name());
    let interval = (graph.node_count() / HEALTH_CHECKS_PER_SECOND).max(MIN_HEALTH_INTERVAL_SECONDS);
    let mut service = json!({
        "container_name": process.name_in(cluster),
        "image": placement.image,
        "command": [process.command(), "--config", config],
        "environment": {"RUST_LOG": "${RUST_LOG:-warn,rdv=info}", "RDV_LOG_FORMAT": "${RDV_LOG_FORMAT:-text}"},
        "user": format!("${{RDV_USER:-{0}:{0}}}", image::USER),
        "read_only": true,
        "cap_drop": ["ALL"],
        "security_opt": ["no-new-privileges:true"],
        "sysctls": {"net.ipv4.ip_forward": "0"},
        "restart": "unless-stopped",
        "healthcheck": {
            "test": ["CMD", image::BINARY, "health", "--config", config],
            "interval": format!("{interval}s"),
            "timeout": "10s",
            "retries": 3,
        },
        "logging": {"driver": "json-file", "options": {"max-size": "10m", "max-file": "2"}},
        "labels": {CLUSTER_LABEL: cluster},
        "volumes": [{"type": "bind", "source": format!("./{PROCESSES}/{}", process.slug()), "target": MOUNT, "read_only": true}],
    });
    if placement.build {
        service["pull_policy"] = "never".into();
    }
    service
}

fn add_clock_parts(service: &mut Value, draft: &Draft, placement: &Placement, clock: usize) {
    // One service builds the image for all.
    if placement.build && clock == 0 {
        service["build"] = format!("./{IMAGE_CONTEXT}").into();
    }
    let (own, dashboard) = (placement.clock_port(clock), placement.dashboard_port(clock));
    let publish = |outer, inner| format!("127.0.0.1:{outer}:{inner}");
    service["ports"] = json!([publish(own, PORT), publish(dashboard, DASHBOARD_PORT)]);
    service["tmpfs"] = json!(["/tmp:mode=1777"]);
    service["extra_hosts"] = json!([HOST_ALIAS]);
    if draft.manifest.database.is_none() {
        let store = |target| json!({"type": "volume", "source": "store", "target": target});
        let mut mounts = vec![service["volumes"][0].take(), store(STORE_FOLDER)];
        mounts.extend((!placement.build).then(|| store(WRITABLE_FOLDER)));
        service["volumes"] = mounts.into();
    }
}

fn attachment(network: &Network, process: Member) -> Value {
    match (network.fixed_address(process), network.alias()) {
        (Some(address), _) => json!({"ipv4_address": address}),
        (None, Some(alias)) => json!({"aliases": [alias]}),
        (None, None) => json!({}),
    }
}

fn network(network: &Network, cluster: &str) -> Value {
    let reserved = network
        .reserved()
        .enumerate()
        .map(|(index, address)| (format!("reserved-{index}"), json!(address)));
    json!({
        "name": network.name,
        "internal": network.is_internal(),
        "labels": {CLUSTER_LABEL: cluster},
        "ipam": {"config": [{
            "subnet": network.subnet,
            "gateway": network.gateway(),
            "aux_addresses": reserved.collect::<Map<_, _>>(),
        }]},
    })
}
