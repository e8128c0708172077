//! Writes YAML in which a string is always a string. Compose 1 reads YAML 1.1 and the others 1.2,
//! which disagree about bare words such as `no` and `12:30`, so every value is quoted.

use std::fmt::Write;

use serde_json::Value;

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
                // Keys are ours, and never a user's text.
                let _ = write!(text, "{}{key}:", if follows_dash { " " } else { &indent });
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
        Value::String(string) => write_string(text, string),
        other => {
            let _ = writeln!(text, " {other}");
        }
    }
}

/// In ASCII, since YAML forbids some characters and takes others for line breaks.
fn write_string(text: &mut String, string: &str) {
    text.push_str(" \"");
    for character in string.chars() {
        let _ = match character {
            '"' | '\\' => write!(text, "\\{character}"),
            '\n' => write!(text, "\\n"),
            ' '..='~' => write!(text, "{character}"),
            ..='\u{ffff}' => write!(text, "\\u{:04x}", u32::from(character)),
            _ => write!(text, "\\U{:08x}", u32::from(character)),
        };
    }
    text.push_str("\"\n");
}
