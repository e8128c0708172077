//! The functions of arrays that call a closure for each item.

use super::{
    Exit, Flow,
    machine::{Machine, require},
    value::{Closure, Value},
};
use crate::script::{sorting, weight::VALUE};

#[derive(Clone, Copy, Debug)]
pub(super) enum Search {
    Find,
    IndexOf,
    FindMap,
    Any,
    All,
    Filter,
    Map,
}

impl Search {
    pub fn of(name: &str) -> Option<Search> {
        Some(match name {
            "find" => Search::Find,
            "index_of" => Search::IndexOf,
            "find_map" => Search::FindMap,
            "some" => Search::Any,
            "all" => Search::All,
            "filter" => Search::Filter,
            "map" => Search::Map,
            _ => return None,
        })
    }
}

impl<'a> Machine<'a> {
    #[inline(never)]
    pub fn search(
        &mut self,
        search: Search,
        all: &Value<'a>,
        closure: &Closure<'a>,
    ) -> Flow<Value<'a>> {
        let mut kept = Vec::new();
        for index in 0..self.count(all)? {
            let answer = self.ask(closure, None, item(all, index), index)?;
            match (search, answer.is_true()) {
                (Search::Find, true) => return Ok(item(all, index)),
                (Search::IndexOf, true) => return Ok(Value::Integer(index as i64)),
                (Search::FindMap, _) if !matches!(answer, Value::Unit) => return Ok(answer),
                (Search::Any, true) => return Ok(answer),
                (Search::All, false) => return Ok(Value::Boolean(false)),
                (Search::Filter, true) => kept.push(item(all, index)),
                (Search::Map, _) => self.admit(&answer).map(|()| kept.push(answer))?,
                _ => {}
            }
        }
        self.handle(VALUE * kept.len())?;
        Ok(match search {
            Search::Find | Search::FindMap => Value::Unit,
            Search::IndexOf => Value::Integer(-1),
            Search::Any => Value::Boolean(false),
            Search::All => Value::Boolean(true),
            Search::Filter | Search::Map => Value::array(kept),
        })
    }

    #[inline(never)]
    pub fn reduce(
        &mut self,
        all: &Value<'a>,
        closure: &Closure<'a>,
        first: Value<'a>,
    ) -> Flow<Value<'a>> {
        (0..self.count(all)?).try_fold(first, |so_far, index| {
            self.ask(closure, Some(so_far), item(all, index), index)
        })
    }

    #[inline(never)]
    pub fn sort(&mut self, items: &mut [Value<'a>], comparer: &Closure<'a>) -> Flow<()> {
        sorting::sort(items, &mut |a, b| {
            let base = self.push_captured(comparer);
            self.stack.extend([a.clone(), b.clone()]);
            match self.call_unbound(comparer.function, base)? {
                Value::Integer(number) => Ok(number < 0),
                Value::Float(number) if !number.is_nan() => Ok(number < 0.0),
                Value::Boolean(goes_first) => Ok(goes_first),
                _ => Err(Exit::GiveUp),
            }
        })
    }

    /// Returns those that it takes out.
    #[inline(never)]
    pub fn retain(&mut self, items: &mut Vec<Value<'a>>, closure: &Closure<'a>) -> Flow<Value<'a>> {
        let mut removed = Vec::new();
        for (index, item) in std::mem::take(items).into_iter().enumerate() {
            match self.ask(closure, None, item.clone(), index)?.is_true() {
                true => items.push(item),
                false => removed.push(item),
            }
        }
        Ok(Value::array(removed))
    }

    /// The closure has each item as its `this`, and may take the index.
    #[inline(never)]
    pub fn change_each(&mut self, items: &mut [Value<'a>], closure: &Closure<'a>) -> Flow<()> {
        for (index, item) in (0..).zip(items) {
            let base = self.push_captured(closure);
            if self.program.functions[closure.function].parameters > closure.captured.len() {
                self.stack.push(Value::Integer(index));
            }
            self.call(closure.function, base, item, false)?;
            self.admit(item)?;
        }
        Ok(())
    }

    /// Begins a call's arguments, and returns where.
    pub fn push_captured(&mut self, closure: &Closure<'a>) -> usize {
        self.operations += closure.captured.len() as u64;
        self.stack.extend_from_slice(&closure.captured);
        self.stack.len() - closure.captured.len()
    }

    /// A closure takes the item as `this`, as an argument, or as one with its index.
    #[inline]
    fn ask(
        &mut self,
        closure: &Closure<'a>,
        so_far: Option<Value<'a>>,
        mut item: Value<'a>,
        index: usize,
    ) -> Flow<Value<'a>> {
        let base = self.push_captured(closure);
        self.stack.extend(so_far);
        let end = base + self.program.functions[closure.function].parameters;
        if end == self.stack.len() {
            return self.call(closure.function, base, &mut item, true);
        }
        self.stack.push(item);
        if end > self.stack.len() {
            self.stack.push(Value::Integer(index as i64));
        }
        self.call_unbound(closure.function, base)
    }

    fn count(&mut self, all: &Value) -> Flow<usize> {
        require(matches!(all, Value::Array(_) | Value::Others))?;
        self.length(all)?.ok_or(Exit::GiveUp)
    }
}

#[inline]
fn item<'a>(all: &Value<'a>, index: usize) -> Value<'a> {
    match all {
        Value::Array(items) => items[index].clone(),
        _ => Value::Other(index),
    }
}
