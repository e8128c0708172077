//! Writes YAML in which a string is always a string. Compose 1 reads YAML 1.1 and the others 1.2,
//! which disagree about bare words such as `no` and `12:30`, so every value is quoted.
//! It also reads what either Compose prints.

use std::{collections::HashMap, fmt::Write, str::Chars};

use serde_json::{Map, Value};
use yaml_rust2::{
    parser::{Event, Parser},
    scanner::TScalarStyle,
};

const HEADER: &str = "# Written by rdv, and written anew each time it deploys here.\n";

/// One document for each value.
pub fn documents(values: &[Value]) -> String {
    let mut text = HEADER.to_owned();
    for value in values {
        text.push_str("---");
        write_value(&mut text, value, 0);
    }
    text
}

/// Continues a line that ends with a key's colon or an item's dash.
fn write_value(text: &mut String, value: &Value, depth: usize) {
    let indent = "  ".repeat(depth);
    match value {
        Value::Object(entries) if !entries.is_empty() => {
            let mut follows_dash = depth > 0 && text.ends_with('-');
            if !follows_dash {
                text.push('\n');
            }
            for (key, value) in entries {
                text.push_str(if follows_dash { " " } else { &indent });
                write_key(text, key);
                write_value(text, value, depth + 1);
                follows_dash = false;
            }
        }
        Value::Array(items) if !items.is_empty() => {
            text.push('\n');
            for item in items {
                let _ = write!(text, "{indent}-");
                write_value(text, item, depth + 1);
            }
        }
        Value::String(string) => {
            text.push(' ');
            write_string(text, string);
            text.push('\n');
        }
        other => {
            let _ = writeln!(text, " {other}");
        }
    }
}

/// A key can be the name of a user's file, such as `1` or `on`.
fn write_key(text: &mut String, key: &str) {
    const NOT_STRINGS: [&str; 9] = ["y", "n", "yes", "no", "on", "off", "true", "false", "null"];
    let is_plain = |it: char| it.is_ascii_alphanumeric() || "-_./".contains(it);
    if key.starts_with(|it: char| it.is_ascii_alphabetic())
        && key.chars().all(is_plain)
        && !NOT_STRINGS.contains(&&*key.to_ascii_lowercase())
    {
        text.push_str(key);
    } else {
        write_string(text, key);
    }
    text.push(':');
}

/// In ASCII, since YAML forbids some characters and takes others for line breaks.
fn write_string(text: &mut String, string: &str) {
    text.push('"');
    for character in string.chars() {
        let _ = match character {
            '"' | '\\' => write!(text, "\\{character}"),
            '\n' => write!(text, "\\n"),
            ' '..='~' => write!(text, "{character}"),
            ..='\u{ffff}' => write!(text, "\\u{:04x}", u32::from(character)),
            _ => write!(text, "\\U{:08x}", u32::from(character)),
        };
    }
    text.push('"');
}

/// The first document of a text that a program has written.
pub fn read(text: &str) -> Result<Value, String> {
    let value = next_value(&mut Parser::new_from_str(text), &mut HashMap::new())?;
    Ok(value.unwrap_or_default())
}

/// `None` at the end of a list or a map.
fn next_value(
    parser: &mut Parser<Chars>,
    anchors: &mut HashMap<usize, Value>,
) -> Result<Option<Value>, String> {
    let (value, anchor) = match parser.next_token().map_err(|it| it.to_string())?.0 {
        Event::StreamStart | Event::DocumentStart => return next_value(parser, anchors),
        Event::Alias(anchor) => return Ok(anchors.get(&anchor).cloned()),
        Event::Scalar(text, style, anchor, _) => {
            // Compose 1 leaves the strings 089 and 12e45 bare, so a word is a number only if no
            // character of it would change.
            let bare = text.parse::<Value>().ok().filter(|it| {
                style == TScalarStyle::Plain && it.to_string().as_str() == text.as_str()
            });
            (bare.unwrap_or(text.into()), anchor)
        }
        Event::SequenceStart(anchor, _) => {
            let items = std::iter::from_fn(|| next_value(parser, anchors).transpose());
            (items.collect::<Result<_, _>>()?, anchor)
        }
        Event::MappingStart(anchor, _) => {
            let mut entries = Map::new();
            while let Some(key) = next_value(parser, anchors)? {
                let key = key.as_str().map_or_else(|| key.to_string(), str::to_owned);
                entries.insert(key, next_value(parser, anchors)?.unwrap_or_default());
            }
            (entries.into(), anchor)
        }
        _ => return Ok(None),
    };
    if anchor != 0 {
        anchors.insert(anchor, value.clone());
    }
    Ok(Some(value))
}
