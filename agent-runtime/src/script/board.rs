//! A node's board. It holds what a script's `this` can, and is packed in the same way.

use std::sync::Arc;

use rhai::{Dynamic, Map};

use super::{bits_of, json, memory, report::Fault};

pub(crate) const NO_BOARDS: &str = "write needs a board; add --boards";

/// A map from keys to values. It is cheap to clone.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Board(Arc<[u8]>);

impl Board {
    /// A board as [`Board::packed`] gave it. A step that finds it damaged fails.
    pub fn from_packed(packed: &[u8]) -> Board {
        Board(packed.into())
    }

    /// No bytes at all for an empty board.
    pub fn packed(&self) -> &[u8] {
        &self.0
    }

    /// Its size, counted as a paper would.
    pub fn bits(&self) -> u64 {
        bits_of(&self.0)
    }

    /// Reads a JSON object. A key whose value is `null` is left out.
    pub fn from_json(text: &str) -> Result<Board, String> {
        let value =
            serde_json::from_str(text).map_err(|error| format!("it is not JSON: {error}"))?;
        let mut map: Map = json::to_dynamic(&value)?
            .try_cast()
            .ok_or("it is not a JSON object")?;
        map.retain(|_, value| !value.is_unit());
        Board::pack(map)
    }

    /// A JSON object.
    pub fn to_json(&self) -> serde_json::Value {
        json::json_of(&self.0)
    }

    pub(crate) fn set_json(&mut self, key: &str, value: &serde_json::Value) -> Result<(), String> {
        self.set(key, json::to_dynamic(value)?)
    }

    pub(super) fn set(&mut self, key: &str, value: Dynamic) -> Result<(), String> {
        let mut map: Map = self.open().map_err(Fault::into_cause)?.cast();
        if value.is_unit() {
            map.remove(key);
        } else {
            map.insert(key.into(), value);
        }
        *self = Board::pack(map)?;
        Ok(())
    }

    pub(super) fn open(&self) -> Result<Dynamic, Fault> {
        memory::open(&self.0)
    }

    fn pack(map: Map) -> Result<Board, String> {
        if map.is_empty() {
            return Ok(Board::default());
        }
        let packed = memory::pack(&Dynamic::from_map(map), memory::Holder::Board);
        Ok(Board(packed.map_err(Fault::into_cause)?.bytes))
    }
}
