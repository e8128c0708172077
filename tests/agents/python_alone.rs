//! A daemon waits briefly for the step of a lone agent in Python, and leaves a longer one to a thread.

use std::fs;

use super::{behaviour, hanging::assert_gets_through};
use crate::{
    harness::{Cluster, Run, wait_until},
    readings::put,
};

const IN_RHAI: &str = r#"fn step(view) {
    this.steps = (this.steps ?? 0) + 1;
    this.sum = (this.sum ?? 0) + random(100);
    let kind = this.steps % 53;
    if kind == 20 { this.gauge = read("gauge"); }
    if kind == 30 { return wait(0); }
    leave(0)
}"#;

/// The same. Each kind of step that a daemon cannot wait for comes after several quick ones.
const IN_PYTHON: &str = r#"import os, time
from rdv import *
LOG = os.open("LOG_FILE", os.O_WRONLY | os.O_APPEND | os.O_CREAT)
def step(view, memory):
    memory["steps"] = memory.get("steps", 0) + 1
    memory["sum"] = memory.get("sum", 0) + random(100)
    kind = memory["steps"] % 53
    if kind == 40 and not os.path.exists(mark := f"LOG_FILE{memory['steps']}"):
        open(mark, "w").close()
        os.kill(os.getpid(), 9)
    os.write(LOG, b"%d " % memory["steps"])
    if kind == 10: time.sleep(0.005)
    if kind == 20: memory["gauge"] = read("gauge")
    return wait(0) if kind == 30 else leave(0)
"#;

#[test]
#[ignore = "needs python3"]
fn each_step_is_taken_once_however_long_it_takes() {
    let cluster = Cluster::new("ring:3");
    let log = cluster.folder().join("log");
    put(&cluster, "files/0/gauge", "seven");
    put(&cluster, "a.rhai", IN_RHAI);
    put(
        &cluster,
        "a.py",
        IN_PYTHON.replace("LOG_FILE", log.to_str().unwrap()),
    );
    cluster
        .rdv("up ring:3 --agent a.py --readings files")
        .succeed();
    let run = "1@0 --goal halt --max-rounds 400 --algorithm";
    let expected =
        behaviour(&mut cluster.rdv(&format!("simulate ring:3 --readings files {run} a.rhai")));
    assert_eq!(
        behaviour(&mut cluster.rdv(&format!("launch {run} a.py"))),
        expected
    );
    let steps = expected.0["agents"][0]["memory"]["steps"].as_u64().unwrap();
    let each_once = String::from_iter((1..=steps).map(|it| format!("{it} ")));
    assert_eq!(fs::read_to_string(log).unwrap(), each_once);
}

#[test]
#[ignore = "needs python3"]
fn a_step_that_hangs_after_quick_ones_holds_up_no_other_run() {
    let cluster = Cluster::new("ring:3");
    let mark = cluster.folder().join("hangs");
    let agent = format!(
        "import rdv, time\ndef step(view, memory):\n    if view.round == 100: open({mark:?}, 'w'); time.sleep(200)\n    return rdv.leave(0)"
    );
    put(&cluster, "a.py", agent);
    let mut up = cluster.rdv("up ring:3 --agent a.py");
    up.env("RDV_STEP_SECONDS", "1000").succeed();
    let hung = cluster.detach("1@0 --goal halt --algorithm a.py");
    wait_until("the step to hang", || mark.exists());
    assert_gets_through(&cluster, "1@0 --goal explore --algorithm a.py");
    assert_eq!(cluster.show(&hung)["outcome"], "running");
}
