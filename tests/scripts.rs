//! Users' own agents, on real daemons.

use std::fs;

use crate::harness::{Background, Cluster, Run, metric, rdv, repository, result_of, wait_until};

fn write(cluster: &Cluster, name: &str, body: &str) -> String {
    fs::write(
        cluster.folder().join(name),
        format!("fn step(view) {{\n{body}\n}}\n"),
    )
    .unwrap();
    format!("--algorithm {name}")
}

#[test]
fn the_cheap_and_fast_scripts_write_the_built_in_traces() {
    for (name, arguments) in [
        ("cheap", "grid:3x3 3@0 2@8+1"),
        ("fast", "ring:8 5@0 12@5+4"),
    ] {
        let (_, built_in) = result_of(&mut rdv(&format!(
            "simulate {arguments} --algorithm {name}"
        )));
        for command in ["simulate", "run"] {
            let mut scripted = rdv(&format!(
                "{command} {arguments} --algorithm examples/{name}.rhai"
            ));
            let (result, trace) = result_of(scripted.current_dir(repository()));
            assert!(
                result["outcome"] == "met" && trace == built_in,
                "{command} {name}"
            );
        }
    }
}

#[test]
fn a_script_that_runs_away_fails_its_own_run_and_no_other() {
    let cluster = Cluster::up("ring:4");
    let bystander = "255@0 254@2";
    let run = cluster.detach(&format!("{bystander} --round-time 10ms"));
    for body in [
        "loop {}",
        r#"let text = "x"; loop { text += text; }"#,
        "let list = []; loop { list.push(list); }",
        "let map = #{}; let key = 0; loop { key += 1; map[`${key}`] = key; }",
        "step(view)",
        "wait(0)",
        "leave(2)",
        r#"throw "lost";"#,
    ] {
        let flag = write(
            &cluster,
            "wild.rhai",
            &format!("if view.round < 3 {{ return leave(0); }}\n{body}"),
        );
        let arguments = format!("7@0 9@2 {flag}");
        let failed = cluster.detach(&arguments);
        cluster.assert_exact(&failed, &arguments);
        let shown = cluster.rdv(&format!("show {failed}")).finish();
        assert_eq!(shown.status, 2);
        assert!(
            shown
                .stderr
                .contains("label 7 failed in round 3: wild.rhai"),
            "{body}: {}",
            shown.stderr
        );
    }
    cluster.assert_exact(&run, bystander);
    if cfg!(target_os = "linux") {
        let status = fs::read_to_string(format!("/proc/{}/status", cluster.pid("2"))).unwrap();
        let peak = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
        assert!(peak.unwrap().parse::<u64>().unwrap() < 100_000, "{status}");
    }
}

#[test]
fn a_syntax_error_is_reported_before_the_launch() {
    let cluster = Cluster::up("ring:3");
    let flag = write(&cluster, "typo.rhai", "let = 3;");
    let error = cluster
        .rdv(&format!("launch 1@0 2@1 {flag}"))
        .refuse("typo.rhai");
    assert!(error.contains("line 2") || error.contains(":2"), "{error}");
    assert_eq!(cluster.rdv("runs --json").succeed(), "[]\n");
}

#[test]
fn a_script_saved_on_windows_is_the_same_script() {
    let folder = tempfile::tempdir().unwrap();
    let source = fs::read_to_string(repository().join("examples/cheap.rhai")).unwrap();
    let windows = format!("\u{feff}{}", source.replace('\n', "\r\n"));
    let simulate = |bytes: Vec<u8>| {
        fs::write(folder.path().join("mine.rhai"), bytes).unwrap();
        let mut command = rdv("simulate ring:5 1@0 2@2 --algorithm mine.rhai");
        command.current_dir(&folder);
        command
    };
    let expected = result_of(&mut simulate(source.clone().into()));
    assert_eq!(
        result_of(&mut simulate(
            windows.encode_utf16().flat_map(u16::to_le_bytes).collect()
        )),
        expected
    );
    assert_eq!(result_of(&mut simulate(windows.into())), expected);
    simulate(b"\n// caf\xe9\n".into()).refuse("line 2 of mine.rhai is not UTF-8");
}

