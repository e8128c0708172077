//! What scripts and Rust agents find on a node, and do there.

use std::fs;

use rdv_agent_runtime::{Custom, Decision, InteractiveStrategy, Port, Situation, Surroundings};
use rdv_analysis::{simulate, simulate_with};
use rdv_plan::{AgentSpec, Choice, End, Explore, Goal, Outcome, Plan, Planner, Readings, Settings};
use rdv_topology::NodeId;
use serde_json::json;

use crate::cases::{planner, random_graph, seeded};

fn script(body: &str) -> Choice {
    Choice::Script {
        name: "s".into(),
        source: format!("fn step(view) {{ {body} }}"),
    }
}

fn settings(choice: Choice) -> Settings {
    let mut settings = Settings::default();
    (settings.choice, settings.goal) = (choice, Goal::Halt);
    (settings.boards, settings.max_rounds) = (true, Some(1_000_000));
    settings
}

fn on_ring(settings: &Settings, agents: &str) -> Plan {
    let agents: Vec<AgentSpec> = agents.split(' ').map(|it| it.parse().unwrap()).collect();
    planner("ring:4").plan(settings, &agents).unwrap()
}

/// Agent 2 runs `code` on a node that it shares with 1, 3 and 4.
fn among_four(code: &str) -> Outcome {
    let body = format!("this.me = view.label; if view.label == 2 {{ {code}; }} halt()");
    simulate(&on_ring(&settings(script(&body)), "1@0 2@0 3@0 4@0"))
}

#[test]
fn the_list_of_others_does_what_an_array_does() {
    for code in [
        "print(a); debug(a); print(`${a}`)",
        "print([a.len, a.len(), a.is_empty, a[0], a[-1], a.get(7)])",
        "for (other, index) in a { print([other.label, index]) }",
        "print(a.filter(|o| o.label > 1).map(|o| o.label))",
        "print([a.some(|o| o.halted), a.all(|o| o.halted), a.index_of(|o| o.label == 3)])",
        "print([[1] + a, a + [1], a + a])",
        "let b = [1]; b.append(a); a += 7; print([a, b])",
        "print([1, 2].zip(a, |n, o| n + o.label))",
        "print([a.extract(0) == a, a.extract(0) != a, a == a.extract(0), [] == a])",
        "a.sort(|x, y| y.label - x.label); print(a)",
        "a.order_by(|x, y| x.label > y.label); print(a)",
        "a.dedup(|x, y| x.halted == y.halted); print(a)",
        "a.set(0, 7); print(a)",
        "a.pad(4, 7); print(a)",
        "a.splice(0, 2, [7]); print(a)",
        "print(#{ all: a }.to_json())",
    ] {
        let [list, array] = ["view.others", "view.others.map(|o| o)"]
            .map(|a| among_four(&format!("let a = {a}; {code}")));
        assert_eq!(list.reached, Some(true), "{code}: {:?}", list.end);
        assert_eq!(list.prints, array.prints, "{code}");
    }
}

