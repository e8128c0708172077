//! A script's `this`, to protobuf and back without any loss.

use std::ops::{Range, RangeInclusive};

use prost::Message;
use rdv_proto::agent::{self as proto, value::Kind};
use rhai::{Array, Blob, Dynamic, ImmutableString, Map};

use super::{
    Answer,
    meter::Stop,
    others::{self, OtherAgent, Others},
    report::{self, Fault},
    weight,
};
use crate::limits::MAX_MEMORY_BYTES;

/// A value that cannot travel, and the keys that lead to it.
struct Unfit {
    path: String,
    kind: &'static str,
}

/// Where a map is kept.
#[derive(Clone, Copy)]
pub(super) enum Holder {
    Agent,
    Board,
}

pub(super) fn pack(this: &Dynamic, holder: Holder) -> Result<Vec<u8>, Fault> {
    let Some(map) = this.read_lock::<Map>() else {
        let kind = report::kind(this);
        return Err(Fault::here(format!("`this` must stay a map, not {kind}")));
    };
    if let Err(stop) = weight::of(this) {
        return Err(too_large(&map, holder, &stop.to_string()));
    }
    let packed = pack_value(this).map_err(|Unfit { path, kind }| {
        Fault::here(match holder {
            Holder::Agent => format!(
                "this{path} is {kind}, which cannot travel with the agent; keep only data in `this`"
            ),
            Holder::Board => format!("board{path} is {kind}; write only data"),
        })
    })?;
    let packed = packed.encode_to_vec();
    // Another agent is kept with all of its memory, which was not weighed above.
    if others::take_was_kept()
        && let Err(stop) = weight::of(&open(&packed)?)
    {
        return Err(too_large(&map, holder, &stop.to_string()));
    }
    if packed.len() > MAX_MEMORY_BYTES {
        let limit = MAX_MEMORY_BYTES >> 10;
        return Err(too_large(
            &map,
            holder,
            &format!("it packs into more than {limit} KiB"),
        ));
    }
    Ok(packed)
}

/// Unpacks a memory. Empty bytes give the empty map that an agent starts with.
pub(super) fn open(packed: &[u8]) -> Result<Dynamic, Fault> {
    if packed.is_empty() {
        return Ok(Map::new().into());
    }
    let this = proto::Value::decode(packed).ok().and_then(open_value);
    (this.filter(Dynamic::is_map)).ok_or_else(|| Fault::new("the agent's memory arrived damaged"))
}

/// The error for a memory that is too large. It names the key that holds the most.
fn too_large(this: &Map, holder: Holder, cause: &str) -> Fault {
    let size = |value| match weight::of(value) {
        Ok(weight) => weight,
        Err(Stop::Nesting) => usize::MAX,
        Err(_) => usize::MAX - 1,
    };
    let largest = this.iter().max_by_key(|(_, value)| size(value));
    let key = largest.map_or("", |(key, _)| key);
    Fault::here(match holder {
        Holder::Agent => {
            format!("the memory is too large to travel: {cause}; its largest part is this.{key}")
        }
        Holder::Board => {
            format!("the board is too large: {cause}; its largest part is board.{key}")
        }
    })
}

fn pack_value(value: &Dynamic) -> Result<proto::Value, Unfit> {
    Ok(proto::Value {
        kind: (!value.is_unit()).then(|| pack_kind(value)).transpose()?,
        tag: value.tag() as _,
    })
}

