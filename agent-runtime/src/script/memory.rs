//! A script's `this` and a node's board, packed within their limits.

use std::sync::Arc;

use rhai::{Dynamic, Map};

use super::{
    meter::Stop,
    packed::{Packed, Packer},
    packing::{self, Unfit},
    report::{self, Fault},
    size::Size,
    weight,
};
use crate::limits::{MAX_MEMORY_BYTES, MAX_VALUE_BYTES, MAX_VALUE_DEPTH};

/// Where a map is kept.
#[derive(Clone, Copy)]
pub(crate) enum Holder {
    Agent,
    Board,
}

/// A packed map that is within the limits.
pub(crate) struct Measured {
    pub bytes: Arc<[u8]>,
    pub bits: u64,
    /// Those of its large fields, in order.
    pub large_sizes: Vec<Size>,
}

/// A smaller field is opened and measured about as quickly as it is put aside.
pub(super) fn is_large(packed: &[u8]) -> bool {
    packed.len() >= 24
}

pub(super) fn pack(this: &Dynamic, holder: Holder) -> Result<Measured, Fault> {
    if !this.is_map() {
        let kind = report::kind(this);
        return Err(Fault::here(format!("`this` must stay a map, not {kind}")));
    }
    let mut out = Packer::default();
    packing::pack(this, &mut out).map_err(|Unfit { path, kind }| {
        Fault::here(match holder {
            Holder::Agent => format!(
                "this{path} is {kind}, which cannot travel with the agent; keep only data in `this`"
            ),
            Holder::Board => format!("board{path} is {kind}; write only data"),
        })
    })?;
    Measured::of(&out.0, holder)
}

impl Measured {
    pub fn of(packed: &[u8], holder: Holder) -> Result<Measured, Fault> {
        Measured::knowing(packed, holder, |_| None)
    }

    /// `known` gives the size of a field by its index, if that need not be measured.
    pub(super) fn knowing(
        packed: &[u8],
        holder: Holder,
        known: impl Fn(usize) -> Option<Size>,
    ) -> Result<Measured, Fault> {
        let mut large_sizes = Vec::new();
        let size = Size::of_variables(packed, |index, value| {
            if !is_large(value) {
                return Size::of(value);
            }
            large_sizes.push(known(index).or_else(|| Size::of(value))?);
            large_sizes.last().copied()
        });
        let refuse = |cause: String| too_large(packed, holder, &cause);
        let size = size.ok_or_else(|| refuse(Stop::Nesting.to_string()))?;
        // Only the opened value tells whether it is a view, which may weigh more.
        if size.weight > MAX_VALUE_BYTES || size.depth > MAX_VALUE_DEPTH {
            let opened = packing::open(packed).ok_or(Stop::Nesting);
            let weight = opened.and_then(|it| weight::of(&it, MAX_VALUE_BYTES));
            weight.map_err(|stop| refuse(stop.to_string()))?;
        }
        if packed.len() > MAX_MEMORY_BYTES {
            let limit = MAX_MEMORY_BYTES >> 10;
            return Err(refuse(format!("it packs into more than {limit} KiB")));
        }
        Ok(Measured {
            bytes: packed.into(),
            bits: size.bits,
            large_sizes,
        })
    }
}

/// Unpacks a memory. Empty bytes give the empty map that an agent starts with.
pub(super) fn open(packed: &[u8]) -> Result<Dynamic, Fault> {
    if packed.is_empty() {
        return Ok(Dynamic::from_map(Map::new()));
    }
    (packing::open(packed).filter(Dynamic::is_map))
        .ok_or_else(|| Fault::new("the agent's memory arrived damaged"))
}

/// Whether it is an empty map, as before an agent's first step.
pub(crate) fn is_empty_memory(packed: &[u8]) -> bool {
    // The key of `Value.map`, and its length.
    matches!(packed, [] | [0x42, 0])
}

/// The error for a memory that is too large. It names the key that holds the most.
#[cold]
fn too_large(packed: &[u8], holder: Holder, cause: &str) -> Fault {
    let weight = |value| {
        let size = Size::of(value).filter(|it| it.depth < MAX_VALUE_DEPTH);
        size.map_or(usize::MAX, |it| it.weight)
    };
    let fields = Packed::read_map(packed).into_iter().flat_map(|it| it.0);
    let largest = fields.flatten().max_by_key(|(_, value)| weight(value));
    let key = String::from_utf8_lossy(largest.map_or(&[], |(key, _)| key));
    Fault::here(match holder {
        Holder::Agent => {
            format!("the memory is too large to travel: {cause}; its largest part is this.{key}")
        }
        Holder::Board => {
            format!("the board is too large: {cause}; its largest part is board.{key}")
        }
    })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use crate::script::{is_empty_memory, pack_json};

    #[test]
    fn a_memory_is_empty_before_the_first_step_and_after_one_that_keeps_nothing() {
        assert!(is_empty_memory(&[]) && is_empty_memory(&pack_json(&json!({})).unwrap().bytes));
        assert!(!is_empty_memory(
            &pack_json(&json!({"": null})).unwrap().bytes
        ));
    }
}
