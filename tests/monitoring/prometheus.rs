//! A real Prometheus, with the configuration of the manual and the queries of the Grafana dashboard.

use std::{collections::BTreeSet, fs, process::Command};

use regex_lite::Regex;
use rustix::process::Signal;
use serde_json::Value;

use super::{WALK, campus, endless_run, hold_up, wait_for_progress};
use crate::harness::{
    Background, Cluster, Run, http, postgres::Postgres, repository, signal, wait_for, wait_until,
};
use crate::postgres::active_clock;

struct Prometheus {
    address: String,
    _process: Background,
}

impl Prometheus {
    /// With the first block of YAML in docs/monitoring.md that holds `words`.
    fn start(cluster: &Cluster, words: &str) -> Self {
        let manual = fs::read_to_string(repository().join("docs/monitoring.md")).unwrap();
        let mut blocks = manual
            .split("```yaml\n")
            .skip(1)
            .map(|it| it.split("```").next().unwrap());
        let jobs = blocks.find(|block| block.contains(words)).unwrap();
        let source = Regex::new(r"\{url: .*\}")
            .unwrap()
            .find(jobs)
            .unwrap()
            .as_str();
        let clocks = cluster.status()["clocks"].take();
        let sources = clocks.as_array().unwrap().iter();
        let sources =
            sources.map(|it| source.replace("127.0.0.1:7400", it["address"].as_str().unwrap()));
        let jobs = jobs.replace(source, &Vec::from_iter(sources).join(", "));
        let config = format!("global: {{scrape_interval: 1s}}\n{jobs}");
        fs::write(cluster.folder().join("prometheus.yml"), config).unwrap();

        let log = cluster.folder().join("prometheus.log");
        let mut command = Command::new("prometheus");
        command.current_dir(cluster.folder()).args([
            "--config.file=prometheus.yml",
            "--storage.tsdb.path=series",
            "--web.listen-address=127.0.0.1:0",
        ]);
        let _process = Background::logging_to(&log, &mut command);
        let listening = Regex::new(r#""Listening on".* address=(\S+)"#).unwrap();
        let address = wait_for("Prometheus to start", || {
            let log = fs::read_to_string(&log).unwrap();
            assert!(!log.contains("Error loading config"), "{log}");
            let address = listening.captures(&log)?[1].to_owned();
            log.contains("Server is ready").then_some(address)
        });
        Self { address, _process }
    }

    /// The labels and the value of each series.
    fn query(&self, query: &str) -> Vec<(Value, f64)> {
        let encoded: String = query.bytes().map(|byte| format!("%{byte:02x}")).collect();
        let answer = http(&self.address, &format!("GET /api/v1/query?query={encoded}"));
        let answer: Value = serde_json::from_str(answer.split_once("\r\n\r\n").unwrap().1).unwrap();
        assert_eq!(answer["status"], "success", "{query}: {answer}");
        let series = |it: &Value| {
            (
                it["metric"].clone(),
                it["value"][1].as_str().unwrap().parse().unwrap(),
            )
        };
        answer["data"]["result"]
            .as_array()
            .unwrap()
            .iter()
            .map(series)
            .collect()
    }

    /// Waits until exactly these are scraped. A node goes by its name, and a clock by its role.
    fn expect_up(&self, expected: &[&str]) {
        wait_until(&format!("Prometheus to scrape {expected:?}"), || {
            let up = self.query("up == 1");
            let name =
                |(labels, _): &(Value, f64)| labels.get("node").unwrap_or(&labels["role"]).clone();
            let mut names = Vec::from_iter(up.iter().map(name));
            names.sort_by_key(Value::to_string);
            names == expected
        });
    }
}

/// Each query of the dashboard, with its variables filled in as Grafana does.
fn dashboard_queries() -> Vec<String> {
    let text = fs::read_to_string(repository().join("deploy/grafana.json")).unwrap();
    let dashboard: Value = serde_json::from_str(&text).unwrap();
    let panels = dashboard["panels"].as_array().unwrap().iter();
    let targets = panels.flat_map(|panel| panel["targets"].as_array().unwrap());
    let mut queries = Vec::from_iter(targets.map(|it| it["expr"].as_str().unwrap()));
    for variable in dashboard["templating"]["list"].as_array().unwrap() {
        if let Some(call) = variable["query"]
            .as_str()
            .unwrap()
            .strip_prefix("label_values(")
        {
            queries.push(call.rsplit_once(',').unwrap().0);
        }
    }
    let fill = |query: &str| {
        let filled = query.replace("$job", "rdv").replace("$node", ".*");
        filled.replace("$__rate_interval", "5m")
    };
    queries.into_iter().map(fill).collect()
}

const CAMPUS: [&str; 4] = ["0", "1", "Zü\"rich", "clock"];

#[test]
#[ignore = "needs Prometheus"]
fn prometheus_scrapes_every_process_and_answers_each_query_of_the_dashboard() {
    let cluster = campus();
    cluster.repair();
    let prometheus = Prometheus::start(&cluster, "http_sd_configs");
    prometheus.expect_up(&CAMPUS);

    let run = endless_run(&cluster);
    hold_up(&cluster, &run);
    prometheus.expect_up(&CAMPUS[1..]);
    let down = prometheus.query("up == 0");
    assert_eq!(
        (down.len(), &down[0].0["node_label"]),
        (1, &"Main Hall".into())
    );
    cluster.repair();
    wait_for_progress(&cluster, &run);
    prometheus.expect_up(&CAMPUS);

    let cost = cluster.rdv(&format!("launch {WALK} --json")).json()["agents"].take();
    let moves: f64 = cost
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it["moves"].as_f64().unwrap())
        .sum();
    wait_until("the arrivals to add up to the moves", || {
        prometheus.query("sum(rdv_arrivals_total)")[0].1 == moves
    });
    let queries = dashboard_queries();
    for query in &queries {
        wait_until(&format!("numbers from {query}"), || {
            let series = prometheus.query(query);
            !series.is_empty() && series.iter().all(|(_, value)| value.is_finite())
        });
    }

