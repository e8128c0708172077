//! Has Rhai carry out one operator or function, on copies of the values.

use std::{
    ops::{Range, RangeInclusive},
    rc::Rc,
    sync::OnceLock,
};

use rhai::{AST, Array, CallFnOptions, Dynamic, ImmutableString, Map, Scope};

use super::{
    Exit, Flow,
    machine::{Machine, require},
    value::{Fields, Text, Value},
};
use crate::{
    limits::{MAX_SYNTAX_DEPTH_IN_PLACE, MAX_VALUE_DEPTH},
    script::{
        answer::Answer,
        engine::{self, ENGINE},
        lazy::Entry,
        others::{OtherAgent, Others},
        packing,
        weight::{BLOCK, KEY, VALUE},
    },
};

/// An expression in Rhai, of `this` and the arguments `a0`, `a1` and so on.
#[derive(Debug)]
pub(super) struct Delegate {
    expression: Box<str>,
    arguments: usize,
    /// Most are never needed.
    compiled: OnceLock<Option<Box<AST>>>,
}

impl Delegate {
    pub fn new(expression: String, arguments: usize) -> Delegate {
        Delegate {
            expression: expression.into(),
            arguments,
            compiled: OnceLock::new(),
        }
    }

    fn compiled(&self) -> Option<&AST> {
        let compile = || {
            let parameters = Vec::from_iter((0..self.arguments).map(|index| format!("a{index}")));
            let source = format!("fn f({}) {{ {} }}", parameters.join(", "), self.expression);
            Some(
                engine::parser(MAX_SYNTAX_DEPTH_IN_PLACE)
                    .compile(source)
                    .ok()?
                    .into(),
            )
        };
        self.compiled.get_or_init(compile).as_deref()
    }
}

impl<'a> Machine<'a> {
    /// It may change `this`. Rhai's own meter counts its work.
    #[inline(never)]
    pub fn delegate(
        &mut self,
        delegate: &Delegate,
        this: &mut Value<'a>,
        arguments: &[Value<'a>],
        is_frozen: bool,
    ) -> Flow<Value<'a>> {
        let names = &self.program.function_names;
        let names_function =
            |it: &Value| matches!(it, Value::Text(text) if names.contains(&**text));
        let is_holder = matches!(this, Value::Array(_) | Value::Map(_) | Value::Others);
        require(!(is_holder && arguments.iter().any(names_function)))?;
        let arguments = arguments.iter().map(|it| self.for_rhai(it));
        let (arguments, mut theirs) = (arguments.collect::<Flow<Array>>()?, self.for_rhai(this)?);
        if is_frozen {
            theirs = theirs.into_read_only();
        }
        let (options, ast) = (
            CallFnOptions::new().bind_this_ptr(&mut theirs),
            delegate.compiled(),
        );
        let result = ENGINE.call_fn_with_options(
            options,
            &mut Scope::new(),
            ast.ok_or(Exit::GiveUp)?,
            "f",
            arguments,
        );
        let result = self.of_rhai(&result.map_err(|_| Exit::GiveUp)?, MAX_VALUE_DEPTH)?;
        *this = self.of_rhai(&theirs, MAX_VALUE_DEPTH)?;
        Ok(result)
    }

    pub fn for_rhai(&mut self, value: &Value) -> Flow<Dynamic> {
        self.for_rhai_within(value, MAX_VALUE_DEPTH)
    }

    fn for_rhai_within(&mut self, value: &Value, depth: usize) -> Flow<Dynamic> {
        let inner = || depth.checked_sub(1).ok_or(Exit::GiveUp);
        Ok(match value {
            Value::Unit => Dynamic::UNIT,
            Value::Boolean(boolean) => (*boolean).into(),
            Value::Integer(integer) => (*integer).into(),
            Value::Float(float) => (*float).into(),
            Value::Character(character) => (*character).into(),
            Value::Range(start, end) => Dynamic::from(*start..*end),
            Value::InclusiveRange(start, end) => Dynamic::from(*start..=*end),
            Value::Others => Dynamic::from(Others::ALL),
            Value::Other(index) => Dynamic::from(OtherAgent::at(*index)),
            Value::Action(answer) => Dynamic::from(**answer),
            Value::Text(text) => self.handle(BLOCK + text.len()).map(|()| (**text).into())?,
            Value::Array(items) => {
                self.handle(BLOCK + VALUE * items.len())?;
                let items = items.iter().map(|it| self.for_rhai_within(it, inner()?));
                Dynamic::from_array(items.collect::<Flow<_>>()?)
            }
            Value::Map(fields) => {
                let mut map = Map::new();
                for (key, value) in &fields.0 {
                    self.handle(KEY + VALUE + key.len())?;
                    map.insert((**key).into(), self.for_rhai_within(value, inner()?)?);
                }
                Dynamic::from_map(map)
            }
            Value::Packed(packed) => {
                self.handle(VALUE * packed.bytes.len())?;
                packing::open(packed.bytes).ok_or(Exit::GiveUp)?
            }
            Value::Hidden | Value::GuardedView(_) | Value::Closure(_) => return Err(Exit::GiveUp),
        })
    }

    pub fn of_rhai(&mut self, value: &Dynamic, depth: usize) -> Flow<Value<'a>> {
        let inner = || depth.checked_sub(1).ok_or(Exit::GiveUp);
        self.handle(VALUE)?;
        require(value.tag() == 0)?;
        Ok(if let Ok(integer) = value.as_int() {
            Value::Integer(integer)
        } else if value.is_unit() {
            Value::Unit
        } else if let Ok(boolean) = value.as_bool() {
            Value::Boolean(boolean)
        } else if let Ok(float) = value.as_float() {
            Value::Float(float)
        } else if let Ok(character) = value.as_char() {
            Value::Character(character)
        } else if let Some(text) = value.read_lock::<ImmutableString>() {
            self.text(&text)?
        } else if let Some(items) = value.read_lock::<Array>() {
            self.limit(VALUE * items.len())?;
            Value::array(
                items
                    .iter()
                    .map(|it| self.of_rhai(it, inner()?))
                    .collect::<Flow<_>>()?,
            )
        } else if let Some(map) = value.read_lock::<Map>() {
            let mut fields = Vec::with_capacity(map.len());
            for (key, value) in map.iter() {
                self.handle(KEY + key.len())?;
                fields.push((
                    Text::Owned(key.as_str().into()),
                    self.of_rhai(value, inner()?)?,
                ));
            }
            Value::Map(Rc::new(Fields(fields)))
        } else if let Some(other) = value.read_lock::<OtherAgent>() {
            Value::Other(other.0)
        } else if value.is::<Others>() {
            Value::Others
        } else if let Some(answer) = value.read_lock::<Answer>() {
            Value::Action(Rc::new(*answer))
        } else if let Some(range) = value.read_lock::<Range<i64>>() {
            Value::Range(range.start, range.end)
        } else {
            let range = value
                .read_lock::<RangeInclusive<i64>>()
                .ok_or(Exit::GiveUp)?;
            Value::InclusiveRange(*range.start(), *range.end())
        })
    }
}
