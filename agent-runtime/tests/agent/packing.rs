//! A script's memory is packed without the generated code, and must have that code's bytes.

use prost::Message;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rdv_agent_runtime::{Agent, limits::MAX_MEMORY_BYTES};
use rdv_proto::agent::{self as proto, value::Kind};

use crate::scripts::{VIEW, compile};

fn any_value(rng: &mut ChaCha8Rng, depth: u32) -> proto::Value {
    let integer = |rng: &mut ChaCha8Rng| rng.random::<i64>() >> rng.random_range(0..64);
    let count = rng.random_range(0..4) << rng.random_range(0..3);
    let kind = match rng.random_range(0..if depth == 0 { 10 } else { 16 }) {
        0 => None,
        1 => Some(Kind::Boolean(rng.random())),
        2 => Some(Kind::Integer(integer(rng))),
        3 => Some(Kind::FloatBits(rng.random())),
        4 => Some(Kind::Character(rng.random::<char>().into())),
        5 => Some(Kind::Text("é".repeat(count * 20))),
        6 => Some(Kind::Blob(vec![7; count * count])),
        7 => Some(Kind::Range(proto::Range {
            start: integer(rng),
            end: integer(rng),
            inclusive: rng.random(),
        })),
        8 => Some(Kind::Decision(proto::Decision {
            argument: integer(rng),
            ..Default::default()
        })),
        9 => Some(Kind::Integers(proto::Integers {
            values: (0..count).map(|_| integer(rng)).collect(),
        })),
        10..13 => {
            // With a `()` in it, it is no array of integers.
            let mut values = vec![proto::Value::default()];
            values.extend((0..count).map(|_| any_value(rng, depth - 1)));
            Some(Kind::Array(proto::Values { values }))
        }
        _ => {
            let field = |index| proto::Field {
                key: "k".repeat(index * 13),
                value: Some(any_value(rng, depth - 1)),
            };
            let fields = (0..count).map(field).collect();
            Some(Kind::Map(proto::Fields { fields }))
        }
    };
    let tag = rng.random_range(-300..300) * i32::from(rng.random_ratio(1, 4));
    proto::Value { kind, tag }
}

fn memory_with(value: proto::Value) -> proto::Value {
    let (key, value) = ("kept".into(), Some(value));
    let fields = vec![proto::Field { key, value }];
    proto::Value {
        kind: Some(Kind::Map(proto::Fields { fields })),
        tag: 0,
    }
}

/// The memory after a step that leaves it alone.
fn opened_and_packed(memory: &[u8]) -> Result<Vec<u8>, String> {
    let state = proto::State {
        label: 1,
        memory: memory.to_vec(),
        ..Default::default()
    };
    let program = compile("fn step(view) { halt() }")?;
    let mut agent = Agent::decode(&program, &state.encode_to_vec()).unwrap();
    agent.step(VIEW).map_err(|failure| failure.to_string())?;
    Ok(agent.memory().unwrap().0.to_vec())
}

#[test]
fn a_memory_has_the_bytes_of_the_generated_code() {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    for _ in 0..3000 {
        let memory = memory_with(any_value(&mut rng, 2));
        let bytes = memory.encode_to_vec();
        if bytes.len() <= MAX_MEMORY_BYTES {
            assert!(opened_and_packed(&bytes) == Ok(bytes), "{memory:?}");
        }
    }
}

#[test]
fn a_memory_that_is_cut_short_or_nested_very_deep_is_damaged() {
    let nested = |depth| (0..depth).fold(proto::Value::default(), |it, _| memory_with(it));
    let whole = nested(3).encode_to_vec();
    let cut = (1..whole.len()).map(|length| whole[..length].to_vec());
    for bytes in cut.chain([nested(100).encode_to_vec()]) {
        let failure = opened_and_packed(&bytes).unwrap_err();
        assert!(failure.ends_with("arrived damaged"), "{failure}");
    }
}
