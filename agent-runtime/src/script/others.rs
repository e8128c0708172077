//! `view.others`. A script pays only for what it reads of them, however many share its node.

use rhai::{Dynamic, Map};

use super::{
    lazy::{self, Entry, Field, List, Record},
    meter,
    senses::{self, Fallible},
};
use crate::{Other, Port, touched::Touched};

/// Its name in the view.
pub(super) const KEY: &str = "others";

/// A copy has only the first so many fields, since it may end up in a memory, whose bytes must not change.
const KEPT_FIELDS: usize = 4;

/// The other agents of the step that is running.
pub(super) type Others = List<OtherAgent>;

/// One of them, by its index.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct OtherAgent(pub usize);

impl Entry for OtherAgent {
    const LIST: &str = "view.others";

    /// Every way to learn anything of them begins here, so this is where it is recorded.
    fn count() -> usize {
        let count = senses::with(|here| {
            here.touched |= Touched::OTHERS;
            Ok(here.company.count())
        });
        count.unwrap_or(0)
    }

    fn at(index: usize) -> OtherAgent {
        OtherAgent(index)
    }
}

impl Record for OtherAgent {
    const TYPE: &str = "agent";
    const HAS: &str = "an agent has a";
    const FIELDS: &[Field<Self>] = &[
        ("label", OtherAgent::label),
        ("memory", OtherAgent::memory),
        ("leaving", |it| it.port(Other::leaving)),
        ("halted", OtherAgent::halted),
        ("blocked", |it| it.port(Other::blocked)),
        ("entry", |it| it.port(Other::entry)),
    ];

    /// What is kept of it in a memory or on a board.
    fn to_map(self) -> Fallible<Map> {
        let entry = |&(name, read): &Field<Self>| match name == "label" && is_anonymous()? {
            true => Ok((name.into(), Dynamic::UNIT)),
            false => Ok((name.into(), read(self)?)),
        };
        Self::FIELDS[..KEPT_FIELDS].iter().map(entry).collect()
    }
}

impl OtherAgent {
    fn get<T>(self, field: impl FnOnce(&Other) -> T) -> Fallible<T> {
        senses::with(|here| Ok(field(here.other(self.0).ok_or("there is no such agent")?)))
    }

    fn label(self) -> Fallible<Dynamic> {
        if is_anonymous()? {
            meter::refuse::<()>(meter::Stop::Label)?;
        }
        self.get(|other| Dynamic::from_int(other.label().0 as i64))
    }

    fn port(self, field: fn(&Other) -> Option<Port>) -> Fallible<Dynamic> {
        self.get(|other| field(other).map_or(Dynamic::UNIT, |port| i64::from(port.0).into()))
    }

    fn halted(self) -> Fallible<Dynamic> {
        self.get(|other| other.halted().into())
    }

    fn memory(self) -> Fallible<Dynamic> {
        lazy::open(&self.get(|other| other.packed_memory().clone())?)
    }
}

fn is_anonymous() -> Fallible<bool> {
    senses::with(|here| Ok(here.is_anonymous))
}