fn pack_kind(value: &Dynamic) -> Result<Kind, Unfit> {
    let range = |start, end, inclusive| {
        Kind::Range(proto::Range {
            start,
            end,
            inclusive,
        })
    };
    Ok(if let Ok(integer) = value.as_int() {
        Kind::Integer(integer)
    } else if let Some(map) = value.read_lock::<Map>() {
        Kind::Map(pack_map(&map)?)
    } else if let Some(array) = value.read_lock::<Array>() {
        pack_array(&array)?
    } else if let Ok(boolean) = value.as_bool() {
        Kind::Boolean(boolean)
    } else if let Ok(float) = value.as_float() {
        Kind::FloatBits(float.to_bits())
    } else if let Ok(character) = value.as_char() {
        Kind::Character(character.into())
    } else if let Some(text) = value.read_lock::<ImmutableString>() {
        Kind::Text(text.to_string())
    } else if let Some(blob) = value.read_lock::<Blob>() {
        Kind::Blob(blob.clone())
    } else if let Some(open) = value.read_lock::<Range<i64>>() {
        range(open.start, open.end, false)
    } else if let Some(closed) = value.read_lock::<RangeInclusive<i64>>() {
        range(*closed.start(), *closed.end(), true)
    } else if let Some(answer) = value.read_lock::<Answer>() {
        Kind::Decision(answer.0)
    } else if let Some(others) = value.read_lock::<Others>() {
        pack_array(&others.to_array())?
    } else if let Some(Ok(map)) = value.read_lock::<OtherAgent>().map(|other| other.to_map()) {
        Kind::Map(pack_map(&map)?)
    } else {
        let (path, kind) = (String::new(), report::kind(value));
        return Err(Unfit { path, kind });
    })
}

fn pack_map(map: &Map) -> Result<proto::Fields, Unfit> {
    let fields = map.iter().map(|(key, value)| {
        let value = pack_value(value).map_err(|unfit| unfit.within(format!(".{key}")))?;
        Ok(proto::Field {
            key: key.to_string(),
            value: Some(value),
        })
    });
    let fields = fields.collect::<Result<_, _>>()?;
    Ok(proto::Fields { fields })
}

fn pack_array(array: &Array) -> Result<Kind, Unfit> {
    let plain = |value: &Dynamic| value.as_int().ok().filter(|_| value.tag() == 0);
    if let Some(values) = array.iter().map(plain).collect() {
        return Ok(Kind::Integers(proto::Integers { values }));
    }
    let values = array.iter().enumerate().map(|(index, value)| {
        pack_value(value).map_err(|unfit| unfit.within(format!("[{index}]")))
    });
    let values = values.collect::<Result<_, _>>()?;
    Ok(Kind::Array(proto::Values { values }))
}

impl Unfit {
    fn within(mut self, outer: String) -> Unfit {
        self.path = outer + self.path.as_str();
        self
    }
}

fn open_value(value: proto::Value) -> Option<Dynamic> {
    let mut opened = match value.kind {
        None => Dynamic::UNIT,
        Some(Kind::Boolean(boolean)) => boolean.into(),
        Some(Kind::Integer(integer)) => integer.into(),
        Some(Kind::FloatBits(bits)) => f64::from_bits(bits).into(),
        Some(Kind::Character(code)) => char::from_u32(code)?.into(),
        Some(Kind::Text(text)) => text.into(),
        Some(Kind::Blob(blob)) => Dynamic::from_blob(blob),
        Some(Kind::Array(array)) => {
            let values = array.values.into_iter().map(open_value);
            Dynamic::from_array(values.collect::<Option<_>>()?)
        }
        Some(Kind::Integers(array)) => {
            Dynamic::from_array(array.values.into_iter().map(Dynamic::from_int).collect())
        }
        Some(Kind::Map(map)) => {
            let open = |field: proto::Field| Some((field.key.into(), open_value(field.value?)?));
            Dynamic::from_map(map.fields.into_iter().map(open).collect::<Option<_>>()?)
        }
        Some(Kind::Range(range)) if range.inclusive => Dynamic::from(range.start..=range.end),
        Some(Kind::Range(range)) => Dynamic::from(range.start..range.end),
        Some(Kind::Decision(decision)) => Dynamic::from(Answer(decision)),
    };
    opened.set_tag(value.tag as _);
    Some(opened)
}
