//! What systemd makes of the units.

use std::fs;

use super::fleet::Fleet;
use crate::{
    agents::{SENSOR, put_agent},
    deploy::sizes::put_large_agent,
    harness::{
        Run,
        postgres::{PASSWORD, Postgres},
        repository, wait_until,
    },
    postgres::active_clock,
    readings::put,
};

const AGENTS: &str = "5@0 12@2+4";
const NOTHING: [&str; 0] = [];

fn place(fleet: &Fleet, nodes: &str) {
    let inventory = format!("clock = '10.0.0.1'\ndefault = '10.0.0.2'\n[nodes]\n{nodes}");
    put(&fleet.cluster, "hosts.toml", inventory);
}

#[test]
#[ignore = "needs root, Docker, systemd and rsync"]
fn a_smaller_topology_restarts_what_stays_and_leaves_nothing_of_the_rest() {
    let fleet = Fleet::boot(3);
    place(&fleet, "0 = '10.0.0.1'\n2 = '10.0.0.3'");
    assert_eq!(fleet.follow_the_manual("ring:4", "").len(), 5);
    fleet.wait_until_whole();
    fleet.assert_exact("ring:4", AGENTS);

    // Another cluster's unit, whose name begins with this one's.
    let other =
        "printf '[Unit]\\nPartOf=rdv-node.target\\n' >/etc/systemd/system/rdv-node-clock.service";
    fleet.ssh(2, other).succeed();
    let clock = fleet.property(1, "clock", "InvocationID");
    assert_eq!(fleet.follow_the_manual("ring:4", ""), NOTHING);
    assert_eq!(fleet.property(1, "clock", "InvocationID"), clock);

    place(&fleet, "0 = '10.0.0.1'");
    let deploy = "rdv deploy hosts ring:3 --inventory hosts.toml --out fleet";
    let steps = fleet.shell(deploy).succeed();
    assert!(
        steps.contains("fleet/hosts/10.0.0.3, which clears up"),
        "{steps}"
    );
    for command in ["launch 5@0 12@2", "show 1", "status"] {
        let refusal = fleet
            .rdv(command)
            .refuse("runs another topology (4 nodes, 4 links)");
        assert!(refusal.contains("run its `install`"), "{refusal}");
    }
    assert_eq!(
        fleet.follow_the_manual("ring:3", ""),
        [
            "restarting rdv-clock",
            "restarting rdv-node-0",
            "restarting rdv-node-1",
            "removing rdv-node-3",
            "adding rdv-node-2",
            "removing rdv-node-2",
        ]
    );
    fleet.wait_until_whole();
    fleet.assert_exact("ring:3", AGENTS);
    assert_eq!(fleet.services(1), ["clock", "node-0"]);
    assert_eq!(fleet.services(2), ["node-1", "node-2", "node-clock"]);
    let leftovers =
        "find /etc/rdv -type f; find /etc/systemd -name 'rdv*'; ps -C rdv -o args= || true";
    assert_eq!(fleet.ssh(3, leftovers).succeed(), "/etc/rdv/install\n");
    assert_eq!(fleet.services(3), NOTHING);

    assert_eq!(fleet.follow_the_manual("ring:3 --renew", "").len(), 4);
    fleet.wait_until_whole();
    assert_eq!(fleet.rdv("show 1 --json").json()["outcome"], "met");

    // Someone takes a folder away, and does not run `install`.
    let crash = "rm -r /etc/rdv/node-2; systemctl kill --signal KILL rdv-node-2";
    fleet.ssh(2, crash).succeed();
    wait_until("systemd to give the unit up", || {
        fleet.property(2, "node-2", "ConditionResult") == "no"
    });
    assert_eq!(fleet.property(2, "node-2", "ActiveState"), "inactive");

    fleet.ssh(2, "/etc/rdv/install remove").succeed();
    assert_eq!(fleet.services(2), ["node-clock"]);
}

#[test]
#[ignore = "needs root, Docker, systemd, rsync, python3 and node"]
fn units_run_installed_agents_and_see_only_their_own_readings() {
    let fleet = Fleet::boot(2);
    let cluster = &fleet.cluster;
    place(&fleet, "0 = '10.0.0.1'");
    for (host, node) in [(1, 0), (2, 1), (2, 2)] {
        put(
            cluster,
            &format!("files/{node}/gauge"),
            format!("level {node}"),
        );
        let script =
            format!("mkdir -p /srv/files/{node}; printf 'level {node}' >/srv/files/{node}/gauge");
        fleet.ssh(host, &script).succeed();
    }
    put_agent(cluster, "sensor.sh", SENSOR);
    let look = r#"seen=$(cat /run/rdv-readings/gauge /srv/files/2/gauge /etc/rdv/node-2/key.pem 2>/dev/null)
        echo "{\"action\": \"halt\", \"memory\": {\"seen\": \"$seen\"}}""#;
    put_agent(cluster, "look.sh", look);
    for example in ["cheap.py", "tarry.js"] {
        let source = repository().join("examples/agents").join(example);
        fs::copy(source, cluster.folder().join(example)).unwrap();
    }
    let agents = "--agent sensor.sh --agent look.sh --agent cheap.py --agent tarry.js";
    fleet.follow_the_manual(&format!("ring:3 --readings /srv/files {agents}"), "");
    fleet.wait_until_whole();

    let sensing = "1@0 2@1 --goal halt --boards --max-rounds 20 --algorithm sensor.sh";
    let simulation = "ring:3 --readings files";
    fleet.assert_exact(simulation, sensing);
    fleet.assert_exact(simulation, &format!("{AGENTS} --algorithm cheap.py"));
    fleet.assert_exact(simulation, "1@0 --goal halt --boards --algorithm tarry.js");

    let change = "printf late >/srv/files/1/new; mv /srv/files/1/new /srv/files/1/gauge";
    fleet.ssh(2, change).succeed();
    let looked = fleet
        .rdv("launch 1@1 --goal halt --algorithm look.sh --json")
        .json();
    assert_eq!(looked["agents"][0]["memory"]["seen"], "late", "{looked}");

    put_agent(cluster, "sensor.sh", &SENSOR.replace("hi", "ho"));
    assert_eq!(
        fleet.follow_the_manual("ring:3 --agent sensor.sh", ""),
        [
            "restarting rdv-node-0",
            "restarting rdv-node-1",
            "restarting rdv-node-2"
        ]
    );
    fleet.wait_until_whole();
    put(cluster, "files/1/gauge", "late");
    fleet.assert_exact(simulation, sensing);
}

