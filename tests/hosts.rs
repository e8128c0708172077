//! The output of `rdv deploy hosts`, on hosts that are network namespaces.

use std::{fs, path::Path, process::Command};

use crate::harness::{Background, Run};

const HOSTS: usize = 3;

/// Three hosts on a switch that is a fourth namespace, so nothing joins them to this machine.
struct Network {
    prefix: String,
}

fn ip(arguments: &str) -> Command {
    let mut command = Command::new("ip");
    command.args(arguments.split_whitespace());
    command
}

impl Network {
    fn new() -> Self {
        let network = Self {
            prefix: format!("rdv-test-{}", std::process::id()),
        };
        let switch = network.name(0);
        let mut script = vec![
            format!("netns add {switch}"),
            format!("-n {switch} link add name switch up type bridge"),
        ];
        for number in 1..=HOSTS {
            let host = network.name(number);
            script.extend([
                format!("netns add {host}"),
                format!(
                    "-n {switch} link add name port{number} type veth peer name eth0 netns {host}"
                ),
                format!("-n {switch} link set dev port{number} master switch up"),
                format!("-n {host} address add 10.0.0.{number}/24 dev eth0"),
                format!("-n {host} link set dev eth0 up"),
                format!("-n {host} link set dev lo up"),
            ]);
        }
        for line in script {
            ip(&line).succeed();
        }
        network
    }

    fn name(&self, number: usize) -> String {
        format!("{}-{number}", self.prefix)
    }

    fn on(&self, host: usize) -> Command {
        ip(&format!("netns exec {}", self.name(host)))
    }

    /// Drops the packets that reach a host from the others and match `condition`.
    fn drop_packets(&self, host: usize, condition: &str) {
        let chain = format!(
            "chain input {{ type filter hook input priority 0; iifname eth0 {condition} counter drop; }}"
        );
        self.on(host)
            .args([
                "nft",
                &format!("flush ruleset; table inet faults {{ {chain}; }}"),
            ])
            .succeed();
    }

    /// Does what systemd would with a unit whose host has `folder` as its /etc/rdv.
    fn start(&self, host: usize, folder: &Path, unit: &Path) -> Background {
        let (text, private) = (
            fs::read_to_string(unit).unwrap(),
            unit.with_extension("private"),
        );
        fs::create_dir(&private).unwrap();
        for credential in text
            .lines()
            .filter_map(|line| line.strip_prefix("LoadCredential="))
        {
            let (name, source) = credential.split_once(":/etc/rdv/").unwrap();
            fs::copy(folder.join(source), private.join(name)).unwrap();
        }
        let start = text
            .lines()
            .find_map(|line| line.strip_prefix("ExecStart="))
            .unwrap();
        let binaries = Path::new(env!("CARGO_BIN_EXE_rdv")).parent().unwrap();
        let mut command = self.on(host);
        command.args([
            "env",
            &format!("PATH={}", binaries.display()),
            "/bin/sh",
            "-c",
            &format!("exec {start}"),
        ]);
        Background::start(
            command
                .env("CREDENTIALS_DIRECTORY", &private)
                .env("STATE_DIRECTORY", &private),
        )
    }
}

impl Drop for Network {
    fn drop(&mut self) {
        for number in 0..=HOSTS {
            ip(&format!("netns delete {}", self.name(number))).finish();
        }
    }
}

mod privileged {
    use super::*;
    use crate::{
        deploy::files_in,
        harness::{Cluster, result_of, wait_until},
    };

    const INVENTORY: &str = "clock = '10.0.0.1'\ndefault = '10.0.0.2'\n[nodes]\n0 = '10.0.0.1'\n3 = '10.0.0.3'\n4 = '10.0.0.3'";
    const AGENTS: &str = "--parachute 4611686018427387903@0 1@2+120";

    #[test]
    #[ignore = "needs root and nftables"]
    fn three_hosts_give_the_simulated_result_through_a_partition_and_packet_loss() {
        let (cluster, network) = (Cluster::new("ring:5"), Network::new());
        fs::write(cluster.folder().join("hosts.toml"), INVENTORY).unwrap();
        cluster
            .rdv("deploy hosts ring:5 --inventory hosts.toml --out out")
            .succeed();
        let mut processes = Vec::new();
        for host in 1..=HOSTS {
            let folder = cluster.folder().join(format!("out/hosts/10.0.0.{host}"));
            let units = files_in(&folder)
                .into_iter()
                .filter(|path| path.extension().is_some_and(|it| it == "service"));
            processes.extend(units.map(|unit| network.start(host, &folder, &unit)));
        }
        assert_eq!(processes.len(), 6);
        let rdv = |arguments: &str| {
            let mut command = network.on(1);
            command
                .arg(env!("CARGO_BIN_EXE_rdv"))
                .args(arguments.split_whitespace())
                .args(["--cluster", "out"]);
            command.current_dir(cluster.folder());
            command
        };
        wait_until("the clock", || {
            rdv("status --json").json()["clock"]["up"] == true
        });
        rdv(&format!("launch --detach --round-time 100ms {AGENTS}")).succeed();
        wait_until("a lap of the ring", || {
            rdv("show 1 --json").json()["round"].as_u64() > Some(5)
        });

        network.drop_packets(3, "");
        wait_until("the run to wait for a node of the third host", || {
            let run = rdv("show 1 --json").json();
            assert_eq!(run["outcome"], "running", "it never waited");
            let causes = run["waiting_for"].to_string();
            causes.contains("node 3") || causes.contains("node 4")
        });
        for host in 1..=HOSTS {
            network.drop_packets(host, "numgen random mod 100 < 5");
        }
        let simulated = result_of(&mut cluster.rdv(&format!("simulate ring:5 {AGENTS}")));
        assert_eq!(result_of(&mut rdv("show 1 --wait")), simulated);
        let rules = network.on(1).args(["nft", "list", "ruleset"]).succeed();
        assert!(
            rules.contains("counter packets") && !rules.contains("packets 0 "),
            "{rules}"
        );
    }
}
