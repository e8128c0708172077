//! Clusters that mix this build with a release, whose binary is `$RDV_RELEASES/VERSION/rdv`.

use std::{env, path::Path, process::Command};

use rustix::process::Signal;
use serde_json::Value;

use crate::{
    harness::{
        Cluster, Run, is_running, leave_out_unmeasured, postgres::Postgres, rdv, result_of, signal,
        wait_until,
    },
    postgres::active_clock,
    readings::put,
};

const OLDER: &str = "is of an older rdv, which cannot run agents that interact";
const SEES_LESS: &str = "is of an older rdv, where a script may see less or lack a call";

/// The last one has a script, and a function of its own that is named like a new one.
const PLAIN_RUNS: [&str; 4] = [
    "5@0 12@2+4",
    "5@0 12@1+4 3@2+9 --algorithm cheap --carry 5=plain.rhai",
    "1@0 2@2+3 --parachute --explore unmarked-map",
    "1@0 2@2+1 --algorithm plain.rhai --max-rounds 50",
];

const PLAIN_SCRIPT: &str = "fn random(n) { n % 2 }
fn step(view) {
    this.n = (this.n ?? 0) + 1;
    if this.n % (view.label + 2) == 0 { explore() } else { wait(random(this.n) + 1) }
}";

const NEW_FLAGS: [&str; 4] = [
    "--goal disperse",
    "--boards",
    r#"--board 1={"token":1}"#,
    "--program 2=cheap",
];

