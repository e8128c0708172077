//! Who gets into the dashboard, and the files that draw. What the pages show is tested in a
//! browser, by `.ci/browser`.

use std::{
    fs,
    io::{Read, Write},
    net::TcpStream,
    os::unix::fs::PermissionsExt,
};

use rdv_dashboard::{Recording, Replay, Steps};
use rdv_plan::Planner;
use rdv_proto::operator::{self, AgentReport, Move, Outcome, Script, Settings, settings::Choice};
use rdv_topology::load;
use serde_json::{Value, json};

use crate::harness::{Cluster, Run, rdv};

const AGENTS: &str = r#"{"agents": ["5@0", "12@1"]}"#;

struct Site {
    address: String,
    token: String,
}

impl Site {
    fn of(cluster: &Cluster) -> Site {
        let status = cluster.status();
        let link = status["dashboard"]
            .as_str()
            .unwrap()
            .strip_prefix("http://")
            .unwrap();
        let (address, token) = link.split_once("/?token=").unwrap();
        Site {
            address: address.into(),
            token: token.into(),
        }
    }

    /// ADDRESS and TOKEN in the request stand for the site's.
    fn ask(&self, request_line: &str, headers: &[&str], body: &str) -> TcpStream {
        let head = [&[&*format!("{request_line} HTTP/1.1")], headers]
            .concat()
            .join("\r\n");
        let head = head
            .replace("ADDRESS", &self.address)
            .replace("TOKEN", &self.token);
        let rest = format!(
            "Connection: close\r\nContent-Type: application/json\r\nContent-Length: {}",
            body.len()
        );
        let mut stream = TcpStream::connect(&self.address).unwrap();
        stream
            .write_all(format!("{head}\r\n{rest}\r\n\r\n{body}").as_bytes())
            .unwrap();
        stream
    }

    fn answer(&self, request_line: &str, headers: &[&str], body: &str) -> String {
        let mut response = String::new();
        self.ask(request_line, headers, body)
            .read_to_string(&mut response)
            .unwrap();
        response
    }

    fn status(&self, request_line: &str, headers: &[&str], body: &str) -> u16 {
        self.answer(request_line, headers, body)[9..12]
            .parse()
            .unwrap()
    }
}

#[test]
fn a_launch_without_the_token_or_from_another_origin_is_refused() {
    let cluster = Cluster::up("path:2");
    let site = Site::of(&cluster);
    let (host, token) = ("Host: ADDRESS", "Authorization: Bearer TOKEN");
    for (headers, status) in [
        (&[host][..], 401),
        (&[host, "Authorization: Bearer "], 401),
        (&[host, "Authorization: Bearer TOKENx"], 401),
        (&[host, token, "Origin: http://elsewhere.example"], 403),
        (&[host, token, "Origin: http://127.0.0.1:1"], 403),
        (&[host, token, "Origin: null"], 403),
        (
            &[
                "Host: elsewhere.example",
                token,
                "Origin: http://elsewhere.example",
            ],
            403,
        ),
        (&["Host: 127.0.0.1.elsewhere.example", token], 403),
        (&[token], 403),
    ] {
        assert_eq!(
            site.status("POST /api/runs", headers, AGENTS),
            status,
            "{headers:?}"
        );
    }
    for route in [
        "GET /",
        "GET /api/events",
        "GET /api/runs",
        "GET /api/runs/1",
        "POST /api/runs/1/cancel",
        "GET /x",
    ] {
        assert_eq!(site.status(route, &[host], ""), 401, "{route}");
    }
    assert_eq!(cluster.rdv("runs --json").json(), json!([]));

    assert_eq!(
        site.status(
            "POST /api/runs",
            &[host, token, "Origin: http://ADDRESS"],
            AGENTS
        ),
        200
    );
    cluster.assert_exact("1", "5@0 12@1");
    let forwarded = [
        "Host: localhost:8080",
        token,
        "Origin: http://localhost:8080",
    ];
    assert_eq!(site.status("POST /api/runs", &forwarded, AGENTS), 200);
    for body in [
        r#"{"agents": ["five"]}"#,
        r#"{"labels": "18446744073709551616"}"#,
        "{",
    ] {
        assert_eq!(
            site.status("POST /api/runs", &[host, token], body),
            400,
            "{body}"
        );
    }
    assert_eq!(site.status("GET /api/runs/9", &[host, token], ""), 404);

    let page = site.answer("GET /?token=TOKEN", &[host], "");
    let policy = page
        .lines()
        .find_map(|line| line.strip_prefix("content-security-policy: "))
        .unwrap();
    assert!(
        policy.starts_with("default-src 'none'") && policy.contains("frame-ancestors 'none'"),
        "{policy}"
    );
    assert!(
        !policy.contains("unsafe") && !policy.contains('*'),
        "{policy}"
    );
}

