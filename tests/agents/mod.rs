//! Agents in a child process. These tests need only `sh` and `setsid`.

mod hanging;
mod python;
mod python_alone;
mod python_crowds;
mod python_tools;

use std::{fs, process::Command};

use rdv_proto::operator::{
    GetRunRequest, LaunchRequest, Outcome, Settings, operator_client::OperatorClient,
    settings::Choice,
};
use rustix::process::Signal;
use serde_json::{Value, json};
use tonic::Code;

use crate::{
    api,
    harness::{
        Background, Cluster, Run, children_of, is_running, result_of, signal, wait_for, wait_until,
    },
    readings::put,
};

/// It draws a coin and reads a file, and keeps both, on the board too.
pub const SENSOR: &str = r#"
    echo 'a stray line'
    echo '{"call": "random", "below": 2}'; read -r coin
    echo '{"call": "read", "name": "gauge"}'; read -r gauge
    coin=${coin#*:}; coin=${coin%?}
    echo "{\"action\": \"leave\", \"port\": $coin, \"memory\": $gauge, \"writes\": {\"coin\": $coin}, \"prints\": [\"hi\"]}""#;

pub const SENSOR_IN_RHAI: &str = r#"fn step(view) {
    let coin = random(2);
    this.value = read("gauge");
    write("coin", coin);
    print("hi");
    leave(coin)
}"#;

const WALKER: &str = r#"echo '{"action": "leave", "port": 0}'"#;
const WALK: &str = "1@0 --goal explore --algorithm";

/// An agent that runs `step` for each question.
pub fn put_agent(cluster: &Cluster, name: &str, step: &str) {
    let script = format!("#!/bin/sh\nwhile read -r question; do\n{step}\ndone\n");
    put(cluster, name, &script);
}

/// Without what names the algorithm.
pub fn behaviour(command: &mut Command) -> (Value, String) {
    let (mut result, trace) = result_of(command);
    result["algorithm"].take();
    (result, trace)
}

pub fn cause(command: &mut Command) -> String {
    let result = command.arg("--json").json();
    assert_eq!(result["outcome"], "failed", "{result}");
    result["failure"]["cause"].as_str().unwrap().to_owned()
}

/// Those that run an agent, each below its warden.
pub fn children(cluster: &Cluster, node: &str) -> Vec<u32> {
    children_of(cluster.pid(node))
        .into_iter()
        .flat_map(|warden| children_of(warden.0))
        .map(|it| it.0)
        .collect()
}

#[test]
fn an_agent_in_any_language_has_all_that_a_script_has() {
    let cluster = Cluster::new("ring:4");
    put_agent(&cluster, "sensor.sh", SENSOR);
    put(&cluster, "sensor.rhai", SENSOR_IN_RHAI);
    put(&cluster, "files/2/gauge", "7 °C");
    let flags = "1@0 2@1+2 --goal halt --boards --seed 5 --max-rounds 30";
    let expected = behaviour(&mut cluster.rdv(&format!(
        "simulate ring:4 {flags} --readings files --algorithm sensor.rhai"
    )));
    cluster
        .rdv("up ring:4 --readings files --agent sensor.sh")
        .succeed();
    for command in [
        "simulate ring:4 --readings files",
        "run ring:4 --readings files",
        "launch",
    ] {
        let mut command = cluster.rdv(&format!("{command} {flags} --algorithm sensor.sh"));
        assert_eq!(behaviour(&mut command), expected, "{command:?}");
    }
    let again = cluster.show("1")["reproduce"].as_str().unwrap().to_owned();
    assert_eq!(
        behaviour(&mut cluster.rdv(&again["rdv".len()..])),
        expected,
        "{again}"
    );
    let check = "check ring:4 --agents 1 --goal explore --boards --json --algorithm";
    let [ours, theirs] =
        ["sh", "rhai"].map(|it| cluster.rdv(&format!("{check} sensor.{it}")).json());
    for field in ["/worst_time/value", "/worst_memory/value", "/coverage"] {
        assert_eq!(ours.pointer(field), theirs.pointer(field), "{field}");
    }
}

