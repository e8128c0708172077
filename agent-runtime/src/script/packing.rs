//! A script's values as [`Packed`] bytes, and back without any loss.

use std::ops::{Range, RangeInclusive};

use prost::Message;
use rdv_proto::agent as proto;
use rhai::{Array, Blob, Dynamic, ImmutableString, Map};

use super::{
    Answer,
    guarded::GuardedView,
    lazy::Record,
    others::{OtherAgent, Others},
    packed::{MAX_DEPTH, Packed, Packer},
    report,
};

/// A value that cannot travel, and the keys that lead to it.
pub(super) struct Unfit {
    pub path: String,
    pub kind: &'static str,
}

pub(super) fn pack(value: &Dynamic, out: &mut Packer) -> Result<(), Unfit> {
    if let Ok(integer) = value.as_int() {
        out.integer(integer);
    } else if let Ok(boolean) = value.as_bool() {
        out.boolean(boolean);
    } else if !value.is_unit() {
        pack_other(value, out)?;
    }
    out.tag(value.tag().into());
    Ok(())
}

fn pack_other(value: &Dynamic, out: &mut Packer) -> Result<(), Unfit> {
    let range = |start, end, inclusive| {
        let range = proto::Range {
            start,
            end,
            inclusive,
        };
        range.encode_to_vec()
    };
    if let Some(array) = value.read_lock::<Array>() {
        pack_array(&array, out)?;
    } else if let Some(map) = value.read_lock::<Map>() {
        pack_map(&map, out)?;
    } else if let Ok(float) = value.as_float() {
        out.float(float);
    } else if let Ok(character) = value.as_char() {
        out.character(character);
    } else if let Some(text) = value.read_lock::<ImmutableString>() {
        out.text(&text);
    } else if let Some(blob) = value.read_lock::<Blob>() {
        out.blob(&blob);
    } else if let Some(open) = value.read_lock::<Range<i64>>() {
        out.range(&range(open.start, open.end, false));
    } else if let Some(closed) = value.read_lock::<RangeInclusive<i64>>() {
        out.range(&range(*closed.start(), *closed.end(), true));
    } else if let Some(answer) = value.read_lock::<Answer>() {
        out.decision(&answer.0.encode_to_vec());
    } else if let Some(others) = value.read_lock::<Others>() {
        pack_array(&others.to_array(), out)?;
    } else if let Some(Ok(map)) = value.read_lock::<OtherAgent>().map(|other| other.to_map()) {
        pack_map(&map, out)?;
    } else if let Some(view) = value.read_lock::<GuardedView>() {
        pack(&view.0, out)?;
    } else {
        let (path, kind) = (String::new(), report::kind(value));
        return Err(Unfit { path, kind });
    }
    Ok(())
}

fn pack_map(map: &Map, out: &mut Packer) -> Result<(), Unfit> {
    out.map(|out| {
        (map.iter()).try_for_each(|(key, value)| {
            (out.field(key, |out| pack(value, out)))
                .map_err(|unfit| unfit.within(format!(".{key}")))
        })
    })
}

fn pack_array(array: &Array, out: &mut Packer) -> Result<(), Unfit> {
    let plain = |item: &Dynamic| item.as_int().ok().filter(|_| item.tag() == 0);
    if out.integers(array.iter().map(plain)) {
        return Ok(());
    }
    out.array(|out| {
        array.iter().enumerate().try_for_each(|(index, value)| {
            (out.item(|out| pack(value, out))).map_err(|unfit| unfit.within(format!("[{index}]")))
        })
    })
}

impl Unfit {
    fn within(mut self, outer: String) -> Unfit {
        self.path = outer + self.path.as_str();
        self
    }
}

/// `None` if the bytes are damaged.
pub(super) fn open(packed: &[u8]) -> Option<Dynamic> {
    open_within(packed, MAX_DEPTH)
}

fn open_within(packed: &[u8], depth: usize) -> Option<Dynamic> {
    let (packed, tag) = Packed::read(packed)?;
    let inner = |packed| open_within(packed, depth.checked_sub(1)?);
    let mut value = match packed {
        Packed::Unit => Dynamic::UNIT,
        Packed::Boolean(boolean) => boolean.into(),
        Packed::Integer(integer) => Dynamic::from_int(integer),
        Packed::Float(float) => float.into(),
        Packed::Character(character) => character.into(),
        Packed::Text(text) => text.into(),
        Packed::Blob(blob) => Dynamic::from_blob(blob.to_vec()),
        Packed::Array(items) => {
            Dynamic::from_array(items.map(|item| inner(item?)).collect::<Option<_>>()?)
        }
        Packed::Integers(integers) => {
            Dynamic::from_array(integers.map(Dynamic::from_int).collect())
        }
        Packed::Map(fields) => {
            let mut map = Map::new();
            for field in fields {
                let (key, value) = field?;
                map.insert(str::from_utf8(key).ok()?.into(), inner(value)?);
            }
            Dynamic::from_map(map)
        }
        Packed::Range(message) => match proto::Range::decode(message).ok()? {
            range if range.inclusive => Dynamic::from(range.start..=range.end),
            range => Dynamic::from(range.start..range.end),
        },
        Packed::Decision(message) => Dynamic::from(Answer(Message::decode(message).ok()?)),
    };
    if tag != 0 {
        value.set_tag(tag as _);
    }
    Some(value)
}
