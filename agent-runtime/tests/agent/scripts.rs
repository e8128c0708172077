//! What a script sees, returns, keeps and prints.

use std::sync::Arc;

use rdv_agent_runtime::{Action, Agent, Exploration, Label, Port, Program, View};

pub const VIEW: View = View {
    degree: 2,
    entry: None,
};

pub fn compile(source: &str) -> Result<Arc<Program>, String> {
    Program::script("a.rhai", source, 9, Exploration::ring(4)).map_err(|e| e.to_string())
}

/// An agent whose `step` has this body, from line 2 on.
pub fn agent(body: &str) -> Agent {
    let program = compile(&format!("fn step(view) {{\n{body}\n}}")).unwrap();
    Agent::new(&program, Label(5), 0)
}

pub fn failure(body: &str) -> String {
    agent(body).step(VIEW).unwrap_err().to_string()
}

pub fn prints(body: &str) -> Vec<String> {
    let mut agent = agent(&format!("{body}; halt()"));
    agent.step(VIEW).unwrap();
    agent.take_prints()
}

#[test]
fn the_view_has_the_agents_own_clock_and_its_last_entry() {
    let mut agent = agent(
        "print(`${view.label} ${view.labels} ${view.round} ${view.degree} \
         ${view.entry ?? \"none\"} ${view.exploration_rounds}`);
         switch view.round { 1 => wait(10), 11 => leave(1), 12 => explore(), _ => halt() }",
    );
    let (mut actions, mut lines) = (Vec::new(), Vec::new());
    for entry in [None, None].into_iter().chain([Some(Port(0)); 4]) {
        actions.push(agent.step(View { degree: 2, entry }).unwrap());
        lines.extend(agent.take_prints());
    }
    let [zero, one] = [0, 1].map(|port| Action::Move(Port(port)));
    assert_eq!(
        actions,
        [Action::Wait(10), one, zero, zero, zero, Action::Halt]
    );
    assert_eq!(
        lines,
        [
            "5 9 1 2 none 3",
            "5 9 11 2 none 3",
            "5 9 12 2 0 3",
            "5 9 15 2 0 3"
        ]
    );
}

#[test]
fn after_a_wait_of_zero_rounds_the_script_is_asked_again_at_once() {
    let mut agent =
        agent("this.n = (this.n ?? 0) + 1; wait(if this.n < 4 { 0 } else { view.round })");
    assert_eq!(agent.step(VIEW), Ok(Action::Wait(1)));
}

#[test]
fn a_forecast_is_the_rest_of_the_current_exploration() {
    let mut agent = agent("explore()");
    assert_eq!(agent.forecast().count(), 0);
    agent.step(VIEW).unwrap();
    assert!(agent.forecast().eq([Action::Move(Port(0)); 2]));
}

#[test]
fn every_value_that_can_be_kept_survives_a_hop_exactly() {
    let values = r#"[
        (), true, false, 0, -1, 9223372036854775807, -9223372036854775807 - 1,
        0.1 + 0.2, 1.0, -0.0, 5e-324, 1.0 / 0.0, 0.0 / 0.0, 'x', '\x00', '😀', "", "x", "né\n",
        blob(), blob(3, 255), 1..5, 5..1, -3..=3, [], [[1], [()]], #{}, #{"": #{"a b": [1.5]}},
        leave(1), wait(7), explore(), halt(), { let n = 1; n.tag = -7; n },
        [0, -1, 9223372036854775807],
    ]"#;
    let source = format!(
        "fn bits(x) {{ let b = blob(8); if type_of(x) == \"f64\" {{ b.write_le(0, 8, x) }} b }}
         fn step(view) {{
             if view.round == 1 {{ this.values = {values}; this.nothing = (); }}
             for x in this.values {{ print(`${{type_of(x)}} ${{x.to_debug()}} ${{bits(x)}} ${{tag(x)}}`) }}
             print(this.keys());
             leave(0)
         }}"
    );
    let program = compile(&source).unwrap();
    let mut agent = Agent::new(&program, Label(1), 0);
    agent.step(VIEW).unwrap();
    let before = agent.take_prints();
    assert_eq!(before.len(), 35);
    assert!(before[32].ends_with("-7"));

    let elsewhere = Program::decode(&program.encode()).unwrap();
    let mut arrived = Agent::decode(&elsewhere, &agent.encode()).unwrap();
    arrived.step(VIEW).unwrap();
    assert_eq!(arrived.take_prints(), before);
}