#[test]
fn each_print_reaches_the_user_once_through_crashes() {
    let cluster = Cluster::up("ring:4");
    let flag = write(
        &cluster,
        "chatty.rhai",
        "print(`step ${view.round}`); leave(0)",
    );
    let arguments = format!("1@0 2@2 {flag} --max-rounds 120");
    let mut launch =
        Background::start(&mut cluster.rdv(&format!("launch {arguments} --round-time 25ms")));
    for (victim, round) in [("1", 15), ("clock", 40)] {
        wait_until("the run to get there", || {
            cluster.rdv("runs --json").json()[0]["round"].as_u64() > Some(round)
        });
        cluster.kill(victim);
        cluster.repair();
    }
    let prints = |stderr: String| {
        stderr
            .lines()
            .filter(|line| line.starts_with("[label"))
            .map(str::to_owned)
            .collect::<Vec<_>>()
    };
    let printed = prints(launch.finish().stderr);
    assert_eq!(
        (printed.len(), &*printed[3]),
        (240, "[label 2, round 2] step 2")
    );
    assert_eq!(
        printed,
        prints(
            cluster
                .rdv(&format!("simulate ring:4 {arguments}"))
                .finish()
                .stderr
        )
    );
}

#[test]
fn every_command_warns_once_of_a_likely_mistake_and_goes_on() {
    let cluster = Cluster::up("ring:3");
    let body = "wait(1);\nif view.lable == 1 || view.board == 1 { explore() } else { halt() }";
    write(&cluster, "slip.rhai", body);
    let expected = [
        "warning: slip.rhai:2: this wait(…) does nothing",
        "warning: slip.rhai:3: the view has no `lable`, so this is (); did you mean `label`?",
        "warning: slip.rhai:3: view.board is () in a run without boards; add --boards",
    ];
    for (command, count) in [
        ("simulate ring:3 1@0 2@1 --algorithm slip.rhai", 3),
        ("simulate ring:3 1@0 2@1 --program 2=slip.rhai --boards", 2),
        ("run ring:3 1@0 2@1 --algorithm slip.rhai", 3),
        ("launch 1@0 2@1 --algorithm slip.rhai --board 0={}", 2),
        ("check ring:3 --labels 2 --algorithm slip.rhai", 3),
        ("tradeoff ring:3 --labels 2 --also slip.rhai", 3),
    ] {
        let finished = cluster.rdv(&format!("{command} --json")).finish();
        let lines = finished.stderr.lines();
        let warnings: Vec<_> = lines.filter(|it| it.starts_with("warning:")).collect();
        assert_eq!(warnings.len(), count, "{command}: {}", finished.stderr);
        for (warning, start) in warnings.iter().zip(expected) {
            assert!(warning.starts_with(start), "{command}: {warning}");
        }
        assert!(finished.status < 2, "{command}: {}", finished.stderr);
        finished.stdout.parse::<serde_json::Value>().unwrap();
    }
    let unreachable = "launch 1@0 2@1 --algorithm slip.rhai --cluster nowhere";
    let mut launch = rdv(unreachable);
    launch.current_dir(cluster.folder()).refuse(expected[0]);
}

#[test]
fn neighbours_that_walk_by_ports_get_long_windows_and_travel_only_as_they_move() {
    // The first is a ring that needs no map. On the second the agents follow each other on theirs.
    for (topology, agents) in [("ring:6", "1@0 2@1"), ("path:5", "1@0 2@1")] {
        let cluster = Cluster::up(topology);
        let walk = write(
            &cluster,
            "walk.rhai",
            "if view.round % 100 == 0 { print(view.round); }
             leave(((view.entry ?? 1) + 1) % view.degree)",
        );
        let arguments = format!("{agents} {walk} --max-rounds 1000");
        cluster.assert_exact(&cluster.detach(&arguments), &arguments);
        assert_eq!(cluster.total("rdv_arrivals_total"), 2000, "{topology}");
        let windows = metric(&cluster.process("clock"), "rdv_windows_total");
        assert!(windows <= 12, "{windows} windows on {topology}");
    }
}
