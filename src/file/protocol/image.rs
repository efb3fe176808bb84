//! Finding marks and records among a file's bytes, which may be damaged, and may change at any moment.

use crate::file::format::checksum::of_words;
use crate::file::format::*;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Acquire, fence};

/// The bytes of a file. Ranges are within it.
pub trait Storage {
    fn read(&self, at: u64, target: &mut [u8]);
    fn write(&self, at: u64, bytes: &[u8]);
    /// Later reads must not give bytes that were fetched before now.
    fn read_afresh(&self) {}
    /// Whether reads no longer give the file's bytes, so that a search may as well stop.
    fn has_failed(&self) -> bool;
}

/// The live page as memory that the writers of a file share.
pub trait Words {
    fn word(&self, at: u64) -> &AtomicU32;
    fn double_word(&self, at: u64) -> &AtomicU64;
}

const PIECE: usize = 512;

pub struct Image<S> {
    pub format: Format,
    pub storage: S,
}

impl<S: Storage> Image<S> {
    #[inline]
    pub fn bytes<const N: usize>(&self, at: u64) -> [u8; N] {
        let mut bytes = [0; N];
        self.storage.read(at, &mut bytes);
        bytes
    }

    #[inline(always)]
    pub fn mark_at(&self, at: u64) -> Option<Mark> {
        self.format.parse_mark(self.bytes(at))
    }

    #[inline(always)]
    pub fn write_mark(&self, at: u64, mark: &Mark) {
        self.storage.write(at, &self.format.mark_bytes(mark));
    }

    /// The mark of the last good sync. If that is torn, nothing counts as synced.
    pub fn last_sync(&self) -> Mark {
        self.mark_at(LAST_SYNC_AT).unwrap_or_default()
    }

    /// Whether some writer's sync has covered these records and releases.
    pub fn has_synced(&self, wanted: &Mark) -> bool {
        self.live_mark().map_or(0, |mark| mark.synced) >= wanted.next && self.last_sync().first >= wanted.first
    }

    /// The writer changes one of the two at a time, but may get to both while they are being read.
    pub fn live_mark(&self) -> Option<Mark> {
        // Pairs with the fences in `Appender::publish`: what was read before this mark, and what is read after it.
        fence(Acquire);
        let mark = (0..8).find_map(|_| {
            self.storage.read_afresh();
            let both: [u8; (LIVE_AT[1] - LIVE_AT[0]) as usize + MARK_SIZE] = self.bytes(LIVE_AT[0]);
            [both.first_chunk(), both.last_chunk()]
                .into_iter()
                .filter_map(|bytes| self.format.parse_mark(*bytes?))
                .reduce(Mark::furthest)
        });
        fence(Acquire);
        mark
    }

    #[inline(always)]
    pub fn header_at(&self, index: u64) -> Option<Record> {
        let fits = index + RECORD_HEADER as u64 <= self.format.area();
        self.format.parse_record(&fits.then(|| self.bytes(RECORDS_AT + index))?, index)
    }

    pub fn is_whole(&self, record: &Record) -> bool {
        self.checksum_from(record.check, record) == record.checksum
    }

    /// Goes on from `check` over the record's payload.
    pub fn checksum_from(&self, check: u32, record: &Record) -> u32 {
        let mut piece = [0u64; PIECE / 8];
        let (mut checksum, padded) = (check, record.length.next_multiple_of(8));
        for done in (0..padded).step_by(PIECE) {
            let piece = &mut bytemuck::cast_slice_mut(&mut piece)[..PIECE.min((padded - done) as usize)];
            self.storage.read(record.payload_at() + done, piece);
            checksum = of_words(checksum, piece);
        }
        checksum
    }

    /// The next index after `index` at which a header could start, or one at `end` or just after.
    pub fn step_from(&self, index: u64, end: u64) -> u64 {
        let is_blank = |at: u64| self.bytes::<PIECE>(RECORDS_AT + at).iter().fold(0, |bits, byte| bits | byte) == 0;
        let mut next = index + 8;
        if next.is_multiple_of(PIECE as u64) && next + PIECE as u64 <= end && is_blank(next) {
            while next + PIECE as u64 <= end && is_blank(next) && !self.storage.has_failed() {
                next += PIECE as u64;
            }
            // A header may begin with zeros.
            next -= RECORD_HEADER as u64 - 8;
        }
        next
    }

    /// The first record in `from..until` that is numbered `sequence` or later, going by headers alone. One that holds for
    /// its very position is no accident, so what it covers is never searched, and this is linear on any bytes.
    #[inline(always)]
    pub fn find(&self, from: u64, until: u64, sequence: u64) -> Option<Record> {
        self.find_as(from, until, sequence)
    }

    /// For a caller that keeps less than the whole `Record`, which then stays in registers.
    #[inline(always)]
    pub fn find_as<R: From<Record>>(&self, from: u64, until: u64, sequence: u64) -> Option<R> {
        match self.header_at(self.format.place_of(from).1) {
            Some(next)
                if next.position == from
                    && next.sequence == sequence
                    && (next.end()..=from + self.format.area()).contains(&until) =>
            {
                Some(next.into())
            }
            _ => self.search(from, until, sequence).map(R::from),
        }
    }

    /// The records between a mark's front and its back, going by headers alone.
    pub fn records(&self, mark: Mark) -> impl Iterator<Item = Record> {
        let after = move |record: &Record| self.find(record.end(), mark.back, record.sequence + 1);
        std::iter::successors(self.find(mark.front, mark.back, mark.first), after)
    }

    #[cold]
    fn search(&self, from: u64, until: u64, sequence: u64) -> Option<Record> {
        let area = self.format.area();
        let at = |position: u64, index| self.header_at(index).filter(|it| it.position == position && it.end() <= until);
        let mut position = from.max(until.saturating_sub(area));
        let mut may_be_a_wrap = true;
        while position < until && !self.storage.has_failed() {
            let index = position % area;
            match at(position, index) {
                Some(record) if record.sequence >= sequence => return Some(record),
                Some(record) => position = record.end(),
                None => {
                    let wrapped = std::mem::take(&mut may_be_a_wrap).then(|| at(position - index + area, 0)).flatten();
                    if wrapped.is_some_and(|record| record.sequence == sequence) {
                        return wrapped;
                    }
                    position += self.step_from(index, area.min(index + (until - position))) - index;
                }
            }
        }
        None
    }
}
