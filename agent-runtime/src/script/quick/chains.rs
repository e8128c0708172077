//! Fields, indices and methods, one after another: to read, or to change in place.

use std::{mem, rc::Rc};

use super::{
    Exit, Flow,
    machine::{Machine, require},
    tree::{Assignment, Chain, Link, LinkKind, Node, Place},
    value::{Fields, Text, Value},
};
use crate::script::weight::{BLOCK, KEY, VALUE};

impl<'a> Machine<'a> {
    #[inline(never)]
    pub fn chain(&mut self, chain: &'a Chain) -> Flow<Value<'a>> {
        let start = self.push_all(&chain.operands)?;
        let result = match &chain.root {
            Node::Read(place) if chain.may_change => self
                .lend(*place, |machine, root, is_frozen| {
                    machine.change(root, &chain.links, start, is_frozen)
                }),
            root => {
                let root = self.evaluate(root)?;
                self.follow(root, &chain.links, start)
            }
        };
        self.stack.truncate(start);
        result
    }

    #[inline(never)]
    pub fn assign(&mut self, assignment: &'a Assignment) -> Flow<()> {
        let value = self.evaluate(&assignment.value)?;
        let start = self.push_all(&assignment.operands)?;
        let result = self.lend(assignment.place, |machine, mut target, is_frozen| {
            require(!is_frozen)?;
            let mut operand = start;
            for (index, link) in assignment.links.iter().enumerate() {
                if link.is_optional && matches!(target, Value::Unit) {
                    return Ok(());
                }
                let is_last = index + 1 == assignment.links.len();
                target =
                    (machine.part(target, link, &mut operand, is_last)?).ok_or(Exit::GiveUp)?;
            }
            if let Some(operation) = &assignment.operation {
                return machine.update(operation, target, value);
            }
            if !assignment.links.is_empty() {
                machine.admit(&value)?;
            }
            *target = value;
            Ok(())
        });
        self.stack.truncate(start);
        result
    }

    /// Takes a variable's value out for `work`. No function that it calls can see the variable.
    #[inline]
    fn lend<T>(
        &mut self,
        place: Place,
        work: impl FnOnce(&mut Self, &mut Value<'a>, bool) -> Flow<T>,
    ) -> Flow<T> {
        let is_frozen = match place {
            Place::This => self.is_this_frozen,
            Place::Variable(_) => false,
            Place::Frozen(_) => true,
            // But every function can see this one.
            Place::Global(slot) => {
                let mut copy = self.stack[slot].clone();
                require(!matches!(copy, Value::Hidden))?;
                return work(self, &mut copy, true);
            }
        };
        let mut value = mem::replace(self.place(place), Value::Hidden);
        require(!matches!(value, Value::Hidden))?;
        let result = work(self, &mut value, is_frozen);
        *self.place(place) = value;
        result
    }

    /// Follows `links` from a copy. Their operands are on the stack from `operand` on.
    fn follow(
        &mut self,
        mut value: Value<'a>,
        links: &'a [Link],
        mut operand: usize,
    ) -> Flow<Value<'a>> {
        let mut links = links.iter();
        while let Some(link) = links.next() {
            value = match (&link.kind, &value) {
                (_, Value::Unit) if link.is_optional => break,
                (LinkKind::Field(key, _), Value::Map(fields) | Value::GuardedView(fields)) => {
                    self.field(fields, key)?
                }
                (LinkKind::Field(key, _), Value::Other(index)) => {
                    let wanted = links.as_slice().first().and_then(|next| match &next.kind {
                        LinkKind::Field(wanted, _) if **key == *"memory" => {
                            links.next().map(|_| &**wanted)
                        }
                        _ => None,
                    });
                    self.field_of_other(*index, key, wanted)?
                }
                (LinkKind::Field(key, otherwise), _) => match (&**key, self.length(&value)?) {
                    ("len", Some(length)) => Value::Integer(length as i64),
                    ("is_empty", Some(length)) => Value::Boolean(length == 0),
                    _ => self.delegate(otherwise, &mut value, &[], false)?,
                },
                (LinkKind::Index(otherwise), _) => {
                    let index = mem::take(&mut self.stack[operand]);
                    operand += 1;
                    match (&value, &index) {
                        (Value::Array(items), Value::Integer(index)) => {
                            items[within(*index, items.len())?].clone()
                        }
                        (Value::Others, Value::Integer(index)) => {
                            Value::Other(within(*index, self.count_others())?)
                        }
                        (Value::Map(fields), Value::Text(key)) => self.field(fields, key)?,
                        _ => self.delegate(otherwise, &mut value, &[index], false)?,
                    }
                }
                (LinkKind::Method(method), _) => {
                    operand += method.arguments;
                    self.call_method(method, &mut value, operand - method.arguments, false)?
                }
            };
        }
        Ok(value)
    }

    /// Follows them in place up to the first method, and from there in a copy.
    fn change(
        &mut self,
        mut target: &mut Value<'a>,
        links: &'a [Link],
        mut operand: usize,
        is_frozen: bool,
    ) -> Flow<Value<'a>> {
        for (index, link) in links.iter().enumerate() {
            match (&link.kind, &*target) {
                (_, Value::Unit) if link.is_optional => break,
                (LinkKind::Method(method), _) => {
                    let result = self.call_method(method, target, operand, is_frozen)?;
                    return self.follow(result, &links[index + 1..], operand + method.arguments);
                }
                // They give only copies.
                (_, Value::Others | Value::Other(_)) => {
                    return self.follow(target.clone(), &links[index..], operand);
                }
                _ => {}
            }
            match self.part(target, link, &mut operand, false)? {
                Some(part) => target = part,
                None => return self.follow(Value::Unit, &links[index + 1..], operand),
            }
        }
        Ok(Value::Unit)
    }