#[test]
fn the_deepest_memory_that_is_allowed_can_be_opened_again() {
    let mut agent = agent("this.a = #{a: this.a}; wait(1)");
    let steps = (0..).take_while(|_| agent.step(VIEW).is_ok()).count();
    assert_eq!(steps, 23);
    let error = agent.step(VIEW).unwrap_err().to_string();
    assert!(error.contains("nested more than 24 deep"), "{error}");
    assert!(error.contains("this.a"), "{error}");
}

#[test]
fn a_value_that_cannot_travel_fails_with_its_key() {
    for (body, expected) in [
        ("this.f = |x| x", "this.f is a function"),
        ("this.f = Fn(\"step\")", "this.f is a function"),
        (
            "this.a = [1, #{b: range(0, 9, 2)}]",
            "this.a[1].b is an iterator",
        ),
        (
            "this.n = 1; this.log = blob(20000)",
            "largest part is this.log",
        ),
        ("this = 5", "`this` must stay a map, not a number"),
    ] {
        let failure = failure(&format!("{body}; wait(1)"));
        assert!(failure.starts_with("a.rhai:2: "), "{failure}");
        assert!(failure.contains(expected), "{failure}");
    }
}

#[test]
fn a_mistake_fails_with_its_file_line_and_cause() {
    for (body, expected) in [
        (
            "let a = leave(2);\n\na",
            "2: there is no port 2: this node has ports 0 to 1",
        ),
        ("leave(-1)", "2: there is no port -1"),
        ("leave(4294967296)", "2: there is no port 4294967296"),
        ("\nwait(-3)", "3: cannot wait -3 rounds"),
        ("\n\nwait(0)", "4: waited zero rounds more than 1000 times"),
        ("let a = 1;\nthrow \"lost\";", "3: lost"),
        ("[1].map(|x|\n x / 0)", "3: Division by zero"),
        ("explore();\nlet a = 1;", "3: step must return leave(port)"),
        (
            "42",
            "2: step must return leave(port), wait(rounds), explore() or halt(), not a number",
        ),
        (
            "leave(view.entry)",
            "2: Function not found: leave (()); () is what an unset",
        ),
        (
            "this.n += 1; halt()",
            "2: Function not found: + ((), i64); () is what an unset",
        ),
        (
            "move(0)",
            "2: Function not found: move (i64); check its name",
        ),
        ("stop()", "2: Function not found: stop (); check its name"),
        (
            "f() } fn f() { this.n",
            "2: 'this' not bound; a function f sees the memory only",
        ),
        ("wait(count)", "2: there is no variable `count` here"),
        (
            "wait(9223372036854775807 + view.label)",
            "2: Addition overflow",
        ),
    ] {
        let failure = failure(body);
        assert!(
            failure.starts_with(&format!("a.rhai:{expected}")),
            "{failure}"
        );
    }
}

#[test]
fn a_script_that_cannot_run_is_refused_when_it_is_compiled() {
    let deep = format!("fn step(v) {{ {}1{} }}", "(".repeat(5000), ")".repeat(5000));
    for (source, expected) in [
        ("fn step(view) {\n let = 1 }", "a.rhai:2: syntax error"),
        ("", "a.rhai: the script needs a function `fn step(view)`"),
        (
            "fn step() { halt() }",
            "a.rhai: the script needs a function",
        ),
        (&deep, "a.rhai:1: syntax error"),
        (&" ".repeat(70_000), "a.rhai: the script has 70000 bytes"),
    ] {
        let error = compile(source).unwrap_err();
        assert!(error.starts_with(expected), "{error}");
    }
}

