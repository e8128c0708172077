//! Where a script's library departs from Rhai's.

use std::ops::{Range, RangeInclusive};

use rhai::{
    Array, Dynamic, Engine, EvalAltResult, FnPtr, FuncRegistration, ImmutableString, Map,
    format_map_as_json,
};

use super::{
    guarded::GuardedView,
    lazy, meter,
    others::OtherAgent,
    report::without_closure_names,
    senses::Fallible,
    weight,
    world::{World, WorldAgent, WorldNode},
};

pub(super) fn register(engine: &mut Engine) {
    withhold(engine);
    hide_closure_names(engine);
    meter_growth(engine);
    list_characters(engine);
}

/// These would use a clock, run code past the compiler's checks, or list in the order of a hash.
fn withhold(engine: &mut Engine) {
    fn refuse(name: &str) -> Fallible<()> {
        Err(format!("{name} is not available to agents").into())
    }
    let no_sleep = || -> Fallible<()> { Err("sleep is not available; return wait(rounds)".into()) };
    const LIST: &str = "get_fn_metadata_list";
    engine
        .register_fn("sleep", move |_: i64| no_sleep())
        .register_fn("sleep", move |_: f64| no_sleep())
        .register_fn("parse_json", |_: &str| refuse("parse_json"))
        .register_fn(LIST, || refuse(LIST))
        .register_fn(LIST, |_: &str| refuse(LIST))
        .register_fn(LIST, |_: &str, _: i64| refuse(LIST));
}

/// A closure's name is a hash, which may differ between processors.
fn hide_closure_names(engine: &mut Engine) {
    let name = |function: &mut FnPtr| without_closure_names(function.fn_name());
    engine.register_fn("name", name).register_get("name", name);
    for shows in ["to_string", "to_debug", "print", "debug"] {
        engine.register_fn(shows, move |function: &mut FnPtr| {
            format!("Fn({})", name(function))
        });
    }
    engine.register_fn("to_json", |map: &mut Map| {
        let mut plain = map.clone();
        plain.values_mut().try_for_each(spell_out)?;
        if plain.values().any(weight::holds_function) {
            return Err("JSON cannot hold a function".into());
        }
        Ok::<_, Box<EvalAltResult>>(format_map_as_json(&plain))
    });
}

/// Puts real arrays and maps in place of all in `value` that only acts as one.
fn spell_out(value: &mut Dynamic) -> Fallible<()> {
    if value.is::<GuardedView>() {
        *value = value.take().cast::<GuardedView>().unguarded(true)?;
    }
    lazy::spell_out_record::<World>(value)?;
    lazy::spell_out_list::<WorldAgent>(value)?;
    lazy::spell_out_list::<WorldNode>(value)?;
    lazy::spell_out_list::<OtherAgent>(value)?;
    if let Some(mut array) = value.write_lock::<Array>() {
        return array.iter_mut().try_for_each(spell_out);
    }
    if let Some(mut map) = value.write_lock::<Map>() {
        return map.values_mut().try_for_each(spell_out);
    }
    Ok(())
}

/// These functions return far more than they are given, so the meter counts it beforehand.
fn meter_growth(engine: &mut Engine) {
    let changing = |name| FuncRegistration::new(name).with_purity(false);
    changing("pad").register_into_engine(engine, pad_array);
    changing("pad").register_into_engine(engine, pad_text);
    changing("pad").register_into_engine(engine, |text: &mut _, length, padding: char| {
        pad_text(text, length, &padding.to_string())
    });
    changing("replace").register_into_engine(engine, replace);
    changing("replace").register_into_engine(engine, |text: &mut _, old: char, new: &str| {
        replace(text, &old.to_string(), new)
    });
}

fn pad_array(array: &mut Array, length: i64, item: Dynamic) -> Fallible<()> {
    let missing = missing(length, array.len());
    meter::make_copies(&item, missing)?;
    array.resize(array.len() + missing, item);
    Ok(())
}

fn pad_text(text: &mut ImmutableString, length: i64, padding: &str) -> Fallible<()> {
    let missing = missing(length, text.chars().count());
    meter::make(missing)?;
    (text.make_mut()).extend(padding.chars().cycle().take(missing));
    Ok(())
}

fn missing(wanted: i64, present: usize) -> usize {
    let wanted = usize::try_from(wanted.max(0)).unwrap_or(usize::MAX);
    wanted.saturating_sub(present)
}

fn replace(text: &mut ImmutableString, old: &str, new: &str) -> Fallible<()> {
    if !text.is_empty() {
        meter::make(text.matches(old).count().saturating_mul(new.len()))?;
        *text = text.replace(old, new).into();
    }
    Ok(())
}

/// Rhai's `chars` hides a copy of the text in an iterator that cannot be weighed. Ours gives an
/// array, over which a loop runs just the same.
fn list_characters(engine: &mut Engine) {
    fn chars(text: &str, start: i64, count: i64) -> Array {
        let skipped = match start {
            0.. => missing(start, 0),
            _ => (text.chars().count()).saturating_sub(missing(start.saturating_neg(), 0)),
        };
        let characters = text.chars().skip(skipped).take(missing(count, 0));
        characters.map(Dynamic::from_char).collect()
    }
    fn between(text: &str, start: i64, end: i64) -> Array {
        chars(text, start.max(0), end.saturating_sub(start.max(0)))
    }
    engine
        .register_get("chars", |text: &mut ImmutableString| {
            chars(text, 0, i64::MAX)
        })
        .register_fn("chars", |text: &str| chars(text, 0, i64::MAX))
        .register_fn("chars", |text: &str, start| chars(text, start, i64::MAX))
        .register_fn("chars", chars)
        .register_fn("chars", |text: &str, range: Range<i64>| {
            between(text, range.start, range.end)
        })
        .register_fn("chars", |text: &str, range: RangeInclusive<i64>| {
            between(text, *range.start(), range.end().saturating_add(1))
        });
}
