//! The bytes of a segment. TypeScript checks its own copy of these offsets against `OFFSETS` when it loads.
//!
//! ```text
//! 0            512          512 + 512 * senders   rings (a multiple of 4096)
//! | header     | place 0 | place 1 | ... |  pad   | ring 0: capacity bytes | ring 1 | ...
//!
//! header  0 magic   4 version   8 capacity   12 senders   16 flags   20 last token   24 receiver
//!         28 the place that the next sender tries first, which is only a hint
//!         128 the receiver's bell
//! place   0 write   8 dropped (f64)                        written by the sender
//!         128 read                                         by the receiver; under 'overwrite' by both
//!         256 taken                                        by the receiver, which alone needs it often
//!         260 overtaken, a flag for 'overwrite'            set by the receiver, cleared by the sender
//!         384 the sender's bell   400 state (u64)
//! bell    0 how its owner waits   4 the owner's ticket   8 the address of its doorbell (u64)
//! frame   0 size * 2 + wrapped   4 position ^ that word ^ FRAME_CHECK   8 the message, padded to 8 bytes
//! ```
//!
//! A *position* counts bytes modulo 2^32; its place in the ring is that modulo the capacity, a power of two. A message
//! that would pass the end of the ring is *wrapped*: it starts at byte 0, and its header stays where it was. So any
//! message of up to half the capacity fits an empty ring. Under 'overwrite' the low three bits of `read` count drops.

use crate::error::{Kind, Result};

/// "RNGL"
pub const MAGIC: u32 = 0x4c47_4e52;
pub const VERSION: u32 = 2;
pub const FRAME_CHECK: u32 = 0x5bd1_e995;

pub const MAGIC_AT: usize = 0;
pub const VERSION_AT: usize = 4;
pub const CAPACITY_AT: usize = 8;
pub const SENDERS_AT: usize = 12;
pub const FLAGS_AT: usize = 16;
pub const TOKEN_AT: usize = 20;
pub const RECEIVER_AT: usize = 24;
pub const NEXT_PLACE_AT: usize = 28;
pub const RECEIVER_BELL_AT: usize = 128;
pub const HEADER_SIZE: usize = 512;

pub const WRITE_AT: usize = 0;
pub const DROPPED_AT: usize = 8;
pub const READ_AT: usize = 128;
pub const TAKEN_AT: usize = 256;
pub const OVERTAKEN_AT: usize = 260;
pub const SENDER_BELL_AT: usize = 384;
pub const STATE_AT: usize = 400;
pub const PLACE_SIZE: usize = 512;

pub const TICKET_AT: usize = 4;
pub const ADDRESS_AT: usize = 8;

pub const OFFSETS: [usize; 14] = [
    MAGIC as usize,
    FRAME_CHECK as usize,
    MAGIC_AT,
    RECEIVER_AT,
    RECEIVER_BELL_AT,
    HEADER_SIZE,
    WRITE_AT,
    DROPPED_AT,
    READ_AT,
    TAKEN_AT,
    OVERTAKEN_AT,
    SENDER_BELL_AT,
    STATE_AT,
    PLACE_SIZE,
];

pub const MIN_CAPACITY: usize = 4096;
pub const MAX_CAPACITY: usize = 1 << 30;
pub const MAX_SENDERS: usize = 4096;
/// So that TypeScript can address all of it with 32-bit integers.
const MAX_SIZE: usize = i32::MAX as usize;

const KEEP_OPEN: u32 = 1;
const OVERWRITE: u32 = 2;

/// Read from the header once, when a segment is opened. Every bound comes from this copy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Geometry {
    pub capacity: usize,
    pub senders: usize,
    pub keep_open: bool,
    pub overwrite: bool,
}

impl Geometry {
    pub fn checked(self) -> Result<Self> {
        let Self { capacity, senders, .. } = self;
        let each = capacity.is_power_of_two() && (MIN_CAPACITY..=MAX_CAPACITY).contains(&capacity);
        if each && (1..=MAX_SENDERS).contains(&senders) && self.size() <= MAX_SIZE {
            return Ok(self);
        }
        Err(Kind::OutOfRange.error(format!("capacity * senders must be under 2 GiB; got {capacity} * {senders}")))
    }

    pub fn from_words([capacity, senders, flags]: [u32; 3]) -> Self {
        let (keep_open, overwrite) = (flags & KEEP_OPEN != 0, flags & OVERWRITE != 0);
        Self { capacity: capacity as usize, senders: senders as usize, keep_open, overwrite }
    }

    /// The words at `CAPACITY_AT`, `SENDERS_AT` and `FLAGS_AT`.
    pub fn words(&self) -> [u32; 3] {
        let flags = u32::from(self.keep_open) * KEEP_OPEN + u32::from(self.overwrite) * OVERWRITE;
        [self.capacity as u32, self.senders as u32, flags]
    }

    pub fn ring_at(&self, place: usize) -> usize {
        place_at(self.senders).next_multiple_of(4096) + place * self.capacity
    }

    pub fn size(&self) -> usize {
        self.ring_at(self.senders)
    }
}

pub fn place_at(place: usize) -> usize {
    HEADER_SIZE + place * PLACE_SIZE
}
