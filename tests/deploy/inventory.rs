//! Inventories, and the hosts' folders.

use std::fs;

use rdv_node_daemon::NodeConfig;

use super::{deploy, files_in};
use crate::harness::{Cluster, Run};

const HOSTS: &str = "hosts --inventory hosts.toml";

fn write(cluster: &Cluster, inventory: &str) {
    fs::write(cluster.folder().join("hosts.toml"), inventory).unwrap();
}

#[test]
fn nodes_share_a_host_and_take_their_keys_along_when_they_move() {
    let cluster = Cluster::new("path:3");
    write(
        &cluster,
        "clock = 'a'\n[nodes]\n0 = 'a'\n1 = 'a:7401'\n2 = 'b'",
    );
    let hosts = deploy(&cluster, HOSTS, "").join("hosts");
    let config = |path: &str| NodeConfig::read(&hosts.join(path).join("node.toml")).unwrap();
    let first = config("a/node-0");
    assert_eq!(
        (&*first.clock, first.server.listen.port()),
        ("a:7400", 7402)
    );
    assert_eq!(first.ports[0].dial.as_deref(), Some("a:7401"));
    let keys = |host: &str| {
        files_in(&hosts.join(host))
            .iter()
            .filter(|path| path.ends_with("key.pem"))
            .count()
    };
    assert_eq!([keys("a"), keys("b")], [3, 1]);

    write(&cluster, "clock = 'a'\ndefault = 'c'");
    deploy(&cluster, HOSTS, "");
    assert_eq!([keys("a"), keys("c")], [1, 3]);
    assert_eq!(files_in(&hosts.join("b")), [hosts.join("b/install")]);
    assert!(!hosts.join("a/systemd/rdv-node-0.service").exists());
}

#[test]
fn a_faulty_inventory_is_refused_with_its_fault() {
    let cluster = Cluster::new("path:3");
    let cases = [
        ("[nodes]\n0 = 'a'", "missing field `clock`"),
        (
            "clock = 'a'\n[nodes]\n1 = 'a'",
            "no address for node \"0\", \"2\"",
        ),
        (
            "clock = 'a'\ndefault = 'a'\n[nodes]\n7 = 'a'",
            "no node \"7\"",
        ),
        (
            "clock = 'a:1'\ndefault = 'b'\n[nodes]\n2 = 'A:1'",
            "are both at a:1",
        ),
        (
            "clock = '../a'\ndefault = 'b'",
            "\"../a\", for the clock, is not an address",
        ),
        ("clock = 'a'\ndefault = '10.0.0.256'", "is not an address"),
        ("clock = 'a'\ndefault = '0.0.0.0'", "is not an address"),
        (
            "clock = 'localhost'\ndefault = 'b'",
            "localhost cannot be reached from b",
        ),
    ];
    for (inventory, words) in cases {
        write(&cluster, inventory);
        cluster
            .rdv(&format!("deploy {HOSTS} path:3 --out out"))
            .refuse(words);
    }
    assert!(!cluster.folder().join("out").exists());
}