#[test]
fn ordinary_rhai_works() {
    let source = r#"
        const BASE = 2;
        fn bits(n) { if n == 0 { 0 } else { 1 + bits(n / global::BASE) } }
        fn step(view) {
            let a = [];
            for i in 0..1000 { a.push(i * 7 % 1000) }
            a.sort(|x, y| y - x);
            let sum = 0;
            for i in 0..10000 { sum += i }
            let text = "ab";
            text.pad(5, "xy");
            text.replace('x', "--");
            let zeros = [];
            zeros.pad(2, 0);
            let k = 3;
            print([bits(9223372036854775807), a[0], sum, text, zeros, 999 in a, 1 in [1.0]]);
            print([1, 2].map(|x| k * x));
            this.a = a;
            halt()
        }"#;
    let source = format!("\u{feff}{source}");
    let mut agent = Agent::new(&compile(&source).unwrap(), Label(1), 0);
    assert_eq!(agent.step(VIEW), Ok(Action::Halt));
    assert_eq!(
        agent.take_prints(),
        [
            r#"[63, 999, 49995000, "ab--y--", [0, 0], true, true]"#,
            "[3, 6]"
        ]
    );
}

#[test]
fn a_step_that_fails_still_gives_its_prints_once() {
    let source = "fn down(n) { down(n + 1) } fn step(view) { print(1); down(0) }";
    let mut agent = Agent::new(&compile(source).unwrap(), Label(1), 0);
    assert!(agent.step(VIEW).is_err());
    assert_eq!(agent.take_prints(), ["1"]);
    assert!(agent.take_prints().is_empty());
}