    /// A field or an item, to be changed. `None` for a field that is missing, unless it `adds` it.
    fn part<'v>(
        &mut self,
        holder: &'v mut Value<'a>,
        link: &'a Link,
        operand: &mut usize,
        adds: bool,
    ) -> Flow<Option<&'v mut Value<'a>>> {
        let index = match &link.kind {
            LinkKind::Field(key, _) => Value::Text(Text::Borrowed(key)),
            _ => {
                *operand += 1;
                mem::take(&mut self.stack[*operand - 1])
            }
        };
        match (holder, index) {
            (Value::Array(items), Value::Integer(index)) => {
                let index = within(index, items.len())?;
                Ok(Some(&mut self.own_items(items)?[index]))
            }
            (Value::Map(fields), Value::Text(key)) => {
                self.handle(key.len())?;
                let fields = self.own_fields(fields)?;
                let place = match fields.find(&key) {
                    Some(place) => place,
                    None if adds => {
                        let (Ok(place) | Err(place)) = fields.place(&key);
                        self.limit((KEY + VALUE) * fields.0.len())?;
                        self.handle(KEY + VALUE * (fields.0.len() - place))?;
                        fields.0.insert(place, (key, Value::Unit));
                        place
                    }
                    None => return Ok(None),
                };
                let field = &mut fields.0[place].1;
                self.unpack(field)?;
                Ok(Some(field))
            }
            _ => Err(Exit::GiveUp),
        }
    }

    /// Copies them if they are shared.
    #[inline]
    pub fn own_items<'v>(
        &mut self,
        items: &'v mut Rc<Vec<Value<'a>>>,
    ) -> Flow<&'v mut Vec<Value<'a>>> {
        if Rc::strong_count(items) > 1 {
            self.handle(BLOCK + VALUE * items.len())?;
        }
        Ok(Rc::make_mut(items))
    }

    #[inline]
    pub fn own_fields<'v>(&mut self, fields: &'v mut Rc<Fields<'a>>) -> Flow<&'v mut Fields<'a>> {
        if Rc::strong_count(fields) > 1 {
            self.handle(BLOCK + (KEY + VALUE) * fields.0.len())?;
        }
        Ok(Rc::make_mut(fields))
    }

    #[inline]
    fn field(&mut self, fields: &Fields<'a>, key: &str) -> Flow<Value<'a>> {
        self.handle(key.len())?;
        fields
            .get(key)
            .map_or(Ok(Value::Unit), |field| self.read(field))
    }

    /// Of its memory, only the `wanted` field is given if there is one.
    fn field_of_other(&mut self, index: usize, key: &str, wanted: Option<&str>) -> Flow<Value<'a>> {
        let other = self.here.other(index).ok_or(Exit::GiveUp)?;
        Ok(match key {
            "label" if !self.here.is_anonymous => Value::Integer(other.label().0 as i64),
            "halted" => Value::Boolean(other.halted()),
            "leaving" => Value::port(other.leaving()),
            "blocked" => Value::port(other.blocked()),
            "entry" => Value::port(other.entry()),
            "memory" => match wanted {
                Some(wanted) => self.open_field(other.packed_memory(), wanted)?,
                None => self.read(&Value::packed_map(other.packed_memory()))?,
            },
            _ => return Err(Exit::GiveUp),
        })
    }

    /// That of an array, of the others, or of a text in characters.
    pub fn length(&mut self, value: &Value) -> Flow<Option<usize>> {
        Ok(match value {
            Value::Array(items) => Some(items.len()),
            Value::Others => Some(self.count_others()),
            Value::Text(text) => self
                .handle(text.len())
                .map(|()| Some(text.chars().count()))?,
            _ => None,
        })
    }
}

/// A negative index counts from the end.
#[inline]
fn within(index: i64, length: usize) -> Flow<usize> {
    let from_start = if index < 0 {
        index + length as i64
    } else {
        index
    };
    (usize::try_from(from_start).ok().filter(|it| *it < length)).ok_or(Exit::GiveUp)
}
