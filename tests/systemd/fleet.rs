//! Hosts that are containers, each with a real systemd. They borrow this machine's `/usr`, and
//! share a network that leads nowhere else.

use std::{
    env, fs,
    os::unix::fs::{PermissionsExt, symlink},
    path::Path,
    process::Command,
};

use crate::{
    docker::engine::{docker, inspect},
    harness::{Cluster, Run, repository, result_of, wait_until},
    readings::put,
};

/// Mounts must reach the services' namespaces, and systemd needs its own part of the cgroup tree.
const BOOT: &str = "mount --make-rshared /
    findmnt -rno TARGET -t cgroup,cgroup2 | xargs -n1 mount -o remount,bind,rw
    exec /usr/lib/systemd/systemd --unit=multi-user.target";

/// Host N is 10.0.0.N. The operator works on the first one's network.
pub struct Fleet {
    pub cluster: Cluster,
    name: String,
    hosts: usize,
}

impl Fleet {
    pub fn boot(hosts: usize) -> Self {
        let cluster = Cluster::new("");
        let unique = cluster.folder().file_name().unwrap().to_str().unwrap();
        let name = format!("rdv-test-{}", hex::encode(unique));
        let fleet = Self {
            cluster,
            name,
            hosts,
        };
        fleet.make_image();
        for host in 1..=hosts {
            fleet.start(host);
        }
        fleet.connect();
        // It stands for `ssh root@10.0.0.N COMMAND...`, and for rsync's `ssh -l root 10.0.0.N COMMAND...`.
        let ssh = format!(
            "#!/bin/sh\n[ \"$1\" = -l ] && shift 2\nhost=${{1##*.}}\nshift\nexec docker exec -i {}-$host sh -c \"$*\"\n",
            fleet.name
        );
        put(&fleet.cluster, "bin/ssh", ssh);
        let bin = fleet.cluster.folder().join("bin");
        fs::set_permissions(bin.join("ssh"), fs::Permissions::from_mode(0o755)).unwrap();
        symlink(env!("CARGO_BIN_EXE_rdv"), bin.join("rdv")).unwrap();
        for host in 1..=hosts {
            wait_until("systemd to boot", || {
                let state = fleet.ssh(host, "systemctl is-system-running").finish();
                matches!(state.stdout.trim(), "running" | "degraded")
            });
        }
        fleet
    }

    fn make_image(&self) {
        let root = self.cluster.folder().join("root");
        for folder in [
            "etc/systemd/system",
            "usr",
            "tmp",
            "root",
            "var/tmp",
            "var/lib",
        ] {
            fs::create_dir_all(root.join(folder)).unwrap();
        }
        for link in ["bin", "sbin", "lib", "lib64"] {
            symlink(format!("usr/{link}"), root.join(link)).unwrap();
        }
        put(
            &self.cluster,
            "root/etc/passwd",
            "root:x:0:0::/root:/bin/sh\n",
        );
        put(&self.cluster, "root/etc/group", "root:x:0:\n");
        put(&self.cluster, "root/etc/machine-id", "");
        // The kernel is this machine's too, so nothing starts at boot but the journal.
        let entries = |folder: &Path| fs::read_dir(folder).unwrap().map(|it| it.unwrap().path());
        let lists = entries("/usr/lib/systemd/system".as_ref());
        for list in lists.filter(|it| it.extension().is_some_and(|it| it == "wants")) {
            for unit in entries(&list) {
                let unit = unit.file_name().unwrap().to_str().unwrap();
                let mask = root.join("etc/systemd/system").join(unit);
                if !unit.starts_with("systemd-journald.") && !mask.is_symlink() {
                    symlink("/dev/null", mask).unwrap();
                }
            }
        }
        let import = format!("tar -C root -c . | docker import - {}", self.name);
        let mut shell = Command::new("sh");
        shell
            .args(["-c", &import])
            .current_dir(self.cluster.folder())
            .succeed();
    }

    /// Not `--privileged`, which asks for every capability and fails on a machine that lacks one.
    fn start(&self, host: usize) {
        docker(&format!(
            "run --detach --name {}-{host} --network none --env container=docker --cgroupns private \
             --cap-add SYS_ADMIN --security-opt seccomp=unconfined --security-opt apparmor=unconfined \
             --tmpfs /run:exec --volume /usr:/usr:ro --tmpfs /usr/local/bin:exec,mode=755 \
             --volume /etc/alternatives:/etc/alternatives:ro",
            self.name
        ))
        .arg(concat!("--volume=", env!("CARGO_BIN_EXE_rdv"), ":/usr/local/bin/rdv:ro"))
        .args([&self.name, "/bin/sh", "-ec", BOOT])
        .succeed();
    }

