//! The newest messages that fit in so many bytes.
//!
//! The bytes go round a ring of the ringbuf crate, and a deque says where each message is. A message never wraps: if
//! it does not fit before the end of storage, padding fills that end. Storage keeps room for one more longest message
//! than it holds, so there is always a place, and padding never counts against the capacity.

mod storage;
#[cfg(test)]
mod tests;

use crate::error::{Error, Kind, Result};
use ringbuf::traits::{Consumer, Observer};
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
pub use storage::Block;
use storage::Storage;

/// What a message takes of the capacity beside its own bytes.
pub const OVERHEAD: usize = size_of::<Span>();

/// Where a message is. Positions count every byte that has entered the storage, and wrap at 2^32.
#[derive(Clone, Copy)]
struct Span {
    position: u32,
    size: u32,
}

pub struct MessageRing {
    storage: Storage,
    spans: VecDeque<Span>,
    /// The position of the first byte that the consumer has.
    head: u32,
    /// The sum of the messages' sizes.
    bytes: usize,
    /// No message, claim or padding in the storage is longer than this.
    longest: usize,
    claimed: Option<usize>,
    pub capacity: usize,
    pub max_length: usize,
    /// Whether a full ring drops its oldest messages. If not, it refuses new ones.
    pub overwrites: bool,
    /// How many messages have left the front.
    pub offset: u64,
    pub dropped: u64,
}

impl MessageRing {
    pub fn new(capacity: usize, max_length: usize) -> Result<Self> {
        if !is_capacity(capacity) || max_length == 0 {
            return Err(Kind::OutOfRange.error(format!("no ring holds {max_length} messages in {capacity} bytes")));
        }
        Ok(Self {
            storage: Storage::new(0)?,
            spans: VecDeque::new(),
            head: 0,
            bytes: 0,
            longest: 0,
            claimed: None,
            capacity,
            max_length,
            overwrites: true,
            offset: 0,
            dropped: 0,
        })
    }

    pub fn length(&self) -> usize {
        self.spans.len()
    }

    pub fn used(&self) -> usize {
        self.bytes + OVERHEAD * self.length()
    }

    /// Whether `count` more messages, of `bytes` in all, fit beside those that are there.
    fn has_room(&self, count: usize, bytes: usize) -> bool {
        self.length() + count <= self.max_length && self.used() + OVERHEAD * count + bytes <= self.capacity
    }

    pub fn get(&self, index: usize) -> Option<&[u8]> {
        self.spans.get(index).map(|&span| self.bytes_of(span))
    }

    fn bytes_of(&self, Span { position, size }: Span) -> &[u8] {
        let distance = position.wrapping_sub(self.head) as usize;
        let (early, late) = self.storage.consumer.as_slices();
        let from_there = if distance < early.len() { &early[distance..] } else { &late[distance - early.len()..] };
        &from_there[..size as usize]
    }

    /// The sizes of these messages, if they are all there.
    pub fn sizes(&self, indices: Range<usize>) -> Option<impl Iterator<Item = usize>> {
        (indices.end <= self.length()).then(|| self.spans.range(indices).map(|span| span.size as usize))
    }

    /// Copies these messages one after another. They are all there, and `target` has just their size.
    pub fn copy(&self, indices: Range<usize>, mut target: &mut [u8]) {
        let mut spans = self.spans.range(indices).copied().peekable();
        while let Some(mut run) = spans.next() {
            // Messages lie side by side, except where the storage wraps.
            let start = self.start_of_span(run);
            let follows = |run: Span, next: &Span| {
                next.position == run.position.wrapping_add(run.size)
                    && start + (run.size as usize) < self.storage.size()
            };
            while let Some(next) = spans.next_if(|next| follows(run, next)) {
                run.size += next.size;
            }
            let (part, rest) = target.split_at_mut(run.size as usize);
            part.copy_from_slice(self.bytes_of(run));
            target = rest;
        }
    }

