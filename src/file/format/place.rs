//! The bytes of a consumer's place, version 1, which are promised for good. All numbers are little-endian.
//!
//! ```text
//! 0        4096     8192   12288
//! | slot 0 | slot 1 | note |          each is one entry, and then zeros
//!
//! entry   0 magic   8 version   12 flags   16 the ring's id   32 turn   40 committed   48 releasable   60 checksum
//! ```
//!
//! A commit writes the note. A sync copies the note to one slot and flushes, while the other slot keeps the sync before it.

use super::{BLOCK, Refusal, SEQUENCES_END, number};
use crc32c::crc32c;

const MAGIC: [u8; 8] = *b"RINGPLC\0";
pub const VERSION: u32 = 1;
const SECOND_SLOT_IS_NEXT: u64 = 1;
const SETTLED: u64 = 2;
const CHECKSUM_AT: usize = 60;

pub const SLOTS_AT: [u64; 2] = [0, BLOCK];
pub const NOTE_AT: u64 = 2 * BLOCK;
pub const PLACE_SIZE: usize = 3 * BLOCK as usize;

pub const MOST_CONSUMERS: usize = 64;

/// Whether a consumer may have this name. No such name is a path, a draft's, or another's in a different case.
pub fn is_name(name: &str) -> bool {
    let is_plain = |byte: u8| byte.is_ascii_lowercase() || byte.is_ascii_digit();
    let has_plain_start = name.bytes().next().is_some_and(is_plain);
    name.len() <= 64 && has_plain_start && name.bytes().all(|byte| is_plain(byte) || b"._-".contains(&byte))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Entry {
    pub ring: [u8; 16],
    /// It rises with each note, so the entry with the highest counts.
    pub turn: u64,
    /// The number of the record at which the consumer's next reader starts.
    pub committed: u64,
    /// No power cut can bring the consumer back below this number.
    pub releasable: u64,
    /// Which slot the next sync writes.
    pub next_slot: usize,
    /// Whether a good sync has covered `committed`.
    pub is_settled: bool,
}

impl Entry {
    pub fn first(ring: [u8; 16], committed: u64) -> Self {
        Self { ring, turn: 0, committed, releasable: 0, next_slot: 0, is_settled: false }
    }

    /// A whole block, since a write of one needs no read, and so mends a bad one.
    pub fn block(&self) -> [u8; BLOCK as usize] {
        let flags = self.next_slot as u64 * SECOND_SLOT_IS_NEXT + u64::from(self.is_settled) * SETTLED;
        let numbers = [self.turn, self.committed, self.releasable].map(u64::to_le_bytes);
        let parts = [&MAGIC[..], &(flags << 32 | u64::from(VERSION)).to_le_bytes(), &self.ring, numbers.as_flattened()];
        let (mut block, start) = ([0; BLOCK as usize], parts.concat());
        block[..start.len()].copy_from_slice(&start);
        let checksum = crc32c(&block[..CHECKSUM_AT]);
        block[CHECKSUM_AT..][..4].copy_from_slice(&checksum.to_le_bytes());
        block
    }

    /// A place that has nothing but this entry.
    pub fn place(&self) -> Vec<u8> {
        self.block().repeat(3)
    }

    pub fn parse(block: &[u8]) -> Result<Self, Refusal> {
        if block[..8] != MAGIC || number::<4>(block, CHECKSUM_AT) != u64::from(crc32c(&block[..CHECKSUM_AT])) {
            return Err(Refusal::Damaged);
        }
        let (version, flags) = (number::<4>(block, 8) as u32, number::<4>(block, 12));
        if version != VERSION {
            return Err(Refusal::Version(version));
        }
        let [turn, committed, releasable] = [32, 40, 48].map(|at| number::<8>(block, at));
        let (next_slot, is_settled) = (usize::from(flags & SECOND_SLOT_IS_NEXT != 0), flags & SETTLED != 0);
        let ring = std::array::from_fn(|index| block[16 + index]);
        let is_possible = turn.max(committed) < SEQUENCES_END && releasable <= committed;
        is_possible.then_some(Self { ring, turn, committed, releasable, next_slot, is_settled }).ok_or(Refusal::Damaged)
    }
}
