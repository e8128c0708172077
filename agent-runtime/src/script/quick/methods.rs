//! Calls, and those functions of the library that steps spend their time in.

use std::{mem, rc::Rc};

use rdv_proto::agent::{self as proto, decision::Verb};

use super::{
    Exit, Flow,
    closures::Search,
    machine::{Machine, require},
    tree::{Callee, Method},
    value::Value,
};
use crate::script::{
    answer::{Answer, VERBS},
    senses,
    weight::VALUE,
};

#[derive(Clone, Copy, Debug)]
pub(super) enum Known {
    /// A verb and its variant, and whether it has an argument.
    Action(Verb, bool, bool),
    Random,
    Write,
    Len,
    IsEmpty,
    Contains,
    Keys,
    Min,
    Max,
    Abs,
    ToString,
    Range,
    Call,
    Search(Search),
    Reduce,
    Push,
    Pop,
    Shift,
    Clear,
    Remove,
    Sort,
    Order,
    Retain,
    ForEach,
}

impl Known {
    /// `arguments` counts the value that a method is called on.
    pub fn of(name: &str, arguments: usize) -> Option<Known> {
        if let Some(&(_, _, verb, variant)) =
            VERBS.iter().find(|it| (it.0, it.1) == (name, arguments))
        {
            return Some(Known::Action(verb, variant, arguments > 0));
        }
        Some(match (name, arguments) {
            ("random", 1) => Known::Random,
            ("write", 2) => Known::Write,
            ("len", 1) => Known::Len,
            ("is_empty", 1) => Known::IsEmpty,
            ("contains", 2) => Known::Contains,
            ("keys", 1) => Known::Keys,
            ("min", 2) => Known::Min,
            ("max", 2) => Known::Max,
            ("abs", 1) => Known::Abs,
            ("to_string", 1) => Known::ToString,
            ("range", 2) => Known::Range,
            ("call", 1..) => Known::Call,
            ("reduce", 2 | 3) => Known::Reduce,
            ("push", 2) => Known::Push,
            ("pop", 1) => Known::Pop,
            ("shift", 1) => Known::Shift,
            ("clear", 1) => Known::Clear,
            ("remove", 2) => Known::Remove,
            ("sort" | "sort_by", 2) => Known::Sort,
            ("order" | "order_by", 2) => Known::Order,
            ("retain", 2) => Known::Retain,
            ("for_each", 2) => Known::ForEach,
            (_, 2) => Known::Search(Search::of(name)?),
            _ => return None,
        })
    }

    /// Whether it changes the value that it is called on, whatever the type of that.
    pub fn changes(self) -> bool {
        matches!(
            self,
            Known::Push
                | Known::Pop
                | Known::Shift
                | Known::Clear
                | Known::Remove
                | Known::Sort
                | Known::Retain
                | Known::ForEach
        )
    }
}

