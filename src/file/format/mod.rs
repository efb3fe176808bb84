//! The bytes of the file, versions 1 and 2, which are promised for good. All numbers are little-endian.
//!
//! ```text
//! 0        4096      8192      12288   16384                    the last 4096
//! | header | checkpoint 0 | checkpoint 1 | live  | records: the area | pad | header again |
//!
//! header  0 magic   8 version   12 flags   16 capacity   24 id   40 salt   60 checksum   64 the note of resizes   4064 overflow
//! mark    0 back   8 next   16 front   24 first   32 synced   40 checksum
//! live    0 mark   64 mark   128 bell   192 the writer's notes   256 shared writers' words   1024 streams   2048 doorbells
//! record  0 checksum   4 length   8 header check   12 lap (5 bytes)   17 sequence (7 bytes)   24 payload, padded to 8
//! ```
//!
//! Version 2 is a file with times: each payload starts with the time of its push, in 8 bytes, before the user's data.
//!
//! A *position* counts bytes since the file was made: its *lap* times the area, plus its *index* in the area.

pub mod checksum;
pub mod overflow;
pub mod place;

use crc32c::{crc32c, crc32c_append};
use std::ops::Range;

const MAGIC: [u8; 8] = *b"RINGLET\0";
const WITHOUT_TIMES: u32 = 1;
const WITH_TIMES: u32 = 2;
pub const LATEST_VERSION: u32 = WITH_TIMES;
const REJECTS: u32 = 1;

pub const BLOCK: u64 = 4096;
pub const CHECKPOINTS_AT: [u64; 2] = [BLOCK, 2 * BLOCK];
pub const LIVE_AT: [u64; 2] = [3 * BLOCK, 3 * BLOCK + 64];
pub const BELL_AT: u64 = 3 * BLOCK + 128;
/// A byte that is not zero from the start of a recovery to its end.
pub const RECOVERING_AT: u64 = 3 * BLOCK + 192;
/// A byte that says which checkpoint the next sync writes.
pub const NEXT_CHECKPOINT_AT: u64 = 3 * BLOCK + 193;
/// A byte that is 0 between syncs, and otherwise one of the two values below. A writer clears it once it has recovered the file.
pub const SYNC_STATE_AT: u64 = 3 * BLOCK + 194;
pub const SYNC_UNDER_WAY: u8 = 1;
pub const SYNC_FAILED: u8 = 2;
/// The process id of a sole writer, for an error's message.
pub const PROCESS_AT: u64 = 3 * BLOCK + 196;
/// Two counts that show an opener's progress to those who wait for it: of its steps, and of shared writers that have joined.
pub const STEPS_AT: u64 = 3 * BLOCK + 200;
pub const JOINS_AT: u64 = 3 * BLOCK + 204;
pub const PUSH_LOCK_AT: u64 = 3 * BLOCK + 256;
/// A random number that each recovery for shared writers draws. A failed sync makes it 0.
pub const GENERATION_AT: u64 = 3 * BLOCK + 264;
/// The send that has waited longest for room: its writer's slot and its length, the ring's `next` when it began to wait, and the
/// time of its last try.
pub const WAITING_SEND_AT: u64 = 3 * BLOCK + 272;
pub const WAITING_SINCE_AT: u64 = 3 * BLOCK + 280;
pub const WAITING_TIME_AT: u64 = 3 * BLOCK + 288;
pub const SYNC_LOCK_AT: u64 = 3 * BLOCK + 320;
/// Whom a writer that needs room has to ask. `protocol::holds` has its bits.
pub const HOLDS_AT: u64 = 3 * BLOCK + 324;
/// The front as the last recovery for shared writers left it.
pub const RECOVERED_FRONT_AT: u64 = 3 * BLOCK + 328;
/// The mark that the last good sync put on the disk.
pub const LAST_SYNC_AT: u64 = 3 * BLOCK + 384;
/// A checksum for each of the gaps in the numbers that the last recovery found, so that the next need not report it again.
pub const KNOWN_GAPS_AT: u64 = 3 * BLOCK + 512;
/// Where the latest recoveries went on from.
pub const STARTS_AT: u64 = 3 * BLOCK + 768;
/// How far each stream's forwarders have got.
pub const STREAMS_AT: Range<u64> = 3 * BLOCK + 1024..DOORBELLS_AT;
pub const DOORBELLS_AT: u64 = 3 * BLOCK + 2048;
pub const RECORDS_AT: u64 = 4 * BLOCK;

