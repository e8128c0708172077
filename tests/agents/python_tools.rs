//! What a Python programmer expects to work: early errors, warnings, stdout, workers and a debugger.

use std::fs::File;

use serde_json::json;

use super::python::agent;
use crate::{
    harness::{Cluster, Run},
    readings::put,
};

const ONE: &str = "1@0 --goal halt --algorithm a.py";

#[test]
#[ignore = "needs python3"]
fn a_syntax_error_is_found_before_anything_starts() {
    let cluster = Cluster::new("ring:3");
    put(&cluster, "a.py", agent("return ("));
    for command in [
        &format!("simulate ring:3 {ONE}"),
        &format!("run ring:3 {ONE}"),
        &format!("launch {ONE}"),
        "check ring:3 --labels 2 --algorithm a.py",
        "up ring:3 --agent a.py",
    ] {
        if command.starts_with("launch") {
            cluster.repair();
        }
        let said = cluster.rdv(command).refuse("a.py:5: syntax error: ");
        assert!(!said.contains("round"), "{said}");
    }
}

#[test]
#[ignore = "needs python3"]
fn changing_a_copy_gives_a_warning_with_its_line() {
    let cluster = Cluster::new("ring:3");
    let body = r#"for other in view.others: other.memory["told"] = True
    board = view.board
    board.update(mark=1)
    seen = view.board.get("seen", []); seen.append(1); write("seen", seen); memory["own"] = 1
    import types; me = types.SimpleNamespace(memory=memory); me.memory["n"] = 1
    return halt()"#;
    put(&cluster, "a.py", agent(body));
    let mut said = vec![cluster.rdv("up ring:3 --agent a.py").finish().stderr];
    for command in ["simulate ring:3", "run ring:3", "launch"] {
        let finished = cluster
            .rdv(&format!("{command} 2@0 {ONE} --boards"))
            .finish();
        assert_eq!(finished.status, 0, "{}", finished.stderr);
        said.push(finished.stderr);
    }
    for said in said {
        let warnings = Vec::from_iter(said.lines().filter(|it| it.starts_with("warning: a.py:")));
        let [memory, board] = warnings[..] else {
            panic!("{said}")
        };
        assert!(memory.contains(":5: ") && memory.contains("another agent's memory"));
        assert!(board.contains(":7: ") && board.contains("write(key, value)"));
    }
}

#[test]
#[ignore = "needs python3"]
fn stdout_is_a_text_stream() {
    let cluster = Cluster::new("ring:3");
    let body = r#"sys.stdout.reconfigure(line_buffering=True); print(sys.stdout.encoding, sys.stdout.isatty(), "é")
    sys.stdout.buffer.write(b"bytes\n")
    import io; sys.stdout = io.TextIOWrapper(sys.stdout.buffer, encoding="utf-8"); print("wrapped")
    return halt()"#;
    put(&cluster, "a.py", agent(body));
    let said = cluster
        .rdv(&format!("simulate ring:3 {ONE}"))
        .finish()
        .stderr;
    let lines = ["utf-8 False é", "bytes", "wrapped"];
    assert_eq!(
        said,
        lines
            .map(|it| format!("[label 1, round 1] {it}\n"))
            .concat()
    );
    let closes_it = "with open(os.devnull, 'w') as sys.stdout: return halt()";
    put(&cluster, "a.py", agent(closes_it));
    cluster.rdv(&format!("simulate ring:3 {ONE}")).succeed();
}

#[test]
#[ignore = "needs python3"]
fn workers_can_be_started_in_every_way() {
    let cluster = Cluster::new("ring:3");
    let source = r#"import multiprocessing
from rdv import halt, wait
def work(number): return wait(number)["rounds"] ** 2
def step(view, memory):
    for method in ("forkserver", "spawn", "fork"):
        with multiprocessing.get_context(method).Pool(1) as pool:
            memory[method] = pool.map(work, [2, 3])
    return halt()"#;
    put(&cluster, "a.py", source);
    let mut simulate = cluster.rdv(&format!("simulate ring:3 {ONE} --json"));
    let result = simulate.env("RDV_STEP_SECONDS", "30").json();
    let expected = json!({"fork": [4, 9], "forkserver": [4, 9], "spawn": [4, 9]});
    assert_eq!(result["agents"][0]["memory"], expected, "{result}");
}

#[test]
#[ignore = "needs python3"]
fn a_breakpoint_stops_the_simulator_once_in_its_round() {
    let cluster = Cluster::new("ring:3");
    let body = "if view.round == 3 and view.label == 2: breakpoint()\n    memory['at'] = view.round\n    return wait(1) if view.round < 5 else halt()";
    put(&cluster, "mine/a.py", agent(body));
    put(&cluster, "a.py", "other\n".repeat(9));
    put(
        &cluster,
        "typed",
        "p ('seen', view.round, memory)\nnext\np memory\ncontinue\n",
    );
    let agents = "1@0 2@0 --goal halt --algorithm mine/a.py";
    let simulate = || cluster.rdv(&format!("simulate ring:3 {agents}"));
    let typed = File::open(cluster.folder().join("typed")).unwrap();
    let finished = simulate().stdin(typed).finish();
    let said = finished.stderr;
    assert_eq!(
        (finished.status, said.matches("(Pdb)").count()),
        (0, 4),
        "{said}"
    );
    assert!(
        said.contains("('seen', 3, {'at': 2})") && said.contains("{'at': 3}"),
        "{said}"
    );
    assert!(said.contains("-> memory['at'] = view.round"), "{said}");
    put(&cluster, "typed", "quit\n");
    let typed = File::open(cluster.folder().join("typed")).unwrap();
    let failure = simulate().arg("--json").stdin(typed).json()["failure"].take();
    assert_eq!(failure["cause"], "mine/a.py: it was quit in the debugger");
    // With nobody to type, it goes on.
    let unattended = simulate().finish();
    assert_eq!(
        (
            unattended.status,
            unattended.stderr.matches("(Pdb)").count()
        ),
        (0, 1)
    );
    cluster.rdv(&format!("run ring:3 {agents}")).succeed();
}
