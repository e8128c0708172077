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