impl<'a> Machine<'a> {
    /// Its arguments are on the stack from `start` on, and it leaves `()` in their places.
    pub fn call_method(
        &mut self,
        method: &'a Method,
        target: &mut Value<'a>,
        start: usize,
        is_frozen: bool,
    ) -> Flow<Value<'a>> {
        if let Value::Map(fields) = target {
            require(!matches!(fields.get(&method.name), Some(Value::Closure(_))))?;
        }
        let (arguments, base) = (start..start + method.arguments, self.stack.len());
        let (known, otherwise) = match &method.callee {
            Callee::Method(function) => {
                self.stack.extend_from_within(arguments);
                return self.call(*function, base, target, is_frozen);
            }
            Callee::Function(function) => {
                self.stack.push(target.clone());
                self.stack.extend_from_within(arguments);
                return self.call_unbound(*function, base);
            }
            Callee::Library(known, otherwise) => (known, otherwise),
        };
        if let Some(known) = *known {
            require(!(is_frozen && known.changes()))?;
            let first = self.stack[arguments.clone()].first().cloned();
            if let Some(result) =
                self.call_known(known, target, first.unwrap_or_default(), method, start)?
            {
                return Ok(result);
            }
        }
        let arguments = Vec::from_iter(self.stack[arguments].iter_mut().map(mem::take));
        self.delegate(otherwise, target, &arguments, is_frozen)
    }

    /// `None` for types that only the library takes.
    #[inline]
    fn call_known(
        &mut self,
        known: Known,
        target: &mut Value<'a>,
        first: Value<'a>,
        method: &Method,
        start: usize,
    ) -> Flow<Option<Value<'a>>> {
        use Value::{Array, Boolean, Integer, Map, Text, Unit};
        let action = |verb: Verb, variant, argument| {
            let (verb, line) = (verb.into(), method.line);
            Value::Action(Rc::new(Answer(proto::Decision {
                verb,
                variant,
                argument,
                line,
            })))
        };
        Ok(Some(match (known, &mut *target, &first) {
            (Known::Action(verb, variant, false), ..) => action(verb, variant, 0),
            (Known::Action(verb, variant, true), Integer(argument), _) => {
                action(verb, variant, *argument)
            }
            (Known::Random, Integer(bound), _) => {
                Integer(senses::random(*bound).map_err(|_| Exit::GiveUp)?)
            }
            (Known::Write, Text(key), value) => {
                senses::write(key, self.for_rhai(value)?).map_err(|_| Exit::GiveUp)?;
                Unit
            }
            (Known::Len, Map(fields), _) => Integer(fields.0.len() as i64),
            (Known::IsEmpty, Map(fields), _) => Boolean(fields.0.is_empty()),
            (Known::Len, ..) => return Ok(self.length(target)?.map(|it| Integer(it as i64))),
            (Known::IsEmpty, ..) => return Ok(self.length(target)?.map(|it| Boolean(it == 0))),
            (Known::Contains, Map(fields), Text(key)) => self
                .handle(key.len())
                .map(|()| Boolean(fields.find(key).is_some()))?,
            (Known::Contains, Array(items), needle) => {
                return Ok(self
                    .position(items, needle)?
                    .map(|it| Boolean(it.is_some())));
            }
            (Known::Contains, Value::Range(start, end), Integer(it)) => {
                Boolean((*start..*end).contains(it))
            }
            (Known::Contains, Value::InclusiveRange(start, end), Integer(it)) => {
                Boolean((*start..=*end).contains(it))
            }
            (Known::Keys, Map(fields), _) => {
                self.handle(VALUE * fields.0.len())?;
                Value::array(fields.0.iter().map(|(key, _)| Text(key.clone())).collect())
            }
            (Known::Min, Integer(a), Integer(b)) => Integer(*b.min(a)),
            (Known::Max, Integer(a), Integer(b)) => Integer(*b.max(a)),
            (Known::Abs, Integer(it), _) => return Ok(it.checked_abs().map(Integer)),
            (Known::ToString, Integer(it), _) => self.text(&it.to_string())?,
            (Known::Range, Integer(start), Integer(end)) => Value::Range(*start, *end),
            (Known::Call, Value::Closure(closure), _) => {
                let base = self.push_captured(closure);
                self.stack
                    .extend_from_within(start..start + method.arguments);
                self.call_unbound(closure.function, base)?
            }
            (Known::Call, ..) => return Err(Exit::GiveUp),
            (Known::Search(search), _, Value::Closure(closure)) => {
                self.search(search, target, closure)?
            }
            (Known::Search(Search::IndexOf), Array(items), needle @ (Integer(_) | Array(_))) => {
                return Ok(self
                    .position(items, needle)?
                    .map(|it| Integer(it.map_or(-1, |it| it as i64))));
            }
            (Known::Reduce, _, Value::Closure(closure)) => {
                let first = self.stack[start + 1..start + method.arguments]
                    .first()
                    .cloned();
                self.reduce(target, closure, first.unwrap_or_default())?
            }
            (Known::Sort, Array(items), Value::Closure(closure)) => {
                let items = self.own_items(items)?;
                self.sort(items, closure).map(|()| Unit)?
            }
            (Known::Order, Array(items), Value::Closure(closure)) => {
                let mut copy = items.clone();
                let items = self.own_items(&mut copy)?;
                self.sort(items, closure).map(|()| Array(copy))?
            }
            (Known::Retain, Array(items), Value::Closure(closure)) => {
                let items = self.own_items(items)?;
                self.retain(items, closure)?
            }
            (Known::ForEach, Array(items), Value::Closure(closure)) => {
                let items = self.own_items(items)?;
                self.change_each(items, closure).map(|()| Unit)?
            }
            (Known::Push, Array(items), _) => self.push(items, first).map(|()| Unit)?,
            (Known::Pop, Array(items), _) => self.own_items(items)?.pop().unwrap_or_default(),
            (Known::Shift, Array(items), _) if !items.is_empty() => {
                self.handle(VALUE * items.len())?;
                self.own_items(items)?.remove(0)
            }
            (Known::Clear, Array(items), _) => {
                *items = Rc::default();
                Unit
            }
            (Known::Clear, Map(fields), _) => {
                *fields = Rc::default();
                Unit
            }
            (Known::Remove, Map(fields), Text(key)) => {
                self.handle(key.len() + VALUE * fields.0.len())?;
                match fields.find(key) {
                    Some(place) => {
                        let (_, removed) = self.own_fields(fields)?.0.remove(place);
                        self.read(&removed)?
                    }
                    None => Unit,
                }
            }
            _ => return Ok(None),
        }))
    }

    pub fn push(&mut self, items: &mut Rc<Vec<Value<'a>>>, item: Value<'a>) -> Flow<()> {
        self.admit(&item)?;
        self.limit(VALUE * items.len())?;
        self.handle(VALUE)?;
        self.own_items(items).map(|items| items.push(item))
    }

    /// Where `needle` is, if it is there. `None` if only the library can tell.
    fn position(&mut self, items: &[Value<'a>], needle: &Value<'a>) -> Flow<Option<Option<usize>>> {
        self.handle(VALUE * items.len())?;
        let first = match needle {
            Value::Integer(wanted) => {
                let may_be_it = |item: &Value| !matches!(item, Value::Integer(it) if it != wanted);
                items.iter().position(may_be_it).unwrap_or(items.len())
            }
            _ => 0,
        };
        for (index, item) in items.iter().enumerate().skip(first) {
            match self.are_equal(item, needle)? {
                Some(true) => return Ok(Some(Some(index))),
                Some(false) => {}
                None => return Ok(None),
            }
        }
        Ok(Some(None))
    }
}
