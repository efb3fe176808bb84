//! The long operations of TypedRing, ByteRing and RecordRing. Each function takes a ring's storage and header (`slots`,
//! `head`, `length`), and those that move the head return it. No reference to the storage is kept, so such a ring needs no
//! native object, and the garbage collector frees a dropped one without waiting for a finalizer.

use super::Result;
use super::arguments::{Elements, Whole};
use crate::ring::{Header, Ring};
use napi_derive::napi;

/// A ring of the elements of a typed array.
pub(super) fn ring_in(storage: &mut Elements, [slots, head, length]: [Whole; 3]) -> Result<Ring<'_>> {
    let header = Header { item_size: storage.width, slots: slots.0, head: head.0, length: length.0 };
    Ring::new(storage.bytes(), header)
}

fn edit(storage: &mut Elements, header: [Whole; 3], change: impl FnOnce(&mut Ring) -> Result<()>) -> Result<u32> {
    let mut ring = ring_in(storage, header)?;
    change(&mut ring)?;
    Ok(ring.head() as u32)
}

#[napi(catch_unwind)]
pub fn insert(
    mut storage: Elements,
    slots: Whole,
    head: Whole,
    length: Whole,
    index: Whole,
    items: Elements,
) -> Result<u32> {
    let items = items.source(&storage)?;
    edit(&mut storage, [slots, head, length], |ring| ring.insert(index.0, &items))
}

#[napi(catch_unwind)]
pub fn remove(
    mut storage: Elements,
    slots: Whole,
    head: Whole,
    length: Whole,
    index: Whole,
    count: Whole,
) -> Result<u32> {
    edit(&mut storage, [slots, head, length], |ring| ring.remove(index.0, count.0))
}

#[napi(catch_unwind)]
pub fn rotate(mut storage: Elements, slots: Whole, head: Whole, length: Whole, index: Whole) -> Result<u32> {
    edit(&mut storage, [slots, head, length], |ring| ring.rotate(index.0))
}

#[napi(catch_unwind)]
pub fn linearize(mut storage: Elements, slots: Whole, head: Whole, length: Whole, slot: Whole) -> Result<u32> {
    edit(&mut storage, [slots, head, length], |ring| ring.linearize(slot.0))
}

#[napi(catch_unwind)]
pub fn reverse(mut storage: Elements, slots: Whole, head: Whole, length: Whole) -> Result<u32> {
    edit(&mut storage, [slots, head, length], |ring| ring.reverse())
}

#[napi(catch_unwind)]
pub fn fill(mut storage: Elements, slots: Whole, head: Whole, length: Whole, item: Elements) -> Result<()> {
    let item = item.source(&storage)?;
    ring_in(&mut storage, [slots, head, length])?.fill(&item)
}
