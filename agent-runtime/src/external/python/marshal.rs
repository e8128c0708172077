//! Version 2 of the format of Python's `marshal`, which Python reads and writes several times as
//! fast as JSON. Only the types that can travel are known here.

use serde_json::Value;

use crate::script::{
    json_of_value,
    packed::{self, Packed, Packer},
};

/// A little more than the child's own check lets through, which names the place.
const MAX_DEPTH: usize = 34;

/// A large integer is a list of digits of so many bits.
const DIGIT_BITS: u32 = 15;

#[derive(Default)]
pub(super) struct Writer(pub Vec<u8>);

impl Writer {
    pub fn none(&mut self) {
        self.0.push(b'N');
    }

    pub fn boolean(&mut self, boolean: bool) {
        self.0.push(if boolean { b'T' } else { b'F' });
    }

    #[inline]
    pub fn integer(&mut self, integer: impl Into<i128>) {
        let integer = integer.into();
        match i32::try_from(integer) {
            Ok(small) => self.head(b'i', small),
            Err(_) => self.long(integer),
        }
    }

    pub fn optional(&mut self, integer: Option<impl Into<i128>>) {
        match integer {
            Some(integer) => self.integer(integer),
            None => self.none(),
        }
    }

    /// So many values must follow.
    pub fn list(&mut self, length: usize) {
        self.head(b'[', length as i32);
    }

    /// A memory or a board, as a `bytes` from which each step can make a copy of its own.
    pub fn sealed(&mut self, packed: &[u8]) {
        self.head(b's', 0);
        let start = self.0.len();
        // As everywhere else, JSON shows what is damaged as empty.
        if packed.is_empty() || self.packed(packed, packed::MAX_DEPTH).is_none() {
            self.0.truncate(start);
            self.0.extend(b"{0");
        }
        let length = (self.0.len() - start) as i32;
        self.0[start - 4..start].copy_from_slice(&length.to_le_bytes());
    }

    fn packed(&mut self, bytes: &[u8], depth: usize) -> Option<()> {
        match Packed::read(bytes)?.0 {
            Packed::Unit => self.none(),
            Packed::Boolean(boolean) => self.boolean(boolean),
            Packed::Integer(integer) => self.integer(integer),
            Packed::Float(float) if float.is_finite() => {
                self.0.push(b'g');
                self.0.extend(float.to_le_bytes());
            }
            Packed::Text(text) => self.text(text),
            Packed::Blob(blob) => {
                self.list(blob.len());
                blob.iter().for_each(|byte| self.integer(*byte));
            }
            Packed::Integers(mut integers) => {
                let length = integers.len();
                self.list(length);
                for _ in 0..length {
                    self.integer(integers.next()?);
                }
            }
            Packed::Array(items) => {
                self.list(items.count());
                for item in items {
                    self.packed(item?, depth.checked_sub(1)?)?;
                }
            }
            Packed::Map(fields) => {
                self.0.push(b'{');
                for field in fields {
                    let (key, value) = field?;
                    self.text(str::from_utf8(key).ok()?);
                    self.packed(value, depth.checked_sub(1)?)?;
                }
                self.0.push(b'0');
            }
            // Only a script can have kept these.
            Packed::Float(_) | Packed::Character(_) | Packed::Range(_) | Packed::Decision(_) => {
                self.text(json_of_value(bytes)?.as_str()?);
            }
        }
        Some(())
    }

    fn text(&mut self, text: &str) {
        self.head(b'u', text.len() as i32);
        self.0.extend(text.as_bytes());
    }

    #[inline(never)]
    fn long(&mut self, integer: i128) {
        let magnitude = integer.unsigned_abs();
        let digits = magnitude.ilog2() / DIGIT_BITS + 1;
        self.head(b'l', digits as i32 * integer.signum() as i32);
        for digit in 0..digits {
            let digit = (magnitude >> (digit * DIGIT_BITS)) as u16 % (1 << DIGIT_BITS);
            self.0.extend(digit.to_le_bytes());
        }
    }

    #[inline(always)]
    fn head(&mut self, kind: u8, number: i32) {
        let [a, b, c, d] = number.to_le_bytes();
        self.0.extend_from_slice(&[kind, a, b, c, d]);
    }
}

/// Each of its methods gives `None` for what cannot travel.
#[derive(Clone, Copy)]
pub(super) struct Reader<'a>(pub &'a [u8]);

enum Token<'a> {
    None,
    Boolean(bool),
    Integer(i64),
    Float(f64),
    Text(&'a str),
    /// Or a tuple. So many values follow.
    List(usize),
    /// Keys and values follow.
    Dict,
}

