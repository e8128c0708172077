//! The loss of a worker. Kubernetes takes most of a minute to notice it, so two clusters share one.

use std::time::{Duration, Instant};

use super::namespace::{
    Namespace, alone, given_command, kubectl, setting, text, wait_calmly_until,
};
use crate::harness::{Background, Run, http};

const AGENTS: &str = "--parachute 1023@0 1@1+100";
const PROMISED: Duration = Duration::from_secs(90);

/// The worker comes back when this is dropped.
struct CutOff<'a>(&'a str);

impl<'a> CutOff<'a> {
    fn new(worker: &'a str) -> Self {
        given_command("RDV_TEST_CUT_WORKER", worker).succeed();
        Self(worker)
    }
}

impl Drop for CutOff<'_> {
    fn drop(&mut self) {
        given_command("RDV_TEST_JOIN_WORKER", self.0).finish();
        kubectl(&format!(
            "wait node/{} --for condition=Ready --timeout 90s",
            self.0
        ))
        .finish();
    }
}

fn active_clock(lab: &Namespace) -> &'static str {
    let mut active = None;
    wait_calmly_until("an active clock", || {
        let clocks = lab.status()["clocks"].take();
        active = (0..2).find(|&index| clocks[index]["active"] == true);
        active.is_some()
    });
    ["clock", "clock-1"][active.unwrap()]
}

/// The scheduler most likely has put one there already.
fn put_a_daemon_on(worker: &str, lab: &Namespace) {
    let is_there = |(process, pod): (&String, &serde_json::Value)| {
        process.starts_with("node") && pod["spec"]["nodeName"] == worker
    };
    if lab.pods().iter().any(is_there) {
        return;
    }
    let others = format!("--selector kubernetes.io/hostname!={worker}");
    kubectl(&format!("cordon {others}")).succeed();
    lab.delete_pod("node-2");
    wait_calmly_until("a daemon to move", || lab.pods().iter().any(is_there));
    kubectl(&format!("uncordon {others}")).succeed();
}

#[test]
#[ignore = "needs Kubernetes with three workers, and PostgreSQL"]
fn runs_go_on_within_90_s_of_a_workers_loss_and_its_return_changes_nothing() {
    let _alone = alone();
    let labs = [Namespace::new("ring:4"), Namespace::new("ring:4")];
    let [plain, standby] = &labs;
    let store = setting("RDV_TEST_POD_STORE");
    let mut starting = Background::start(standby.up("--clocks 2").env("RDV_STORE", &store));
    plain.up("").succeed();
    starting.succeed();
    assert_ne!(standby.worker_of("clock"), standby.worker_of("clock-1"));
    the_password_is_only_in_secrets(standby, &store);

    // The worker of the one cluster's active clock, and not that of the other's only clock.
    while standby.worker_of(active_clock(standby)) == plain.worker_of("clock") {
        standby.delete_pod(active_clock(standby));
        wait_calmly_until("two clocks", || standby.is_whole());
    }
    let first_clock = active_clock(standby);
    let worker = standby.worker_of(first_clock);
    for lab in &labs {
        put_a_daemon_on(&worker, lab);
        wait_calmly_until("a whole cluster", || lab.is_whole());
    }
    let launch = |lab: &Namespace| lab.detach(&format!("{AGENTS} --round-time 200ms"));
    let runs = labs.each_ref().map(launch);
    let mut followers =
        Vec::from_iter(labs.iter().zip(&runs).map(|(lab, run)| {
            Background::start(&mut lab.rdv(&format!("show {run} --wait --json")))
        }));

    let (cut, since) = (CutOff::new(&worker), Instant::now());
    std::thread::scope(|scope| {
        for (lab, run) in labs.iter().zip(&runs) {
            scope.spawn(move || {
                let waited = time_to_go_on(lab, run, since);
                eprintln!("a run went on {waited:.0?} after its worker was cut off");
                assert!(waited < PROMISED, "{waited:?}");
            });
        }
    });
    let second_clock = active_clock(standby);
    assert_ne!(second_clock, first_clock);
    let link = text(&standby.status()["dashboard"]);
    let (address, query) = link["http://".len()..].split_once('/').unwrap();
    assert!(http(address, &format!("GET /{query}")).contains("<html"));

    for lab in &labs {
        wait_calmly_until("a whole cluster", || lab.is_whole());
    }
    let containers = labs.each_ref().map(Namespace::containers);
    let later_runs = labs.each_ref().map(launch);
    drop(cut);
    for (index, lab) in labs.iter().enumerate() {
        wait_calmly_until("the worker's old pods to go", || {
            lab.list("pods").len() == containers[index].len()
        });
        assert_eq!(followers[index].json()["outcome"], "met");
        lab.assert_exact(&runs[index], AGENTS);
        lab.assert_exact(&later_runs[index], AGENTS);
        assert_eq!(lab.containers(), containers[index]);
        assert!(lab.is_whole());
    }
    assert_eq!(active_clock(standby), second_clock);
}

/// Until every daemon is attached again, and the run has then played another round.
fn time_to_go_on(lab: &Namespace, run: &str, since: Instant) -> Duration {
    let look = || {
        let shown = lab.rdv(&format!("show {run} --json")).finish().stdout;
        shown.parse::<serde_json::Value>().unwrap_or_default()
    };
    let are_attached = || {
        let nodes = lab.status()["nodes"].take();
        (0..4).all(|node| nodes[node]["attached"] == true)
    };
    wait_calmly_until("the loss to show", || !are_attached());
    let mut stalled = look();
    wait_calmly_until("the run to wait", || {
        stalled = look();
        stalled["waiting_for"][0].is_string()
    });
    assert_eq!(stalled["outcome"], "running");
    wait_calmly_until("the daemons to be replaced", are_attached);
    let round = look()["round"].as_u64();
    wait_calmly_until("the run to go on", || {
        let now = look();
        now["outcome"] == "met" || (round.is_some() && now["round"].as_u64() > round)
    });
    since.elapsed()
}

fn the_password_is_only_in_secrets(lab: &Namespace, store: &str) {
    let (user_and_password, _) = store.rsplit_once('@').unwrap();
    let (_, password) = user_and_password.rsplit_once(':').unwrap();
    let shown = [
        lab.kubectl("get all,configmaps --output yaml").succeed(),
        lab.rdv("status --json").succeed(),
        lab.rdv("logs").succeed(),
    ];
    assert!(shown[0].contains("postgres://"));
    assert!(shown.iter().all(|text| !text.contains(password)));
}
