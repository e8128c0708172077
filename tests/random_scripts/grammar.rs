//! Random scripts. Each line of `grammar.txt` gives one more way to write a `$KIND`: `I` is an
//! integer, `A` an array, `PA` a place that holds one, `T` a statement, `W` a statement that is odd
//! or may fail, `R` an action, and so on.

use rand::{SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

const CONSTANTS: &str = "const K = 2 + 1;\nconst LIST = [global::K, 4];\n";

const SKELETON: &str = r#"fn twice(x) { 2 * x }
fn doubled() { this * 2 }
fn count(by) { this.i = (this.i ?? 0) + by % 5; this.i }
fn extend(x) { this.push(x) }
fn grown(list) { list.push(1); list.len() }
fn fall(n) { if n <= 0 { return 0; } n + fall(n - 1) }
fn step(view) {
    if !("big" in this) {
        this = #{i: 1, f: 1.5, s: "s", a: [3, 1], m: #{x: 1}, n: [[1, 2], #{y: 2}], big: []};
        for x in 0..30 { this.big.push(x * x); }
        this.tree = #{left: #{leaves: [1, 20, 300], a_name_that_makes_it_large: true}};
    }
    let i = view.round; let j = 2; let s = "a"; let a = [5, 2, 8]; let b = this.a; let m = #{x: 4};
    $T
    $T
    $T
    this.seen = [i, j, s, a, b, m];
    $R
}"#;

/// A run of four agents, three of them on one node, as arguments of `simulate`.
pub const RUN: &str = "1@0 2@0 3@0+1 4@1 --goal halt --boards --max-rounds 5";

pub fn script(seed: u64) -> String {
    let rules = Vec::from_iter(
        include_str!("grammar.txt")
            .lines()
            .flat_map(|it| it.split_once(" = ")),
    );
    let script = expand(SKELETON, 3, &rules, &mut ChaCha8Rng::seed_from_u64(seed));
    // The quick evaluator takes `try` only in a script without constants.
    match script.contains("global::") {
        true => format!("{CONSTANTS}{script}"),
        false => script,
    }
}

fn expand(text: &str, depth: u32, rules: &[(&str, &str)], coins: &mut ChaCha8Rng) -> String {
    let mut parts = text.split('$');
    let mut whole = parts.next().unwrap().to_owned();
    for part in parts {
        let (kind, rest) = part.split_at(
            part.find(|it: char| !it.is_ascii_uppercase())
                .unwrap_or(part.len()),
        );
        let all = Vec::from_iter(rules.iter().filter(|it| it.0 == kind).map(|it| it.1));
        let fewest = all.iter().map(|it| it.matches('$').count()).min();
        let allowed = all
            .into_iter()
            .filter(|it| depth > 0 || Some(it.matches('$').count()) == fewest);
        whole += &match Vec::from_iter(allowed).choose(coins) {
            Some(rule) => expand(rule, depth.saturating_sub(1), rules, coins),
            // That of an interpolation.
            None => "$".into(),
        };
        whole += rest;
    }
    whole
}
