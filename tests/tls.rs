//! Mutual TLS, on local clusters.

use std::{
    fs,
    path::{Path, PathBuf},
};

use rcgen::{CertificateParams, Issuer, KeyPair, date_time_ymd};
use rdv_node_daemon::NodeConfig;
use rdv_proto::cluster::{
    Hello, LinkMessage, Report, clock_client::ClockClient, link_message, node_client::NodeClient,
    report,
};
use rdv_transport::{Dialer, Identity, Security};
use tonic::transport::{self, Certificate, Channel, ClientTlsConfig};
use tonic_health::pb::{HealthCheckRequest, health_client::HealthClient};

use crate::harness::{Background, Cluster, Run, http, wait_until};

const AGENTS: &str = "5@0 12@2+4";

fn up(topology: &str) -> Cluster {
    let cluster = Cluster::new(topology);
    cluster.rdv(&format!("up {topology} --tls")).succeed();
    cluster
}

fn keys(cluster: &Cluster, holder: &str) -> PathBuf {
    cluster.directory().join("tls").join(holder)
}

fn read(folder: &Path, file: &str) -> String {
    fs::read_to_string(folder.join(file)).unwrap()
}

/// A folder in the cluster's, with these as its ca.pem, cert.pem and key.pem.
fn folder_of(cluster: &Cluster, name: &str, contents: [&str; 3]) -> PathBuf {
    let folder = cluster.folder().join(name);
    fs::create_dir_all(&folder).unwrap();
    for (file, content) in ["ca.pem", "cert.pem", "key.pem"].into_iter().zip(contents) {
        fs::write(folder.join(file), content).unwrap();
    }
    folder
}

/// An operator's keys, from the cluster's own authority, for the year 2020.
fn expired(cluster: &Cluster) -> PathBuf {
    let authority = keys(cluster, "authority");
    let signer = KeyPair::from_pem(&read(&authority, "key.pem")).unwrap();
    let issuer = Issuer::from_ca_cert_pem(&read(&authority, "ca.pem"), signer).unwrap();
    let mut params = CertificateParams::new(vec![Identity::Operator.dns_name()]).unwrap();
    (params.not_before, params.not_after) = (date_time_ymd(2020, 1, 1), date_time_ymd(2021, 1, 1));
    let key = KeyPair::generate().unwrap();
    let certificate = params.signed_by(&key, &issuer).unwrap().pem();
    folder_of(
        cluster,
        "expired",
        [
            &read(&authority, "ca.pem"),
            &certificate,
            &key.serialize_pem(),
        ],
    )
}

#[track_caller]
fn refuse_launch(cluster: &Cluster, folder: &Path, words: &str) {
    let clock = cluster.address("clock");
    cluster
        .rdv(&format!("launch {AGENTS} --clock {clock} --tls"))
        .arg(folder)
        .refuse(words);
}

fn wait_for_log(cluster: &Cluster, words: &str) {
    wait_until(words, || {
        cluster.rdv("logs clock").succeed().contains(words)
    });
}

#[test]
fn runs_are_exact_while_old_and_renewed_certificates_work_side_by_side() {
    let cluster = up("ring:4");
    cluster.assert_exact(&cluster.detach(AGENTS), AGENTS);
    let held = || {
        (
            read(&keys(&cluster, "node-1"), "ca.pem"),
            read(&keys(&cluster, "node-1"), "key.pem"),
        )
    };
    let before = held();
    cluster.kill("1");
    cluster.rdv("up ring:4 --tls").succeed();
    assert_eq!(held(), before);

    cluster.kill("1");
    cluster.rdv("up ring:4 --renew --days 2").succeed();
    assert!(held().0 == before.0 && held().1 != before.1);
    cluster.assert_exact(&cluster.detach(AGENTS), AGENTS);
}

#[test]
fn an_operator_is_told_why_a_certificate_is_refused() {
    let (cluster, other) = (up("ring:3"), up("path:2"));
    let clock = cluster.address("clock");
    cluster
        .rdv(&format!("launch {AGENTS} --clock {clock}"))
        .refuse("the caller has no certificate");
    assert!(http(&clock, "GET /metrics").contains("needs mutual TLS"));
    refuse_launch(
        &cluster,
        &keys(&other, "operator"),
        "its certificate is from another cluster",
    );
    refuse_launch(
        &cluster,
        &expired(&cluster),
        "cert.pem: the certificate expired at 2021-01-01",
    );
    refuse_launch(
        &cluster,
        &keys(&cluster, "node-0"),
        "this call needs that of an operator",
    );
    cluster
        .rdv(&format!("cancel 1 --clock {clock} --tls"))
        .arg(keys(&cluster, "node-0"))
        .refuse("is that of node n");

    // Here only the clock can find the fault, since the caller trusts both authorities.
    let theirs = keys(&other, "operator");
    let both = [
        read(&theirs, "ca.pem"),
        read(&keys(&cluster, "operator"), "ca.pem"),
    ]
    .concat();
    let trusting = folder_of(
        &cluster,
        "trusting",
        [&both, &read(&theirs, "cert.pem"), &read(&theirs, "key.pem")],
    );
    refuse_launch(
        &cluster,
        &trusting,
        "it says that our certificate is from another cluster",
    );
    wait_for_log(&cluster, "its certificate is from another cluster");
    assert_eq!(cluster.rdv("runs --json").succeed().trim(), "[]");
}