#[test]
fn the_page_of_another_clock_may_only_ask_whether_this_one_is_active() {
    let cluster = Cluster::up("path:2");
    cluster.rdv("down").succeed();
    let file = cluster.directory().join("clock.toml");
    let table = "[dashboard]\nfailover = ['http://127.0.0.1:1/']";
    let config = fs::read_to_string(&file).unwrap();
    fs::write(&file, config.replace("[dashboard]", table)).unwrap();
    cluster.repair();
    let site = Site::of(&cluster);
    let listed = ["Host: ADDRESS", "Origin: http://127.0.0.1:1"];
    let answer = site.answer("GET /api/active?token=TOKEN", &listed, "");
    let permission = "access-control-allow-origin: http://127.0.0.1:1\r\n";
    assert!(
        answer.contains(permission) && answer.ends_with("true"),
        "{answer}"
    );
    let unlisted = ["Host: ADDRESS", "Origin: http://127.0.0.1:2"];
    for (route, headers, status) in [
        ("GET /api/active", listed, 401),
        ("GET /api/active?token=TOKEN", unlisted, 403),
        ("GET /api/runs?token=TOKEN", listed, 403),
    ] {
        assert_eq!(site.status(route, &headers, ""), status, "{route}");
    }
}

#[test]
fn the_address_is_printed_and_private_and_outlives_the_cluster() {
    let cluster = Cluster::new("path:2");
    let greeting = cluster.repair();
    let link = cluster.status()["dashboard"].as_str().unwrap().to_owned();
    assert!(
        link.starts_with("http://127.0.0.1:") && greeting.contains(&link),
        "{greeting}"
    );
    assert!(cluster.rdv("status").succeed().contains(&link));
    let token = fs::metadata(cluster.directory().join("dashboard.token")).unwrap();
    assert_eq!(token.permissions().mode() & 0o777, 0o600);
    cluster.rdv("down").succeed();
    assert!(cluster.repair().contains(&link));
}

#[test]
fn a_clock_refuses_a_dashboard_that_would_be_open() {
    let cluster = Cluster::up("path:2");
    let site = Site::of(&cluster);
    cluster.rdv("down").succeed();
    let file = cluster.directory().join("clock.toml");
    let config = fs::read_to_string(&file).unwrap();
    for (old, new, cause) in [
        (&*site.address, "0.0.0.0:0", "needs TLS"),
        (
            "[dashboard]",
            "[dashboard]\ntls = \"nowhere\"",
            "nowhere/cert.pem",
        ),
        (
            "[dashboard]",
            "[dashboard]\nurl = \"clock:7401\"",
            "must be a scheme",
        ),
        (
            "[dashboard]",
            "[dashboard]\nfailover = [\"clock:7401\"]",
            "must be a scheme",
        ),
        ("dashboard.token", "clock.pid", "a token is 16 or more"),
    ] {
        fs::write(&file, config.replace(old, new)).unwrap();
        cluster.rdv("clock --config .rdv/clock.toml").refuse(cause);
    }
}

#[test]
fn browsers_that_never_read_or_have_gone_do_not_hold_up_a_run() {
    let cluster = Cluster::up("ring:6");
    let site = Site::of(&cluster);
    let agents = "1099511627774@0 1099511627775@3";
    cluster.assert_exact(&cluster.detach(agents), agents);
    let routes = [
        "GET /api/events?token=TOKEN",
        "GET /api/runs/1?token=TOKEN",
        "GET /?token=TOKEN",
    ];
    let mut browsers: Vec<TcpStream> = routes
        .repeat(10)
        .iter()
        .map(|it| site.ask(it, &["Host: ADDRESS"], ""))
        .collect();
    browsers.truncate(15);
    cluster.assert_exact(&cluster.detach(agents), agents);
    assert_eq!(
        site.status("GET /api/runs/2?token=TOKEN", &["Host: ADDRESS"], ""),
        200
    );
}

