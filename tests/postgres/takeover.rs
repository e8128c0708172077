//! Two clocks and their database under real faults, with 200 runs in flight.

use std::{
    fs,
    sync::atomic::{AtomicBool, AtomicUsize, Ordering},
    thread,
    time::{Duration, Instant},
};

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use rustix::process::Signal;
use serde_json::Value;

use super::{active_clock, cable::Cable, pid, up};
use crate::{
    harness::{
        Background, Cluster, Run, is_running, metric, postgres::Postgres, signal, wait_for,
        wait_until,
    },
    open_runs::{self, OpenRun},
    store::history,
};

const RUNS_IN_FLIGHT: usize = 200;
const RUNS_JOINED_A_FAULT: usize = 5;
const LAUNCHERS: usize = 3;

/// Twice the lease. A standby that waited for anything but the lease would miss it.
const TAKEOVER_LIMIT: Duration = Duration::from_secs(10);

/// A run's number, and the arguments that simulate it.
type Acknowledged = (String, String);

/// Repeats a launch under one request id until it is acknowledged, as the errors advise.
fn launch(cluster: &Cluster, request: usize) -> Acknowledged {
    let agents = agents_of(request);
    let command = format!("launch {agents} --request-id {request} --detach --json");
    let answer: Value = wait_for("a launch to be acknowledged", || {
        serde_json::from_str(&cluster.rdv(&command).finish().stdout).ok()
    });
    (answer["run"].as_str().unwrap().into(), agents)
}

/// No two requests are alike, so a run cannot pass for another.
fn agents_of(request: usize) -> String {
    format!("1@0 {}@{}", request + 2, 1 + request % 4)
}

struct Trial {
    cluster: Cluster,
    waiting: Vec<OpenRun>,
    acknowledged: Vec<Acknowledged>,
    requests: AtomicUsize,
}

impl Trial {
    /// Launches and joins go on while `fault` strikes, so that it catches some halfway.
    fn suffer(&mut self, fault: impl FnOnce(&Self)) {
        let joining: Vec<OpenRun> = self.waiting.drain(..RUNS_JOINED_A_FAULT).collect();
        let joined = (joining.into_iter()).map(|run| open_runs::join(&self.cluster, run));
        self.acknowledged.extend(joined.collect::<Vec<_>>());
        let in_flight = self.cluster.status()["runs_in_flight"].as_u64().unwrap();
        assert!(in_flight >= RUNS_IN_FLIGHT as u64);

        let (is_over, first) = (AtomicBool::new(false), self.next_request());
        let keep_launching = || {
            let mut launched = Vec::new();
            while !is_over.load(Ordering::Relaxed) {
                launched.push(launch(&self.cluster, self.next_request()));
            }
            launched
        };
        let launched: Vec<Acknowledged> = thread::scope(|scope| {
            let _even_after_a_panic = SetOnDrop(&is_over);
            let launchers = [(); LAUNCHERS].map(|()| scope.spawn(keep_launching));
            wait_until("launches to be under way", || {
                self.requests.load(Ordering::Relaxed) > first + 2 * LAUNCHERS
            });
            fault(self);
            is_over.store(true, Ordering::Relaxed);
            (launchers.into_iter().flat_map(|it| it.join().unwrap())).collect()
        });
        self.acknowledged.extend(launched);
    }

    fn next_request(&self) -> usize {
        self.requests.fetch_add(1, Ordering::Relaxed)
    }

    /// The active clock's number, with it and the standby as `status` describes them.
    fn clocks(&self) -> (usize, Value, Value) {
        let active = active_clock(|| self.cluster.status(), None);
        let clocks = self.cluster.status()["clocks"].take();
        (active, clocks[active].clone(), clocks[1 - active].clone())
    }
}

struct SetOnDrop<'a>(&'a AtomicBool);

impl Drop for SetOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