pub const HEADER_SIZE: usize = 64;
pub const MARK_SIZE: usize = 48;
pub const RECORD_HEADER: usize = 24;

pub const CAPACITIES: std::ops::RangeInclusive<u64> = 64 << 10..=16 << 30;
/// Beyond these nothing is valid, so no sum overflows and JavaScript can count every record.
const POSITIONS_END: u64 = 1 << 56;
const SEQUENCES_END: u64 = 1 << 53;

fn number<const N: usize>(bytes: &[u8], at: usize) -> u64 {
    let mut whole = [0; 8];
    whole[..N].copy_from_slice(&bytes[at..at + N]);
    u64::from_le_bytes(whole)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format {
    pub capacity: u64,
    /// Whether the file was made with 'reject'. An overflow that was named later counts in its place.
    pub rejects: bool,
    pub has_times: bool,
    pub id: [u8; 16],
    /// Unlike the id it is never shown, so that no payload can be made to look like a record.
    salt: [u8; 16],
    seed: u32,
    area: u64,
    /// 2^64 over the area.
    reciprocal: u64,
}

/// Why a header was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    Foreign,
    Damaged,
    Version(u32),
}

impl Format {
    pub fn new(capacity: u64, rejects: bool, id: [u8; 16], salt: [u8; 16]) -> Self {
        let (seed, area) = (crc32c_append(crc32c(&id), &salt), capacity.next_multiple_of(8));
        Self { capacity, rejects, has_times: false, id, salt, seed, area, reciprocal: u64::MAX / area }
    }

    pub fn with_times(self, has_times: bool) -> Self {
        Self { has_times, ..self }
    }

    /// The same ring, at another size.
    pub fn resized(&self, capacity: u64) -> Self {
        Self::new(capacity, self.rejects, self.id, self.salt).with_times(self.has_times)
    }

    pub fn parse(bytes: &[u8; HEADER_SIZE]) -> Result<Self, Refusal> {
        let (version, capacity) = (number::<4>(bytes, 8) as u32, number::<8>(bytes, 16));
        if bytes[..8] != MAGIC {
            Err(Refusal::Foreign)
        } else if number::<4>(bytes, 60) != crc32c(&bytes[..60]).into() {
            Err(Refusal::Damaged)
        } else if !(WITHOUT_TIMES..=LATEST_VERSION).contains(&version) {
            Err(Refusal::Version(version))
        } else if !CAPACITIES.contains(&capacity) {
            Err(Refusal::Damaged)
        } else {
            let sixteen = |at: usize| std::array::from_fn(|index| bytes[at + index]);
            let rejects = number::<4>(bytes, 12) as u32 & REJECTS != 0;
            Ok(Self::new(capacity, rejects, sixteen(24), sixteen(40)).with_times(version == WITH_TIMES))
        }
    }

    pub fn header(&self) -> [u8; HEADER_SIZE] {
        let mut bytes = [0; HEADER_SIZE];
        bytes[..8].copy_from_slice(&MAGIC);
        bytes[8..12].copy_from_slice(&if self.has_times { WITH_TIMES } else { WITHOUT_TIMES }.to_le_bytes());
        bytes[12..16].copy_from_slice(&(u32::from(self.rejects) * REJECTS).to_le_bytes());
        bytes[16..24].copy_from_slice(&self.capacity.to_le_bytes());
        bytes[24..40].copy_from_slice(&self.id);
        bytes[40..56].copy_from_slice(&self.salt);
        let checksum = crc32c(&bytes[..60]);
        bytes[60..].copy_from_slice(&checksum.to_le_bytes());
        bytes
    }