#[test]
fn every_command_writes_the_same_moves_to_its_page() {
    let cluster = Cluster::up("ring:4");
    let tracks = |command: &str| {
        cluster
            .rdv(&format!("{command} --html page.html"))
            .succeed();
        let page = fs::read_to_string(cluster.folder().join("page.html")).unwrap();
        page.split_once(r#""tracks":"#)
            .unwrap()
            .1
            .split_once("</script>")
            .unwrap()
            .0
            .to_owned()
    };
    let simulated = tracks("simulate ring:4 5@0 12@2+1");
    assert!(
        simulated.starts_with(r#"[{"walks":[["0",[0,0,0"#),
        "{simulated}"
    );
    for command in ["run ring:4 5@0 12@2+1", "launch 5@0 12@2+1", "show 1"] {
        assert_eq!(tracks(command), simulated, "{command}");
    }
}

/// The `scripts` of a page, or of the dashboard's answer.
fn scripts_in(text: &str) -> Value {
    let data = text.split_once(r#""scripts":"#).unwrap().1;
    let mut values = serde_json::Deserializer::from_str(data).into_iter();
    values.next().unwrap().unwrap()
}

fn scripts_on_page(cluster: &Cluster, command: &str) -> Value {
    let mut run = cluster.rdv(&format!("{command} --html page.html"));
    run.succeed();
    scripts_in(&fs::read_to_string(cluster.folder().join("page.html")).unwrap())
}

#[test]
fn every_command_and_the_dashboard_show_the_same_steps() {
    let cluster = Cluster::up("path:2");
    let script = "fn step(view) {
        write(`by`, view.label);
        if view.round < 3 { return leave(0); }
        this.big = 9007199254740993;
        halt()
    }";
    fs::write(cluster.folder().join("a.rhai"), script).unwrap();
    let agents = "7@0 --algorithm a.rhai --goal halt --boards";
    let simulated = scripts_on_page(&cluster, &format!("simulate path:2 {agents}"));
    assert_eq!(
        simulated,
        json!({
            "sources": [["a.rhai", script]],
            "agents": [{"source": 0, "decisions": [["1", "move", 3, 1], ["3", "halted", 5, 2]]}],
            "boards": [[0, [["1", 0]]], [1, [["2", 0]]]],
            "states": [[["by", "7"]], [], [["big", "9007199254740993"]]],
            "cut": null,
        })
    );
    for command in [
        &format!("run path:2 {agents}"),
        &format!("launch {agents}"),
        "show 1",
    ] {
        assert_eq!(scripts_on_page(&cluster, command), simulated, "{command}");
    }
    let answer = Site::of(&cluster).answer("GET /api/runs/1?token=TOKEN", &["Host: ADDRESS"], "");
    assert_eq!(scripts_in(&answer), simulated);
}

#[test]
fn a_replay_has_what_was_read_though_the_file_has_changed() {
    let cluster = Cluster::new("path:2");
    let file = cluster.folder().join("files/0/load");
    fs::create_dir_all(file.parent().unwrap()).unwrap();
    fs::write(&file, "then").unwrap();
    let script = "fn step(view) { this.load = read(`load`); halt() }";
    fs::write(cluster.folder().join("a.rhai"), script).unwrap();
    cluster.rdv("up path:2 --readings files").succeed();
    cluster
        .rdv("launch 1@0 --algorithm a.rhai --goal halt")
        .succeed();
    fs::write(&file, "now").unwrap();
    let answer = Site::of(&cluster).answer("GET /api/runs/1?token=TOKEN", &["Host: ADDRESS"], "");
    for scripts in [scripts_in(&answer), scripts_on_page(&cluster, "show 1")] {
        assert_eq!(scripts["states"], json!([[["load", r#""then""#]]]));
    }
}

#[test]
fn steps_end_with_the_run_or_where_the_simulator_departs_from_it() {
    let script = Script {
        name: "a.rhai".into(),
        source: "fn step(view) { this.round = view.round; leave(0) }".into(),
    };
    let run = operator::Run {
        outcome: Outcome::Cancelled.into(),
        round: 3,
        agents: vec![AgentReport {
            label: 1,
            node: "0".into(),
            ..Default::default()
        }],
        settings: Some(Settings {
            choice: Some(Choice::Script(script)),
            goal: "halt".into(),
            ..Default::default()
        }),
        ..Default::default()
    };
    let planner = Planner::new(load("path:2", &Default::default()).unwrap().graph.into());
    let scripts_with_moves_from = |nodes: [u32; 3]| {
        let mut recording = Recording::default();
        recording.extend((1..).zip(nodes).map(|(round, from_node)| Move {
            round,
            label: 1,
            from_node,
            to_node: 1 - from_node,
            ..Default::default()
        }));
        let steps = Steps::of_run(&planner, &run, &recording);
        let replay = Replay::new(&run, &recording, String::new()).with_steps(&run, steps);
        let scripts = serde_json::to_value(replay).unwrap()["scripts"].take();
        (
            scripts["agents"][0]["decisions"].as_array().unwrap().len(),
            scripts["cut"]["why"].clone(),
        )
    };
    assert_eq!(scripts_with_moves_from([0, 1, 0]), (3, Value::Null));
    assert_eq!(scripts_with_moves_from([0, 1, 1]), (2, json!("mismatch")));
}

#[test]
fn a_page_that_cannot_be_made_is_refused_before_the_run() {
    rdv("simulate ring:8 5@0 12@1 --html no/such/folder.html")
        .refuse("cannot write no/such/folder.html");
    rdv("simulate ring:250001 5@0 12@1 --html no/such/folder.html").refuse("too large to draw");
    let crowd = Vec::from_iter((1..=1025).map(|label| format!("{label}@0"))).join(" ");
    for command in [
        format!("simulate ring:8 {crowd}"),
        "check ring:8 --agents 1025 --sample 1".into(),
        "check ring:1025 --agents n --sample 1".into(),
    ] {
        rdv(&format!("{command} --html no/such/folder.html"))
            .refuse("a replay shows at most 1024 agents, not 1025");
    }
    rdv("launch 5@0 12@1 --detach --html page.html").refuse("--detach");
}

#[test]
fn a_drawing_has_every_node_link_and_port() {
    let picture = rdv("graph torus:3x4 --to svg").succeed();
    let count = |element| picture.matches(element).count();
    assert_eq!(
        (count("<circle"), count("<path"), count("<text")),
        (12, 24, 12 + 48)
    );
}