    fn connect(&self) {
        let ip = |host, arguments: &str| {
            self.on_network_of(host)
                .arg("ip")
                .args(arguments.split(' '))
                .succeed();
        };
        ip(1, "link add name switch up type bridge");
        ip(1, "address add 10.0.0.1/24 dev switch");
        for host in 2..=self.hosts {
            let pid = self.pid(host);
            ip(
                1,
                &format!("link add name port{host} type veth peer name eth0 netns {pid}"),
            );
            ip(1, &format!("link set dev port{host} master switch up"));
            ip(host, &format!("address add 10.0.0.{host}/24 dev eth0"));
            ip(host, "link set dev eth0 up");
        }
    }

    fn container(&self, host: usize) -> String {
        format!("{}-{host}", self.name)
    }

    pub fn pid(&self, host: usize) -> String {
        inspect(&self.container(host))["State"]["Pid"].to_string()
    }

    fn on_network_of(&self, host: usize) -> Command {
        let mut command = Command::new("nsenter");
        command.args(["--target", &self.pid(host), "--net"]);
        command
    }

    pub fn ssh(&self, host: usize, script: &str) -> Command {
        let mut command = docker(&format!("exec {} sh -ec", self.container(host)));
        command.arg(script);
        command
    }

    /// A script of the operator's.
    pub fn shell(&self, script: &str) -> Command {
        let (mut command, folder) = (self.on_network_of(1), self.cluster.folder());
        let path = format!("{}/bin:{}", folder.display(), env::var("PATH").unwrap());
        command.args(["sh", "-ec", script]).current_dir(folder);
        command.env("PATH", path).env_remove("RDV_STORE");
        command
    }

    pub fn rdv(&self, arguments: &str) -> Command {
        let mut command = self.shell("exec rdv \"$@\" --cluster fleet");
        command.arg("sh").args(arguments.split_whitespace());
        command
    }

    /// The manual's commands, with these arguments for its topology. Returns what `install` printed.
    #[track_caller]
    pub fn follow_the_manual(&self, arguments: &str, password: &str) -> Vec<String> {
        let manual = fs::read_to_string(repository().join("docs/hosts.md")).unwrap();
        let mut blocks = manual.split("```sh\n");
        let block = blocks
            .find(|it| it.starts_with("rdv deploy hosts"))
            .unwrap();
        let script = block.split("```").next().unwrap();
        let (deploy, copy) = script.split_once('\n').unwrap();
        let deploy = deploy.replace("examples/campus.dot", arguments);
        // As if all were done within a second: a changed file keeps its time, and often its size.
        let same_time = "-type f -exec touch -d @1000000000 {} +";
        for host in 1..=self.hosts {
            let script = format!("[ ! -d /etc/rdv ] || find /etc/rdv {same_time}");
            self.ssh(host, &script).succeed();
        }
        let mut shell = self.shell(&format!("{deploy}\nfind fleet/hosts {same_time}\n{copy}"));
        let printed = shell.env("PGPASSWORD", password).succeed();
        let changes = printed.lines().filter_map(|it| it.strip_suffix(".service"));
        changes.map(String::from).collect()
    }

    pub fn wait_until_whole(&self) {
        wait_until("every clock, daemon and link", || {
            let status = self.rdv("status --json").json();
            let all = |list: &str| status[list].as_array().unwrap().iter();
            all("clocks").all(|it| it["up"] == true)
                && all("nodes").all(|it| it["attached"] == true && it["closed_ports"][0].is_null())
        });
    }

    /// The name of each service that systemd has a file for or still knows, without `rdv-`.
    pub fn services(&self, host: usize) -> Vec<String> {
        let script = "ls /etc/systemd/system; systemctl list-units --all --plain --no-legend";
        let listing = self.ssh(host, script).succeed();
        let names = listing.lines().filter_map(|line| {
            let unit = line.split_whitespace().next()?;
            Some(
                unit.strip_prefix("rdv-")?
                    .strip_suffix(".service")?
                    .to_owned(),
            )
        });
        std::collections::BTreeSet::from_iter(names)
            .into_iter()
            .collect()
    }

    pub fn property(&self, host: usize, service: &str, name: &str) -> String {
        let script = format!("systemctl show --value --property {name} rdv-{service}");
        self.ssh(host, &script).succeed().trim().to_owned()
    }

    /// `simulation` is the topology, with any flags that only `simulate` takes.
    #[track_caller]
    pub fn assert_exact(&self, simulation: &str, arguments: &str) {
        let mut simulate = self
            .cluster
            .rdv(&format!("simulate {simulation} {arguments}"));
        let real = result_of(&mut self.rdv(&format!("launch {arguments}")));
        assert_ne!(real.0["outcome"], "failed", "{}", real.0);
        assert_eq!(real, result_of(&mut simulate));
    }
}

impl Drop for Fleet {
    fn drop(&mut self) {
        for host in 1..=self.hosts {
            docker(&format!("rm --force {}", self.container(host))).finish();
        }
        docker(&format!("image rm {}", self.name)).finish();
    }
}
