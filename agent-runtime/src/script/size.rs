//! The size of a packed value: in bits, counted as a paper would, and in the weight that it has once opened.

use prost::Message;
use rdv_proto::agent as proto;

use super::{
    packed::{MAX_DEPTH, Packed},
    weight::{BLOCK, KEY, MAP, OTHER, VALUE},
};

#[derive(Clone, Copy)]
pub(crate) struct Size {
    pub bits: u64,
    pub weight: usize,
    /// How many arrays and maps are inside each other.
    pub depth: usize,
}

/// The bits of a memory or a board. Damaged bytes have none.
pub(crate) fn bits_of(packed: &[u8]) -> u64 {
    Size::of_variables(packed, |_, value| Size::of(value)).map_or(0, |size| size.bits)
}

impl Size {
    /// `None` if the bytes are damaged, or nested far too deeply.
    #[inline]
    pub fn of(packed: &[u8]) -> Option<Size> {
        Size::within(packed, MAX_DEPTH)
    }

    /// That of a memory or a board, whose keys are names of variables, and have no bits.
    #[inline]
    pub fn of_variables(
        packed: &[u8],
        mut of_field: impl FnMut(usize, &[u8]) -> Option<Size>,
    ) -> Option<Size> {
        let (fields, tag) = Packed::read_map(packed)?;
        let mut size = Size::of_holder(MAP);
        for (index, field) in fields.enumerate() {
            let (key, value) = field?;
            size.hold(of_field(index, value)?);
            size.weight += KEY + key.len();
        }
        Some(size.with_tag(tag))
    }

    fn within(packed: &[u8], depth: usize) -> Option<Size> {
        let (value, tag) = Packed::read(packed)?;
        let inner = |packed| Size::within(packed, depth.checked_sub(1)?);
        let plain = |bits, held| Size {
            bits,
            weight: VALUE + held,
            depth: 0,
        };
        let size = match value {
            Packed::Unit => plain(0, 0),
            Packed::Boolean(_) => plain(1, 0),
            Packed::Integer(integer) => plain(bits_of_integer(integer), 0),
            Packed::Float(_) => plain(64, 0),
            Packed::Character(character) => plain(bits_of_bytes(character.len_utf8()), 0),
            Packed::Text(text) => plain(bits_of_bytes(text.len()), BLOCK + text.len()),
            Packed::Blob(blob) => plain(bits_of_bytes(blob.len()), BLOCK + blob.len()),
            Packed::Integers(integers) => Size {
                bits: integers.map(bits_of_integer).sum(),
                ..Size::of_holder(BLOCK + VALUE * integers.len())
            },
            Packed::Array(items) => {
                let mut size = Size::of_holder(BLOCK);
                for item in items {
                    size.hold(inner(item?)?);
                }
                size
            }
            Packed::Map(fields) => {
                let mut size = Size::of_holder(MAP);
                for field in fields {
                    let (key, value) = field?;
                    size.hold(inner(value)?);
                    size.bits += bits_of_bytes(key.len());
                    size.weight += KEY + key.len();
                }
                size
            }
            Packed::Range(message) => {
                let proto::Range { start, end, .. } = Message::decode(message).ok()?;
                plain(bits_of_integer(start) + bits_of_integer(end), OTHER)
            }
            // One of at most eight actions, and its port or rounds.
            Packed::Decision(message) => {
                let proto::Decision { argument, .. } = Message::decode(message).ok()?;
                plain(3 + bits_of_integer(argument), OTHER)
            }
        };
        Some(size.with_tag(tag))
    }

    fn of_holder(weight: usize) -> Size {
        Size {
            bits: 0,
            weight: VALUE + weight,
            depth: 1,
        }
    }

    fn hold(&mut self, part: Size) {
        self.bits += part.bits;
        self.weight += part.weight;
        self.depth = self.depth.max(1 + part.depth);
    }

    /// Rhai lets a script attach a number to any value, which must not be free memory.
    fn with_tag(mut self, tag: i64) -> Size {
        if tag != 0 {
            self.bits += bits_of_integer(tag);
        }
        self
    }
}

#[inline]
fn bits_of_integer(integer: i64) -> u64 {
    u64::from((integer.unsigned_abs() | 1).ilog2() + 1) + u64::from(integer < 0)
}

fn bits_of_bytes(count: usize) -> u64 {
    8 * count as u64
}
