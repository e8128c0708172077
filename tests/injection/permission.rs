//! Who may inject a fault, and where.

use std::fs;

use super::{WALKER, assert_whole, inject, listed};
use crate::harness::{Cluster, Run};

#[test]
fn only_an_operators_certificate_injects_or_heals() {
    let cluster = Cluster::new("ring:4");
    cluster.rdv("up ring:4 --tls").succeed();
    let clock = cluster.process("clock")["address"].take();
    let clock = clock.as_str().unwrap();
    let by = |holder, command| {
        cluster.rdv(&format!(
            "{command} --clock {clock} --tls .rdv/tls/{holder}"
        ))
    };
    by("operator", "fault cut 0 1").succeed();
    for command in ["fault cut 1 2", "heal"] {
        by("node-1", command).refuse("this call needs that of an operator");
    }
    assert_eq!(listed(&cluster), ["cut 0 1"]);

    by("operator", "fault kill 2").refuse("with --cluster DIR in place of --clock");
    inject(&cluster, "kill 2");
    assert_eq!(
        by("operator", "status --json").json()["faults"],
        cluster.status()["faults"]
    );
    by("operator", "heal").refuse("cannot undo kill 2");
    assert_eq!(listed(&cluster), ["kill 2"]);
}

/// The command line asks for the topology first, and would stop there.
#[tokio::test]
async fn each_call_of_the_service_refuses_a_nodes_certificate() {
    use rdv_proto::operator::{
        FaultKind, FaultList, HealRequest, HoldRunRequest, InjectRequest,
        faults_client::FaultsClient,
    };
    use rdv_transport::{Dialer, Identity, Security};

    let cluster = Cluster::new("path:2");
    cluster.rdv("up path:2 --tls").succeed();
    let keys = Security::mutual_tls(&cluster.directory().join("tls/node-0")).unwrap();
    let (dialer, clock) = (Dialer::new(keys), cluster.process("clock"));
    let channel = dialer.connect(clock["address"].as_str().unwrap(), &Identity::Clock);
    let mut faults = FaultsClient::new(channel.await.unwrap());
    let fault = Some(rdv_client::new_fault(
        FaultKind::Cut,
        vec!["0".into(), "1".into()],
    ));
    for refusal in [
        faults
            .inject(InjectRequest {
                fault,
                for_micros: 0,
            })
            .await
            .unwrap_err(),
        faults.heal(HealRequest::default()).await.unwrap_err(),
        faults
            .note_processes(FaultList::default())
            .await
            .unwrap_err(),
        faults
            .hold_run(HoldRunRequest::default())
            .await
            .unwrap_err(),
    ] {
        assert_eq!(refusal.code(), tonic::Code::PermissionDenied, "{refusal}");
    }
    assert_whole(&cluster);
}

#[test]
fn a_cluster_with_injection_off_refuses_every_fault_until_it_is_turned_on() {
    let cluster = Cluster::new("ring:4");
    cluster.rdv("up ring:4 --faults off").succeed();
    cluster.rdv("down").succeed();
    cluster.repair();
    let chaos = format!("launch {WALKER} --chaos 1");
    for command in [
        "fault kill 1",
        "fault pause clock",
        "fault cut 0 1",
        "fault delay 0 1 1ms",
        &chaos,
    ] {
        cluster.rdv(command).refuse("has fault injection off");
    }
    assert_whole(&cluster);
    assert_eq!(cluster.rdv("runs --json").succeed(), "[]\n");
    cluster
        .rdv("up --faults on")
        .refuse("stop it first with `rdv down`");
    cluster.rdv("down").succeed();
    cluster.rdv("up --faults on").succeed();
    inject(&cluster, "cut 0 1");
}

#[test]
fn a_deployment_carries_its_conditions_and_names_what_stops_a_process_on_a_host() {
    let place = Cluster::new("ring:3");
    fs::write(
        place.folder().join("hosts.toml"),
        "clock = \"127.0.0.1:1\"\ndefault = \"127.0.0.1\"",
    )
    .unwrap();
    let deploy = "deploy hosts ring:3 --inventory hosts.toml --out fleet";
    place.rdv(&format!("{deploy} --latency 5ms")).succeed();
    place
        .rdv("fault pause 2 --cluster fleet")
        .refuse("`systemctl kill --signal=STOP rdv-node-2`");
    place.rdv(&format!("{deploy} --faults off")).succeed();
    let config = place
        .folder()
        .join("fleet/hosts/127.0.0.1/clock/clock.toml");
    let config = rdv_clock_sync::ClockConfig::read(&config).unwrap();
    assert_eq!(
        (config.latency, config.faults),
        ("5ms".parse().ok(), Some(false))
    );
}