/// Unlike rdv, this client does not check its own certificate first.
async fn is_served(cluster: &Cluster, folder: Option<&Path>) -> bool {
    let authority = Certificate::from_pem(read(&keys(cluster, "operator"), "ca.pem"));
    let mut tls = ClientTlsConfig::new().ca_certificate(authority);
    if let Some(folder) = folder {
        tls = tls.identity(transport::Identity::from_pem(
            read(folder, "cert.pem"),
            read(folder, "key.pem"),
        ));
    }
    let endpoint = Channel::from_shared(format!("https://{}", cluster.address("clock"))).unwrap();
    let channel = endpoint.tls_config(tls).unwrap().connect_lazy();
    HealthClient::new(channel)
        .check(HealthCheckRequest::default())
        .await
        .is_ok()
}

#[tokio::test]
async fn the_clock_itself_refuses_a_missing_or_expired_certificate_and_logs_why() {
    let cluster = up("path:2");
    assert!(is_served(&cluster, Some(&keys(&cluster, "operator"))).await);
    assert!(!is_served(&cluster, None).await);
    wait_for_log(&cluster, "it has no certificate");
    assert!(!is_served(&cluster, Some(&expired(&cluster))).await);
    wait_for_log(&cluster, "its certificate expired at 2021-01-01");
}

#[tokio::test]
async fn a_node_can_neither_attach_as_another_nor_open_its_link() {
    let cluster = up("path:3");
    let config = |node: u32| {
        NodeConfig::read(&cluster.directory().join(format!("nodes/{node}.toml"))).unwrap()
    };
    let dialer = Dialer::new(Security::mutual_tls(&keys(&cluster, "node-0")).unwrap());
    let blame = format!(
        "is that of node {}, and this call needs that of node {}",
        config(0).id,
        config(1).id
    );

    let clock = dialer
        .connect(&cluster.address("clock"), &Identity::Clock)
        .await
        .unwrap();
    let hello = Hello {
        id: config(1).id,
        links: config(1).ports.into_iter().map(|port| port.link).collect(),
        ..Default::default()
    };
    let reports = tokio_stream::once(Report {
        kind: Some(report::Kind::Hello(hello)),
        ..Default::default()
    });
    let refusal = ClockClient::new(clock).attach(reports).await.unwrap_err();
    assert!(refusal.message().contains(&blame), "{refusal}");

    let far = dialer
        .connect(&cluster.address("2"), &Identity::Node(config(2).id))
        .await
        .unwrap();
    let open = LinkMessage {
        kind: Some(link_message::Kind::Open(config(2).ports[0].link.clone())),
    };
    let refusal = NodeClient::new(far)
        .link(tokio_stream::once(open))
        .await
        .unwrap_err();
    assert!(refusal.message().contains(&blame), "{refusal}");
}

#[test]
fn a_daemon_with_the_keys_of_another_cluster_says_so_in_its_log() {
    let (cluster, other) = (up("path:2"), up("path:2"));
    cluster.kill("1");
    for file in ["ca.pem", "cert.pem", "key.pem"] {
        fs::copy(
            keys(&other, "node-1").join(file),
            keys(&cluster, "node-1").join(file),
        )
        .unwrap();
    }
    let _waiting = Background::start(&mut cluster.rdv("up path:2"));
    for node in ["logs 0", "logs 1"] {
        wait_until(node, || {
            cluster
                .rdv(node)
                .succeed()
                .contains("its certificate is from another cluster")
        });
    }
}

#[test]
fn a_bad_pem_file_is_named_with_its_fault() {
    let (cluster, other) = (up("path:2"), up("path:2"));
    let own = keys(&cluster, "operator");
    let (ca, cert, key) = (
        read(&own, "ca.pem"),
        read(&own, "cert.pem"),
        read(&own, "key.pem"),
    );
    let (other_ca, other_key) = (
        read(&keys(&other, "operator"), "ca.pem"),
        read(&keys(&other, "operator"), "key.pem"),
    );
    let junk = "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n";
    let cases: [([&str; 3], &str); 7] = [
        (["", &cert, &key], "ca.pem: it holds no certificate"),
        ([junk, &cert, &key], "ca.pem: the certificate is damaged"),
        (
            [&ca, &cert[..200], &key],
            "cert.pem: the PEM text is cut short",
        ),
        ([&ca, junk, &key], "cert.pem: the certificate is damaged"),
        (
            [&other_ca, &cert, &key],
            "cert.pem: the certificate is from another cluster",
        ),
        (
            [&ca, &cert, &cert],
            "key.pem: it holds no unencrypted private key",
        ),
        (
            [&ca, &cert, &other_key],
            "key.pem: this is not the key of the cert.pem",
        ),
    ];
    for (contents, words) in cases {
        refuse_launch(&cluster, &folder_of(&cluster, "bad", contents), words);
    }
    refuse_launch(&cluster, Path::new("nowhere"), "cannot read nowhere/ca.pem");
    for above in ["", "tls"] {
        refuse_launch(&cluster, &cluster.directory().join(above), "tls/operator");
    }
}

#[test]
fn tls_is_not_mistaken_for_a_cluster_without_it() {
    let (plain, secure) = (Cluster::up("ring:3"), up("path:2"));
    refuse_launch(&plain, &keys(&secure, "operator"), "it does not speak TLS");
    plain.rdv("up ring:3 --tls").refuse("was made without TLS");
}

#[test]
fn the_probe_passes_only_while_its_process_answers() {
    for cluster in [Cluster::up("path:2"), up("path:2")] {
        let probe = |file: &str| {
            cluster
                .rdv(&format!("health --config .rdv/{file}.toml"))
                .finish()
                .status
        };
        assert_eq!(
            [probe("clock"), probe("nodes/1"), probe("nodes/2")],
            [0, 0, 2]
        );
        cluster.kill("1");
        assert_eq!(probe("nodes/1"), 1);
    }
}
