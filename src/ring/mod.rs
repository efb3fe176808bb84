//! The circular buffer, over the elements of any typed array and over any storage: heap, mirror or a caller's array.
//!
//! A *slot* is a place in storage; an *index* counts items from the oldest. This file holds the arithmetic.

mod edit;
pub mod search;
#[cfg(test)]
mod tests;

use crate::error::{Kind, Result};
use ringbuf::traits::{Consumer, Observer, Producer, Raw};
use std::cell::Cell;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::ptr::NonNull;

/// Where the items are. It comes from JavaScript, so `Ring::new` trusts none of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub item_size: usize,
    pub slots: usize,
    /// The slot of the oldest item.
    pub head: usize,
    pub length: usize,
}

/// A ring over borrowed storage. To `ringbuf` it is a ring of bytes, whose two indices run to twice its size.
pub struct Ring<'a> {
    start: NonNull<u8>,
    size: NonZeroUsize,
    item_size: usize,
    read: Cell<usize>,
    write: Cell<usize>,
    storage: PhantomData<&'a mut [u8]>,
}

impl<'a> Ring<'a> {
    /// Uses only the first `slots` of `storage`, so never the second half of a mirror.
    pub fn new(storage: &'a mut [u8], header: Header) -> Result<Self> {
        let Header { item_size, slots, head, length } = header;
        let size = slots
            .checked_mul(item_size)
            .and_then(NonZeroUsize::new)
            .filter(|size| size.get() <= storage.len() && head < slots && length <= slots)
            .ok_or_else(|| Kind::Corrupt.error(format!("{header:?} does not fit {} bytes", storage.len())))?;
        let (read, write) = (Cell::new(head * item_size), Cell::new((head + length) * item_size));
        Ok(Self { start: NonNull::from(storage).cast(), size, item_size, read, write, storage: PhantomData })
    }

    pub fn head(&self) -> usize {
        self.byte_at(0) / self.item_size
    }

    pub fn length(&self) -> usize {
        self.occupied_len() / self.item_size
    }

    /// The bytes of the items. The second part is empty unless they wrap.
    pub fn parts(&self) -> [&[u8]; 2] {
        self.as_slices().into()
    }

    /// Adds all of `items` after the last, or none of them.
    pub fn push_all(&mut self, items: &[u8]) -> Result<()> {
        self.check_room(items)?;
        self.push_slice(items);
        Ok(())
    }

    /// Moves all the items to the start of `target`, or none of them.
    pub fn pop_all(&mut self, target: &mut [u8]) -> Result<()> {
        if target.len() < self.occupied_len() {
            return Err(Kind::OutOfRange.error(format!("{} bytes do not hold {} items", target.len(), self.length())));
        }
        self.pop_slice(target);
        Ok(())
    }

    /// Items as byte distances from the head.
    fn span(&self, index: usize, count: usize) -> Result<Range<usize>> {
        let length = self.length();
        if index > length || count > length - index {
            return Err(Kind::OutOfRange.error(format!("{count} items from index {index} pass the length, {length}")));
        }
        Ok(index * self.item_size..(index + count) * self.item_size)
    }

    fn check_room(&self, items: &[u8]) -> Result<()> {
        if items.len() > self.vacant_len() || !items.len().is_multiple_of(self.item_size) {
            return Err(Kind::OutOfRange.error(format!("{} bytes are not whole items that fit", items.len())));
        }
        Ok(())
    }

    /// Where in storage the byte `distance` past the head is.
    fn byte_at(&self, distance: usize) -> usize {
        (self.read.get() + distance) % self.size
    }

    /// `ringbuf` only moves indices forward; the deque operations set them here.
    fn place(&mut self, head: usize, occupied: usize) {
        debug_assert!(head < self.size.get() && occupied <= self.size.get());
        self.read.set(head);
        self.write.set(head + occupied);
    }

    fn storage(&mut self) -> &mut [u8] {
        // SAFETY: `new` checked that this many bytes are borrowed for 'a, and `&mut self` excludes other slices.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.size.get()) }
    }

    fn raw_parts(&self, start: usize, end: usize) -> [NonNull<[MaybeUninit<u8>]>; 2] {
        let size = self.size.get();
        let count = (end + 2 * size - start) % (2 * size);
        debug_assert!(count <= size);
        let first = count.min(size - start % size);
        // SAFETY: `start % size` is inside the storage.
        let from = unsafe { self.start.add(start % size) };
        [(from, first), (self.start, count - first)].map(|(at, len)| NonNull::slice_from_raw_parts(at.cast(), len))
    }
}

impl Observer for Ring<'_> {
    type Item = u8;

    fn capacity(&self) -> NonZeroUsize {
        self.size
    }
    fn read_index(&self) -> usize {
        self.read.get()
    }
    fn write_index(&self) -> usize {
        self.write.get()
    }
    fn read_is_held(&self) -> bool {
        true
    }
    fn write_is_held(&self) -> bool {
        true
    }
}

// SAFETY: the storage is borrowed exclusively and wholly initialised, its size is constant, both indices stay below
// twice that size, and the ring always holds both roles itself, so no other endpoint can be made.
unsafe impl Raw for Ring<'_> {
    unsafe fn unsafe_slices(&self, start: usize, end: usize) -> (&[MaybeUninit<u8>], &[MaybeUninit<u8>]) {
        let [first, second] = self.raw_parts(start, end);
        // SAFETY: the caller keeps the distance within the size, so both parts are in bounds.
        unsafe { (first.as_ref(), second.as_ref()) }
    }

    unsafe fn unsafe_slices_mut(&self, start: usize, end: usize) -> (&mut [MaybeUninit<u8>], &mut [MaybeUninit<u8>]) {
        let [mut first, mut second] = self.raw_parts(start, end);
        // SAFETY: as above, which also makes them disjoint; the caller excludes other references.
        unsafe { (first.as_mut(), second.as_mut()) }
    }

    unsafe fn set_read_index(&self, value: usize) {
        self.read.set(value);
    }
    unsafe fn set_write_index(&self, value: usize) {
        self.write.set(value);
    }
    unsafe fn hold_read(&self, _held: bool) -> bool {
        true
    }
    unsafe fn hold_write(&self, _held: bool) -> bool {
        true
    }
}

impl Consumer for Ring<'_> {}
impl Producer for Ring<'_> {}