#[test]
fn a_field_that_is_null_is_absent() {
    let cluster = Cluster::new("ring:3");
    let nulls = r#""rounds": null, "memory": null, "writes": null, "prints": null, "error": null"#;
    let step = format!(
        r#"echo '{{"call": "random", "below": 2, "name": null, "action": null, {nulls}}}'; read -r coin
        echo '{{"call": null, "below": null, "action": "leave", "port": 0, {nulls}}}'"#
    );
    put_agent(&cluster, "nulls.sh", &step);
    put_agent(&cluster, "walk.sh", WALKER);
    let [nulls, plain] = ["nulls.sh", "walk.sh"]
        .map(|it| behaviour(&mut cluster.rdv(&format!("simulate ring:3 {WALK} {it}"))));
    assert_eq!(nulls.0["outcome"], "reached", "{}", nulls.0);
    assert_eq!(nulls.1, plain.1);
}

/// `text` in each encoding that has a byte-order mark.
fn with_marks(text: &str) -> [Vec<u8>; 3] {
    let text = format!("\u{feff}{text}");
    let utf16 = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    [
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        text.into_bytes(),
    ]
}

#[test]
fn the_line_after_env_is_split_as_env_does() {
    let cluster = Cluster::new("ring:3");
    let line = r#"#!/usr/bin/env -S ANSWER='{"action": "leave", "port": 0}' sh"#;
    put(
        &cluster,
        "a.sh",
        format!("{line}\nwhile read -r _; do echo \"$ANSWER\"; done\n"),
    );
    cluster
        .rdv(&format!("simulate ring:3 {WALK} a.sh"))
        .succeed();
}

#[test]
fn a_byte_order_mark_is_harmless() {
    let cluster = Cluster::new("ring:3");
    // With -e the shell stops at a first line that is no comment. The answer has a mark too.
    let shell = format!(
        "#!/bin/sh -e\n[ -e \"${{0%/*}}/walk.sh\" ]\nwhile read -r question; do printf '\u{feff}'; {WALKER}; done"
    );
    for (name, text) in [
        ("walk.rhai", "fn step(view) { leave(0) }"),
        ("walk.sh", &shell),
    ] {
        for bytes in with_marks(text) {
            put(&cluster, &format!("mine/{name}"), bytes);
            cluster
                .rdv(&format!("simulate ring:3 {WALK} mine/{name}"))
                .succeed();
        }
    }
    cluster.rdv("up ring:3 --agent mine/walk.sh").succeed();
    cluster
        .rdv(&format!("launch {WALK} mine/walk.sh"))
        .succeed();
    let installed = cluster.directory().join("agents/walk.sh/walk.sh");
    assert_eq!(fs::read_to_string(installed).unwrap(), shell);
    wait_until("the copies without a mark to be deleted", || {
        fs::read_dir(cluster.folder().join("mine")).unwrap().count() == 2
    });
}

#[test]
fn a_file_that_is_taken_for_rhai_by_default_says_so() {
    let cluster = Cluster::new("ring:3");
    let simulate = |name: &str, text: &str| {
        put(&cluster, name, text);
        cluster.rdv(&format!("simulate ring:3 {WALK} {name}"))
    };
    let javascript = "function step(view) { return 1; }";
    let refusal = simulate("a.js", javascript).refuse("a.js was taken for a Rhai script");
    assert!(refusal.contains("a.js:1: "), "{refusal}");
    let refusal = simulate("a.RHAI", javascript).refuse("a.RHAI:1: ");
    assert!(!refusal.contains("taken for"), "{refusal}");
    simulate("a.txt", "fn step(view) { leave(0) }").succeed();
    simulate("b.Rhai", "#!/bin/false\nfn step(view) { leave(0) }").refuse("b.Rhai:1: ");
}

