//! The note of a ring's resizes, which follows each copy of the header.
//!
//! A record's checksum depends on its position, and Redis keeps the checksum of the last record that was forwarded. The
//! note gives the positions that a record had in earlier files, so that such a checksum can still be checked.
//!
//! ```text
//! note  0 checksum   4 how many moves follow   8 how many resizes there have been   16 the latest moves, oldest first
//! move  0 old capacity   8 next   16 back   24 split   32 old start   40 old split
//! ```

use super::image::{Image, Storage};
use crate::file::format::*;

const NOTE_HEADER: usize = 16;
const MOVE_SIZE: usize = 48;
const ROOM: usize = overflow::CHOICE_AT as usize - HEADER_SIZE;
const MOST_MOVES: usize = (ROOM - NOTE_HEADER) / MOVE_SIZE;

/// One resize. It put the records at the positions `0..back`, and closed the gap where they had gone round, at `split`.
#[derive(Clone, Copy, Debug)]
pub struct Move {
    pub old_capacity: u64,
    /// The number after the newest record.
    pub next: u64,
    pub back: u64,
    pub split: u64,
    /// The old positions of what is now at 0 and at `split`.
    pub old_start: u64,
    pub old_split: u64,
}

impl Move {
    pub fn new_position(&self, old: u64) -> u64 {
        if old < self.old_split { old - self.old_start } else { self.split + (old - self.old_split) }
    }

    /// `None` for a record that was pushed later.
    fn old_position(&self, new: u64) -> Option<u64> {
        let (start, old_start) = if new < self.split { (0, self.old_start) } else { (self.split, self.old_split) };
        old_start.checked_add(new - start).filter(|_| new < self.back)
    }
}

#[derive(Default)]
pub struct Moves {
    resizes: u64,
    latest: Vec<Move>,
}

impl Moves {
    /// From either copy.
    pub fn of(image: &Image<impl Storage>) -> Self {
        let parse = |at: u64| {
            let note: [u8; ROOM] = image.bytes(at + HEADER_SIZE as u64);
            let [checksum, count]: [u32; 2] = bytemuck::pod_read_unaligned(&note[..8]);
            let moves = note[NOTE_HEADER..].as_chunks::<MOVE_SIZE>().0.get(..count as usize)?;
            let is_sound = checksum == image.format.checksum_of(&note[4..NOTE_HEADER + size_of_val(moves)]);
            let latest = moves.iter().map(|&bytes| {
                let [old_capacity, next, back, split, old_start, old_split] = bytemuck::cast(bytes);
                Move { old_capacity, next, back, split, old_start, old_split }
            });
            is_sound.then(|| Self { resizes: bytemuck::pod_read_unaligned(&note[8..16]), latest: latest.collect() })
        };
        image.format.headers_at().into_iter().find_map(parse).unwrap_or_default()
    }

    pub fn add(&mut self, newest: Move) {
        self.resizes = self.resizes.saturating_add(1);
        self.latest.push(newest);
        self.latest.drain(..self.latest.len().saturating_sub(MOST_MOVES));
    }

    pub fn bytes(&self, format: &Format) -> Vec<u8> {
        if self.resizes == 0 {
            return Vec::new();
        }
        let mut note = [[0; 4], (self.latest.len() as u32).to_le_bytes()].concat();
        note.extend(self.resizes.to_le_bytes());
        for &Move { old_capacity, next, back, split, old_start, old_split } in &self.latest {
            note.extend([old_capacity, next, back, split, old_start, old_split].map(u64::to_le_bytes).as_flattened());
        }
        let checksum = format.checksum_of(&note[4..]);
        note[..4].copy_from_slice(&checksum.to_le_bytes());
        note
    }

    /// Where the record at this position was before each resize, going back.
    pub fn earlier_positions(&self, position: u64) -> impl Iterator<Item = u64> {
        self.latest
            .iter()
            .rev()
            .scan(position, |position, one| one.old_position(*position).inspect(|old| *position = *old))
    }

    /// The ring's capacity when this record was pushed, if it has been resized since.
    pub fn earlier_capacity(&self, sequence: u64) -> Option<u64> {
        self.latest.iter().find(|one| sequence < one.next).map(|one| one.old_capacity)
    }

    /// Whether resizing led here from a file with the `earlier` note and records up to `next`, and not from an older copy.
    pub fn lead_from(&self, earlier: &Self, next: u64) -> bool {
        let since = self.resizes.saturating_sub(earlier.resizes) as usize;
        since > 0 && self.latest.get(self.latest.len().saturating_sub(since)).is_some_and(|one| one.next >= next)
    }
}
