//! The bytes of the protobuf message `Value` of `agent.proto`, in which memories and boards are kept.
//!
//! They are read and written in every step, and the generated type would hold one more copy of
//! every key and value.

use prost::encoding::{WireType, decode_key, decode_varint, encode_varint, encoded_len_varint};

use crate::limits::MAX_VALUE_DEPTH;

/// Another agent is packed with its memory before the depth of the whole is checked.
pub(crate) const MAX_DEPTH: usize = 2 * MAX_VALUE_DEPTH + 2;

/// The numbers of the fields of `Value`.
const BOOLEAN: u32 = 1;
const INTEGER: u32 = 2;
const FLOAT_BITS: u32 = 3;
const CHARACTER: u32 = 4;
const TEXT: u32 = 5;
const BLOB: u32 = 6;
const ARRAY: u32 = 7;
const MAP: u32 = 8;
const RANGE: u32 = 9;
const DECISION: u32 = 10;
const TAG: u32 = 11;
const INTEGERS: u32 = 12;
/// That of the list in `Fields`, `Values` and `Integers`.
const ITEM: u32 = 1;
/// Those of `Field`.
const KEY: u32 = 1;
const VALUE: u32 = 2;

/// A value, whose parts are still packed.
#[derive(Clone, Copy)]
pub(crate) enum Packed<'a> {
    Unit,
    Boolean(bool),
    Integer(i64),
    Float(f64),
    Character(char),
    Text(&'a str),
    Blob(&'a [u8]),
    Array(Items<'a>),
    /// An array of nothing but integers with no tags, which is how every such array is packed.
    Integers(Integers<'a>),
    Map(Fields<'a>),
    /// The messages of these names.
    Range(&'a [u8]),
    Decision(&'a [u8]),
}

impl<'a> Packed<'a> {
    /// The value and its tag. Here and below, `None` means that the bytes are damaged.
    #[inline]
    pub fn read(mut bytes: &'a [u8]) -> Option<(Packed<'a>, i64)> {
        let (mut value, mut tag) = (Packed::Unit, 0);
        while !bytes.is_empty() {
            let bytes = &mut bytes;
            let (field, wire_type) = decode_key(bytes).ok()?;
            value = match wire_type {
                WireType::Varint => match (field, take_number(bytes)?) {
                    (INTEGER, number) => Packed::Integer(unzigzag(number)),
                    (BOOLEAN, number) => Packed::Boolean(number != 0),
                    (CHARACTER, code) => Packed::Character(char::from_u32(code.try_into().ok()?)?),
                    (TAG, number) => {
                        tag = unzigzag(number);
                        continue;
                    }
                    _ => return None,
                },
                WireType::LengthDelimited => match (field, take_delimited(bytes)?) {
                    (MAP, fields) => Packed::Map(Fields(fields)),
                    (INTEGERS, []) => Packed::Integers(Integers(&[])),
                    (INTEGERS, mut list) => Packed::Integers(Integers(take(ITEM, &mut list)?)),
                    (ARRAY, items) => Packed::Array(Items(items)),
                    (TEXT, text) => Packed::Text(str::from_utf8(text).ok()?),
                    (BLOB, blob) => Packed::Blob(blob),
                    (RANGE, range) => Packed::Range(range),
                    (DECISION, decision) => Packed::Decision(decision),
                    _ => return None,
                },
                WireType::SixtyFourBit if field == FLOAT_BITS => {
                    Packed::Float(f64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?))
                }
                _ => return None,
            };
        }
        Some((value, tag))
    }

    /// The fields and the tag of a memory or a board, which has no bytes at first.
    #[inline]
    pub fn read_map(bytes: &'a [u8]) -> Option<(Fields<'a>, i64)> {
        match Packed::read(bytes)? {
            (Packed::Map(fields), tag) => Some((fields, tag)),
            _ => bytes.is_empty().then_some((Fields(&[]), 0)),
        }
    }
}

/// Each key with its packed value, in the order of the keys.
#[derive(Clone, Copy)]
pub(crate) struct Fields<'a>(&'a [u8]);

impl<'a> Iterator for Fields<'a> {
    type Item = Option<(&'a [u8], &'a [u8])>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        Some(next_item(&mut self.0)?.and_then(|mut field| {
            // An empty key is left out.
            let key = take(KEY, &mut field).unwrap_or_default();
            Some((key, take(VALUE, &mut field)?))
        }))
    }
}

/// Each packed value of an array.
#[derive(Clone, Copy)]
pub(crate) struct Items<'a>(&'a [u8]);

impl<'a> Iterator for Items<'a> {
    type Item = Option<&'a [u8]>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        next_item(&mut self.0)
    }
}

/// Damage ends it early.
#[derive(Clone, Copy)]
pub(crate) struct Integers<'a>(&'a [u8]);

