//! Arrays and maps that hold nothing. Each part is looked up when it is used, so a script pays only
//! for what it reads.

use std::{any::TypeId, marker::PhantomData};

use rhai::{Array, Dynamic, Engine, Map, NativeCallContext};

use super::{memory, meter, report::Fault, searching, senses::Fallible};

/// It acts as a map that can only be read.
pub(super) trait Record: Copy + PartialEq + Send + Sync + 'static {
    /// What `type_of` says.
    const TYPE: &str;
    /// The words before the list of its fields, in an error.
    const HAS: &str;
    const FIELDS: &[Field<Self>];

    fn to_map(self) -> Fallible<Map> {
        let entry = |&(name, read): &Field<Self>| Ok((name.into(), read(self)?));
        Self::FIELDS.iter().map(entry).collect()
    }

    /// The same, counted as a value that the script has made.
    fn to_counted_map(self) -> Fallible<Dynamic> {
        let map = self.to_map()?.into();
        meter::make_copies(&map, 1)?;
        Ok(map)
    }
}

/// A name, and how to read it.
pub(super) type Field<R> = (&'static str, fn(R) -> Fallible<Dynamic>);

/// A record in a [`List`].
pub(super) trait Entry: Record {
    /// The list, as a script writes it.
    const LIST: &str;

    fn count() -> usize;
    fn at(index: usize) -> Self;
}

/// It acts as the array of all the entries that the running script can see.
#[derive(Clone, Copy)]
pub(super) struct List<E>(PhantomData<E>);

/// The functions of arrays that make sense for entries, with the most further arguments of each.
const ARRAY_FUNCTIONS: [(&str, usize); 19] = [
    ("get", 1),
    ("contains", 1),
    ("index_of", 2),
    ("find", 2),
    ("find_map", 2),
    ("filter", 1),
    ("map", 1),
    ("some", 1),
    ("all", 1),
    ("reduce", 2),
    ("reduce_rev", 2),
    ("for_each", 1),
    ("extract", 2),
    ("zip", 2),
    ("to_string", 0),
    ("to_debug", 0),
    ("+", 1),
    ("==", 1),
    ("!=", 1),
];

/// Those that change the array. The variable that holds the list becomes a real one first.
const CHANGING_FUNCTIONS: [(&str, usize); 21] = [
    ("push", 1),
    ("append", 1),
    ("insert", 2),
    ("pop", 0),
    ("shift", 0),
    ("remove", 1),
    ("clear", 0),
    ("truncate", 1),
    ("chop", 1),
    ("split", 1),
    ("reverse", 0),
    ("sort", 1),
    ("sort_by", 1),
    ("order_by", 1),
    ("dedup", 1),
    ("set", 2),
    ("pad", 2),
    ("splice", 3),
    ("drain", 2),
    ("retain", 2),
    ("+=", 1),
];

/// Those that take a second array, with the number of all their arguments and whether they change
/// the first. `array += list` cannot be among them, since Rhai takes it as `push` before it asks us.
const PAIRING_FUNCTIONS: [(&str, usize, bool); 5] = [
    ("+", 2, false),
    ("==", 2, false),
    ("!=", 2, false),
    ("zip", 3, false),
    ("append", 2, true),
];

impl<E: Entry> List<E> {
    pub const ALL: List<E> = List(PhantomData);

    pub fn to_array(self) -> Array {
        self.into_iter().map(Dynamic::from).collect()
    }

    /// A negative index counts from the end.
    pub fn get(self, index: i64) -> Option<E> {
        let count = E::count();
        let from_start = match index {
            ..0 => index.saturating_add(count as i64),
            0.. => index,
        };
        let found = usize::try_from(from_start).ok().filter(|it| *it < count);
        found.map(E::at)
    }
}

impl<E: Entry> IntoIterator for List<E> {
    type Item = E;
    type IntoIter = std::iter::Map<std::ops::Range<usize>, fn(usize) -> E>;

    fn into_iter(self) -> Self::IntoIter {
        (0..E::count()).map(E::at)
    }
}

pub(super) fn register_record<R: Record>(engine: &mut Engine) {
    engine.register_type_with_name::<R>(R::TYPE);
    for &(name, read) in R::FIELDS {
        engine.register_get(name, move |record: &mut R| read(*record));
    }
    let field = |name: &str| R::FIELDS.iter().find(|(field, _)| *field == name);
    engine.register_indexer_get(move |record: &mut R, name: &str| -> Fallible<Dynamic> {
        let (_, read) = field(name).ok_or_else(|| no_such_field::<R>(name))?;
        read(*record)
    });
    for name in ["to_string", "to_debug", "print", "debug"] {
        engine.register_fn(name, move |context: NativeCallContext, record: R| {
            context.call_native_fn::<Dynamic>("to_string", (record.to_map()?,))
        });
    }
    for name in ["keys", "values", "to_json"] {
        engine.register_fn(name, move |context: NativeCallContext, record: R| {
            context.call_native_fn::<Dynamic>(name, (record.to_counted_map()?,))
        });
    }
    engine
        .register_fn("contains", move |_: R, name: &str| field(name).is_some())
        .register_fn("==", |a: R, b: R| a == b)
        .register_fn("!=", |a: R, b: R| a != b)
        // Rhai would search long for these, and looking for an entry usually ends in one.
        .register_fn("==", |_: R, (): ()| false)
        .register_fn("!=", |_: R, (): ()| true);
}

fn no_such_field<R: Record>(name: &str) -> String {
    let mut names = Vec::from_iter(R::FIELDS.iter().map(|(name, _)| *name));
    let last = names.pop().unwrap_or_default();
    format!("{} {} and {last}, but no {name}", R::HAS, names.join(", "))
}

/// Registers the list and its entries.
pub(super) fn register_list<E: Entry>(engine: &mut Engine) {
    register_record::<E>(engine);
    let len = |_: &mut List<E>| E::count() as i64;
    let is_empty = |_: &mut List<E>| E::count() == 0;
    engine
        .register_type_with_name::<List<E>>("array")
        .register_iterator::<List<E>>()
        .register_fn("len", len)
        .register_get("len", len)
        .register_fn("is_empty", is_empty)
        .register_get("is_empty", is_empty)
        .register_indexer_get(|all: &mut List<E>, index: i64| -> Fallible<E> {
            let missing = || format!("there is no {}[{index}]: it holds {}", E::LIST, E::count());
            Ok(all.get(index).ok_or_else(missing)?)
        });
    for (prints, writes) in [("print", "to_string"), ("debug", "to_debug")] {
        engine.register_fn(prints, move |context: NativeCallContext, all: List<E>| {
            context.call_native_fn::<Dynamic>(writes, (all.to_array(),))
        });
    }
    let (list, any) = (TypeId::of::<List<E>>(), TypeId::of::<Dynamic>());
    for (functions, changes) in [
        (&ARRAY_FUNCTIONS[..], false),
        (&CHANGING_FUNCTIONS[..], true),
    ] {
        for &(name, most) in functions {
            let is_operator = !name.starts_with(char::is_alphabetic);
            for further in usize::from(is_operator)..=most {
                let types = [vec![list], vec![any; further]].concat();
                forward::<E>(engine, name, &types, changes);
            }
        }
    }
    searching::register::<List<E>>(engine);
    engine.register_fn("get", |all: &mut List<E>, index: i64| {
        all.get(index).map_or(Dynamic::UNIT, Dynamic::from)
    });
    for (name, count, changes) in PAIRING_FUNCTIONS {
        let types = [TypeId::of::<Array>(), list, any];
        forward::<E>(engine, name, &types[..count], changes);
    }
}

/// Makes `name` with these types of arguments call `name` with an array in place of each list.
fn forward<E: Entry>(engine: &mut Engine, name: &'static str, types: &[TypeId], changes: bool) {
    engine.register_raw_fn(name, types, move |context, arguments| {
        let as_array = |value: &Dynamic| value.read_lock::<List<E>>().map(|all| all.to_array());
        let mut values: Vec<Dynamic> = (arguments.iter())
            .map(|value| as_array(value).map_or_else(|| (**value).clone(), Dynamic::from_array))
            .collect();
        for (value, argument) in values.iter().zip(arguments.iter()) {
            if argument.is::<List<E>>() {
                meter::make_copies(value, 1)?;
            }
        }
        let result =
            context.call_native_fn_raw(name, true, &mut values.iter_mut().collect::<Vec<_>>());
        if changes {
            *arguments[0] = values.swap_remove(0);
        }
        result
    });
}

/// A packed memory or board, as a map.
pub(super) fn open(packed: &[u8]) -> Fallible<Dynamic> {
    meter::handle_packed(packed.len())?;
    Ok(memory::open(packed).map_err(Fault::into_cause)?)
}

/// Puts an array or a map in place of `value`, if it is this list or one of its entries.
pub(super) fn spell_out_list<E: Entry>(value: &mut Dynamic) -> Fallible<()> {
    if value.is::<List<E>>() {
        *value = List::<E>::ALL.to_array().into();
    }
    spell_out_record::<E>(value)
}

pub(super) fn spell_out_record<R: Record>(value: &mut Dynamic) -> Fallible<()> {
    if let Some(record) = value.read_lock::<R>().map(|record| *record) {
        *value = record.to_counted_map()?;
    }
    Ok(())
}
