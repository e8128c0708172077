//! Opens packed values as they are used, and packs again only what may have changed.

use std::rc::Rc;

use super::{
    Exit, Flow,
    machine::{Machine, require},
    value::{Fields, Text, Value},
};
use crate::{
    limits::{MAX_MEMORY_BYTES, MAX_VALUE_DEPTH},
    script::{
        Holder, Measured, Memory,
        memory::is_large,
        packed::{self, Packed, Packer},
        packing,
        size::Size,
        weight::{BLOCK, KEY, VALUE},
    },
};

/// An array or a map has room for so many more, so that a step which adds one does not move it.
const SPARE_PLACES: usize = 2;

impl<'a> Machine<'a> {
    pub fn open_memory(&mut self, memory: &'a Memory) -> Flow<Value<'a>> {
        let (fields, tag) = Packed::read_map(&memory.this).ok_or(Exit::GiveUp)?;
        require(tag == 0)?;
        self.open_map(fields, &memory.large_sizes, MAX_VALUE_DEPTH)
    }

    /// One field of a packed memory.
    pub fn open_field(&mut self, memory: &'a [u8], wanted: &str) -> Flow<Value<'a>> {
        for field in Packed::read_map(memory).ok_or(Exit::GiveUp)?.0 {
            let (key, value) = field.ok_or(Exit::GiveUp)?;
            self.handle(VALUE)?;
            if key == wanted.as_bytes() {
                return self.open(value, MAX_VALUE_DEPTH);
            }
        }
        Ok(Value::Unit)
    }

    /// A copy of a map's field.
    #[inline]
    pub fn read(&mut self, field: &Value<'a>) -> Flow<Value<'a>> {
        match field {
            Value::Packed(packed) => match packed.opened.get() {
                Some(opened) => Ok(opened.clone()),
                None => {
                    let opened = self.open(packed.bytes, MAX_VALUE_DEPTH)?;
                    Ok(packed.opened.get_or_init(|| opened).clone())
                }
            },
            Value::Hidden => Err(Exit::GiveUp),
            _ => Ok(field.clone()),
        }
    }

    /// Readies a map's field for a change.
    #[inline]
    pub fn unpack(&mut self, field: &mut Value<'a>) -> Flow<()> {
        if let Value::Packed(_) = field {
            *field = self.read(field)?;
        }
        Ok(())
    }

    fn open(&mut self, bytes: &'a [u8], depth: usize) -> Flow<Value<'a>> {
        let (packed, tag) = Packed::read(bytes).ok_or(Exit::GiveUp)?;
        require(tag == 0)?;
        Ok(match packed {
            Packed::Unit => Value::Unit,
            Packed::Boolean(boolean) => Value::Boolean(boolean),
            Packed::Integer(integer) => Value::Integer(integer),
            Packed::Float(float) => Value::Float(float),
            Packed::Character(character) => Value::Character(character),
            Packed::Text(text) => self
                .handle(text.len())
                .map(|()| Value::Text(Text::Borrowed(text)))?,
            Packed::Integers(mut integers) => {
                let length = integers.len();
                self.handle(BLOCK + VALUE * length)?;
                let mut items = Vec::with_capacity(length + SPARE_PLACES);
                // With a known length, no item checks for room.
                items.extend(
                    (0..length).map(|_| Value::Integer(integers.next().unwrap_or_default())),
                );
                Value::array(items)
            }
            Packed::Array(items) => {
                let depth = depth.checked_sub(1).ok_or(Exit::GiveUp)?;
                let items = items.map(|item| {
                    self.handle(VALUE)?;
                    self.open(item.ok_or(Exit::GiveUp)?, depth)
                });
                Value::array(items.collect::<Flow<_>>()?)
            }
            Packed::Map(fields) => self.open_map(fields, &[], depth)?,
            Packed::Blob(_) | Packed::Range(_) | Packed::Decision(_) => {
                self.of_rhai(&packing::open(bytes).ok_or(Exit::GiveUp)?, 0)?
            }
        })
    }

    /// Leaves the large fields packed. `sizes` are theirs, as far as known.
    fn open_map(
        &mut self,
        packed: packed::Fields<'a>,
        sizes: &[Size],
        depth: usize,
    ) -> Flow<Value<'a>> {
        let depth = depth.checked_sub(1).ok_or(Exit::GiveUp)?;
        let (mut fields, mut sizes) = (
            Vec::with_capacity(packed.count() + SPARE_PLACES),
            sizes.iter(),
        );
        for field in packed {
            let (key, bytes) = field.ok_or(Exit::GiveUp)?;
            self.handle(KEY + VALUE + key.len())?;
            let value = match is_large(bytes) {
                true => Value::packed(bytes, sizes.next().copied()),
                false => self.open(bytes, depth)?,
            };
            fields.push((
                Text::Borrowed(str::from_utf8(key).map_err(|_| Exit::GiveUp)?),
                value,
            ));
        }
        Ok(Value::Map(Rc::new(Fields(fields))))
    }

    pub fn pack_memory(&mut self, this: &Value, out: &mut Packer) -> Flow<Measured> {
        let Value::Map(fields) = this else {
            return Err(Exit::GiveUp);
        };
        let packed = out.memory(|out| self.pack_fields(fields, out, MAX_VALUE_DEPTH - 1))?;
        let known_size = |index: usize| match &fields.0[index].1 {
            Value::Packed(packed) => packed.size,
            _ => None,
        };
        Measured::knowing(packed, Holder::Agent, known_size).map_err(|_| Exit::GiveUp)
    }

    fn pack_fields(&mut self, fields: &Fields, out: &mut Packer, depth: usize) -> Flow<()> {
        for (key, value) in &fields.0 {
            require(out.0.len() <= MAX_MEMORY_BYTES)?;
            match value {
                Value::Packed(packed) => out.packed_field(key.as_bytes(), packed.bytes),
                _ => out.field(key, |out| self.pack(value, out, depth))?,
            }
        }
        Ok(())
    }

    fn pack(&mut self, value: &Value, out: &mut Packer, depth: usize) -> Flow<()> {
        require(out.0.len() <= MAX_MEMORY_BYTES)?;
        let inner = || depth.checked_sub(1).ok_or(Exit::GiveUp);
        match value {
            Value::Unit => {}
            Value::Boolean(boolean) => out.boolean(*boolean),
            Value::Integer(integer) => out.integer(*integer),
            Value::Text(text) => out.text(text),
            Value::Array(items) => {
                let integer = |item: &Value| {
                    if let Value::Integer(it) = item {
                        Some(*it)
                    } else {
                        None
                    }
                };
                if !out.integers(items.iter().map(integer)) {
                    out.array(|out| {
                        items
                            .iter()
                            .try_for_each(|it| out.item(|out| self.pack(it, out, inner()?)))
                    })?;
                }
            }
            Value::Map(fields) => out.map(|out| self.pack_fields(fields, out, inner()?))?,
            _ => packing::pack(&self.for_rhai(value)?, out).map_err(|_| Exit::GiveUp)?,
        }
        Ok(())
    }
}
