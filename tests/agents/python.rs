//! Agents in Python, and the example in JavaScript.

use rustix::process::{Pid, Signal, kill_process};

use super::{behaviour, cause, children, with_marks};
use crate::{
    harness::{
        Background, Cluster, Run, is_running, metric, repository, shared, signal, wait_for,
        wait_until,
    },
    readings::put,
};

fn path(in_repository: &str) -> String {
    repository().join(in_repository).display().to_string()
}

/// `agent` behaves as `original` does, in the simulator, under `run`, and through kills.
fn assert_same(agent: &str, original: &str, launches: &[&str]) {
    let cluster = Cluster::new("random:6:9:2");
    let topology = &cluster.topology;
    cluster
        .rdv(&format!("up {topology} --agent {agent}"))
        .env("RDV_STEP_SECONDS", "100")
        .succeed();
    for launch in launches {
        let expected = behaviour(&mut cluster.rdv(&format!(
            "simulate {topology} {launch} --algorithm {original}"
        )));
        let launch = format!("{launch} --algorithm {agent}");
        let mut commands =
            Vec::from(["simulate", "run"].map(|it| format!("{it} {topology} {launch}")));
        for kills_daemon in [false, true] {
            commands.push(format!(
                "show {}",
                disturbed_run(&cluster, &launch, kills_daemon)
            ));
        }
        for command in commands {
            let mut found = behaviour(&mut cluster.rdv(&command));
            if !original.contains('.') {
                // A built-in algorithm has a proof, and no memory.
                found.0["bound"] = expected.0["bound"].clone();
                for (index, agent) in found.0["agents"]
                    .as_array_mut()
                    .unwrap()
                    .iter_mut()
                    .enumerate()
                {
                    for field in ["memory", "memory_bytes", "memory_bits"] {
                        agent[field] = expected.0["agents"][index][field].clone();
                    }
                }
            }
            assert_eq!(found, expected, "{command}");
        }
    }
}

/// Stops the children of every daemon but the first agent's, so that the run is under way at the kills.
fn disturbed_run(cluster: &Cluster, launch: &str, kills_daemon: bool) -> String {
    cluster.rdv(&format!("launch {launch}")).finish();
    let nodes = (0..6)
        .map(|node| node.to_string())
        .filter(|node| *node != launch[2..3]);
    let stopped = Vec::from_iter(nodes.flat_map(|node| {
        children(cluster, &node)
            .into_iter()
            .map(move |it| (node.clone(), it))
    }));
    stopped
        .iter()
        .for_each(|(_, child)| signal(*child, Signal::STOP));
    let run = cluster.detach(launch);
    let holds_party = |node: &&String| metric(&cluster.process(node), "rdv_parties") > 0;
    let node = wait_for("a party", || {
        stopped.iter().map(|it| &it.0).find(holds_party)
    });
    assert_eq!(cluster.show(&run)["outcome"], "running");
    if kills_daemon {
        cluster.kill(node);
    }
    for (_, child) in &stopped {
        // Those of a dead daemon may have gone.
        let _ = kill_process(Pid::from_raw(*child as i32).unwrap(), Signal::KILL);
    }
    cluster.repair();
    cluster.rdv(&format!("show {run} --wait")).finish();
    run
}

#[test]
#[ignore = "needs python3"]
fn cheap_and_fast_in_python_are_the_built_in_ones() {
    let launches = ["5@0 12@5 --explore dfs", "6@1 7@4 3@2+40"];
    for name in ["cheap", "fast"] {
        assert_same(
            &path(&format!("examples/agents/{name}.py")),
            name,
            &launches,
        );
    }
}

#[test]
#[ignore = "needs python3, and reads ../shared"]
fn the_shared_mixer_in_python_is_the_original() {
    let original = shared("vectors/scripts/mixer.rhai").display().to_string();
    let launches = [
        "1@0 2@0 3@1+2 4@5 5@3+1 --goal halt --boards",
        "7@2 9@2+3 8@4 --goal gather --boards --parachute",
    ];
    assert_same(&path("tests/agents/mixer.py"), &original, &launches);
}

#[test]
#[ignore = "needs node"]
fn tarry_in_javascript_is_the_script() {
    assert_same(
        &path("examples/agents/tarry.js"),
        &path("examples/tarry.rhai"),
        &["1@4 --goal halt --boards"],
    );
}

pub fn agent(body: &str) -> String {
    format!(
        "import os, sys, time\nfrom rdv import *\ncalls = []\ndef step(view, memory):\n    {body}\n"
    )
}