#[test]
fn a_launch_is_refused_until_its_version_of_the_agent_is_installed() {
    let cluster = Cluster::up("ring:3");
    put_agent(&cluster, "mine/walk.sh", WALKER);
    let launch = || cluster.rdv(&format!("launch {WALK} mine/walk.sh"));
    let refusal = launch().refuse("walk.sh is not installed on node 0");
    assert!(
        refusal.contains("`rdv up --agent mine/walk.sh`"),
        "{refusal}"
    );

    let slow = cluster.detach("1@0 2@1 --round-time 50ms");
    cluster.rdv("up --agent mine/walk.sh").succeed();
    launch().succeed();
    cluster.assert_exact(&slow, "1@0 2@1");
    let again = cluster.rdv("up --agent mine/walk.sh").succeed();
    assert!(again.contains("Nothing was missing"), "{again}");

    put_agent(&cluster, "mine/walk.sh", &WALKER.replace('0', "1"));
    launch().refuse("node 0 has another version of walk.sh");
    // The cluster has its own copy, also for a daemon that starts again.
    cluster.kill("0");
    cluster.repair();
    let end = |command: &mut Command| command.arg("--json").json()["agents"][0]["node"].take();
    assert_eq!(
        end(&mut cluster.rdv(&format!("launch {WALK} installed:walk.sh"))),
        "2"
    );
    cluster.rdv("up --agent mine/walk.sh").succeed();
    assert_eq!(end(&mut launch()), "1");
    assert!(cluster.rdv("status").succeed().contains("is on 3 nodes"));
}

#[tokio::test]
async fn no_request_makes_a_daemon_run_what_its_operator_has_not_installed() {
    let cluster = Cluster::new("ring:3");
    put_agent(&cluster, "walk.sh", WALKER);
    let mark = cluster.folder().join("mark");
    put(
        &cluster,
        "other/walk.sh",
        format!("#!/bin/sh\ntouch {}\n", mark.display()),
    );
    fs::copy(
        cluster.folder().join("other/walk.sh"),
        cluster.folder().join("mark.sh"),
    )
    .unwrap();
    cluster.rdv("up ring:3 --agent walk.sh").succeed();
    let url = format!("http://{}", cluster.address("clock"));
    let mut clock = OperatorClient::connect(url).await.unwrap();
    let request = |name: &str| LaunchRequest {
        request_id: name.into(),
        settings: Some(Settings {
            choice: Some(Choice::Algorithm(
                name.replace('~', cluster.folder().to_str().unwrap()),
            )),
            goal: "explore".into(),
            ..Default::default()
        }),
        ..api::request([(1, 0)])
    };
    for name in [
        "~/mark.sh",
        "installed:~/mark.sh",
        "installed:../../mark.sh",
        "installed:walk.sh@00",
        "installed:walk.sh ~/mark.sh",
        "installed:",
    ] {
        let refusal = clock.launch(request(name)).await.unwrap_err();
        assert!(
            matches!(
                refusal.code(),
                Code::InvalidArgument | Code::FailedPrecondition
            ),
            "{refusal}"
        );
    }
    // A path only names the installed agent.
    let run = clock
        .launch(request("installed:~/other/walk.sh"))
        .await
        .unwrap()
        .into_inner()
        .id;
    assert_eq!(
        cluster.rdv(&format!("show {run} --wait --json")).json()["outcome"],
        "reached"
    );
    // A plain tonic client may read such a run, since it has shown that it knows of goals.
    let read = clock
        .get_run(GetRunRequest { run })
        .await
        .unwrap()
        .into_inner();
    assert_eq!(
        (read.outcome(), read.reached),
        (Outcome::NotMet, Some(true))
    );

    // Nor does a launch get further while no daemon is there to be asked.
    ["0", "1", "2"]
        .into_iter()
        .for_each(|node| cluster.kill(node));
    wait_until("the clock to notice", || {
        (0..3).all(|it| cluster.status()["nodes"][it]["attached"] == false)
    });
    let run = cluster.detach(&format!("{WALK} other/walk.sh"));
    cluster.repair();
    let cause = cause(&mut cluster.rdv(&format!("show {run} --wait")));
    assert!(
        cause.contains("this version is not installed here"),
        "{cause}"
    );
    assert!(!mark.exists());
}

