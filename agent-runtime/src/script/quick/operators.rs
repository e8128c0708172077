//! The operators, for the types that they are mostly used with. The library does the rest.

use std::{cmp::Ordering, fmt::Write};

use super::{
    Exit, Flow,
    library::Delegate,
    machine::Machine,
    tree::{Node, Operation},
    value::Value,
};
use crate::script::weight::VALUE;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    ShiftLeft,
    ShiftRight,
    BitAnd,
    BitOr,
    BitXor,
    Equal,
    Unequal,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Range,
    InclusiveRange,
    Other,
}

impl Operator {
    pub fn of(symbol: &str) -> Operator {
        match symbol {
            "+" => Operator::Add,
            "-" => Operator::Subtract,
            "*" => Operator::Multiply,
            "/" => Operator::Divide,
            "%" => Operator::Remainder,
            "**" => Operator::Power,
            "<<" => Operator::ShiftLeft,
            ">>" => Operator::ShiftRight,
            "&" => Operator::BitAnd,
            "|" => Operator::BitOr,
            "^" => Operator::BitXor,
            "==" => Operator::Equal,
            "!=" => Operator::Unequal,
            "<" => Operator::Less,
            "<=" => Operator::LessOrEqual,
            ">" => Operator::Greater,
            ">=" => Operator::GreaterOrEqual,
            ".." => Operator::Range,
            "..=" => Operator::InclusiveRange,
            _ => Operator::Other,
        }
    }

    /// `None` also for an error.
    #[inline]
    fn on_integers<'a>(self, a: i64, b: i64) -> Option<Value<'a>> {
        let small = || u32::try_from(b).ok().filter(|it| *it < i64::BITS);
        Some(Value::Integer(match self {
            Operator::Add => a.checked_add(b)?,
            Operator::Subtract => a.checked_sub(b)?,
            Operator::Multiply => a.checked_mul(b)?,
            Operator::Divide => a.checked_div(b)?,
            Operator::Remainder => a.checked_rem(b)?,
            Operator::Power => a.checked_pow(small()?)?,
            Operator::ShiftLeft => a << small()?,
            Operator::ShiftRight => a >> small()?,
            Operator::BitAnd => a & b,
            Operator::BitOr => a | b,
            Operator::BitXor => a ^ b,
            Operator::Range => return Some(Value::Range(a, b)),
            Operator::InclusiveRange => return Some(Value::InclusiveRange(a, b)),
            _ => return self.on_order(a.cmp(&b)),
        }))
    }

    #[inline]
    fn on_order<'a>(self, order: Ordering) -> Option<Value<'a>> {
        Some(Value::Boolean(match self {
            Operator::Equal => order.is_eq(),
            Operator::Unequal => order.is_ne(),
            Operator::Less => order.is_lt(),
            Operator::LessOrEqual => order.is_le(),
            Operator::Greater => order.is_gt(),
            Operator::GreaterOrEqual => order.is_ge(),
            _ => return None,
        }))
    }

    /// Not the comparisons, which in Rhai allow for rounding.
    fn on_floats<'a>(self, a: f64, b: f64) -> Option<Value<'a>> {
        let result = match self {
            Operator::Add => a + b,
            Operator::Subtract => a - b,
            Operator::Multiply => a * b,
            Operator::Divide => a / b,
            _ => return None,
        };
        // The bits of a NaN may depend on how the operation was compiled.
        (!result.is_nan()).then_some(Value::Float(result))
    }
}

