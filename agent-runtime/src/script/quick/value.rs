//! The values of one step. They borrow from the script and from packed memories.

use std::{cell::OnceCell, ops::Deref, rc::Rc};

use crate::{
    Port,
    script::{answer::Answer, size::Size},
};

#[derive(Clone, Default)]
pub(super) enum Value<'a> {
    #[default]
    Unit,
    Boolean(bool),
    Integer(i64),
    Float(f64),
    Character(char),
    /// Without its end, and with it.
    Range(i64, i64),
    InclusiveRange(i64, i64),
    Others,
    Other(usize),
    /// What must not be read: a label, a round, a `this` that is not bound, a constant that is not set yet.
    Hidden,
    Text(Text<'a>),
    Array(Rc<Vec<Value<'a>>>),
    Map(Rc<Fields<'a>>),
    /// A view with a field that is hidden. Nothing but reading another field is known of it here.
    GuardedView(Rc<Fields<'a>>),
    Action(Rc<Answer>),
    Closure(Rc<Closure<'a>>),
    /// Only a map's field can be this, and whoever reads the field opens it.
    Packed(Rc<Unopened<'a>>),
}

#[derive(Clone)]
pub(super) enum Text<'a> {
    Borrowed(&'a str),
    Owned(Rc<str>),
}

/// In the order of their keys.
#[derive(Clone, Default)]
pub(super) struct Fields<'a>(pub Vec<(Text<'a>, Value<'a>)>);

pub(super) struct Closure<'a> {
    pub function: usize,
    /// They come before its other arguments.
    pub captured: Vec<Value<'a>>,
}

/// It keeps its bytes until it is changed, so reading it costs no packing.
pub(super) struct Unopened<'a> {
    pub bytes: &'a [u8],
    /// If an earlier step has measured it.
    pub size: Option<Size>,
    pub opened: OnceCell<Value<'a>>,
}

impl<'a> Value<'a> {
    pub fn array(items: Vec<Value<'a>>) -> Value<'a> {
        Value::Array(Rc::new(items))
    }

    pub fn port(port: Option<Port>) -> Value<'a> {
        port.map_or(Value::Unit, |port| Value::Integer(port.0.into()))
    }

    pub fn packed(bytes: &'a [u8], size: Option<Size>) -> Value<'a> {
        let opened = OnceCell::new();
        Value::Packed(Rc::new(Unopened {
            bytes,
            size,
            opened,
        }))
    }

    /// A memory or a board, which has no bytes while it is empty.
    pub fn packed_map(bytes: &'a [u8]) -> Value<'a> {
        match bytes {
            [] => Value::Map(Rc::default()),
            _ => Value::packed(bytes, None),
        }
    }

    pub fn is_true(&self) -> bool {
        matches!(self, Value::Boolean(true))
    }
}

impl Deref for Text<'_> {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        match self {
            Text::Borrowed(text) => text,
            Text::Owned(text) => text,
        }
    }
}

impl<'a> Fields<'a> {
    /// Where `key` is, or would be.
    pub fn place(&self, key: &str) -> Result<usize, usize> {
        self.0.binary_search_by(|(it, _)| (**it).cmp(key))
    }

    #[inline]
    pub fn find(&self, key: &str) -> Option<usize> {
        // Among a few keys, the lengths alone rule out nearly all.
        match self.0.len() {
            ..16 => self.0.iter().position(|(it, _)| **it == *key),
            _ => self.place(key).ok(),
        }
    }

    #[inline]
    pub fn get(&self, key: &str) -> Option<&Value<'a>> {
        Some(&self.0[self.find(key)?].1)
    }
}