#[test]
#[ignore = "needs python3"]
fn a_python_agent_prints_imports_and_reads_as_it_likes() {
    let cluster = Cluster::new("ring:3");
    put(&cluster, "mine/helper.py", "print('loading')\nPORT = 1\n");
    put(
        &cluster,
        "json.py",
        "raise SystemExit('the working folder is no part of the path')\n",
    );
    put(&cluster, "files/2/gauge", "7 °C");
    let body = r#"import helper; print('{"action": "halt"}', view.round); os.write(1, b'{"action": "halt"}\n'); sys.stdin.read()
    memory.update(gauge=read("gauge") or memory.get("gauge"), coin=random(1), pair=(0.1, None), names=list({"a", "b", "c"}))
    return leave(helper.PORT)"#;
    put(&cluster, "mine/agent.py", agent(body));
    cluster
        .rdv("up ring:3 --agent mine/agent.py --readings files")
        .succeed();
    let launch = "1@0 --goal explore --algorithm mine/agent.py";
    let (result, trace) = behaviour(&mut cluster.rdv(&format!("launch {launch}")));
    let memory = &result["agents"][0]["memory"];
    assert_eq!(
        (&memory["gauge"], &memory["pair"][0]),
        (&"7 °C".into(), &0.1.into()),
        "{result}"
    );
    let printed = cluster.rdv(&format!("launch {launch}")).finish().stderr;
    assert!(printed.contains(r#"{"action": "halt"} 2"#), "{printed}");
    for command in ["simulate", "run"] {
        let found =
            behaviour(&mut cluster.rdv(&format!("{command} ring:3 {launch} --readings files")));
        assert_eq!(found, (result.clone(), trace.clone()));
    }
}

#[test]
#[ignore = "needs python3"]
fn the_modules_beside_an_agent_are_a_part_of_its_version() {
    let cluster = Cluster::new("ring:4");
    for (folder, port) in [("al", 0), ("bo", 1)] {
        put(
            &cluster,
            &format!("{folder}/agent.py"),
            agent("import json, helper; return leave(helper.PORT)"),
        );
        put(
            &cluster,
            &format!("{folder}/helper.py"),
            "from constants import PORT",
        );
        put(
            &cluster,
            &format!("{folder}/constants.py"),
            format!("PORT = {port}"),
        );
    }
    let both =
        "ring:4 1@0 2@0 --goal halt --max-rounds 3 --algorithm al/agent.py --program 2=bo/agent.py";
    let [simulated, run] =
        ["simulate", "run"].map(|it| behaviour(&mut cluster.rdv(&format!("{it} {both}"))));
    assert_eq!(run, simulated);

    cluster.rdv("up ring:4 --agent al/agent.py").succeed();
    let walk = "1@0 --goal explore --algorithm";
    cluster
        .rdv(&format!("launch {walk} bo/agent.py"))
        .refuse("another version");
    put(&cluster, "al/constants.py", "PORT = 1");
    cluster
        .rdv(&format!("launch {walk} al/agent.py"))
        .refuse("another version");
    let old = cluster
        .rdv(&format!("launch {walk} installed:agent.py --json"))
        .json();
    assert_eq!(old["agents"][0]["node"], "3");
    cluster.rdv("up --agent al/agent.py").succeed();
    let new = format!("{walk} al/agent.py");
    cluster.assert_exact(&cluster.detach(&new), &new);

    cluster
        .rdv("deploy kubernetes ring:4 --out pods --image mine:1 --agent al/agent.py")
        .succeed();
    let manifests =
        std::fs::read_to_string(cluster.folder().join("pods/manifests/config.yaml")).unwrap();
    assert_eq!(manifests.matches("PORT = 1").count(), 4);
}

#[test]
#[ignore = "needs python3"]
fn a_mistake_in_python_fails_the_run_with_its_place() {
    let cluster = Cluster::new("ring:3");
    let command = |name| cluster.rdv(&format!("{name} ring:3 7@0 --goal halt --algorithm a.py"));
    put(
        &cluster,
        "a.py",
        agent("return leave(1 // (3 - view.round))"),
    );
    for name in ["simulate", "run"] {
        let failed = command(name).finish();
        assert_eq!(failed.status, 2);
        for words in [
            "label 7 failed in round 3: a.py: ZeroDivisionError",
            "\n      File \"a.py\", line 5, in step\n        return leave(",
        ] {
            assert!(failed.stderr.contains(words), "{}", failed.stderr);
        }
    }
    for (body, words) in [
        (
            "pass\ndel step",
            "needs a function `def step(view, memory)`",
        ),
        (
            "halt()",
            "step must return leave(port), wait(rounds), explore(), listen() or halt(), not None",
        ),
        ("return leave(0.5)", "TypeError"),
        ("sys.exit(4)", "SystemExit: 4"),
        ("os._exit(4)", "exit status: 4"),
        ("write('a', 1)", "add --boards"),
        ("return leave(random(0))", "random(0) has no number to give"),
        (
            "memory['seen'] = [0, {1}]; return halt()",
            "memory['seen'][1] is of type set, which cannot travel",
        ),
        (
            "memory['at'] = {1: 2}; return halt()",
            "memory['at'] has the key 1",
        ),
        ("memory['n'] = 2**70; return halt()", "more than 64 bits"),
        (
            "memory['x'] = float('nan'); return halt()",
            "memory['x'] is nan",
        ),
        (
            "r = memory['t'] = {'k': []}; r['k'] += [{'p': r}, {'p': r}]; return halt()",
            "holds itself",
        ),
        ("memory['b'] = b'x'; return halt()", "is of type bytes"),
        ("memory['s'] = '\\ud800'; return halt()", "not Unicode"),
        ("memory['me'] = memory; return halt()", "holds itself"),
        (
            "calls.append(1); return wait(len(calls))",
            "one question in two ways, wait(1) and wait(2)",
        ),
        (
            "import random; memory['x'] = random.random(); return halt()",
            "in two ways",
        ),
        ("memory['t'] = time.time_ns(); return halt()", "in two ways"),
    ] {
        put(&cluster, "a.py", agent(body));
        let cause = cause(&mut command("simulate"));
        assert!(cause.contains(words), "{body}: {cause}");
    }
    let cause = cause(command("simulate").env("RDV_PYTHON", "/nowhere/python"));
    assert!(
        cause.contains("name another Python in RDV_PYTHON"),
        "{cause}"
    );
}

#[test]
#[ignore = "needs python3"]
fn a_python_step_that_never_ends_does_not_outlive_rdv() {
    let cluster = Cluster::new("ring:3");
    put(
        &cluster,
        "a.py",
        // The match holds the interpreter's lock, so no thread of the child could end it.
        agent(
            "import re, signal; signal.alarm(200); os.system('sleep 200 & echo $PPID $! >new; mv new pids'); re.match('(a+)+$', 'a' * 60 + 'b')",
        ),
    );
    let simulation =
        Background::start(&mut cluster.rdv("simulate ring:3 1@0 --goal halt --algorithm a.py"));
    let read = || std::fs::read_to_string(cluster.folder().join("pids")).ok();
    let pids = wait_for("the step", read);
    signal(simulation.pid(), Signal::KILL);
    for pid in pids.split_whitespace() {
        wait_until("both to end", || !is_running(pid.parse().unwrap()));
    }
}

#[test]
#[ignore = "needs python3"]
fn a_python_file_may_have_a_byte_order_mark_and_a_name_in_capitals() {
    let cluster = Cluster::new("ring:3");
    let walk = "1@0 --goal explore --algorithm A.PY";
    put(&cluster, "helper.py", "\u{feff}PORT = 0");
    for bytes in with_marks(&format!(
        "import helper\n{}",
        agent("return leave(helper.PORT)")
    )) {
        put(&cluster, "A.PY", bytes);
        cluster.rdv(&format!("simulate ring:3 {walk}")).succeed();
    }
    cluster.rdv("up ring:3 --agent A.PY").succeed();
    cluster.rdv(&format!("launch {walk}")).succeed();
    put(&cluster, "helper.py", "PORT = 1");
    cluster
        .rdv(&format!("launch {walk}"))
        .refuse("another version");
}

#[test]
#[ignore = "needs node"]
fn javascript_may_have_a_byte_order_mark() {
    let cluster = Cluster::new("ring:3");
    put(&cluster, "port.js", "module.exports = 0;");
    let text = r#"#!/usr/bin/env node
        process.stdin.on("data", () => console.log(JSON.stringify({action: "leave", port: require("./port")})));"#;
    put(&cluster, "a.js", format!("\u{feff}{text}"));
    cluster
        .rdv("simulate ring:3 1@0 --goal explore --algorithm a.js")
        .succeed();
}