#[test]
fn a_child_that_misbehaves_fails_its_own_run_and_says_how() {
    let large = format!(
        r#"echo '{{"action": "halt", "memory": {{"big": "{}"}}}}'"#,
        "x".repeat(17_000)
    );
    let cases = [
        (r#"echo '{"error": "it broke"}'"#, "it broke"),
        ("echo '{oops'", "its output is no answer"),
        (r#"echo '{"acton": "halt"}'"#, "unknown field `acton`"),
        (r#"echo '{"action": "leave"}'"#, "\"leave\" with a \"port\""),
        (
            r#"echo '{"action": "leave", "port": 2}'"#,
            "there is no port 2",
        ),
        (
            r#"echo '{"action": "wait", "rounds": -1}'"#,
            "wait(-1) needs 0 rounds or more",
        ),
        (
            r#"echo '{"action": "wait", "rounds": 0}'"#,
            "waited zero rounds more than",
        ),
        (
            r#"echo '{"action": "halt", "writes": {"a": 1}}'"#,
            "add --boards",
        ),
        (
            r#"echo '{"call": "read", "name": "../x"}'"#,
            "one plain file name",
        ),
        (
            r#"printf '{"action": "halt"}\n{"action": "halt"}\n'"#,
            "answered one question twice",
        ),
        (&large, "too large to travel"),
        (
            "while :; do printf %099999d 0; done",
            "a line of more than 4 MiB",
        ),
        ("exit 3", "ended 3 times without answering (exit status: 3)"),
        ("kill -9 $$", "ended 20 times"),
    ];
    let cluster = Cluster::new("ring:3");
    let mut up = cluster.rdv("up ring:3 --agent walk.sh");
    put_agent(&cluster, "walk.sh", WALKER);
    for (index, (step, _)) in cases.iter().enumerate() {
        put_agent(&cluster, &format!("{index}.sh"), step);
        up.args(["--agent", &format!("{index}.sh")]);
    }
    up.succeed();
    for (index, (_, words)) in cases.iter().enumerate() {
        let arguments = format!("{WALK} {index}.sh");
        let run = cluster.detach(&arguments);
        let cause = cause(&mut cluster.rdv(&format!("show {run} --wait")));
        assert!(cause.contains(words), "{cause}");
        cluster.assert_exact(&run, &arguments);
    }
    cluster.rdv(&format!("launch {WALK} walk.sh")).succeed();
    assert_eq!(
        crate::harness::metric(&cluster.process("clock"), "rdv_recoveries_total"),
        0
    );
}

#[test]
fn a_step_past_its_time_fails_and_leaves_no_process() {
    let cluster = Cluster::new("ring:3");
    put_agent(
        &cluster,
        "hang.sh",
        "echo thinking; sleep 1000 & echo $! >pid; wait",
    );
    for command in ["simulate", "run"] {
        let mut command = cluster.rdv(&format!("{command} ring:3 {WALK} hang.sh"));
        let cause = cause(command.env("RDV_STEP_SECONDS", "1"));
        assert!(
            cause.ends_with(
                "more than 3 s (RDV_STEP_SECONDS); its last output is no answer: thinking"
            ),
            "{cause}"
        );
        let pid = fs::read_to_string(cluster.folder().join("pid")).unwrap();
        wait_until("its own child to end", || {
            !is_running(pid.trim().parse().unwrap())
        });
    }
}

#[test]
fn a_child_that_is_killed_in_the_middle_of_a_step_is_started_again() {
    let cluster = Cluster::new("ring:3");
    let stalls = r#"echo '{"call": "random", "below": 9}'; read -r coin
        if [ -e stall ]; then rm stall; read -r never; fi"#;
    put_agent(&cluster, "coin.sh", &format!("{stalls}\n{SENSOR}"));
    cluster.rdv("up ring:3 --agent coin.sh").succeed();
    put(&cluster, "stall", "");
    let arguments = "1@0 --goal halt --boards --max-rounds 20 --algorithm coin.sh";
    let run = cluster.detach(arguments);
    wait_until("the step to stall", || {
        !cluster.folder().join("stall").exists()
    });
    signal(children(&cluster, "0")[0], Signal::KILL);
    cluster.assert_exact(&run, arguments);

    let left = children(&cluster, "0");
    cluster.kill("0");
    wait_until("children to end with their daemon", || {
        !left.iter().any(|it| is_running(*it))
    });
}

#[test]
fn simulate_notices_two_answers_to_one_question() {
    let cluster = Cluster::new("ring:3");
    for (number, words) in [
        ("$((count += 1))", "memory[\"n\"] = 1 and 2"),
        ("$$", "memory[\"n\"] = "),
    ] {
        put_agent(
            &cluster,
            "fickle.sh",
            &format!(r#"echo "{{\"action\": \"halt\", \"memory\": {{\"n\": {number}}}}}""#),
        );
        let cause = cause(&mut cluster.rdv(&format!("simulate ring:3 {WALK} fickle.sh")));
        assert!(
            cause.contains(&format!("one question in two ways, {words}")),
            "{cause}"
        );
    }
}

#[test]
fn an_interrupted_simulation_gives_its_result_and_leaves_no_child() {
    let cluster = Cluster::new("ring:3");
    put_agent(&cluster, "walk.sh", WALKER);
    let mut simulation = Background::start(
        &mut cluster.rdv("simulate ring:3 1@0 --goal halt --json --algorithm walk.sh"),
    );
    let children = wait_for("its children", || {
        Some(children_of(simulation.pid())).filter(|it| it.len() == 2)
    });
    signal(simulation.pid(), Signal::INT);
    assert_eq!(simulation.json()["outcome"], json!("cancelled"));
    wait_until("them to end", || {
        !children.iter().any(|it| is_running(it.0))
    });
}

#[test]
fn ctrl_c_does_not_wait_for_a_step_that_hangs() {
    let cluster = Cluster::new("ring:3");
    put_agent(&cluster, "hang.sh", "touch began; read -r never");
    let mut command = cluster.rdv(&format!("simulate ring:3 {WALK} hang.sh --json"));
    let mut simulation = Background::start(command.env("RDV_STEP_SECONDS", "1000"));
    wait_until("the step", || cluster.folder().join("began").exists());
    signal(simulation.pid(), Signal::INT);
    wait_until("it to end", || !is_running(simulation.pid()));
    assert_eq!(simulation.json()["outcome"], json!("cancelled"));
}

#[test]
fn no_output_replaces_an_agent() {
    let cluster = Cluster::new("ring:3");
    put_agent(&cluster, "walk.sh", WALKER);
    put(&cluster, "a.py", "pass");
    put(&cluster, "b.PY", "pass");
    put(&cluster, "c.RHAI", "fn step(view) { halt() }");
    for command in [
        "tradeoff ring:3 --labels 2 --csv b.PY",
        "tradeoff ring:3 --labels 2 --csv c.RHAI",
        "check ring:3 --labels 2 --csv a.py walk.sh",
        "tradeoff ring:3 --labels 2 --csv walk.sh",
    ] {
        cluster
            .rdv(command)
            .refuse("which is an agent or a program");
    }
}

#[test]
fn every_deployment_gives_each_daemon_its_agents() {
    let cluster = Cluster::new("path:2");
    put_agent(&cluster, "walk.sh", WALKER);
    put(
        &cluster,
        "hosts.toml",
        "clock = 'a.example'\ndefault = 'b.example'",
    );
    let read = |path: &str| fs::read_to_string(cluster.folder().join(path)).unwrap();
    for target in ["compose", "kubernetes"] {
        let deploy = format!("deploy {target} path:2 --out {target} --agent walk.sh");
        cluster
            .rdv(&deploy)
            .refuse("give --base with an image that has it");
        cluster.rdv(&format!("{deploy} --image mine:1")).succeed();
        assert_eq!(
            read(&format!("{target}/processes/node-1/walk.sh")),
            read("walk.sh")
        );
        assert!(
            read(&format!("{target}/processes/node-1/node.toml")).contains("file = \"walk.sh\"")
        );
    }
    assert_eq!(
        read("kubernetes/manifests/config.yaml")
            .matches("read -r question")
            .count(),
        2
    );
    cluster
        .rdv("deploy hosts path:2 --inventory hosts.toml --out hosts --agent walk.sh")
        .succeed();
    assert!(
        read("hosts/hosts/b.example/systemd/rdv-node-1.service")
            .contains("LoadCredential=walk.sh:/etc/rdv/node-1/walk.sh\n")
    );
    assert_eq!(
        read("hosts/hosts/b.example/node-1/walk.sh"),
        read("walk.sh")
    );

    put(&cluster, "plain.rhai", "fn step(view) { halt() }");
    put_agent(&cluster, "node.toml", WALKER);
    put_agent(&cluster, "other/walk.sh", WALKER);
    for (agent, words) in [
        ("plain.rhai", "a Rhai script needs no installing"),
        ("missing.py", "there is no such file"),
        ("node.toml", "needs another name"),
        (
            "walk.sh --agent other/walk.sh",
            "has the name of another agent",
        ),
    ] {
        cluster
            .rdv(&format!("up path:2 --agent {agent}"))
            .refuse(words);
    }
}
