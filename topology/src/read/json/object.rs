//! JSON objects and strings that borrow from the file's text.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

/// A string that is borrowed unless it has escapes.
#[derive(serde::Deserialize)]
pub(super) struct Text<'a>(#[serde(borrow)] pub Cow<'a, str>);

/// An object's members in file order, repeated keys and all.
pub(super) struct Object<'a>(pub Vec<(Cow<'a, str>, &'a RawValue)>);

impl<'a> Object<'a> {
    /// Cytoscape keeps the members that we want in one named `data`.
    pub fn of(value: &'a RawValue) -> Option<Object<'a>> {
        let parse = |value: &'a RawValue| {
            Some(value.get())
                .filter(|json| json.starts_with('{'))
                .and_then(|json| serde_json::from_str::<Object>(json).ok())
        };
        let object = parse(value)?;
        let is_wrapper = ["id", "source", "from"]
            .iter()
            .all(|key| object.get(key).is_none());
        Some(
            object
                .get("data")
                .filter(|_| is_wrapper)
                .and_then(parse)
                .unwrap_or(object),
        )
    }

    pub fn get(&self, key: &str) -> Option<&'a RawValue> {
        self.0
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(key))
            .map(|&(_, value)| value)
    }
}

impl<'de> Deserialize<'de> for Object<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members)
    }
}

struct Members;

impl<'de> Visitor<'de> for Members {
    type Value = Object<'de>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object with nodes and links")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Object<'de>, A::Error> {
        let mut members = Vec::new();
        while let Some((Text(key), value)) = map.next_entry()? {
            members.push((key, value));
        }
        Ok(Object(members))
    }
}
