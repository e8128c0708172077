//! `find`, `filter`, `contains` and their like, in place of Rhai's.
//!
//! Under the debugger hook those copy the whole array for each of its items. These do not, and they
//! make an entry of a [`List`] only when they come to it.

use std::borrow::BorrowMut;

use rhai::{Array, Dynamic, Engine, EvalAltResult, FnPtr, FuncRegistration, NativeCallContext};

use super::{
    lazy::{Entry, List},
    meter,
    senses::Fallible,
};

/// An array, or what acts as one.
pub(super) trait Items: Clone + Send + Sync + 'static {
    fn items(&mut self) -> impl Iterator<Item: BorrowMut<Dynamic>>;
}

impl Items for Array {
    fn items(&mut self) -> impl Iterator<Item: BorrowMut<Dynamic>> {
        self.iter_mut()
    }
}

impl<E: Entry> Items for List<E> {
    fn items(&mut self) -> impl Iterator<Item: BorrowMut<Dynamic>> {
        self.into_iter().map(Dynamic::from)
    }
}

/// Those that take a closure.
pub(super) fn register<A: Items>(engine: &mut Engine) {
    type Context<'a> = NativeCallContext<'a>;
    engine.register_fn("find", |context: Context, all: &mut A, test: FnPtr| {
        let found = first(&context, "index_of", all, &test, |_, item, answer| {
            is_yes(&answer).then(|| item.clone())
        });
        found.map(Option::unwrap_or_default)
    });
    engine.register_fn("index_of", |context: Context, all: &mut A, test: FnPtr| {
        let found = first(&context, "index_of", all, &test, |index, _, answer| {
            is_yes(&answer).then_some(index)
        });
        found.map(|index| index.unwrap_or(-1))
    });
    engine.register_fn("find_map", |context: Context, all: &mut A, map: FnPtr| {
        let found = first(&context, "find_map", all, &map, |_, _, answer| {
            (!answer.is_unit()).then_some(answer)
        });
        found.map(Option::unwrap_or_default)
    });
    for (name, decisive) in [("some", true), ("all", false)] {
        engine.register_fn(name, move |context: Context, all: &mut A, test: FnPtr| {
            let found = first(&context, name, all, &test, |_, _, answer| {
                (is_yes(&answer) == decisive).then_some(())
            });
            found.map(|it| it.is_some() == decisive)
        });
    }
    engine.register_fn("filter", |context: Context, all: &mut A, test: FnPtr| {
        let mut kept = Array::new();
        let ended = first(&context, "filter", all, &test, |_, item, answer| {
            kept.extend(is_yes(&answer).then(|| item.clone()));
            None::<()>
        });
        ended.map(|_| kept)
    });
    engine.register_fn("map", |context: Context, all: &mut A, map: FnPtr| {
        let mut answers = Array::new();
        let ended = first(&context, "map", all, &map, |_, _, answer| {
            answers.push(answer);
            None::<()>
        });
        ended.map(|_| answers)
    });
    engine.register_fn("reduce", reduce::<A>);
    engine.register_fn("reduce", |context: Context, all: &mut A, join: FnPtr| {
        reduce(context, all, join, Dynamic::UNIT)
    });
}

/// Those that only real arrays need. A list makes one for them.
pub(super) fn register_for_arrays(engine: &mut Engine) {
    register::<Array>(engine);
    let changing = FuncRegistration::new("for_each").with_purity(false);
    changing.register_into_engine(engine, for_each);
    engine.register_fn("contains", contains);
    engine.register_fn("contains", |array: &mut Array, needle: i64| {
        array.iter().any(|item| match item.as_int() {
            Ok(integer) => integer == needle,
            Err(_) => item.as_float() == Ok(needle as f64),
        })
    });
}

fn is_yes(answer: &Dynamic) -> bool {
    answer.as_bool() == Ok(true)
}

/// Calls `function` for one item after another, until `take` makes something of the index, the
/// item and the answer. Errors name the `caller`.
fn first<T>(
    context: &NativeCallContext,
    caller: &str,
    all: &mut impl Items,
    function: &FnPtr,
    mut take: impl FnMut(i64, &Dynamic, Dynamic) -> Option<T>,
) -> Fallible<Option<T>> {
    meter::without_frames(context, |context| {
        for (index, mut item) in (0..).zip(all.items()) {
            let (item, extra) = (item.borrow_mut(), [Dynamic::from_int(index)]);
            let answer = function.call_raw_with_extra_args(
                caller,
                context,
                Some(item),
                [],
                extra,
                Some(0),
            )?;
            if let found @ Some(_) = take(index, item, answer) {
                return Ok(found);
            }
        }
        Ok(None)
    })
}

fn reduce<A: Items>(
    context: NativeCallContext,
    all: &mut A,
    join: FnPtr,
    start: Dynamic,
) -> Fallible<Dynamic> {
    meter::without_frames(&context, |context| {
        (0..)
            .zip(all.items())
            .try_fold(start, |so_far, (index, mut item)| {
                let (item, extra) = (Some(item.borrow_mut()), [Dynamic::from_int(index)]);
                join.call_raw_with_extra_args("reduce", context, item, [so_far], extra, Some(1))
            })
    })
}

fn for_each(context: NativeCallContext, array: &mut Array, work: FnPtr) -> Fallible<()> {
    meter::without_frames(&context, |context| {
        (0..).zip(array).try_for_each(|(index, item)| {
            let extra = [Dynamic::from_int(index)];
            (work.call_raw_with_extra_args("for_each", context, Some(item), [], extra, None))
                .map(drop)
        })
    })
}

fn contains(context: NativeCallContext, array: &mut Array, needle: Dynamic) -> Fallible<bool> {
    let lacks_operator = |error: &EvalAltResult| matches!(error, EvalAltResult::ErrorFunctionNotFound(call, _) if call.starts_with("=="));
    meter::without_frames(&context, |context| {
        for item in array {
            // The call may take its second argument.
            let mut copy = needle.clone();
            match context.call_native_fn_raw("==", true, &mut [item, &mut copy]) {
                Ok(answer) if is_yes(&answer) => return Ok(true),
                // Values of two types that have no such operator simply differ.
                Err(error) if !lacks_operator(&error) || item.type_id() == needle.type_id() => {
                    return Err(error);
                }
                _ => {}
            }
        }
        Ok(false)
    })
}