impl Integers<'_> {
    /// How many there are, if there is no damage.
    pub fn len(self) -> usize {
        self.0.iter().filter(|byte| **byte < 0x80).count()
    }
}

impl Iterator for Integers<'_> {
    type Item = i64;

    #[inline(always)]
    fn next(&mut self) -> Option<i64> {
        take_number(&mut self.0).map(unzigzag)
    }
}

#[inline(always)]
fn next_item<'a>(bytes: &mut &'a [u8]) -> Option<Option<&'a [u8]>> {
    if bytes.is_empty() {
        return None;
    }
    let item = take(ITEM, bytes);
    if item.is_none() {
        *bytes = &[];
    }
    Some(item)
}

/// Takes the next field if it is this one.
#[inline(always)]
fn take<'a>(field: u32, bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let mut rest = bytes.strip_prefix(&[key(field, WireType::LengthDelimited)])?;
    let contents = take_delimited(&mut rest)?;
    *bytes = rest;
    Some(contents)
}

#[inline(always)]
fn take_delimited<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = take_number(bytes)?;
    bytes.split_off(..usize::try_from(length).ok()?)
}

#[inline(always)]
fn take_number(bytes: &mut &[u8]) -> Option<u64> {
    let (number, rest) = match **bytes {
        [low @ ..0x80, ref rest @ ..] => (low.into(), rest),
        [low, high @ ..0x80, ref rest @ ..] => (u64::from(low & 0x7f) | u64::from(high) << 7, rest),
        _ => {
            let mut rest = *bytes;
            (decode_varint(&mut rest).ok()?, rest)
        }
    };
    *bytes = rest;
    Some(number)
}

/// Writes a value. Its parts are written by closures, which may fail.
#[derive(Default)]
pub(crate) struct Packer(pub Vec<u8>);

impl Packer {
    pub fn boolean(&mut self, boolean: bool) {
        self.number(BOOLEAN, boolean.into());
    }

    pub fn integer(&mut self, integer: i64) {
        self.number(INTEGER, zigzag(integer));
    }

    pub fn float(&mut self, float: f64) {
        self.0.push(key(FLOAT_BITS, WireType::SixtyFourBit));
        self.0.extend(float.to_le_bytes());
    }

    pub fn character(&mut self, character: char) {
        self.number(CHARACTER, character.into());
    }

    pub fn text(&mut self, text: &str) {
        self.bytes(TEXT, text.as_bytes());
    }

    pub fn blob(&mut self, blob: &[u8]) {
        self.bytes(BLOB, blob);
    }

    pub fn range(&mut self, message: &[u8]) {
        self.bytes(RANGE, message);
    }

    pub fn decision(&mut self, message: &[u8]) {
        self.bytes(DECISION, message);
    }

    /// It follows its value.
    pub fn tag(&mut self, tag: i64) {
        if tag != 0 {
            self.number(TAG, zigzag(tag));
        }
    }

    /// Writes an array, unless one of `items` is no integer. Returns whether it has.
    #[inline]
    pub fn integers(&mut self, mut items: impl ExactSizeIterator<Item = Option<i64>>) -> bool {
        let start = self.0.len();
        self.0.reserve(2 * items.len() + 8);
        let is_written = self.within(INTEGERS, |out| {
            items.len() == 0
                || out.within(ITEM, |out| {
                    items.all(|item| item.map(|it| out.varint(zigzag(it))).is_some())
                })
        });
        if !is_written {
            self.0.truncate(start);
        }
        is_written
    }

    /// `items` calls [`Packer::item`] for each.
    pub fn array<T>(&mut self, items: impl FnOnce(&mut Packer) -> T) -> T {
        self.within(ARRAY, items)
    }

    pub fn item<T>(&mut self, value: impl FnOnce(&mut Packer) -> T) -> T {
        self.within(ITEM, value)
    }

