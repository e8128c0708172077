//! Runs statements and expressions, and counts their work.

use std::{mem, rc::Rc};

use super::{
    Exit, Flow,
    tree::{For, Function, Items, Loop, Node, Place, Program, Switch},
    value::{Closure, Fields, Text, Value},
};
use crate::{
    Surroundings,
    limits::{MAX_QUICK_CALLS, MAX_QUICK_NESTING, MAX_VALUE_DEPTH},
    script::{
        meter::Allowance,
        weight::{BLOCK, KEY, VALUE},
    },
};

pub(super) struct Machine<'a> {
    pub program: &'a Program,
    pub here: &'a Surroundings,
    /// The variables of all calls, and above those of each the operands that wait.
    pub stack: Vec<Value<'a>>,
    /// Where the variables of the running call begin.
    pub base: usize,
    pub this: Value<'a>,
    pub is_this_frozen: bool,
    /// The value of a `return` or a `break` that is on its way.
    carried: Value<'a>,
    calls: usize,
    nesting: usize,
    allowance: Allowance,
    pub operations: u64,
    pub bytes: usize,
    pub has_seen_others: bool,
}

impl<'a> Machine<'a> {
    pub fn new(program: &'a Program, here: &'a Surroundings, allowance: Allowance) -> Self {
        Machine {
            program,
            here,
            stack: Vec::with_capacity(32),
            base: 0,
            this: Value::Hidden,
            is_this_frozen: false,
            carried: Value::Unit,
            calls: 0,
            nesting: 0,
            allowance,
            operations: 0,
            bytes: 0,
            has_seen_others: false,
        }
    }

