//! Reading `OTEL_*` variables by the rules of OpenTelemetry's specification: an empty one is not set,
//! a word may have any case, and a wrong value gives a warning and counts as not set.

use std::{env, time::Duration};

use percent_encoding::percent_decode_str;

use super::limits::{LONGEST_TIME, MAX_QUEUE_SPANS};

pub fn variable(name: &str) -> Option<String> {
    let value = env::var(name).ok()?;
    Some(value.trim().to_owned()).filter(|it| !it.is_empty())
}

/// The names of an exporter's setting. The one for traces comes before the one for all signals.
fn exporter_names(setting: &str) -> [String; 2] {
    ["TRACES_", ""].map(|signal| format!("OTEL_EXPORTER_OTLP_{signal}{setting}"))
}

/// The name and the value of an exporter's setting.
pub fn exporter_variable(setting: &str) -> Option<(String, String)> {
    let with_value = |name: String| variable(&name).map(|value| (name, value));
    exporter_names(setting).into_iter().find_map(with_value)
}

/// What a variable may hold, in words and as a parser of its text in lower case.
pub struct Type<T>(pub &'static str, pub fn(&str) -> Option<T>);

pub const BOOLEAN: Type<bool> = Type("true or false", |it| it.parse().ok());

pub const DURATION: Type<Duration> = Type("milliseconds, such as 10000", |it| {
    Some(Duration::from_millis(it.parse().ok()?).min(LONGEST_TIME))
});

pub const TIMEOUT: Type<Duration> = Type(DURATION.0, |it| {
    DURATION.1(it).map(|time| if time.is_zero() { LONGEST_TIME } else { time })
});

pub const SPAN_COUNT: Type<usize> = Type("a number from 1 to 1048576", |it| {
    it.parse()
        .ok()
        .filter(|it| (1..=MAX_QUEUE_SPANS).contains(it))
});

/// Gathers a warning for each value that it ignores.
#[derive(Default)]
pub struct Reader {
    pub warnings: Vec<String>,
}

impl Reader {
    pub fn read<T>(&mut self, name: &str, Type(expected, parse): &Type<T>) -> Option<T> {
        let value = variable(name)?;
        let parsed = parse(&value.to_lowercase());
        if parsed.is_none() {
            let warning = format!("{name} is {value:?}, which is ignored; set it to {expected}");
            self.warnings.push(warning);
        }
        parsed
    }

    pub fn read_exporter<T>(&mut self, setting: &str, kind: &Type<T>) -> Option<T> {
        let names = exporter_names(setting);
        names.iter().find_map(|name| self.read(name, kind))
    }
}

/// The entries of `KEY=VALUE,KEY=VALUE`, decoded. One that is malformed is `None`.
pub fn pairs(list: &str) -> impl Iterator<Item = Option<(String, String)>> {
    let entries = list.split(',').filter(|it| !it.trim().is_empty());
    entries.map(|entry| {
        let (key, value) = entry.split_once('=')?;
        Some((decoded(key).filter(|it| !it.is_empty())?, decoded(value)?))
    })
}

fn decoded(text: &str) -> Option<String> {
    let is_escape = |rest: &str| rest.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    let decoded = percent_decode_str(text.trim()).decode_utf8().ok()?;
    text.split('%')
        .skip(1)
        .all(is_escape)
        .then(|| decoded.into())
}
