//! The circular buffer.

use super::Result;
use super::arguments::{Elements, Whole};
use crate::error::Kind;
use crate::ring::{Header, Ring};
use napi_derive::napi;

/// The operations on rings of one item size. Each takes a ring's storage and header (`slots`, `head`, `length`),
/// and those that move the head return it. No reference to the storage is kept, so the garbage collector frees a
/// dropped ring at once, without waiting for a finalizer.
#[napi]
pub struct RingCore {
    item_size: usize,
}

pub(super) fn ring_in(storage: &mut Elements, item_size: usize, [slots, head, length]: [Whole; 3]) -> Result<Ring<'_>> {
    Ok(Ring::new(storage.bytes(), Header { item_size, slots: slots.0, head: head.0, length: length.0 })?)
}

impl RingCore {
    fn ring<'a>(&self, storage: &'a mut Elements, header: [Whole; 3]) -> Result<Ring<'a>> {
        ring_in(storage, self.item_size, header)
    }

    fn edit(
        &self,
        storage: &mut Elements,
        header: [Whole; 3],
        change: impl FnOnce(&mut Ring) -> crate::error::Result<()>,
    ) -> Result<u32> {
        let mut ring = self.ring(storage, header)?;
        change(&mut ring)?;
        Ok(ring.head() as u32)
    }
}

#[napi]
impl RingCore {
    #[napi(constructor)]
    pub fn new(item_size: Whole) -> Self {
        Self { item_size: item_size.0 }
    }

    #[napi(catch_unwind)]
    pub fn insert(
        &self,
        mut storage: Elements,
        slots: Whole,
        head: Whole,
        length: Whole,
        index: Whole,
        items: Elements,
    ) -> Result<u32> {
        let items = items.source(&storage)?;
        self.edit(&mut storage, [slots, head, length], |ring| ring.insert(index.0, &items))
    }

    #[napi(catch_unwind)]
    pub fn remove(
        &self,
        mut storage: Elements,
        slots: Whole,
        head: Whole,
        length: Whole,
        index: Whole,
        count: Whole,
    ) -> Result<u32> {
        self.edit(&mut storage, [slots, head, length], |ring| ring.remove(index.0, count.0))
    }

    #[napi(catch_unwind)]
    pub fn rotate(&self, mut storage: Elements, slots: Whole, head: Whole, length: Whole, index: Whole) -> Result<u32> {
        self.edit(&mut storage, [slots, head, length], |ring| ring.rotate(index.0))
    }

    #[napi(catch_unwind)]
    pub fn linearize(
        &self,
        mut storage: Elements,
        slots: Whole,
        head: Whole,
        length: Whole,
        slot: Whole,
    ) -> Result<u32> {
        self.edit(&mut storage, [slots, head, length], |ring| ring.linearize(slot.0))
    }

    #[napi(catch_unwind)]
    pub fn reverse(&self, mut storage: Elements, slots: Whole, head: Whole, length: Whole) -> Result<u32> {
        self.edit(&mut storage, [slots, head, length], |ring| ring.reverse())
    }

    #[napi(catch_unwind)]
    pub fn fill(&self, mut storage: Elements, slots: Whole, head: Whole, length: Whole, item: Elements) -> Result<()> {
        let item = item.source(&storage)?;
        Ok(self.ring(&mut storage, [slots, head, length])?.fill(0, length.0, &item)?)
    }

    #[napi(catch_unwind)]
    pub fn write(
        &self,
        mut storage: Elements,
        slots: Whole,
        head: Whole,
        length: Whole,
        items: Elements,
    ) -> Result<()> {
        let items = items.source(&storage)?;
        Ok(self.ring(&mut storage, [slots, head, length])?.write(0, &items)?)
    }

    /// Copies all the items to the start of `target`.
    #[napi(catch_unwind)]
    pub fn read(
        &self,
        mut storage: Elements,
        slots: Whole,
        head: Whole,
        length: Whole,
        mut target: Elements,
    ) -> Result<()> {
        let target = target.target(&storage)?;
        let ring = self.ring(&mut storage, [slots, head, length])?;
        let target = target.get_mut(..length.0 * self.item_size);
        Ok(ring.read(0, target.ok_or_else(|| Kind::OutOfRange.error("the target is too short"))?)?)
    }
}
