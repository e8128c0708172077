//! `sort`, `order` and `dedup`, in place of Rhai's.
//!
//! Those drop a comparer's errors, take an answer that they do not understand for a tie, and leave
//! the rest to the standard library, whose sort may panic and differs between versions of Rust.

use std::cmp::Ordering;

use rhai::{Array, Dynamic, Engine, FnPtr, FuncRegistration, NativeCallContext};

use super::{meter, report, senses::Fallible};

/// Up to this length, inserting one by one is quickest. It decides which comparisons are made, and so
/// the result with a comparer that contradicts itself, which must never change.
const SHORT: usize = 20;

pub(super) fn register(engine: &mut Engine) {
    let changing = |name| FuncRegistration::new(name).with_purity(false);
    for name in ["sort", "sort_by"] {
        changing(name).register_into_engine(engine, sort_by);
    }
    for name in ["order", "order_by"] {
        engine.register_fn(
            name,
            |context: NativeCallContext, mut array: Array, comparer| {
                sort_by(context, &mut array, comparer).map(|()| array)
            },
        );
    }
    for (in_place, as_copy, wanted) in [
        ("sort", "order", Ordering::Less),
        ("sort_desc", "order_desc", Ordering::Greater),
    ] {
        let goes_first = move |a: &Dynamic, b: &Dynamic| compare(a, b).map(|it| it == wanted);
        changing(in_place).register_into_engine(engine, move |array: &mut Array| {
            sort(array, &mut { goes_first })
        });
        engine.register_fn(as_copy, move |mut array: Array| {
            sort(&mut array, &mut { goes_first }).map(|()| array)
        });
    }
    changing("dedup").register_into_engine(engine, dedup);
    // Rhai also takes a function's name.
    type ByComparer = fn(NativeCallContext, &mut Array, FnPtr) -> Fallible<()>;
    for (name, work) in [("sort", sort_by as ByComparer), ("dedup", dedup)] {
        changing(name).register_into_engine(
            engine,
            move |context: NativeCallContext, array: &mut Array, comparer: &str| {
                work(context, array, FnPtr::new(comparer)?)
            },
        );
    }
}

fn sort_by(context: NativeCallContext, array: &mut Array, comparer: FnPtr) -> Fallible<()> {
    meter::without_frames(&context, |context| {
        sort(array, &mut |a, b| {
            let answer = comparer.call_raw(context, None, [a.clone(), b.clone()])?;
            match (answer.as_int(), answer.as_float(), answer.as_bool()) {
            (Ok(number), ..) => Ok(number < 0),
            (_, Ok(number), _) if !number.is_nan() => Ok(number < 0.0),
            (.., Ok(goes_first)) => Ok(goes_first),
            _ => Err(format!(
                "a comparer must give a number, which is below 0 if its first argument goes first, not {}",
                describe(&answer)
            )
            .into()),
        }
        })
    })
}

fn dedup(context: NativeCallContext, array: &mut Array, are_alike: FnPtr) -> Fallible<()> {
    let mut kept = Array::new();
    for item in array.iter() {
        let ask = |last: &Dynamic| are_alike.call_raw(&context, None, [last.clone(), item.clone()]);
        if kept
            .last()
            .map(ask)
            .transpose()?
            .is_none_or(|it| it.as_bool() != Ok(true))
        {
            kept.push(item.clone());
        }
    }
    *array = kept;
    Ok(())
}

/// The natural order, which only simple values of one type have.
fn compare(a: &Dynamic, b: &Dynamic) -> Fallible<Ordering> {
    fn as_<T: PartialOrd + Clone + 'static>(a: &Dynamic, b: &Dynamic) -> Option<Ordering> {
        a.read_lock::<T>()?.partial_cmp(&*b.read_lock::<T>()?)
    }
    let types = [
        as_::<i64>,
        as_::<f64>,
        as_::<rhai::ImmutableString>,
        as_::<char>,
        as_::<bool>,
        as_::<()>,
    ];
    types.iter().find_map(|order| order(a, b)).ok_or_else(|| {
        let (a, b) = (describe(a), describe(b));
        format!("cannot sort {a} and {b}; give a comparer, as in sort(|a, b| a.age - b.age)").into()
    })
}

fn describe(value: &Dynamic) -> &'static str {
    match value.as_float() {
        Ok(number) if number.is_nan() => "NaN",
        Ok(_) => "a float",
        Err(_) => report::kind(value),
    }
}

/// A stable merge sort. After an error the items are all there, in some order.
pub(super) fn sort<T, E>(
    items: &mut [T],
    goes_first: &mut dyn FnMut(&T, &T) -> Result<bool, E>,
) -> Result<(), E> {
    if items.len() <= SHORT {
        for next in 1..items.len() {
            let mut place = next;
            while place > 0 && goes_first(&items[next], &items[place - 1])? {
                place -= 1;
            }
            items[place..=next].rotate_right(1);
        }
        return Ok(());
    }
    // Each comparison counts towards the step's limits, so an array in either order takes few.
    let mut falls = |at: usize| goes_first(&items[at], &items[at - 1]);
    let (is_falling, mut run) = (falls(1)?, 2);
    while run < items.len() && falls(run)? == is_falling {
        run += 1;
    }
    if run == items.len() {
        if is_falling {
            items.reverse();
        }
        return Ok(());
    }
    let middle = items.len() / 2;
    sort(&mut items[..middle], goes_first)?;
    sort(&mut items[middle..], goes_first)?;
    let (mut left, mut right) = (0, middle);
    while left < right && right < items.len() {
        if goes_first(&items[right], &items[left])? {
            items[left..=right].rotate_right(1);
            right += 1;
        }
        left += 1;
    }
    Ok(())
}