#[test]
fn a_print_is_one_short_line_that_cannot_steer_a_terminal() {
    assert_eq!(prints(r#"print("a\nb\x1b[2J")"#), [r"a\nb\u{1b}[2J"]);
    assert!(prints("let s = \"\"; s.pad(9000, 'é'); print(s)")[0].len() < 510);
}

#[test]
fn prints_over_the_limits_are_dropped_with_a_note_and_the_count_travels() {
    let flood = prints("for i in 0..500 { print(i) }");
    assert_eq!(flood.len(), 101);
    assert!(flood[100].contains("100 a step"));

    for (width, count) in [(1, 1001), (500, 126)] {
        let body = format!("let s = \"\"; s.pad({width}, 'x'); print(s); wait(1)");
        let program = compile(&format!("fn step(view) {{ {body} }}")).unwrap();
        let (mut agent, mut lines) = (Agent::new(&program, Label(1), 0), Vec::new());
        for _ in 0..1100 {
            agent.step(VIEW).unwrap();
            lines.extend(agent.take_prints());
            agent = Agent::decode(&program, &agent.encode()).unwrap();
        }
        assert_eq!(lines.len(), count);
        assert!(lines[count - 1].contains("1000 an agent"));
        assert!(lines.concat().len() < 64 << 10);
    }
}

#[test]
fn a_closure_reads_copies_of_what_it_captures_and_cannot_change_them() {
    let nested = "let a = [1, 2]; print(a.map(|x| a.map(|y| x * y + a.len() + view.label)));
                  a.push(3); print(a)";
    assert_eq!(prints(nested), ["[[8, 9], [9, 11]]", "[1, 2, 3]"]);
    let late = "let k = 1; let f = || k; k = 2; print(f.call()); print(is_shared(k))";
    assert_eq!(prints(late), ["1", "false"]);
    for change in ["sum += x", "all.push(x)", "all[0] = x"] {
        let failure = failure(&format!(
            "let sum = 0; let all = [0]; [1].map(|x| {change}); halt()"
        ));
        assert!(
            failure.contains("from outside it are constants"),
            "{failure}"
        );
    }
}

#[test]
fn chars_takes_what_rhais_own_does() {
    let calls = [
        "", "()", "(1)", "(-2)", "(1, 2)", "(1..3)", "(-5..=1)", "(9)",
    ];
    let loops = calls
        .map(|call| format!("let s = \"\"; for c in \"aéc!\".chars{call} {{ s += c }} print(s)"));
    let expected = ["aéc!", "aéc!", "éc!", "c!", "éc", "éc", "aé", ""];
    assert_eq!(prints(&loops.join(";")), expected);
}

/// The checker follows agents for a counted effort, so more would make it look less far.
#[test]
fn a_step_counts_for_no_more_work_than_in_the_first_release() {
    let effort = |source: &str| {
        let mut agent = Agent::new(&compile(source).unwrap(), Label(5), 0);
        for _ in 0..3 {
            agent.step(VIEW).unwrap();
        }
        agent.take_effort()
    };
    let efforts = [
        "fn step(view) { this.n = (this.n ?? 0) + 1; leave(view.degree - 1) }",
        "const K = 2; fn step(view) { this.n = (this.n ?? 0) + 1; wait(this.n % global::K) }",
        "fn f(v, a) { a.len() + v.len() } fn step(v) { this.a = [1, `x`]; wait(f(v, this.a)) }",
        "fn step(v) { let k = v.label; wait([1, 2].map(|x| max(x, k)).reduce(|s, x| s + x, 0)) }",
        "fn step(v) { try { [3, 1].sort(|a, b| a.nothing()) } catch { } wait(v.keys().len()) }",
    ]
    .map(effort);
    // The last has since gained a key in its view, and an error to catch.
    let released = [275, 380, 378, 354, 291];
    assert!(
        efforts.iter().zip(&released).all(|(now, then)| now <= then),
        "{efforts:?}"
    );
}

#[test]
fn a_step_finds_nothing_of_the_view_that_an_earlier_step_changed() {
    let show = "print(view); print(view.tag); print(tag(view)); print(tag(view.round))";
    let clean = prints(show);
    for change in [
        "view.degree = [1]",
        "view.round.set_tag(3)",
        "view.set_tag(3)",
        "view.zone = 1",
        "view.remove(\"round\")",
        "view.remove(\"round\"); view.rounds = 1",
        "view = 7",
        "const view = #{degree: 1, entry: 1, exploration_rounds: 1, label: 1, labels: 1, round: 1}",
    ] {
        prints(change);
        assert_eq!(prints(show), clean, "after {change}");
        prints(&format!("{change}; return halt()"));
        assert_eq!(prints("view.degree = 9; print(view.degree)"), ["9"]);
    }
}

#[test]
fn the_view_is_the_parameter_of_step_and_no_other_variable() {
    let step = |source| {
        let mut agent = Agent::new(&compile(source).unwrap(), Label(5), 0);
        let stepped = agent.step(VIEW).map_err(|failure| failure.to_string());
        stepped.map(|_| agent.take_prints().join(" "))
    };
    for source in [
        "fn step(seen) { print(seen.label); halt() }",
        "fn step(view) { if view == 5 { print(view); halt() } else { step(view.label) } }",
        "fn step() { 5 } fn step(view) { print(step()); halt() }",
        "const view = 5; fn step(view) { print(global::view); halt() }",
    ] {
        assert_eq!(step(source).as_deref(), Ok("5"), "{source}");
    }
    for source in [
        "print(view); fn step(view) { halt() }",
        "fn peek() { view } fn step(view) { peek(); halt() }",
        "fn step(seen) { print(view); halt() }",
    ] {
        let failure = step(source).unwrap_err();
        assert!(failure.contains("no variable `view`"), "{failure}");
    }
}

#[test]
fn agents_that_take_turns_on_one_thread_each_find_their_own_memory() {
    let memories = [
        "this.a = 1",
        "this.a = [2]",
        "this.b = 1",
        "this.a = 1; this.b = 2",
        "this.a = 1; this.set_tag(4)",
        "const fixed = #{a: 3}; this = fixed",
        "this.clear()",
    ];
    let started = |memory| {
        let show = "print(`${this} ${tag(this)}`); this.a = 0";
        let mut agent = agent(&format!(
            "if view.round == 1 {{ {memory} }} else {{ {show} }} wait(1)"
        ));
        agent.step(VIEW).unwrap();
        agent
    };
    let shown = |mut agent: Agent| {
        agent.step(VIEW).unwrap();
        agent.take_prints()
    };
    for memory in memories {
        let agent = started(memory);
        let copy = agent.clone();
        let on_new_thread = std::thread::spawn(move || shown(copy)).join().unwrap();
        for other in memories {
            started(other);
            assert_eq!(
                shown(agent.clone()),
                on_new_thread,
                "{memory} after {other}"
            );
        }
    }
}

#[test]
fn every_function_that_takes_a_closure_passes_on_its_error_with_its_line() {
    let of_one = "for_each map filter index_of find find_map some all drain retain";
    let of_two = "sort sort_by order order_by dedup reduce reduce_rev";
    let calls = (of_one.split(' ').map(|it| format!("[1, 2].{it}(|a|")))
        .chain(of_two.split(' ').map(|it| format!("[1, 2].{it}(|a, b|")))
        .chain(["map", "filter", "drain", "retain"].map(|it| format!("#{{a: 1}}.{it}(|a, b|")))
        .chain(["[1].zip([2], |a, b|".to_owned()]);
    for call in calls {
        let cause = failure(&format!("{call}\n{{ throw \"no\" }});\nhalt()"));
        assert_eq!(cause, "a.rhai:3: no", "{call}");
    }
    for call in ["sort", "dedup"] {
        let cause = failure(&format!("[1, 2].{call}(\"nobody\"); halt()"));
        assert!(cause.contains("Function not found: nobody"), "{cause}");
    }
}

#[test]
fn a_comparer_may_give_an_integer_a_float_or_a_boolean_and_nothing_else() {
    for (sorted, expected) in [
        ("[2.5, 0.25, 2.0].order(|a, b| a - b)", "[0.25, 2.0, 2.5]"),
        ("[2, 3, 1].order_by(|a, b| b - a)", "[3, 2, 1]"),
        ("[2, 3, 1].order(|a, b| a < b)", "[1, 2, 3]"),
        (r#"["b", "c", "a"].order_desc()"#, r#"["c", "b", "a"]"#),
        (
            "{ let a = [1, 3, 4, 7]; a.dedup(|x, y| y - x == 1); a }",
            "[1, 3, 7]",
        ),
    ] {
        assert_eq!(prints(&format!("let a = {sorted}; print(a)")), [expected]);
    }
    for (call, words) in [
        ("[1, 2].sort(|a, b| ())", "a comparer must give a number"),
        ("[1.0, 0.0 / 0.0].sort(|a, b| a - b)", "not NaN"),
        ("[1.0, 0.0 / 0.0].sort()", "cannot sort NaN and a float"),
        ("[1, 2.0].sort_desc()", "cannot sort a float and a number"),
        ("[#{}, #{}].sort()", "give a comparer"),
    ] {
        let cause = failure(&format!("{call}; halt()"));
        assert!(
            cause.starts_with("a.rhai:2: ") && cause.contains(words),
            "{cause}"
        );
    }
}

#[test]
fn sorting_is_stable_at_every_length() {
    for (length, factor) in (0..70).flat_map(|it| [(it, 0), (it, 1), (it, 37), (it, 100)]) {
        let key = |item: &i64| item * factor % 101 / 3;
        let mut expected = Vec::from_iter(0..length);
        expected.sort_by_key(key);
        let body = format!(
            "let a = []; for i in 0..{length} {{ a.push(i) }}
             a.sort(|x, y| x * {factor} % 101 / 3 - y * {factor} % 101 / 3); print(a)"
        );
        assert_eq!(prints(&body), [format!("{expected:?}")]);
    }
}

#[test]
fn a_comparer_that_contradicts_itself_gives_one_order_everywhere() {
    let shuffle = "let a = []; for i in 0..24 { a.push(i) } a.sort(|x, y| random(3) - 1); print(a)";
    assert_eq!(
        prints(shuffle),
        ["[1, 2, 0, 3, 4, 5, 6, 8, 9, 7, 10, 11, 12, 13, 14, 15, 17, 16, 18, 19, 20, 22, 21, 23]"]
    );
}