    /// As `copy`, but each message takes a multiple of 8 bytes, so that any typed array can be laid over it.
    pub fn copy_padded(&self, indices: Range<usize>, mut target: &mut [u8]) {
        for &span in self.spans.range(indices) {
            let message = self.bytes_of(span);
            let (part, rest) = target.split_at_mut(message.len().next_multiple_of(8));
            if let Some(last) = part.last_chunk_mut::<8>() {
                *last = [0; 8];
            }
            part[..message.len()].copy_from_slice(message);
            target = rest;
        }
    }

    /// Where in the block a message starts.
    pub fn start_of(&self, index: usize) -> Option<usize> {
        self.spans.get(index).map(|&span| self.start_of_span(span))
    }

    fn start_of_span(&self, span: Span) -> usize {
        (self.storage.consumer.read_index() + span.position.wrapping_sub(self.head) as usize) % self.storage.size()
    }

    /// Returns whether the message was accepted.
    #[inline(always)]
    pub fn push(&mut self, message: &[u8]) -> Result<bool> {
        if !self.make_room(message.len())? {
            return Ok(false);
        }
        self.add_span(message.len());
        self.storage.write(message);
        Ok(true)
    }

    /// Returns how many of the leading messages were accepted. If it fails, none was.
    pub fn push_all(&mut self, messages: &[impl AsRef<[u8]>], all_or_none: bool) -> Result<usize> {
        let sizes = messages.iter().map(|message| message.as_ref().len());
        let longest = self.check_size(sizes.clone().max().unwrap_or(0))?;
        if all_or_none && !self.has_room(messages.len(), sizes.clone().sum()) {
            return Ok(0);
        }
        self.reserve(messages.len(), most_at_once(sizes, self.max_length.saturating_add(1)), longest)?;
        let refused = messages.iter().position(|message| !matches!(self.push(message.as_ref()), Ok(true)));
        Ok(refused.unwrap_or(messages.len()))
    }

    /// Returns where in the block there is room for a message, to fill and commit. Any change but a removal cancels it.
    pub fn claim(&mut self, size: usize) -> Result<Option<usize>> {
        self.claimed = self.make_room(size)?.then_some(size);
        Ok(self.claimed.map(|_| self.storage.tail()))
    }

    /// Adds the first `size` bytes of the claim as a message.
    pub fn commit(&mut self, size: usize) -> Result<()> {
        if self.claimed.is_none_or(|claimed| size > claimed) {
            return Err(Kind::OutOfRange.error(format!("{size} bytes have not been claimed")));
        }
        self.add_span(size);
        self.storage.produce(size);
        Ok(())
    }

    /// Removes up to `count` of the oldest messages, and returns how many that was.
    #[inline(always)]
    pub fn remove_first(&mut self, count: usize) -> usize {
        let count = count.min(self.length());
        for _ in 0..count {
            let Some(Span { position, size }) = self.spans.pop_front() else { break };
            // The padding before a message leaves with it.
            let end = position.wrapping_add(size);
            self.storage.consume(end.wrapping_sub(self.head) as usize);
            self.head = end;
            self.bytes -= size as usize;
        }
        self.offset += count as u64;
        count
    }

    pub fn clear(&mut self) -> usize {
        self.claimed = None;
        self.remove_first(self.length())
    }

    /// Drops the messages that no longer fit, from the back if it `keeps_first`, and otherwise from the front.
    pub fn set_capacity(&mut self, capacity: usize, keeps_first: bool) -> Result<()> {
        if !is_capacity(capacity) {
            return Err(Kind::OutOfRange.error(format!("no ring has a capacity of {capacity} bytes")));
        }
        if capacity < self.capacity {
            let length = self.length();
            let mut used = 0;
            let fits = |span: &&Span| {
                used += OVERHEAD + span.size as usize;
                used <= capacity
            };
            let kept = match keeps_first {
                true => 0..self.spans.iter().take_while(fits).count(),
                false => length - self.spans.iter().rev().take_while(fits).count()..length,
            };
            self.keep_only(kept)?;
            self.dropped += (length - self.length()) as u64;
        }
        self.capacity = capacity;
        self.claimed = None;
        Ok(())
    }