#[test]
fn another_agent_reads_as_a_map_and_is_kept_as_one() {
    let outcome = among_four(
        r#"let o = view.others[0];
        this.kept = o;
        this.read = [o.keys(), "label" in o, "node" in o];
        print(o.to_json());
        print(#{ o: [o] }.to_json())"#,
    );
    let first = json!({"halted": true, "label": 1, "leaving": null, "memory": {"me": 1}});
    let read = json!([["halted", "label", "leaving", "memory"], true, false]);
    assert_eq!(
        outcome.agents[1].memory(),
        Some(json!({"kept": first, "me": 2, "read": read}))
    );
    let printed: Vec<_> = outcome.prints.iter().map(|it| it.text.clone()).collect();
    assert_eq!(
        printed,
        [first.to_string(), json!({"o": [first]}).to_string()]
    );
}

#[test]
fn a_wrong_call_fails_the_run_with_the_right_one() {
    for (code, words) in [
        ("view.others[3]", "it holds 3"),
        ("view.others[0].label = 5", "another agent can only be read"),
        ("view.others[0] = 5", "view.others.extract(0) is a copy"),
        ("return listen(-1)", "listen 0 or more"),
        ("return listen(1.5)", "with a whole number"),
        ("return explore(-1)", "explore 0 or more"),
        ("return explore(4)", "a whole EXPLORE has 3"),
        ("return explore(0)", "1000 times in a row"),
        ("random(0)", "ask for 1 or more"),
        ("random(1, 6)", "random(n) takes one whole number"),
        ("read(3)", "as a string"),
        ("write(1, 2)", "a string as its key"),
        ("write(`a`, || 1)", "board.a is a function"),
        (
            "write(`a`, 1); write(`b`, blob(17000))",
            "its largest part is board.b",
        ),
    ] {
        let outcome = among_four(code);
        assert!(
            matches!(&outcome.end, End::Failed { cause, .. } if cause.contains(words)),
            "{code}: {:?}",
            outcome.end
        );
        assert_eq!(outcome.boards.nodes().count(), 0, "{code}");
    }
}

#[test]
fn an_agent_can_read_255_full_memories_in_one_step() {
    let settings = settings(script(
        "if view.round == 1 { this.load = blob(16000); return wait(1); }
        if view.label == 1 { this.sum = view.others.reduce(|sum, o| sum + o.memory.load.len, 0); }
        halt()",
    ));
    let agents: Vec<String> = (1..=256).map(|label| format!("{label}@0")).collect();
    let outcome = simulate(&on_ring(&settings, &agents.join(" ")));
    assert_eq!(outcome.agents[0].memory().unwrap()["sum"], 255 * 16000);
}

#[test]
fn an_explore_in_parts_makes_the_moves_of_a_whole_one() {
    let whole = "if view.round > 2 * view.exploration_rounds { halt() } else { explore() }";
    let in_parts = "let e = view.exploration_rounds;
        let left = 2 * e + 1 - view.round;
        if left == 0 { halt() } else { explore(random(min(left, e) + 1)) }";
    for seed in 0..40 {
        let planner = Planner::new(random_graph(&mut seeded(seed), 5).into());
        for explore in [
            Explore::Auto,
            Explore::Dfs,
            Explore::UnmarkedMap,
            Explore::Uxs(None),
        ] {
            let moves = |body| {
                let (mut settings, mut moves) = (settings(script(body)), Vec::new());
                (settings.explore, settings.seed) = (explore, seed);
                let plan = planner.plan(&settings, &["1@0".parse().unwrap()]).unwrap();
                let outcome = simulate_with(&plan, |step| moves.push(step));
                assert_eq!(outcome.reached, Some(true), "{:?}", outcome.end);
                moves
            };
            assert_eq!(moves(in_parts), moves(whole), "seed {seed}, {explore}");
        }
    }
}

/// Uses every part of its surroundings, as [`NOSY`] does.
#[derive(Clone, Default)]
struct Nosy {
    sum: u64,
}

const NOSY: &str = "
    this.sum = (this.sum ?? 0) + random(9) + (view.board.sum ?? 0) % 7 + (read(`note`) ?? ``).len;
    for o in view.others {
        this.sum += o.label + (o.memory.sum ?? 0) % 5 + (o.leaving ?? 3) + if o.halted { 1 } else { 0 };
    }
    write(`sum`, this.sum);
    if view.round > 30 { return if view.label == 1 { listen() } else { halt() }; }
    switch this.sum % 4 { 0 => listen(3), 1 => explore(2), _ => leave(this.sum / 4 % 2) }";

impl InteractiveStrategy for Nosy {
    fn step(&mut self, at: &Situation, here: &mut Surroundings) -> Decision {
        self.sum += here.random(9) + here.board()["sum"].as_u64().unwrap_or(0) % 7;
        self.sum += here.read("note").unwrap_or_default().len() as u64;
        for other in here.others() {
            self.sum += other.label().0 + other.strategy::<Nosy>().unwrap().sum % 5;
            self.sum += other.leaving().map_or(3, |port| port.0.into()) + u64::from(other.halted());
        }
        here.write("sum", self.sum);
        match (at.round, self.sum % 4) {
            (31.., _) if at.label.0 == 1 => Decision::Listen,
            (31.., _) => Decision::Halt,
            (_, 0) => Decision::ListenFor(3),
            (_, 1) => Decision::ExploreFor(2),
            _ => Decision::Leave(Port((self.sum / 4 % 2) as u32)),
        }
    }
}

#[test]
fn a_rust_agent_finds_what_a_script_finds() {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("2")).unwrap();
    fs::write(folder.path().join("2/note"), "hello").unwrap();
    for seed in 0..10 {
        let outcome = |choice| {
            let mut settings = settings(choice);
            settings.seed = seed;
            let plan = on_ring(&settings, "1@0 2@0 3@2+4");
            simulate(&plan.with_readings(Readings::folders(folder.path())))
        };
        let in_rust = outcome(Choice::Custom(Custom::interactive("s", Nosy::default())));
        assert_eq!(in_rust, outcome(script(NOSY)), "seed {seed}");
        assert!(in_rust.reached == Some(true) && in_rust.readings > 0);
        assert!(in_rust.boards.json(NodeId(0))["sum"].is_u64());
    }
}

#[test]
fn a_rust_agent_that_writes_without_boards_fails_the_run() {
    let mut settings = settings(Choice::Custom(Custom::interactive("nosy", Nosy::default())));
    settings.boards = false;
    let end = simulate(&on_ring(&settings, "1@0")).end;
    assert!(matches!(end, End::Failed { cause, .. } if cause.ends_with("add --boards")));
}
