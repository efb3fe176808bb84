//! The memory of a ring of messages, which views may share and outlive.

use crate::error::{Kind, Result};
use crate::os::{self, Region};
use ringbuf::traits::{Observer, Raw, Split};
use ringbuf::{Cons, LocalRb, Prod};
use std::mem::MaybeUninit;
use std::ptr::NonNull;
use std::rc::Rc;
use std::sync::Arc;

const SMALLEST: usize = 128;
/// The allocator may keep a freed block for later, which for a large one would look like a leak.
const DISCARD_FROM: usize = 1 << 20;

/// Bytes on the heap. They start as zeros, so a claim shows nothing that another part of the process had freed.
pub struct Block(NonNull<[u8]>);

// SAFETY: the allocation belongs to the process, and `Block` only hands out raw pointers to it.
unsafe impl Send for Block {}
// SAFETY: as above.
unsafe impl Sync for Block {}

impl Block {
    /// Whether `bytes` are a part of this block.
    pub fn holds(&self, bytes: &[u8]) -> bool {
        bytes.as_ptr().addr().wrapping_sub(self.0.addr().get()) < self.0.len()
    }

    /// Whether anything has it but its `Storage`, which has it twice.
    pub fn is_lent(self: &Arc<Self>) -> bool {
        Arc::strong_count(self) > 2
    }
}

impl Region for Block {
    fn bytes(&self) -> NonNull<[u8]> {
        self.0
    }

    fn release(&self) {
        // SAFETY: the bytes are live, and are released only when they are dropped or their thread ends, so nothing has
        // them borrowed.
        os::discard(unsafe { &mut *self.0.as_ptr() });
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        if self.0.len() >= DISCARD_FROM {
            self.release();
        }
        // SAFETY: this is the box that `Storage::new` leaked, and `Region` promises its addresses only until now.
        drop(unsafe { Box::from_raw(self.0.as_ptr()) });
    }
}

/// A block as the crate sees it. It has the address and the size at hand, since every call asks for them.
pub struct Slots {
    bytes: NonNull<[u8]>,
    _owner: Arc<Block>,
}

// SAFETY: the bytes are an allocation of their own, of a fixed size, which lasts as long as the `Arc`.
unsafe impl ringbuf::storage::Storage for Slots {
    type Item = u8;

    fn len(&self) -> usize {
        self.bytes.len()
    }

    fn as_mut_ptr(&self) -> *mut MaybeUninit<u8> {
        self.bytes.as_ptr().cast()
    }
}

/// A block, and the two ends of the ring that goes round it.
pub struct Storage {
    pub block: Arc<Block>,
    pub producer: Prod<Rc<LocalRb<Slots>>>,
    pub consumer: Cons<Rc<LocalRb<Slots>>>,
}

impl Storage {
    pub fn new(size: usize) -> Result<Self> {
        let bytes = bytemuck::try_zeroed_slice_box::<u8>(size.max(SMALLEST))
            .map_err(|()| Kind::Alloc.error(format!("could not allocate {size} bytes")))?;
        let block = Arc::new(Block(NonNull::from(Box::leak(bytes))));
        let slots = Slots { bytes: block.0, _owner: block.clone() };
        // SAFETY: equal indices make an empty ring, and bytes need no dropping.
        let (producer, consumer) = unsafe { LocalRb::from_raw_parts(slots, 0, 0) }.split();
        Ok(Self { block, producer, consumer })
    }

    pub fn size(&self) -> usize {
        self.block.0.len()
    }

    /// The size to grow to. It doubles, but goes straight to its last size once the next step would be past half of
    /// that, so that the old storage and the copy are together no more than a full ring.
    pub fn next_size(&self, needed: usize, capacity: usize, longest: usize) -> usize {
        // The spare room doubles too, or each slightly longer message would move a full ring.
        let last = capacity + longest.next_power_of_two().max(capacity / 32).min(capacity - super::OVERHEAD);
        let doubled = needed.max(2 * self.size());
        if 2 * doubled > last { last } else { doubled }
    }

    // The crate's own ways to do these four take divisions.

    /// Where in the block the producer's next byte is.
    pub fn tail(&self) -> usize {
        let index = self.producer.write_index();
        index.checked_sub(self.size()).unwrap_or(index)
    }

    /// Hands the producer's next `size` bytes to the consumer, as they are.
    pub fn produce(&mut self, size: usize) {
        assert!(size <= self.producer.vacant_len());
        let index = self.index_after(self.producer.write_index(), size);
        // SAFETY: there are so many, and every byte of a block is initialised.
        unsafe { self.producer.set_write_index(index) };
    }

    /// Copies in a message, for which there is room before the end of the block.
    #[inline(always)]
    pub fn write(&mut self, message: &[u8]) {
        let tail = self.tail();
        assert!(message.len() <= self.size() - tail);
        self.produce(message.len());
        // SAFETY: these bytes are in the block, and were vacant, so the core has none of them borrowed.
        unsafe { std::ptr::copy(message.as_ptr(), self.block.0.as_ptr().cast::<u8>().add(tail), message.len()) };
    }

    /// Hands the consumer's next `size` bytes back to the producer.
    pub fn consume(&mut self, size: usize) {
        assert!(size <= self.consumer.occupied_len());
        let index = self.index_after(self.consumer.read_index(), size);
        // SAFETY: there are so many, and bytes need no dropping.
        unsafe { self.consumer.set_read_index(index) };
    }

    /// The crate's indices go round at twice the size.
    fn index_after(&self, index: usize, size: usize) -> usize {
        (index + size).checked_sub(2 * self.size()).unwrap_or(index + size)
    }
}