    /// Moves the messages `kept` to storage that just holds them, and forgets the others.
    pub fn keep_only(&mut self, kept: Range<usize>) -> Result<()> {
        let sizes = self.spans.range(kept.clone()).map(|span| span.size as usize);
        let longest = sizes.clone().max().unwrap_or(0);
        self.relocate(sizes.sum::<usize>() + longest, kept)?;
        self.longest = longest;
        self.spans.shrink_to_fit();
        Ok(())
    }

    pub fn block(&self) -> &Arc<Block> {
        &self.storage.block
    }

    /// All the memory that it has allocated, in bytes.
    pub fn footprint(&self) -> usize {
        self.storage.size() + OVERHEAD * self.spans.capacity()
    }

    /// Leaves `size` contiguous bytes at the producer's end, unless the ring is full and does not overwrite.
    #[inline(always)]
    fn make_room(&mut self, size: usize) -> Result<bool> {
        self.check_size(size)?;
        if !self.overwrites && !self.has_room(1, size) {
            return Ok(false);
        }
        self.reserve(1, size, size)?;
        while !self.has_room(1, size) {
            self.dropped += self.remove_first(1) as u64;
        }
        let before_end = self.storage.size() - self.storage.tail();
        if before_end < size {
            self.storage.produce(before_end);
        }
        Ok(true)
    }

    fn check_size(&self, size: usize) -> Result<usize> {
        if size <= self.capacity - OVERHEAD { Ok(size) } else { Err(too_long(size, self.capacity - OVERHEAD)) }
    }

    /// Does all that can fail when messages are added, before any is dropped for them.
    #[inline(always)]
    fn reserve(&mut self, count: usize, bytes: usize, longest: usize) -> Result<()> {
        let longest = self.longest.max(longest);
        let most = self.max_length.min(self.capacity / OVERHEAD);
        let no_memory = |_| Kind::Alloc.error("could not allocate room for more messages");
        self.spans.try_reserve(count.min(most - self.length())).map_err(no_memory)?;
        let needed = (self.bytes + bytes).min(self.capacity) + longest;
        if needed > self.storage.size() {
            self.relocate(self.storage.next_size(needed, self.capacity, longest), 0..self.length())?;
        }
        self.longest = longest;
        Ok(())
    }

    fn add_span(&mut self, size: usize) {
        let position = self.head.wrapping_add(self.storage.consumer.occupied_len() as u32);
        self.spans.push_back(Span { position, size: size as u32 });
        self.bytes += size;
        self.claimed = None;
    }

    #[cold]
    fn relocate(&mut self, size: usize, kept: Range<usize>) -> Result<()> {
        let mut storage = Storage::new(size)?;
        for message in kept.clone().filter_map(|index| self.get(index)) {
            storage.write(message);
        }
        self.spans.truncate(kept.end);
        self.spans.drain(..kept.start);
        self.storage = storage;
        self.head = 0;
        self.bytes = 0;
        self.claimed = None;
        for span in &mut self.spans {
            span.position = self.bytes as u32;
            self.bytes += span.size as usize;
        }
        self.offset += kept.start as u64;
        Ok(())
    }
}

/// The most bytes that any `count` messages in a row have.
fn most_at_once(sizes: impl Iterator<Item = usize> + Clone, count: usize) -> usize {
    let leaving = std::iter::repeat_n(0, count).chain(sizes.clone());
    let mut bytes = 0;
    let totals = sizes.zip(leaving).map(|(size, left)| {
        bytes = bytes + size - left;
        bytes
    });
    totals.max().unwrap_or(0)
}

/// Storage is at most twice the capacity, so up to 2 GiB no two of its bytes have the same position.
fn is_capacity(bytes: usize) -> bool {
    (OVERHEAD..=1 << 31).contains(&bytes)
}

#[cold]
fn too_long(size: usize, most: usize) -> Error {
    Kind::OutOfRange.error(format!("the size of message must be at most {most} bytes; got {size}"))
}