    pub fn area(&self) -> u64 {
        self.area
    }

    pub fn file_size(&self) -> u64 {
        RECORDS_AT + self.area().next_multiple_of(BLOCK) + BLOCK
    }

    pub fn headers_at(&self) -> [u64; 2] {
        [0, self.file_size() - BLOCK]
    }

    /// Of the user's data.
    pub fn longest_record(&self) -> usize {
        longest_record_in(self.capacity)
    }

    /// How many bytes of each payload come before the data.
    #[inline(always)]
    pub fn time_size(&self) -> u64 {
        if self.has_times { 8 } else { 0 }
    }

    pub fn longest_payload(&self) -> u64 {
        self.time_size() + self.longest_record() as u64
    }

    /// Bytes from the oldest record to the end of the newest. The area is rounded up from the capacity, and a stored
    /// mark may have its front before the room that a wrap has skipped.
    pub fn used(&self, mark: &Mark) -> u64 {
        (mark.back - mark.front).min(self.capacity)
    }

    /// A position's lap and index. Dividing would take a tenth of a push's time.
    #[inline]
    pub fn place_of(&self, position: u64) -> (u64, u64) {
        // Too low by one at most.
        let lap = ((u128::from(position) * u128::from(self.reciprocal)) >> 64) as u64;
        let index = position - lap * self.area();
        if index < self.area() { (lap, index) } else { (lap + 1, index - self.area()) }
    }

    /// The indices of up to a lap of positions. The second range is empty unless they go round.
    pub fn indices_of(&self, positions: Range<u64>) -> [Range<u64>; 2] {
        let start = self.place_of(positions.start).1;
        let end = start + positions.end.saturating_sub(positions.start);
        [start..end.min(self.area()), 0..end.saturating_sub(self.area())]
    }

    #[inline(always)]
    fn checksum<const N: usize>(&self, words: [u64; N]) -> u32 {
        const { assert!(cfg!(target_endian = "little")) };
        checksum::of_words(self.seed, bytemuck::cast_slice(&words))
    }

    pub fn checksum_of(&self, bytes: &[u8]) -> u32 {
        crc32c_append(self.seed, bytes)
    }

    /// A record's `check`.
    #[inline]
    pub fn check_of(&self, position: u64, sequence: u64, length: u64) -> u32 {
        self.checksum([position, sequence, length])
    }

    #[inline(always)]
    pub fn mark_bytes(&self, &Mark { back, next, front, first, synced }: &Mark) -> [u8; MARK_SIZE] {
        bytemuck::cast([back, next, front, first, synced, self.checksum([back, next, front, first, synced]).into()])
    }

    #[inline(always)]
    pub fn parse_mark(&self, bytes: [u8; MARK_SIZE]) -> Option<Mark> {
        let [back, next, front, first, synced, checksum]: [u64; 6] = bytemuck::cast(bytes);
        let positions = front <= back && back < POSITIONS_END && (back | front).is_multiple_of(8);
        let sound = positions && first.max(synced) <= next && next < SEQUENCES_END;
        (sound && checksum == self.checksum([back, next, front, first, synced]).into()).then_some(Mark {
            back,
            next,
            front,
            first,
            synced,
        })
    }

    /// Where a record that follows `back` goes: into the next lap if it would pass the end of the area.
    pub fn position_after(&self, back: u64, length: u64) -> u64 {
        let left = self.area() - self.place_of(back).1;
        if size_of_record(length) > left { back + left } else { back }
    }