fn is_active(clock: &Value) -> bool {
    metric(clock, "rdv_clock_active") == 1
}

fn expect_takeover<T>(standby: &Value, what: &str, fault: impl FnOnce() -> T) -> T {
    assert!(!is_active(standby));
    let started = Instant::now();
    let result = fault();
    wait_until("the takeover", || is_active(standby));
    let taken = started.elapsed();
    println!("{what}: the standby took over after {taken:.1?}");
    assert!(taken < TAKEOVER_LIMIT, "{what}: {taken:?}");
    result
}

#[test]
#[ignore = "needs PostgreSQL"]
fn two_hundred_runs_are_exact_through_takeovers_and_a_restart_of_the_database() {
    let mut database = Postgres::start();
    let direct = format!("{}:{}", database.host, database.port);
    let cable = Cable::to(direct.clone());
    let cluster = up(&database, "random:5:7:4", "--clocks 2");
    let runs = RUNS_IN_FLIGHT + 4 * RUNS_JOINED_A_FAULT;
    let mut trial = Trial {
        waiting: open_runs::open(&cluster, &mut ChaCha8Rng::seed_from_u64(3), runs),
        cluster,
        acknowledged: Vec::new(),
        requests: AtomicUsize::new(0),
    };

    let (killed, active, standby) = trial.clocks();
    trial.suffer(|_| expect_takeover(&standby, "killed", || signal(pid(&active), Signal::KILL)));
    assert!(!is_running(pid(&active)));
    // It comes back with a way of its own to the database, for the third fault to cut.
    let config = (trial.cluster.directory()).join(["clock.toml", "clock-1.toml"][killed]);
    let text = fs::read_to_string(&config).unwrap();
    fs::write(&config, text.replace(&direct, &cable.address.to_string())).unwrap();
    trial.cluster.repair();

    let (_, active, standby) = trial.clocks();
    let (request, address) = (trial.next_request(), active["address"].as_str().unwrap());
    trial.suffer(|trial| {
        let agents = agents_of(request);
        let command = format!("launch {agents} --request-id {request} --detach --clock {address}");
        let mut to_the_paused = expect_takeover(&standby, "paused", || {
            signal(pid(&active), Signal::STOP);
            Background::start(&mut trial.cluster.rdv(&command))
        });
        signal(pid(&active), Signal::CONT);
        assert_eq!(to_the_paused.finish().status, 2);
        wait_until("the old clock to stand by", || !is_active(&active));
    });

    let (on_the_cable, active, standby) = trial.clocks();
    assert_eq!(on_the_cable, killed);
    trial.suffer(|_| {
        expect_takeover(&standby, "cut off", || cable.set_cut(true));
        wait_until("the old clock to give up", || !is_active(&active));
        cable.set_cut(false);
    });

    trial.suffer(|trial| {
        database.crash();
        let (cluster, run) = (&trial.cluster, &trial.waiting[0].number);
        wait_until("a run to say what it waits for", || {
            (cluster.rdv(&format!("show {run}")).finish().stdout).contains("the store")
        });
        let error = cluster.status()["clock"]["error"].to_string();
        assert!(error.contains("database"), "{error}");
        cluster.rdv("launch 1@0 2@1 --detach").refuse("database");
        database.resume();
    });

    let Trial {
        cluster,
        waiting,
        mut acknowledged,
        ..
    } = trial;
    let join = |run| open_runs::join(&cluster, run);
    acknowledged.par_extend(waiting.into_par_iter().map(join));
    let mut numbers: Vec<u64> = (acknowledged.iter().map(|it| it.0.parse().unwrap())).collect();
    numbers.sort();
    assert_eq!(history(&cluster), numbers);
    (acknowledged.par_iter()).for_each(|(run, arguments)| cluster.assert_exact(run, arguments));
    println!("{} runs are exact", numbers.len());
    wait_until("the daemons to be empty", || {
        cluster.total("rdv_parties") == 0
    });
}