#[test]
#[ignore = "needs root, Docker, systemd, rsync and PostgreSQL"]
fn a_clock_on_another_host_takes_over_with_the_password_as_its_credential() {
    let fleet = Fleet::boot(3);
    let database = Postgres::start_on_network_of(&fleet.pid(1), "10.0.0.1", 5432);
    let inventory = "clock = ['10.0.0.2', '10.0.0.3']\ndefault = '10.0.0.1'";
    put(&fleet.cluster, "hosts.toml", inventory);
    fleet.follow_the_manual(&format!("ring:3 --store {}", database.url()), PASSWORD);
    fleet.wait_until_whole();
    fleet.assert_exact("ring:3", AGENTS);
    let shown =
        "cat /etc/systemd/system/rdv*.*; journalctl; ps -ef; find /etc/rdv -name '*.password'";
    for host in 1..=3 {
        let shown = fleet.ssh(host, shown).succeed();
        assert!(!shown.contains("pepper"));
        assert_eq!(shown.contains("LoadCredential=database.password"), host > 1);
    }

    let status = || fleet.rdv("status --json").json();
    let first = active_clock(status, None);
    let cut = format!("ip link set dev port{} down", first + 2);
    fleet.shell(&cut).succeed();
    fleet.assert_exact("ring:3", AGENTS);
    assert_eq!(active_clock(status, None), 1 - first);
    fleet.shell(&cut.replace("down", "up")).succeed();
    fleet.wait_until_whole();

    fleet.follow_the_manual("ring:4", "");
    fleet.wait_until_whole();
    fleet.assert_exact("ring:4", AGENTS);
    let schemas = "SELECT count(*) FROM pg_namespace WHERE nspname LIKE 'rdv%'";
    assert_eq!(database.sql(schemas), "2");
}

#[test]
#[ignore = "needs root, Docker, systemd and rsync"]
fn units_get_files_that_are_too_large_for_credentials() {
    let fleet = Fleet::boot(1);
    put(
        &fleet.cluster,
        "hosts.toml",
        "clock = '10.0.0.1'\ndefault = '10.0.0.1'",
    );
    put_large_agent(&fleet.cluster, "large.sh", 1_200_000);
    let look = r#"seen=$(ls /run/rdv-node-0/key.pem /run/rdv-node-1/key.pem 2>/dev/null)
        echo "{\"action\": \"halt\", \"memory\": {\"seen\": \"$seen\"}}""#;
    put_agent(&fleet.cluster, "look.sh", look);
    fleet.follow_the_manual("path:2 --agent large.sh --agent look.sh", "");
    fleet.wait_until_whole();
    let first = fleet.property(1, "node-0", "InvocationID");
    fleet
        .ssh(1, "systemctl kill --signal KILL rdv-node-0")
        .succeed();
    wait_until("systemd to start it again", || {
        fleet.property(1, "node-0", "InvocationID") != first
    });
    fleet.wait_until_whole();
    fleet.assert_exact("path:2", "1@0 --goal halt --algorithm large.sh");
    let looked = fleet
        .rdv("launch 1@0 --goal halt --algorithm look.sh --json")
        .json();
    assert_eq!(
        looked["agents"][0]["memory"]["seen"],
        "/run/rdv-node-0/key.pem"
    );

    // Only the clock is started: the daemons are on a host that does not exist.
    put(
        &fleet.cluster,
        "hosts.toml",
        "clock = '10.0.0.1'\ndefault = '10.0.0.2'",
    );
    let install = "rm -r fleet; rdv deploy hosts complete:160 --inventory hosts.toml --out fleet
        rsync -rp --delete fleet/hosts/10.0.0.1/ root@10.0.0.1:/etc/rdv/
        ssh root@10.0.0.1 /etc/rdv/install";
    fleet.shell(install).succeed();
    wait_until("the clock to answer", || {
        fleet.rdv("runs").finish().status == 0
    });
    assert_eq!(
        fleet.ssh(1, "ls -d /run/rdv-*").succeed(),
        "/run/rdv-clock\n"
    );
}