impl<'a> Machine<'a> {
    #[inline]
    pub fn binary(
        &mut self,
        operation: &'a Operation,
        mut left: Value<'a>,
        right: Value<'a>,
    ) -> Flow<Value<'a>> {
        match self.known_binary(operation.operator, &left, &right)? {
            Some(result) => Ok(result),
            None => self.delegate(&operation.otherwise, &mut left, &[right], false),
        }
    }

    /// `target += value` and its like.
    pub fn update(
        &mut self,
        operation: &'a Operation,
        target: &mut Value<'a>,
        value: Value<'a>,
    ) -> Flow<()> {
        let known = match (&mut *target, &value, operation.operator) {
            (Value::Array(items), Value::Array(more), Operator::Add) => {
                self.admit(&value)?;
                self.limit(VALUE * (items.len() + more.len()))?;
                return self.own_items(items).map(|it| it.extend_from_slice(more));
            }
            (Value::Array(items), _, Operator::Add) => return self.push(items, value),
            (Value::Integer(_), Value::Integer(_), _)
            | (Value::Text(_), Value::Text(_), Operator::Add) => {
                self.known_binary(operation.operator, target, &value)?
            }
            _ => None,
        };
        match known {
            Some(result) => *target = result,
            None => _ = self.delegate(&operation.otherwise, target, &[value], false)?,
        }
        Ok(())
    }

    #[inline]
    fn known_binary(
        &mut self,
        operator: Operator,
        left: &Value<'a>,
        right: &Value<'a>,
    ) -> Flow<Option<Value<'a>>> {
        match (left, right) {
            (Value::Integer(a), Value::Integer(b)) => Ok(operator.on_integers(*a, *b)),
            _ => self.rarer_binary(operator, left, right),
        }
    }

    #[inline(never)]
    fn rarer_binary(
        &mut self,
        operator: Operator,
        left: &Value<'a>,
        right: &Value<'a>,
    ) -> Flow<Option<Value<'a>>> {
        Ok(match (left, right, operator) {
            (_, _, Operator::Equal | Operator::Unequal) => {
                let wanted = operator == Operator::Equal;
                (self.are_equal(left, right)?).map(|are_equal| Value::Boolean(are_equal == wanted))
            }
            (Value::Float(a), Value::Float(b), _) => operator.on_floats(*a, *b),
            (Value::Float(a), Value::Integer(b), _) => operator.on_floats(*a, *b as f64),
            (Value::Integer(a), Value::Float(b), _) => operator.on_floats(*a as f64, *b),
            (Value::Text(a), Value::Text(b), Operator::Add) => {
                Some(self.text(&[&**a, &**b].concat())?)
            }
            (Value::Text(a), Value::Integer(b), Operator::Add) => {
                Some(self.text(&format!("{}{b}", &**a))?)
            }
            (Value::Array(a), Value::Array(b), Operator::Add) => {
                self.limit(VALUE * (a.len() + b.len()))?;
                self.handle(VALUE * (a.len() + b.len()))?;
                Some(Value::array([&a[..], &b[..]].concat()))
            }
            _ => None,
        })
    }

    /// `None` if only the library can tell.
    pub fn are_equal(&mut self, left: &Value<'a>, right: &Value<'a>) -> Flow<Option<bool>> {
        let is_plain = |value: &Value| {
            matches!(
                value,
                Value::Unit
                    | Value::Boolean(_)
                    | Value::Integer(_)
                    | Value::Array(_)
                    | Value::Text(_)
            )
        };
        Ok(Some(match (left, right) {
            (Value::Unit, Value::Unit) => true,
            (Value::Boolean(a), Value::Boolean(b)) => a == b,
            (Value::Integer(a), Value::Integer(b)) => a == b,
            (Value::Character(a), Value::Character(b)) => a == b,
            (Value::Other(a), Value::Other(b)) => a == b,
            (Value::Text(a), Value::Text(b)) => self.handle(a.len()).map(|()| **a == **b)?,
            (Value::Array(a), Value::Array(b)) if a.len() != b.len() => false,
            (Value::Array(a), Value::Array(b)) => {
                self.handle(VALUE * a.len())?;
                for (a, b) in a.iter().zip(b.iter()) {
                    match self.are_equal(a, b)? {
                        Some(true) => {}
                        answer => return Ok(answer),
                    }
                }
                true
            }
            (Value::Unit, Value::Other(_) | Value::Map(_) | Value::Action(_))
            | (Value::Other(_) | Value::Map(_) | Value::Action(_), Value::Unit) => false,
            _ if is_plain(left) && is_plain(right) => false,
            _ => return Ok(None),
        }))
    }

    #[inline(never)]
    pub fn interpolate(&mut self, parts: &'a [Node], otherwise: &'a Delegate) -> Flow<Value<'a>> {
        let mut whole = String::new();
        for part in parts {
            match self.evaluate(part)? {
                Value::Text(text) => whole.push_str(&text),
                Value::Integer(integer) => write!(whole, "{integer}").map_err(|_| Exit::GiveUp)?,
                mut value => match self.delegate(otherwise, &mut value, &[], false)? {
                    Value::Text(text) => whole.push_str(&text),
                    _ => return Err(Exit::GiveUp),
                },
            }
            self.limit(whole.len())?;
        }
        self.text(&whole)
    }
}
