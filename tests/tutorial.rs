//! What the tutorials show. `manual/` types their commands.

use std::fs;

use crate::harness::repository;

/// `…` stands for whatever differs between runs, or was left out.
pub fn shows(output: &str, expected: &str) -> bool {
    let mut rest = output;
    expected
        .lines()
        .flat_map(|line| line.split('…'))
        .all(|part| {
            rest.split_once(part.trim())
                .map(|(_, after)| rest = after)
                .is_some()
        })
}

#[test]
fn the_second_tutorials_script_is_the_example() {
    let read = |path| fs::read_to_string(repository().join(path)).unwrap();
    let example = read("examples/collectors.rhai");
    let code = &example[example.find("fn step").unwrap()..];
    assert!(read("docs/tutorial-collectors.md").contains(&format!("\n{code}```")));
}