impl<'a> Reader<'a> {
    pub fn list(&mut self) -> Option<usize> {
        match self.token()? {
            Token::List(length) => Some(length),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn integer(&mut self) -> Option<i64> {
        if let [b'i', a, b, c, d, ref rest @ ..] = *self.0 {
            self.0 = rest;
            return Some(i32::from_le_bytes([a, b, c, d]).into());
        }
        match self.token()? {
            Token::Integer(integer) => Some(integer),
            _ => None,
        }
    }

    pub fn json(&mut self) -> Option<Value> {
        self.json_within(MAX_DEPTH)
    }

    /// The same value as a script would pack it.
    pub fn pack(&mut self, out: &mut Packer) -> Option<()> {
        self.pack_within(out, MAX_DEPTH)
    }

    fn json_within(&mut self, depth: usize) -> Option<Value> {
        let depth = depth.checked_sub(1)?;
        Some(match self.token()? {
            Token::None => Value::Null,
            Token::Boolean(boolean) => boolean.into(),
            Token::Integer(integer) => integer.into(),
            Token::Float(float) => float.into(),
            Token::Text(text) => text.into(),
            Token::List(length) => {
                let items = (0..length).map(|_| self.json_within(depth));
                Value::Array(items.collect::<Option<_>>()?)
            }
            Token::Dict => {
                let mut fields = serde_json::Map::new();
                while let Some(key) = self.key()? {
                    fields.insert(key.to_owned(), self.json_within(depth)?);
                }
                fields.into()
            }
        })
    }

    fn pack_within(&mut self, out: &mut Packer, depth: usize) -> Option<()> {
        let depth = depth.checked_sub(1)?;
        match self.token()? {
            Token::None => {}
            Token::Boolean(boolean) => out.boolean(boolean),
            Token::Integer(integer) => out.integer(integer),
            Token::Float(float) => out.float(float),
            Token::Text(text) => out.text(text),
            Token::List(length) => {
                let start = *self;
                if !out.integers((0..length).map(|_| self.integer())) {
                    *self = start;
                    let mut item = |out: &mut Packer| self.pack_within(out, depth);
                    out.array(|out| (0..length).try_for_each(|_| out.item(&mut item)))?;
                }
            }
            Token::Dict => out.map(|out| {
                let (start, mut last, mut is_in_order) = (out.0.len(), None, true);
                while let Some(key) = self.key()? {
                    is_in_order &= last.replace(key) < Some(key);
                    out.field(key, |out| self.pack_within(out, depth))?;
                }
                if !is_in_order {
                    out.sort_fields(start);
                }
                Some(())
            })?,
        }
        Some(())
    }

    /// The next of a dict's, if there is one more.
    fn key(&mut self) -> Option<Option<&'a str>> {
        if let Some(rest) = self.0.strip_prefix(b"0") {
            self.0 = rest;
            return Some(None);
        }
        match self.token()? {
            Token::Text(key) => Some(Some(key)),
            _ => None,
        }
    }

    fn token(&mut self) -> Option<Token<'a>> {
        Some(match *self.0.split_off_first()? {
            b'N' => Token::None,
            b'T' => Token::Boolean(true),
            b'F' => Token::Boolean(false),
            b'i' => Token::Integer(i32::from_le_bytes(self.take()?).into()),
            b'l' => Token::Integer(self.long()?),
            b'g' => {
                Token::Float(Some(f64::from_le_bytes(self.take()?)).filter(|it| it.is_finite())?)
            }
            b'u' => {
                let length = self.length()?;
                Token::Text(str::from_utf8(self.0.split_off(..length)?).ok()?)
            }
            b'[' | b'(' => Token::List(self.length()?),
            b'{' => Token::Dict,
            _ => return None,
        })
    }

    fn long(&mut self) -> Option<i64> {
        let digits = i32::from_le_bytes(self.take()?);
        let mut magnitude = 0;
        for digit in 0..digits.unsigned_abs() {
            let shift = Some(digit * DIGIT_BITS).filter(|it| *it < i64::BITS)?;
            magnitude |= i128::from(u16::from_le_bytes(self.take()?)) << shift;
        }
        (magnitude * i128::from(digits.signum())).try_into().ok()
    }

    /// Whatever it counts takes a byte at least.
    fn length(&mut self) -> Option<usize> {
        Some(u32::from_le_bytes(self.take()?) as usize).filter(|it| *it <= self.0.len())
    }

    fn take<const BYTES: usize>(&mut self) -> Option<[u8; BYTES]> {
        self.0.split_off(..BYTES)?.try_into().ok()
    }
}
