//! What the writers have been told, kept apart from the file.

use super::disk::{Random, Shared, records_of};
use crate::file::format::*;
use std::collections::BTreeMap;
use std::mem::take;
use std::ops::Range;

#[derive(Default)]
pub struct Ledger {
    /// The records that may be read, with the bytes of the file that they take.
    pub pushed: BTreeMap<u64, (Vec<u8>, Range<usize>)>,
    /// Those that went missing. Half a recovery may uncover one that a torn record hid, but none outlives a whole one.
    pub unseen: BTreeMap<u64, (Vec<u8>, Range<usize>)>,
    /// Blocks that were spoiled since the last whole recovery. One reads as zeros, so a record that had only zeros in it
    /// is still whole, though the disk does not have it until a recovery has written the block and flushed.
    pub spoiled: Vec<Range<usize>>,
    /// Those below this have been dropped or released.
    pub first: u64,
    /// Those below this had their push return.
    pub next: u64,
    pub synced: u64,
}

macro_rules! demand {
    ($condition:expr, $($message:tt)*) => {
        if !$condition {
            return Err(format!($($message)*));
        }
    };
}
pub(super) use demand;

impl Ledger {
    /// A writer has recovered the file, and goes on from `mark`.
    pub fn reopen(&mut self, mark: &Mark) -> Result<(), String> {
        demand!(mark.next >= self.synced, "a synced number is given out again");
        demand!(mark.next >= self.next, "a number is given out again after a kill");
        self.unseen.clear();
        self.spoiled.clear();
        self.pushed.retain(|&sequence, _| sequence < mark.next);
        (self.synced, self.next, self.first) = (mark.synced, mark.next, self.first.min(mark.next));
        Ok(())
    }

    /// A writer has begun to push this after `before`.
    pub fn note_push(&mut self, format: &Format, before: &Mark, payload: Vec<u8>) {
        let length = payload.len() as u64;
        let at = (RECORDS_AT + format.position_after(before.back, length) % format.area()) as usize;
        self.unseen.remove(&before.next);
        self.pushed.insert(before.next, (payload, at..at + size_of_record(length) as usize));
    }

    /// `kept` is the number below which nothing may be missing.
    pub fn check(&mut self, image: &Shared, kept: u64, spoiled: &[Range<usize>]) -> Result<(), String> {
        self.spoiled.extend_from_slice(spoiled);
        let records = records_of(image, None);
        demand!(records.is_sorted_by(|a, b| a.0 < b.0), "out of order");
        for (sequence, payload) in &records {
            self.pushed.extend(self.unseen.remove_entry(sequence));
            demand!(
                self.pushed.get(sequence).is_some_and(|(own, _)| own == payload),
                "{sequence} is not what was pushed"
            );
        }
        let is_there = |sequence: &u64| records.binary_search_by_key(sequence, |record| record.0).is_ok();
        for (sequence, (_, place)) in self.pushed.range(self.first..kept.max(self.first)) {
            let is_touched = self.spoiled.iter().any(|block| block.start < place.end && place.start < block.end);
            demand!(is_there(sequence) || is_touched, "{sequence} is lost");
        }
        // One that was dropped or released may be back at any time.
        let (kept, unseen): (_, BTreeMap<_, _>) =
            take(&mut self.pushed).into_iter().partition(|(sequence, _)| is_there(sequence) || *sequence < self.first);
        self.pushed = kept;
        self.unseen.extend(unseen);
        Ok(())
    }
}

/// Few kinds of byte, so that the remains of different records fit together.
pub fn any_payload(random: &mut Random) -> Vec<u8> {
    let length = [8, 120, 700, 2048].map(|most| random.below(most + 1))[random.below(4) as usize];
    vec![random.below(8).min(1) as u8; length as usize]
}