/// What a script can use with no new flag, and so also through the released client.
const NEW_SCRIPTS: [(&str, &str); 6] = [
    (
        "read",
        r#"if read("gauge") == () { leave(0) } else { halt() }"#,
    ),
    ("random", "leave(random(2))"),
    (
        "listen",
        "if view.label == 1 { listen() } else { leave(0) }",
    ),
    ("explore", "explore(view.label)"),
    (
        "others",
        "if view.others == () { halt() } else { explore() }",
    ),
    ("write", r#"write("mark", 1); leave(0)"#),
];

#[derive(Clone, Copy)]
enum Release {
    /// 0.1.0, which knows no agents that interact.
    Old,
    /// 0.1.1.
    Second,
    New,
}
use Release::{New, Old, Second};

impl Release {
    fn rdv(self, cluster: &Cluster, arguments: &str) -> Command {
        let mut command = rdv("");
        let version = match self {
            Old => Some("0.1.0"),
            Second => Some("0.1.1"),
            New => None,
        };
        if let Some(version) = version {
            let folder = env::var_os("RDV_RELEASES").expect("`.ci/run mixed` sets RDV_RELEASES");
            command = Command::new(Path::new(&folder).join(version).join("rdv"));
            command.env_remove("RDV_CLUSTER");
        }
        command.args(arguments.split_whitespace());
        command.current_dir(cluster.folder());
        command
    }

    fn up(self) -> Cluster {
        let cluster = Cluster::new("ring:4");
        put(&cluster, "plain.rhai", PLAIN_SCRIPT);
        for (name, body) in NEW_SCRIPTS {
            put(
                &cluster,
                &format!("{name}.rhai"),
                format!("fn step(view) {{ {body} }}"),
            );
        }
        self.rdv(&cluster, "up ring:4").succeed();
        cluster
    }

    fn replace(self, cluster: &Cluster, processes: &[&str]) {
        processes.iter().for_each(|process| cluster.kill(process));
        self.rdv(cluster, "up ring:4").succeed();
    }

    /// The result and the trace are this client's simulator's, less what older processes do not report.
    #[track_caller]
    fn assert_exact(self, cluster: &Cluster, command: &str, arguments: &str) {
        let (real, trace) = result_of(&mut self.rdv(cluster, command));
        let mut model = result_of(&mut self.rdv(cluster, &format!("simulate ring:4 {arguments}")));
        leave_out_unmeasured(&real, &mut model.0);
        assert_eq!((real, trace), model, "{arguments}");
    }

    /// Launches one of [`NEW_SCRIPTS`], and expects a warning that names the older process.
    #[track_caller]
    fn warned_launch(self, cluster: &Cluster, script: &str, culprit: &str) -> Value {
        let launch = format!("launch {} --json", with_script(script));
        let launched = self.rdv(cluster, &launch).finish();
        let warning = format!("{culprit} {SEES_LESS}");
        assert!(launched.stderr.contains(&warning), "{}", launched.stderr);
        launched.stdout.parse().unwrap()
    }

    fn assert_plain_runs_exact(self, cluster: &Cluster) {
        for arguments in PLAIN_RUNS {
            self.assert_exact(cluster, &format!("launch {arguments}"), arguments);
        }
    }

    fn assert_all_runs_exact(self, cluster: &Cluster) {
        self.assert_plain_runs_exact(cluster);
        let flags = NEW_FLAGS.map(|flags| format!("1@0 2@2 {flags}"));
        let scripts = NEW_SCRIPTS.map(|(name, _)| with_script(name) + " --boards --seed 7");
        for arguments in flags.iter().chain(&scripts) {
            self.assert_exact(cluster, &format!("launch {arguments}"), arguments);
        }
    }
}

fn with_script(name: &str) -> String {
    format!("1@0 2@2 --algorithm {name}.rhai --max-rounds 30")
}

/// A flag is refused before it becomes a run. What a script uses shows only as it runs.
fn assert_new_features_refused(cluster: &Cluster, culprit: &str) {
    let runs = || {
        New.rdv(cluster, "runs --json")
            .json()
            .as_array()
            .unwrap()
            .len()
    };
    let before = runs();
    for flags in NEW_FLAGS {
        New.rdv(cluster, &format!("launch 1@0 2@2 {flags}"))
            .refuse(&format!("{culprit} {OLDER}"));
    }
    assert_eq!(runs(), before);
    for (name, _) in NEW_SCRIPTS {
        let launched = New.warned_launch(cluster, name, culprit);
        assert_eq!(
            launched["outcome"] == "failed",
            name != "others",
            "{launched}"
        );
    }
}

fn the_clock(cluster: &Cluster) -> String {
    let clock = cluster.process("clock");
    format!("the clock at {}", clock["address"].as_str().unwrap())
}

#[test]
#[ignore = "needs the released binary"]
fn a_new_client_runs_plain_agents_on_an_old_cluster_and_names_its_clock_for_the_rest() {
    let cluster = Old.up();
    New.assert_plain_runs_exact(&cluster);
    assert_new_features_refused(&cluster, &the_clock(&cluster));
}

#[test]
#[ignore = "needs the released binary"]
fn a_new_clock_runs_plain_agents_over_an_old_daemon_and_names_it_for_the_rest() {
    let cluster = New.up();
    Old.replace(&cluster, &["1"]);
    New.assert_plain_runs_exact(&cluster);
    Old.assert_plain_runs_exact(&cluster);
    assert_new_features_refused(&cluster, "the daemon of node 1");
    let launched = Old.warned_launch(&cluster, "random", "the daemon of node 1");
    assert_eq!(launched["outcome"], "failed");
}

#[test]
#[ignore = "needs the released binary"]
fn a_run_that_interacts_fails_and_names_an_old_daemon_that_it_meets_on_its_way() {
    let cluster = New.up();
    let scripts = [
        ("passing", "leave(0)"),
        (
            "sitting",
            "if view.round == 1 { leave(0) } else { wait(1) }",
        ),
        (
            "marking",
            r#"write("mark", 1); if view.round < 3 { leave(0) } else { wait(1) }"#,
        ),
    ];
    let runs = scripts.map(|(name, body)| {
        put(
            &cluster,
            &format!("{name}.rhai"),
            format!("fn step(view) {{ {body} }}"),
        );
        cluster.detach(&format!(
            "1@0 --goal halt --boards --algorithm {name}.rhai --round-time 20ms"
        ))
    });
    for run in &runs {
        wait_until("node 1 to be reached", || {
            cluster.show(run)["round"].as_u64() > Some(3)
        });
    }
    Old.replace(&cluster, &["1"]);
    for run in &runs {
        wait_until("the run to end", || {
            cluster.show(run)["outcome"] != "running"
        });
        let cause = cluster.show(run)["failure"]["cause"].to_string();
        assert!(
            cause.contains(&format!("the daemon of node 1 {OLDER}")),
            "run {run}: {cause}"
        );
    }
}

#[test]
#[ignore = "needs the released binary"]
fn an_old_clock_runs_plain_agents_on_new_daemons_and_is_named_for_the_rest() {
    let cluster = Old.up();
    New.replace(&cluster, &["0", "1", "2", "3"]);
    New.assert_plain_runs_exact(&cluster);
    Old.assert_plain_runs_exact(&cluster);
    assert_new_features_refused(&cluster, &the_clock(&cluster));

    // An old client gives no warning, so the daemons say what is wrong.
    for (name, _) in NEW_SCRIPTS {
        let launch = format!("launch {}", with_script(name));
        if name == "others" {
            // The release runs such a script too, with `()` for the field, and that must stay so.
            Old.assert_exact(&cluster, &launch, &with_script(name));
            continue;
        }
        let failed = Old.rdv(&cluster, &format!("{launch} --json")).json();
        let cause = failed["failure"]["cause"].to_string();
        assert!(
            cause.contains("on a clock of this release"),
            "{name}: {failed}"
        );
    }
}

#[test]
#[ignore = "needs the released binary"]
fn an_old_client_gets_exact_results_from_a_new_cluster_and_refuses_the_new_flags() {
    let cluster = New.up();
    Old.assert_plain_runs_exact(&cluster);
    for flags in NEW_FLAGS.iter().chain(&["--seed 7"]) {
        let flag = flags.split(' ').next().unwrap();
        Old.rdv(&cluster, &format!("launch 1@0 2@2 {flags}"))
            .refuse(&format!("'{flag}'"));
    }
    for arguments in NEW_SCRIPTS.map(|(name, _)| with_script(name)) {
        let (seen, trace) = result_of(&mut Old.rdv(&cluster, &format!("launch {arguments}")));
        let model = result_of(&mut cluster.rdv(&format!("simulate ring:4 {arguments}")));
        for field in ["outcome", "round", "cost", "node", "failure"] {
            assert_eq!(seen[field], model.0[field], "{arguments}");
        }
        assert_eq!(trace, model.1, "{arguments}");
    }
}

#[test]
#[ignore = "needs the released binary"]
fn an_old_client_is_refused_the_runs_that_it_would_misread() {
    let cluster = New.up();
    let plain = cluster.detach("1@0 2@2");
    let open = "--boards --open --labels 4";
    for flags in NEW_FLAGS.iter().chain(&["--seed 7", open]) {
        let run = cluster.detach(&format!(
            "{} {flags} --round-time 1h",
            with_script("listen")
        ));
        for command in ["show", "cancel", "launch 3@1 --join"] {
            Old.rdv(&cluster, &format!("{command} {run}"))
                .refuse("this client is of an older rdv");
        }
        let shown = cluster.show(&run);
        assert_eq!(shown["outcome"], "running");
        assert_eq!(shown["agents"].as_array().unwrap().len(), 2);
    }
    let listed = Old.rdv(&cluster, "runs --json").json();
    let listed: Vec<_> = listed
        .as_array()
        .unwrap()
        .iter()
        .map(|it| &it["run"])
        .collect();
    assert_eq!(listed, [&Value::from(plain)]);
}

#[test]
#[ignore = "needs the released binary"]
fn a_new_client_that_reads_or_backs_up_an_old_store_leaves_it_to_the_old_clock() {
    let (cluster, arguments) = (Old.up(), PLAIN_RUNS[0]);
    New.assert_exact(&cluster, &format!("launch {arguments}"), arguments);
    cluster.kill("clock");
    New.assert_exact(&cluster, "show 1", arguments);
    cluster.rdv("backup copy.db").succeed();
    Old.replace(&cluster, &[]);
    Old.assert_exact(&cluster, "show 1", arguments);
}

#[test]
#[ignore = "needs the released binary"]
fn runs_go_on_through_an_upgrade_of_one_process_at_a_time_and_the_old_clock_then_refuses_the_store()
{
    const WALKER: &str = "--parachute 4611686018427387903@0 1@2+150";
    for order in [["0", "1", "2", "3", "clock"], ["clock", "0", "1", "2", "3"]] {
        let cluster = Old.up();
        let mut runs = Vec::new();
        for process in order {
            runs.push(cluster.detach(&format!("{WALKER} --round-time 10ms")));
            New.replace(&cluster, &[process]);
        }
        for run in runs {
            New.assert_exact(&cluster, &format!("show {run} --wait"), WALKER);
        }
        let arguments = with_script("random") + " --goal explore --seed 7";
        cluster.assert_exact(&cluster.detach(&arguments), &arguments);

        cluster.rdv("down").succeed();
        for command in ["runs", "up ring:4"] {
            Old.rdv(&cluster, command).refuse("newer rdv");
        }
    }
}

#[test]
#[ignore = "needs the released binary"]
fn every_mix_with_the_second_release_gives_exact_results_also_for_runs_in_flight() {
    let walker = "1@0 2@2 --algorithm write.rhai --boards --goal halt --max-rounds 100";
    // Whom to upgrade next, and with which client to try the mix.
    let orders: [[(&[&str], Release); 3]; 2] = [
        [
            (&["1"], New),
            (&["0", "2", "3"], Second),
            (&["clock"], Second),
        ],
        [(&[], New), (&["clock"], New), (&["1"], Second)],
    ];
    for order in orders {
        let cluster = Second.up();
        assert!(cluster.status()["clock"]["version"].is_null());
        let status = cluster.rdv("status").succeed();
        assert!(status.contains("is rdv 0.1.1 or older, and this command is rdv "));
        for (processes, client) in order {
            let run = cluster.detach(&format!("{walker} --round-time 10ms"));
            New.replace(&cluster, processes);
            client.assert_all_runs_exact(&cluster);
            client.assert_exact(&cluster, &format!("show {run} --wait"), walker);
        }
    }
}

#[test]
#[ignore = "needs the released binary"]
fn the_launch_of_a_script_names_a_process_of_the_second_release_until_none_is_left() {
    let cluster = Second.up();
    New.warned_launch(&cluster, "random", &the_clock(&cluster));
    New.replace(&cluster, &["clock", "0", "1", "3"]);
    New.warned_launch(&cluster, "random", "the daemon of node 2");
    assert_eq!(cluster.rdv("launch 1@0 2@2").finish().stderr, "");
    New.replace(&cluster, &["2"]);
    let launch = format!("launch {}", with_script("random"));
    assert_eq!(cluster.rdv(&launch).finish().stderr, "");
}

#[test]
#[ignore = "needs the released binary"]
fn an_open_run_of_a_script_that_a_release_launched_can_be_joined() {
    for release in [Old, Second] {
        let cluster = release.up();
        let launch =
            "launch 1@0 --open --labels 4 --algorithm plain.rhai --round-time 10ms --detach";
        let run = release.rdv(&cluster, launch).succeed();
        New.replace(&cluster, &["clock"]);
        let join = format!("launch 2@2 --join {} --detach", run.trim());
        cluster.rdv(&join).succeed();
    }
}

#[test]
#[ignore = "needs the released binary"]
fn a_clock_or_daemon_of_either_release_is_named_when_a_run_needs_the_adversary() {
    const LACKS: &str = "is of an older rdv, which cannot run a schedule, a judge";
    let flags = [
        "--block 0:0@1",
        "--adversary links=1",
        "--judge judge.rhai",
        "--sense",
        "--snapshot",
        "--anonymous",
    ];
    for release in [Old, Second] {
        let cluster = release.up();
        put(&cluster, "judge.rhai", "fn done(world) { false }");
        put(&cluster, "walk.rhai", "fn step(view) { leave(0) }");
        let assert_refused = |culprit: &str| {
            for flag in flags {
                let launch = format!("launch {} {flag}", with_script("walk"));
                cluster.rdv(&launch).refuse(&format!("{culprit} {LACKS}"));
            }
        };
        assert_refused(&the_clock(&cluster));
        New.replace(&cluster, &["clock", "0", "2", "3"]);
        assert_refused("the daemon of node 1");
        assert_eq!(cluster.rdv("runs --json").json(), Value::Array(Vec::new()));

        // An older client would show it as a run with no schedule.
        New.replace(&cluster, &["1"]);
        let run =
            cluster.detach("1@0 --goal halt --algorithm walk.rhai --stall 1@2 --round-time 20ms");
        release
            .rdv(&cluster, &format!("show {run}"))
            .refuse("this client is of an older rdv");
        // One that comes back on the run's way ends it.
        release.replace(&cluster, &["1"]);
        wait_until("the run to end", || {
            cluster.show(&run)["outcome"] != "running"
        });
        let cause = cluster.show(&run)["failure"]["cause"].to_string();
        assert!(
            cause.contains(&format!("the daemon of node 1 {LACKS}")),
            "{cause}"
        );
    }
}

#[test]
#[ignore = "needs the released binary, and PostgreSQL"]
fn a_released_standby_takes_over_a_store_that_this_build_has_migrated() {
    let (database, cluster) = (Postgres::start(), Cluster::new("ring:4"));
    let mut up = Second.rdv(&cluster, "up ring:4 --clocks 2");
    up.env("RDV_STORE", database.url_with_password()).succeed();
    let kill = |clock: usize| {
        let pid = cluster.status()["clocks"][clock]["pid"].as_u64().unwrap() as u32;
        signal(pid, Signal::TERM);
        wait_until("the clock to end", || !is_running(pid));
    };
    let launch = || {
        New.assert_exact(
            &cluster,
            &format!("launch {}", PLAIN_RUNS[0]),
            PLAIN_RUNS[0],
        )
    };

    let new = active_clock(|| cluster.status(), None);
    kill(new);
    let old = active_clock(|| cluster.status(), Some(new));
    New.replace(&cluster, &[]);
    kill(old);
    active_clock(|| cluster.status(), Some(old));
    database.sql("CREATE PUBLICATION everything FOR ALL TABLES");
    launch();

    Second.replace(&cluster, &[]);
    kill(new);
    assert_eq!(active_clock(|| cluster.status(), Some(new)), old);
    launch();
}

#[test]
#[ignore = "needs the released binaries"]
fn every_random_script_that_passed_in_a_release_passes_with_the_same_result() {
    crate::random_scripts::assert_passes_what_passed_in(|cluster, it| Second.rdv(cluster, it));
}
