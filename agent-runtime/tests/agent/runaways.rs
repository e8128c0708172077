//! Scripts that never end or never stop growing, for the tests and the benchmark.

use rdv_agent_runtime::{Agent, Exploration, Label, Program, View};

/// Each line of the list is a part of the expected cause, and the body of `step`.
pub fn all() -> impl Iterator<Item = (&'static str, &'static str)> {
    let lines = include_str!("runaways.txt").lines();
    lines.map(|line| line.split_once(" | ").unwrap())
}

/// Steps the script until it fails, and gives the cause.
pub fn run(body: &str) -> String {
    let copies: String = (0..200).map(|i| format!("let a{i} = a; ")).collect();
    let (open, close) = ("1 + (".repeat(20), ")".repeat(20));
    let source = format!(
        "fn step(view) {{ {body} }}
         fn hoard(a) {{ {copies} hoard(a) }}
         fn deep(n) {{ {open} deep(n + 1) {close} }}"
    );
    let program = Program::script("a.rhai", &source, 2, Exploration::ring(4)).unwrap();
    let mut agent = Agent::new(&program, Label(1), 0);
    let (degree, entry) = (2, None);
    let failure = (0..10_000).find_map(|_| agent.step(View { degree, entry }).err());
    failure.map_or_else(|| "no failure".to_owned(), |failure| failure.to_string())
}