    /// The record that follows `back`, or `None` at the format's limits. Its checksum has yet to go over the payload.
    #[inline(always)]
    pub fn record_after(&self, back: u64, sequence: u64, length: u64) -> Option<Record> {
        let index = self.place_of(back).1;
        let left = self.area() - index;
        let (position, index) = if size_of_record(length) > left { (back + left, 0) } else { (back, index) };
        let check = self.check_of(position, sequence, length);
        Some(Record { position, index, sequence, length, check, checksum: check }).filter(Record::is_within_limits)
    }

    #[inline(always)]
    pub fn record_header(&self, record: &Record) -> [u8; RECORD_HEADER] {
        let (lap, _) = self.place_of(record.position);
        let words = [
            u64::from(record.checksum) | record.length << 32,
            u64::from(record.check) | lap << 32,
            lap >> 32 | record.sequence << 8,
        ];
        bytemuck::cast(words)
    }

    /// If the bytes at `index` are the header of a record of some lap. Its payload may still be damaged.
    #[inline(always)]
    pub fn parse_record(&self, bytes: &[u8; RECORD_HEADER], index: u64) -> Option<Record> {
        let length = number::<4>(bytes, 4);
        if !(self.time_size()..=self.longest_payload()).contains(&length)
            || index + size_of_record(length) > self.area()
        {
            return None;
        }
        let position = number::<5>(bytes, 12).checked_mul(self.area()).filter(|&start| start < POSITIONS_END)? + index;
        let (checksum, check) = (number::<4>(bytes, 0) as u32, number::<4>(bytes, 8) as u32);
        let record = Record { position, index, sequence: number::<7>(bytes, 17), length, check, checksum };
        let sound = record.is_within_limits() && *bytes != [0; RECORD_HEADER];
        (sound && check == self.check_of(position, record.sequence, length)).then_some(record)
    }
}

pub fn longest_record_in(capacity: u64) -> usize {
    capacity.div_ceil(4).min(1 << 30) as usize
}

pub fn size_of_record(length: u64) -> u64 {
    RECORD_HEADER as u64 + length.next_multiple_of(8)
}

/// How far the ring had got at some moment. Every field only ever rises, so marks combine by taking the larger of each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Mark {
    /// The position after the newest record, and the number after its.
    pub back: u64,
    pub next: u64,
    /// Nothing before this position, or below this number, is in the ring.
    pub front: u64,
    pub first: u64,
    /// Records below this number were known to be on the disk.
    pub synced: u64,
}

impl Mark {
    pub fn furthest(self, other: Self) -> Self {
        Self {
            back: self.back.max(other.back),
            next: self.next.max(other.next),
            front: self.front.max(other.front),
            first: self.first.max(other.first),
            synced: self.synced.max(other.synced),
        }
    }
}

/// A sync that has begun, or a recovery: the mark that it puts on the disk, and the checkpoint that it wrote that mark to.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    pub mark: Mark,
    pub checkpoint: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct Record {
    pub position: u64,
    pub index: u64,
    pub sequence: u64,
    pub length: u64,
    /// Of the position, sequence and length. `checksum` goes on from it over the padded payload.
    pub check: u32,
    pub checksum: u32,
}

impl Record {
    pub fn size(&self) -> u64 {
        size_of_record(self.length)
    }

    pub fn end(&self) -> u64 {
        self.position + self.size()
    }

    pub fn payload_at(&self) -> u64 {
        RECORDS_AT + self.index + RECORD_HEADER as u64
    }

    fn is_within_limits(&self) -> bool {
        self.end() < POSITIONS_END && self.sequence + 1 < SEQUENCES_END
    }
}

#[test]
fn places_are_those_of_division() {
    for capacity in [1 << 16, 65_541, 1_000_003, (1 << 34) - 9, 1 << 34] {
        let format = Format::new(capacity, false, [0; 16], [0; 16]);
        let laps = (0..57).map(|bits| (1 << bits) / format.area());
        for position in laps.flat_map(|lap| [0, 8, format.area() - 8].map(|index| lap * format.area() + index)) {
            assert_eq!(format.place_of(position), (position / format.area(), position % format.area()));
        }
    }
}
