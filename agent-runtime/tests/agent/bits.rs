//! Memories and boards are measured in bits, as a paper would.

use prost::Message;
use rdv_agent_runtime::{
    Agent, Label,
    host::{Board, memory_bits_in},
};
use rdv_proto::agent::State;

use crate::scripts::{VIEW, compile};

fn bits_after(statements: &str) -> u64 {
    let program = compile(&format!("fn step(view) {{ {statements}; halt() }}")).unwrap();
    let mut agent = Agent::new(&program, Label(1), 0);
    agent.step(VIEW).unwrap();
    assert_eq!(agent.memory_bits(), Some(agent.present_bits()));
    agent.present_bits()
}

#[test]
fn each_kind_of_value_has_the_bits_that_a_paper_gives_it() {
    for (value, bits) in [
        ("()", 0),
        ("false", 1),
        ("true", 1),
        ("0", 1),
        ("1", 1),
        ("2", 2),
        ("255", 8),
        ("256", 9),
        ("-1", 2),
        ("-4", 4),
        ("9223372036854775807", 63),
        ("-9223372036854775807 - 1", 65),
        ("0.0", 64),
        (r#""""#, 0),
        (r#""aé""#, 24),
        ("'é'", 16),
        ("blob(3)", 24),
        ("[]", 0),
        ("[0, 7, -2]", 7),
        ("[(), true, [5]]", 4),
        ("#{}", 0),
        ("#{ab: true, c: ()}", 25),
        ("[#{a: #{b: 2}}]", 18),
        ("2..9", 6),
        ("wait(4)", 6),
    ] {
        assert_eq!(bits_after(&format!("this.x = {value}")), bits, "{value}");
    }
}

#[test]
fn the_names_of_variables_are_free_and_a_tag_is_not() {
    assert_eq!(bits_after("this.a_name_that_is_quite_long = true"), 1);
    assert_eq!(bits_after("this = #{port: 5, back: true, seen: [1, 2]}"), 7);
    assert_eq!(bits_after("let x = true; x.tag = 9; this.x = x"), 5);
    let board = Board::from_json(r#"{"port": 5, "by": {"id": -1}}"#).unwrap();
    assert_eq!((board.bits(), Board::default().bits()), (21, 0));
}

#[test]
fn the_deepest_memory_that_is_allowed_is_measured() {
    let wraps = rdv_agent_runtime::limits::MAX_VALUE_DEPTH - 2;
    let nest = format!("let x = true; for i in 0..{wraps} {{ x = #{{a: x}}; }} this.x = x");
    assert_eq!(bits_after(&nest), 8 * wraps as u64 + 1);
}

#[test]
fn the_most_bits_travel_with_an_agent_and_are_unknown_once_a_daemon_has_dropped_them() {
    let source = "fn step(view) { this.x = if view.round == 1 { 1000 } else { 1 }; wait(1) }";
    let program = compile(source).unwrap();
    let step = |state: &[u8]| {
        let mut agent = Agent::decode(&program, state).unwrap();
        agent.step(VIEW).unwrap();
        agent.encode()
    };
    let fresh = Agent::new(&program, Label(1), 0).encode();
    assert_eq!(memory_bits_in(&fresh), Some(0));
    assert_eq!(memory_bits_in(&step(&step(&fresh))), Some(10));

    let mut dropped = State::decode(&*step(&fresh)).unwrap();
    dropped.largest_bits = None;
    assert_eq!(memory_bits_in(&step(&dropped.encode_to_vec())), None);
}
