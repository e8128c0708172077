//! Python takes a whole round for one question, and each step still sees what a script would.

use serde_json::{Value, json};

use super::{behaviour, cause, python::agent};
use crate::{
    harness::{Cluster, Run},
    readings::put,
};

/// It folds all that it can see into one number, which picks its action.
const IN_RHAI: &str = r#"fn step(view) {
    let sum = (this.sum ?? 0) + view.round + random(1000) + (view.board.last ?? 0) + (view.blocked ?? 0);
    for other in view.others {
        sum = sum * 3 + (other.leaving ?? 5) + (other.memory.sum ?? 0) + (other.memory.list ?? []).len;
        sum = (sum + if other.halted { 7 } else { 0 }) % 100003;
    }
    if sum % 11 == 0 { sum += (read("gauge") ?? "").len; }
    if sum % 3 == 0 { write("last", if sum % 2 == 0 { sum }); }
    if sum % 13 == 0 { print(sum); }
    this.sum = sum % 100003;
    this.list = (this.list ?? []) + [sum * 99999999];
    switch sum % 16 {
        0 => wait(0), 1 => explore(1), 2 => listen(2), 3 if view.round > 4 => halt(),
        4..9 => leave(sum % view.degree), _ => wait(1),
    }
}"#;

/// The same. It also changes every copy that it is given, which nobody else may see.
const IN_PYTHON: &str = r#"from rdv import *
def disturb(): pass
def step(view, memory):
    disturb()
    total = memory.get("sum", 0) + view.round + random(1000) + view.board.get("last", 0) + (view.blocked or 0)
    for other in view.others:
        total = total * 3 + (5 if other.leaving is None else other.leaving) + other.memory.get("sum", 0)
        total = (total + len(other.memory.get("list", [])) + 7 * other.halted) % 100003
        other.memory.get("list", []).append(1)
        vars(other)["memory"].clear()
        other.halted = True
    view.others.clear()
    dict.clear(view.board)
    if total % 11 == 0: total += len(read("gauge") or "")
    if total % 3 == 0: write("last", total if total % 2 == 0 else None)
    if total % 13 == 0: print(total)
    memory.update(sum=total % 100003, list=(*memory.pop("list", []), total * 99999999))
    choice = total % 16
    if choice < 3: return [wait(0), explore(1), listen(2)][choice]
    if choice == 3 and view.round > 4: return halt()
    return leave(total % view.degree) if 4 <= choice < 9 else wait(1)
"#;

/// Counted in a file, since a child keeps nothing.
const KILLS_ITSELF: &str = r#"import os
def disturb():
    with open(__file__ + ".count", "ab", buffering=0) as count:
        count.write(b".")
        if count.tell() % 47 == 0: os.kill(os.getpid(), 9)"#;

const CROWD: &str = "ring:4 1@0 2@0 3@0 4@0+1 5@0 6@1 7@1 8@2+2 9@3 \
    --goal halt --boards --readings files --max-rounds 14";

fn cluster() -> Cluster {
    let cluster = Cluster::new("ring:4");
    put(&cluster, "files/0/gauge", "seven");
    put(&cluster, "a.rhai", IN_RHAI);
    put(&cluster, "a.py", IN_PYTHON);
    put(&cluster, "twin.py", format!("{IN_PYTHON}# Another file.\n"));
    cluster
}

fn result(cluster: &Cluster, command: &str, flags: &str) -> (Value, String) {
    let (mut result, trace) = behaviour(&mut cluster.rdv(&format!("{command} {CROWD} {flags}")));
    assert_ne!(result["outcome"], "failed", "{result}");
    result["programs"].take();
    (result, trace)
}

#[test]
#[ignore = "needs python3"]
fn a_crowd_in_python_does_what_a_crowd_of_scripts_does() {
    let cluster = cluster();
    for (flags, in_python) in [
        ("--seed 1", ""),
        ("--seed 2 --parachute", ""),
        ("--snapshot", ""),
        ("--anonymous", ""),
        ("--adversary links=1", ""),
        ("--hold 1@2- --hold 6@3-", ""),
        ("--seed 3", "--program 2=a.rhai --program 5=twin.py"),
    ] {
        let expected = result(&cluster, "simulate", &format!("{flags} --algorithm a.rhai"));
        for command in ["simulate", "run"] {
            let flags = format!("{flags} {in_python} --algorithm a.py");
            assert_eq!(
                result(&cluster, command, &flags),
                expected,
                "{command} {flags}"
            );
        }
    }
}

#[test]
#[ignore = "needs python3"]
fn a_child_that_is_killed_in_the_middle_of_a_round_changes_no_result() {
    let cluster = cluster();
    put(
        &cluster,
        "a.py",
        IN_PYTHON.replace("def disturb(): pass", KILLS_ITSELF),
    );
    let expected = result(&cluster, "simulate", "--algorithm a.rhai");
    for command in ["simulate", "run"] {
        assert_eq!(
            result(&cluster, command, "--algorithm a.py"),
            expected,
            "{command}"
        );
    }
    let count = std::fs::read(cluster.folder().join("a.py.count")).unwrap();
    assert!(count.len() > 4 * 47);
}

#[test]
#[ignore = "needs python3"]
fn a_step_that_fails_is_named_and_shows_nothing_to_those_after_it() {
    let cluster = Cluster::new("ring:3");
    for (mistake, words) in [
        ("return leave(9)", "no port 9"),
        ("write('big', 'x' * 20000)", "the board is too large"),
        ("memory['set'] = {1}", "is of type set"),
        ("os._exit(4)", "exit status: 4"),
        ("calls.append(1); return wait(len(calls))", "in two ways"),
    ] {
        let body = format!(
            "if view.label == 2: {mistake}\n    print([it.leaving for it in view.others], view.board); return leave(0)"
        );
        put(&cluster, "a.py", agent(&body));
        let simulate =
            || cluster.rdv("simulate ring:3 1@0 2@0 3@0 --goal halt --boards --algorithm a.py");
        assert!(cause(&mut simulate()).contains(words), "{mistake}");
        let said = simulate().finish().stderr;
        assert!(
            said.contains("label 2 failed in round 1") && said.contains("[0, None] {}"),
            "{said}"
        );
    }
}

#[test]
#[ignore = "needs python3"]
fn a_wait_past_the_last_round_is_seen_as_a_halt() {
    let cluster = Cluster::new("ring:3");
    let body = "memory['saw'] = [it.halted for it in view.others]; return wait(2**63 - 1)";
    put(&cluster, "a.py", agent(body));
    let simulate = "simulate ring:3 1@0 2@0 3@0 --goal halt --algorithm a.py --json";
    let result = cluster.rdv(simulate).json();
    assert_eq!(
        result["agents"][2]["memory"]["saw"],
        json!([true, true]),
        "{result}"
    );
}