    pub fn call_step(&mut self, this: &mut Value<'a>, view: Value<'a>) -> Flow<Value<'a>> {
        self.stack.clear();
        self.run(&self.program.start, 0)?;
        self.stack.push(view);
        self.call(self.program.step, self.stack.len() - 1, this, false)
    }

    /// Calls a function with the values on the stack from `base` on, and takes them off.
    pub fn call(
        &mut self,
        function: usize,
        base: usize,
        this: &mut Value<'a>,
        is_frozen: bool,
    ) -> Flow<Value<'a>> {
        mem::swap(&mut self.this, this);
        let was_frozen = mem::replace(&mut self.is_this_frozen, is_frozen);
        let result = self.run(&self.program.functions[function], base);
        self.is_this_frozen = was_frozen;
        mem::swap(&mut self.this, this);
        self.stack.truncate(base);
        result
    }

    /// The same, with no `this`.
    pub fn call_unbound(&mut self, function: usize, base: usize) -> Flow<Value<'a>> {
        self.call(function, base, &mut Value::Hidden, true)
    }

    fn run(&mut self, function: &'a Function, base: usize) -> Flow<Value<'a>> {
        (self.calls, self.nesting) = (self.calls + 1, self.nesting + function.depth);
        let fits = self.calls <= MAX_QUICK_CALLS && self.nesting <= MAX_QUICK_NESTING;
        require(fits && self.stack.len() == base + function.parameters)?;
        self.operate(1)?;
        self.stack
            .resize_with(base + function.variables, || Value::Hidden);
        let outer = mem::replace(&mut self.base, base);
        let result = match self.evaluate(&function.body) {
            Err(Exit::Return) => Ok(mem::take(&mut self.carried)),
            Err(_) => Err(Exit::GiveUp),
            result => result,
        };
        self.base = outer;
        (self.calls, self.nesting) = (self.calls - 1, self.nesting - function.depth);
        result
    }

    /// Every loop and every call comes here.
    #[inline]
    pub fn operate(&mut self, operations: u64) -> Flow<()> {
        self.operations += operations;
        require(self.operations <= self.allowance.operations)
    }

    /// Pays for making, copying or going through so many bytes.
    #[inline]
    pub fn handle(&mut self, bytes: usize) -> Flow<()> {
        self.bytes += bytes;
        require(self.bytes <= self.allowance.bytes)
    }

    /// Refuses a value that would weigh so much.
    #[inline]
    pub fn limit(&self, weight: usize) -> Flow<()> {
        require(weight <= self.allowance.value_bytes)
    }

    /// Pays for a value that goes into another. Sharing would let one be far larger than all that
    /// has been paid for, and too deep for the stack.
    #[inline]
    pub fn admit(&mut self, value: &Value) -> Flow<()> {
        match value {
            Value::Array(_) | Value::Map(_) | Value::GuardedView(_) | Value::Closure(_) => {
                self.admit_within(value, MAX_VALUE_DEPTH - 1)
            }
            _ => Ok(()),
        }
    }

    fn admit_within(&mut self, value: &Value, depth: usize) -> Flow<()> {
        let inner = || depth.checked_sub(1).ok_or(Exit::GiveUp);
        let items = match value {
            Value::Array(items) => &items[..],
            Value::Closure(closure) => &closure.captured,
            Value::Map(fields) | Value::GuardedView(fields) => {
                let inner = inner()?;
                self.handle(BLOCK + (KEY + VALUE) * fields.0.len())?;
                return (fields.0.iter()).try_for_each(|(_, it)| self.admit_within(it, inner));
            }
            _ => return Ok(()),
        };
        let inner = inner()?;
        self.handle(BLOCK + VALUE * items.len())?;
        let mut parts = items.iter().filter(|it| !matches!(it, Value::Integer(_)));
        parts.try_for_each(|it| self.admit_within(it, inner))
    }

    pub fn text(&mut self, text: &str) -> Flow<Value<'a>> {
        self.limit(BLOCK + VALUE + text.len())?;
        self.handle(BLOCK + text.len())?;
        Ok(Value::Text(Text::Owned(text.into())))
    }

    #[inline]
    pub fn place(&mut self, place: Place) -> &mut Value<'a> {
        match place {
            Place::This => &mut self.this,
            Place::Variable(slot) | Place::Frozen(slot) => &mut self.stack[self.base + slot],
            Place::Global(slot) => &mut self.stack[slot],
        }
    }

    /// Evaluates them onto the stack, and returns where they begin.
    #[inline]
    pub fn push_all(&mut self, nodes: &'a [Node]) -> Flow<usize> {
        let start = self.stack.len();
        for node in nodes {
            let value = self.evaluate(node)?;
            self.stack.push(value);
        }
        Ok(start)
    }

    #[inline]
    fn test(&mut self, node: &'a Node) -> Flow<bool> {
        match self.evaluate(node)? {
            Value::Boolean(boolean) => Ok(boolean),
            _ => Err(Exit::GiveUp),
        }
    }

    pub fn evaluate(&mut self, node: &'a Node) -> Flow<Value<'a>> {
        self.operations += 1;
        Ok(match node {
            Node::Unknown => return Err(Exit::GiveUp),
            Node::Unit => Value::Unit,
            Node::Boolean(boolean) => Value::Boolean(*boolean),
            Node::Integer(integer) => Value::Integer(*integer),
            Node::Float(float) => Value::Float(*float),
            Node::Character(character) => Value::Character(*character),
            Node::Text(text) => Value::Text(Text::Borrowed(text)),
            Node::Interpolated(parts) => return self.interpolate(&parts.0, &parts.1),
            Node::Array(items) => Value::array(self.gather(items)?),
            Node::Map(fields) => return self.make_map(fields),
            Node::Closure(function, captured) => Value::Closure(Rc::new(Closure {
                function: *function,
                captured: self.gather(captured)?,
            })),
            Node::Read(place) => match self.place(*place) {
                Value::Hidden => return Err(Exit::GiveUp),
                value => value.clone(),
            },
            Node::Not(operand) => Value::Boolean(!self.test(operand)?),
            Node::Negative(operand) => match self.evaluate(operand)? {
                Value::Integer(integer) => {
                    Value::Integer(integer.checked_neg().ok_or(Exit::GiveUp)?)
                }
                Value::Float(float) => Value::Float(-float),
                _ => return Err(Exit::GiveUp),
            },
            Node::Binary(parts) => {
                let (left, right) = (self.evaluate(&parts.1)?, self.evaluate(&parts.2)?);
                return self.binary(&parts.0, left, right);
            }
            Node::And(all) => Value::Boolean(!self.any_is(false, all)?),
            Node::Or(all) => Value::Boolean(self.any_is(true, all)?),
            Node::FirstSet(all) => {
                for node in all {
                    match self.evaluate(node)? {
                        Value::Unit => {}
                        value => return Ok(value),
                    }
                }
                Value::Unit
            }
            Node::Block(statements) => {
                let Some((last, first)) = statements.split_last() else {
                    return Ok(Value::Unit);
                };
                for statement in first {
                    self.evaluate(statement)?;
                }
                return self.evaluate(last);
            }
            Node::Let(slot, value) => {
                let value = self.evaluate(value)?;
                self.stack[self.base + slot] = value;
                Value::Unit
            }
            Node::If(parts) => {
                let branch = if self.test(&parts[0])? { 1 } else { 2 };
                return self.evaluate(&parts[branch]);
            }
            Node::Switch(switch) => return self.switch(switch),
            Node::Loop(repetition) => return self.repeat(repetition),
            Node::For(each) => return self.for_each(each),
            Node::Exit(exit, value) => {
                self.carried = self.evaluate(value)?;
                return Err(*exit);
            }
            Node::Chain(chain) => return self.chain(chain),
            Node::Assignment(assignment) => self.assign(assignment).map(|()| Value::Unit)?,
            Node::Call(function, arguments) => {
                let base = self.push_all(arguments)?;
                return self.call_unbound(*function, base);
            }
            Node::LibraryCall(call) => {
                let (first, rest) = call.1.split_first().unwrap_or((&Node::Unit, &[]));
                let (mut first, start) = (self.evaluate(first)?, self.push_all(rest)?);
                let result = self.call_method(&call.0, &mut first, start, false);
                self.stack.truncate(start);
                return result;
            }
        })
    }

    fn any_is(&mut self, wanted: bool, all: &'a [Node]) -> Flow<bool> {
        for node in all {
            if self.test(node)? == wanted {
                return Ok(true);
            }
        }
        Ok(false)
    }

    #[inline(never)]
    fn gather(&mut self, nodes: &'a [Node]) -> Flow<Vec<Value<'a>>> {
        self.handle(BLOCK + VALUE * nodes.len())?;
        let mut values = Vec::with_capacity(nodes.len());
        for node in nodes {
            let value = self.evaluate(node)?;
            self.admit(&value)?;
            values.push(value);
        }
        Ok(values)
    }

    #[inline(never)]
    fn make_map(&mut self, nodes: &'a [(Box<str>, Node)]) -> Flow<Value<'a>> {
        self.handle(BLOCK + (KEY + VALUE) * nodes.len())?;
        let mut fields = Vec::with_capacity(nodes.len());
        for (key, node) in nodes {
            let value = self.evaluate(node)?;
            self.admit(&value)?;
            fields.push((Text::Borrowed(key), value));
        }
        fields.sort_unstable_by(|a, b| (*a.0).cmp(&b.0));
        Ok(Value::Map(Rc::new(Fields(fields))))
    }

    #[inline(never)]
    fn switch(&mut self, switch: &'a Switch) -> Flow<Value<'a>> {
        let value = self.evaluate(&switch.value)?;
        let integer = match value {
            Value::Integer(integer) => Some(integer),
            Value::Unit | Value::Boolean(_) | Value::Character(_) | Value::Text(_) => None,
            _ => return Err(Exit::GiveUp),
        };
        let hash = switch.hasher.hash_one(self.for_rhai(&value)?);
        let case = switch.cases.binary_search_by_key(&hash, |it| it.0).ok();
        let of_case = case.into_iter().flat_map(|case| &switch.cases[case].1);
        let ranges = switch.ranges.iter();
        let of_ranges = ranges.filter(|it| integer.is_some_and(|integer| it.0.contains(&integer)));
        self.operate(switch.ranges.len() as u64)?;
        for &arm in of_case.chain(of_ranges.map(|it| &it.1)) {
            if self.test(&switch.arms[arm].0)? {
                return self.evaluate(&switch.arms[arm].1);
            }
        }
        (switch.default).map_or(Ok(Value::Unit), |arm| self.evaluate(&switch.arms[arm].1))
    }

    /// Runs a loop's body once, and says how it has left, if early.
    fn iterate(&mut self, body: &'a Node) -> Flow<Option<Exit>> {
        self.operate(1)?;
        let height = self.stack.len();
        match self.evaluate(body) {
            Ok(_) => Ok(None),
            // It may have come from among the operands of a call.
            Err(exit @ (Exit::Break | Exit::Continue)) => {
                self.stack.truncate(height);
                Ok(Some(exit))
            }
            Err(exit) => Err(exit),
        }
    }

    #[inline(never)]
    fn repeat(&mut self, repetition: &'a Loop) -> Flow<Value<'a>> {
        let mut tests = repetition.tests_first;
        while !tests || self.test(&repetition.condition)? {
            match self.iterate(&repetition.body)? {
                Some(Exit::Break) => return Ok(mem::take(&mut self.carried)),
                exit => tests = repetition.tests_first || exit.is_none(),
            }
        }
        Ok(Value::Unit)
    }

    #[inline(never)]
    fn for_each(&mut self, each: &'a For) -> Flow<Value<'a>> {
        let items = match &each.items {
            Items::Of(items) => self.evaluate(items)?,
            Items::Steps([from, to, step]) => {
                // Rhai reads a variable in the first place last.
                let early = if let Node::Read(_) = from {
                    None
                } else {
                    Some(self.evaluate(from)?)
                };
                let (to, step) = (self.evaluate(to)?, self.evaluate(step)?);
                let from = early.map_or_else(|| self.evaluate(from), Ok)?;
                let (
                    Value::Integer(from),
                    Value::Integer(to),
                    Value::Integer(step @ (..=-1 | 1..)),
                ) = (from, to, step)
                else {
                    return Err(Exit::GiveUp);
                };
                // Rhai leaves out a number whose successor overflows.
                require(to.checked_add(step).is_some())?;
                let numbers = std::iter::successors(Some(from), |it| it.checked_add(step));
                let numbers = numbers.take_while(|it| if step > 0 { *it < to } else { *it > to });
                return self.go_through(each, numbers.map(Value::Integer));
            }
        };
        match items {
            Value::Range(start, end) => self.go_through(each, (start..end).map(Value::Integer)),
            Value::InclusiveRange(start, end) => {
                self.go_through(each, (start..=end).map(Value::Integer))
            }
            Value::Array(items) => self.go_through(each, items.iter().cloned()),
            Value::Text(text) => self.go_through(each, text.chars().map(Value::Character)),
            Value::Others => {
                let count = self.count_others();
                self.go_through(each, (0..count).map(Value::Other))
            }
            _ => Err(Exit::GiveUp),
        }
    }

    fn go_through(
        &mut self,
        each: &'a For,
        items: impl Iterator<Item = Value<'a>>,
    ) -> Flow<Value<'a>> {
        for (index, item) in (0..).zip(items) {
            if let Some(counter) = each.counter {
                self.stack[self.base + counter] = Value::Integer(index);
            }
            self.stack[self.base + each.variable] = item;
            if self.iterate(&each.body)? == Some(Exit::Break) {
                return Ok(mem::take(&mut self.carried));
            }
        }
        Ok(Value::Unit)
    }

    /// Every way to learn anything of them begins here.
    pub fn count_others(&mut self) -> usize {
        self.has_seen_others = true;
        self.here.company.count()
    }
}

#[inline]
pub(super) fn require(condition: bool) -> Flow<()> {
    if condition { Ok(()) } else { Err(Exit::GiveUp) }
}
