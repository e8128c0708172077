//! The size of a value, in bytes that are the same on every platform and close to the real ones.

use rhai::{Array, Blob, Dynamic, FnPtr, Identifier, ImmutableString, Map};

use super::{
    guarded::GuardedView,
    meter::Stop,
    others::{self, OtherAgent, Others},
    world::{WorldAgent, WorldNode},
};
use crate::limits::MAX_VALUE_DEPTH;

pub(super) const VALUE: usize = 16;
/// A string, blob, array or function has a block of its own on the heap.
pub(super) const BLOCK: usize = 48;
/// A map's first entry brings a tree node with room for eleven.
pub(super) const MAP: usize = 448;
pub(super) const KEY: usize = 48;
/// Ranges, actions and iterators are small, but each comparison with one is a slow search for an
/// operator, so an array may not hold many.
pub(super) const OTHER: usize = 256;

/// The weight of a value that has at `most` so much, and is within the limit on depth.
#[inline]
pub(super) fn of(value: &Dynamic, most: usize) -> Result<usize, Stop> {
    match value.is_int() {
        true => Ok(VALUE),
        false => of_any(value, most),
    }
}

#[inline(never)]
fn of_any(value: &Dynamic, most: usize) -> Result<usize, Stop> {
    within_limits(value, most).or_else(|stop| of_full_view(value, most).ok_or(stop))
}

/// A board may be as large as any value, and the view must still hold it.
#[cold]
fn of_full_view(value: &Dynamic, most: usize) -> Option<usize> {
    if let Some(view) = value.read_lock::<GuardedView>() {
        return of_full_view(&view.0, most);
    }
    let view = value.read_lock::<Map>()?;
    let (board, _) = (view.get("board")?, view.get("exploration_rounds")?);
    let rest = view
        .iter()
        .filter(|(key, _)| *key != "board")
        .map(|(_, value)| value);
    let rest = of_keys(view.keys()) + sum(rest, MAX_VALUE_DEPTH)?;
    (rest <= most).then_some(rest + within_limits(board, most).ok()?)
}

fn within_limits(value: &Dynamic, most: usize) -> Result<usize, Stop> {
    match weigh(value, MAX_VALUE_DEPTH) {
        None => Err(Stop::Nesting),
        Some(weight) if weight > most => Err(Stop::Size),
        Some(weight) => Ok(weight),
    }
}

/// The weight of a map, less its values.
pub(super) fn of_keys<'a>(keys: impl Iterator<Item = &'a Identifier>) -> usize {
    MAP + keys.map(|key| KEY + key.len()).sum::<usize>()
}

fn weigh(value: &Dynamic, depth: usize) -> Option<usize> {
    let Some(map) = value.read_lock::<Map>() else {
        return weigh_other(value, depth);
    };
    let (mut held, depth) = (MAP, depth.checked_sub(1)?);
    for (key, value) in map.iter() {
        // Every view has this entry, which holds nothing. A script that ignores it does not pay for it.
        if !value.is_int() && key == others::KEY && value.is::<Others>() {
            continue;
        }
        held += KEY + key.len() + weigh_part(value, depth)?;
    }
    Some(VALUE + held)
}

/// Out of line, since `this` and the view are maps, and are weighed whenever a script names them.
#[inline(never)]
fn weigh_other(value: &Dynamic, depth: usize) -> Option<usize> {
    let held = if value.is_array() {
        BLOCK + sum(value.read_lock::<Array>()?.iter(), depth)?
    } else if value.is_string() {
        BLOCK + value.read_lock::<ImmutableString>()?.len()
    } else if value.is_blob() {
        BLOCK + value.read_lock::<Blob>()?.len()
    } else if value.is_fnptr() {
        let function = value.read_lock::<FnPtr>()?;
        BLOCK + function.fn_name().len() + sum(function.iter_curry(), depth)?
    } else if value.is_variant() {
        // An array must be able to hold all the agents of a run.
        if value.is::<OtherAgent>() || value.is::<WorldAgent>() || value.is::<WorldNode>() {
            BLOCK
        } else if let Some(view) = value.read_lock::<GuardedView>() {
            return weigh(&view.0, depth);
        } else {
            OTHER
        }
    } else {
        0
    };
    Some(VALUE + held)
}

fn sum<'a>(mut values: impl Iterator<Item = &'a Dynamic>, depth: usize) -> Option<usize> {
    let depth = depth.checked_sub(1)?;
    values.try_fold(0, |sum, value| Some(sum + weigh_part(value, depth)?))
}

/// Most parts are integers, which need no call.
#[inline(always)]
fn weigh_part(value: &Dynamic, depth: usize) -> Option<usize> {
    match value.is_int() {
        true => Some(VALUE),
        false => weigh(value, depth),
    }
}

pub(super) fn holds_function(value: &Dynamic) -> bool {
    let in_array = |array: &Array| array.iter().any(holds_function);
    let in_map = |map: &Map| map.values().any(holds_function);
    value.is_fnptr()
        || value.read_lock().is_some_and(|array| in_array(&array))
        || value.read_lock().is_some_and(|map| in_map(&map))
}
