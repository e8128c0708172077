//! Scripts' values to JSON and from it.

use prost::Message;
use rdv_proto::agent::{self as proto, value::Kind};
use rhai::Dynamic;
use serde_json::{Value, json};

use super::{
    Answer,
    memory::{self, Holder, Measured},
    report::Fault,
};

/// A packed memory or board as a JSON object. What JSON has no form for is given as text.
pub fn json_of(packed: &[u8]) -> Value {
    let value = proto::Value::decode(packed)
        .ok()
        .filter(|it| it.kind.is_some());
    value.map_or_else(|| json!({}), convert)
}

/// Any packed value. `None` if it is damaged.
pub(crate) fn json_of_value(packed: &[u8]) -> Option<Value> {
    proto::Value::decode(packed).ok().map(convert)
}

fn convert(value: proto::Value) -> Value {
    match value.kind {
        None => Value::Null,
        Some(Kind::Boolean(boolean)) => boolean.into(),
        Some(Kind::Integer(integer)) => integer.into(),
        Some(Kind::FloatBits(bits)) => match f64::from_bits(bits) {
            float if float.is_finite() => float.into(),
            float => float.to_string().into(),
        },
        Some(Kind::Character(code)) => char::from_u32(code).map(String::from).into(),
        Some(Kind::Text(text)) => text.into(),
        Some(Kind::Blob(blob)) => blob.into(),
        Some(Kind::Array(array)) => array.values.into_iter().map(convert).collect(),
        Some(Kind::Integers(array)) => array.values.into(),
        Some(Kind::Map(map)) => {
            let field = |it: proto::Field| (it.key, it.value.map_or(Value::Null, convert));
            map.fields.into_iter().map(field).collect()
        }
        Some(Kind::Range(proto::Range {
            start,
            end,
            inclusive,
        })) => format!("{start}..{}{end}", if inclusive { "=" } else { "" }).into(),
        Some(Kind::Decision(decision)) => Answer(decision).as_written().into(),
    }
}

/// A JSON object as a packed memory, within a script's limits.
pub(crate) fn pack_json(object: &Value) -> Result<Measured, String> {
    memory::pack(&to_dynamic(object)?, Holder::Agent).map_err(Fault::into_cause)
}

pub(super) fn to_dynamic(value: &Value) -> Result<Dynamic, String> {
    Ok(match value {
        Value::Null => Dynamic::UNIT,
        Value::Bool(boolean) => (*boolean).into(),
        Value::Number(number) => match (number.as_i64(), number.as_f64()) {
            (Some(integer), _) => integer.into(),
            (_, Some(float)) if number.is_f64() => float.into(),
            _ => return Err(format!("{number} is too large for a script's integers")),
        },
        Value::String(text) => text.clone().into(),
        Value::Array(values) => {
            Dynamic::from_array(values.iter().map(to_dynamic).collect::<Result<_, _>>()?)
        }
        Value::Object(fields) => {
            let field =
                |(key, value): (&String, _)| Ok::<_, String>((key.into(), to_dynamic(value)?));
            Dynamic::from_map(fields.iter().map(field).collect::<Result<_, _>>()?)
        }
    })
}
