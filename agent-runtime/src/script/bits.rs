//! The size of a memory or a board in bits, counted as a paper would.

use prost::Message;
use rdv_proto::agent::{Value, value::Kind};

/// The keys of the outermost map are names of variables, and free. Damaged bytes have none.
pub(crate) fn bits_of(packed: &[u8]) -> u64 {
    let Ok(Value {
        kind: Some(Kind::Map(map)),
        tag,
    }) = Value::decode(packed)
    else {
        return 0;
    };
    let values = map.fields.iter().flat_map(|field| &field.value);
    values.map(of_value).sum::<u64>() + of_tag(tag)
}

fn of_value(value: &Value) -> u64 {
    let bits = match &value.kind {
        None => 0,
        Some(Kind::Boolean(_)) => 1,
        Some(Kind::Integer(integer)) => of_integer(*integer),
        Some(Kind::FloatBits(_)) => 64,
        Some(Kind::Character(code)) => of_bytes(char::from_u32(*code).map_or(0, char::len_utf8)),
        Some(Kind::Text(text)) => of_bytes(text.len()),
        Some(Kind::Blob(blob)) => of_bytes(blob.len()),
        Some(Kind::Array(array)) => array.values.iter().map(of_value).sum(),
        Some(Kind::Integers(array)) => array.values.iter().copied().map(of_integer).sum(),
        Some(Kind::Map(map)) => (map.fields.iter())
            .map(|field| of_bytes(field.key.len()) + field.value.as_ref().map_or(0, of_value))
            .sum(),
        Some(Kind::Range(range)) => of_integer(range.start) + of_integer(range.end),
        // One of at most eight actions, and its port or rounds.
        Some(Kind::Decision(decision)) => 3 + of_integer(decision.argument),
    };
    bits + of_tag(value.tag)
}

fn of_integer(integer: i64) -> u64 {
    u64::from(integer.unsigned_abs().max(1).ilog2() + 1) + u64::from(integer < 0)
}

fn of_bytes(count: usize) -> u64 {
    8 * count as u64
}

/// Rhai lets a script attach a number to any value, which must not be free memory.
fn of_tag(tag: i32) -> u64 {
    match tag {
        0 => 0,
        tag => of_integer(tag.into()),
    }
}