    /// `fields` calls [`Packer::field`] for each, in the order of their keys.
    pub fn map<T>(&mut self, fields: impl FnOnce(&mut Packer) -> T) -> T {
        self.within(MAP, fields)
    }

    #[inline]
    pub fn field<T>(&mut self, key: &str, value: impl FnOnce(&mut Packer) -> T) -> T {
        self.within(ITEM, |out| {
            if !key.is_empty() {
                out.bytes(KEY, key.as_bytes());
            }
            out.within(VALUE, value)
        })
    }

    /// The same for a value that is packed already. Its bytes are copied once, and never moved.
    pub fn packed_field(&mut self, key: &[u8], value: &[u8]) {
        let of_key = if key.is_empty() {
            0
        } else {
            with_head(key.len())
        };
        self.number_of_bytes(ITEM, of_key + with_head(value.len()));
        if !key.is_empty() {
            self.bytes(KEY, key);
        }
        self.bytes(VALUE, value);
    }

    /// Writes a whole memory in place of all that is there, and gives its bytes. Their length goes
    /// in front, so that they need not be moved.
    pub fn memory<E>(
        &mut self,
        fields: impl FnOnce(&mut Packer) -> Result<(), E>,
    ) -> Result<&[u8], E> {
        const ROOM: usize = 11;
        self.0.clear();
        self.0.resize(ROOM, 0);
        fields(self)?;
        let end = self.0.len();
        self.number_of_bytes(MAP, end - ROOM);
        let start = ROOM - (self.0.len() - end);
        self.0.copy_within(end.., start);
        Ok(&self.0[start..end])
    }

    /// Puts the fields that have been written from `start` on in the order of their keys.
    pub fn sort_fields(&mut self, start: usize) {
        let written = self.0.split_off(start);
        let mut fields = Vec::from_iter(Fields(&written).flatten());
        fields.sort_unstable_by_key(|(key, _)| *key);
        for (key, value) in fields {
            self.packed_field(key, value);
        }
    }

    #[inline(always)]
    fn varint(&mut self, number: u64) {
        match number {
            ..0x80 => self.0.push(number as u8),
            0x80..0x4000 => self.0.extend([number as u8 | 0x80, (number >> 7) as u8]),
            _ => encode_varint(number, &mut self.0),
        }
    }

    fn number(&mut self, field: u32, number: u64) {
        self.0.push(key(field, WireType::Varint));
        self.varint(number);
    }

    fn bytes(&mut self, field: u32, bytes: &[u8]) {
        self.number_of_bytes(field, bytes.len());
        self.0.extend_from_slice(bytes);
    }

    fn number_of_bytes(&mut self, field: u32, length: usize) {
        self.0.push(key(field, WireType::LengthDelimited));
        self.varint(length as u64);
    }

    /// Writes a field whose length is known only afterwards. It leaves one byte for that.
    #[inline(always)]
    fn within<T>(&mut self, field: u32, contents: impl FnOnce(&mut Packer) -> T) -> T {
        self.number_of_bytes(field, 0);
        let start = self.0.len();
        let result = contents(self);
        match self.0.len() - start {
            length @ ..0x80 => self.0[start - 1] = length as u8,
            _ => self.widen(start),
        }
        result
    }

    #[inline(never)]
    fn widen(&mut self, start: usize) {
        let end = self.0.len();
        self.varint((end - start) as u64);
        let width = self.0.len() - end;
        let mut length = [0; 10];
        length[..width].copy_from_slice(&self.0[end..]);
        self.0.copy_within(start..end, start - 1 + width);
        self.0[start - 1..][..width].copy_from_slice(&length[..width]);
        self.0.pop();
    }
}

/// What a field of so many bytes takes with its key and its length.
fn with_head(length: usize) -> usize {
    1 + encoded_len_varint(length as u64) + length
}

/// Every field's number is below 16, so its key is one byte.
fn key(field: u32, wire_type: WireType) -> u8 {
    (field << 3) as u8 | wire_type as u8
}

fn zigzag(integer: i64) -> u64 {
    ((integer << 1) ^ (integer >> 63)) as u64
}

fn unzigzag(number: u64) -> i64 {
    (number >> 1) as i64 ^ -((number & 1) as i64)
}