    let manual = fs::read_to_string(repository().join("docs/monitoring.md")).unwrap();
    let all = prometheus.query(r#"{__name__=~"rdv_.*", __name__!~".*_(sum|count)"}"#);
    let names = BTreeSet::from_iter(
        all.iter()
            .map(|(labels, _)| labels["__name__"].as_str().unwrap()),
    );
    for name in names {
        assert!(
            queries.iter().any(|it| it.contains(name)),
            "no panel shows {name}"
        );
        let name = name.trim_end_matches("_bucket");
        assert!(
            manual.contains(&format!("`{name}`")),
            "the manual lacks {name}"
        );
    }
}

#[test]
#[ignore = "needs Prometheus and PostgreSQL"]
fn prometheus_follows_a_takeover_among_clocks_with_tls() {
    let (database, cluster) = (Postgres::start(), campus());
    let mut up = cluster.rdv("up campus.dot --tls --clocks 2");
    up.env("RDV_STORE", database.url_with_password()).succeed();
    let prometheus = Prometheus::start(&cluster, "tls_config");
    prometheus.expect_up(&[&CAMPUS[..], &["clock"]].concat());

    let expect_active = |former| {
        let active = active_clock(|| cluster.status(), former);
        let clock = cluster.status()["clocks"][active].take();
        wait_until("Prometheus to see the active clock", || {
            let series = prometheus.query("rdv_clock_active == 1");
            matches!(&series[..], [(labels, _)] if labels["instance"] == clock["address"])
        });
        (active, clock["pid"].as_u64().unwrap() as u32)
    };
    let (first, pid) = expect_active(None);
    signal(pid, Signal::KILL);
    expect_active(Some(first));
    prometheus.expect_up(&CAMPUS);
    assert_eq!(prometheus.query(r#"up{role="clock"} == 0"#).len(), 1);
}

#[test]
#[ignore = "needs Prometheus and Docker"]
fn prometheus_scrapes_containers() {
    let cluster = campus();
    cluster.rdv("up campus.dot --docker").succeed();
    Prometheus::start(&cluster, "tls_config").expect_up(&CAMPUS);
}
