//! Appending. Shared writers each have an `Appender`, and use it only under the push lock.

use super::fault::{Fault, Result};
use super::image::{Image, Storage};
use crate::file::format::*;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{Ordering::Release, fence};

/// How much of a payload is copied at a time. The crc32c crate is at its quickest on multiples of 24 KiB.
const PIECE: usize = 24 << 10;

pub struct Appender<S> {
    image: Arc<Image<S>>,
    pub mark: Mark,
    /// Records that were overwritten.
    pub dropped: u64,
    oldest: Option<Oldest>,
    /// Which of the two live marks to write next.
    live_turn: usize,
    piece: Vec<u64>,
}

/// What a writer needs to know of the oldest record.
#[derive(Clone, Copy)]
struct Oldest {
    position: u64,
    end: u64,
    sequence: u64,
}

impl From<Record> for Oldest {
    #[inline(always)]
    fn from(record: Record) -> Self {
        Self { position: record.position, end: record.end(), sequence: record.sequence }
    }
}

/// All that a change may alter, and that cannot be found again in the file.
#[derive(Clone, Copy)]
pub struct Snapshot {
    mark: Mark,
    dropped: u64,
}

impl<S: Storage> Appender<S> {
    /// For a file that has just been made, or for a shared writer that will `catch_up`.
    pub fn new(image: Arc<Image<S>>) -> Self {
        Self { image, mark: Mark::default(), dropped: 0, oldest: None, live_turn: 0, piece: Vec::new() }
    }

    /// For a file that has just been recovered.
    pub fn go_on_from(&mut self, recovered: Goal) {
        self.go_back_to(Snapshot { mark: recovered.mark, dropped: 0 }, false);
        self.end_sync(recovered);
    }

    #[inline]
    pub fn snapshot(&self) -> Snapshot {
        Snapshot { mark: self.mark, dropped: self.dropped }
    }

    /// Undoes a change that a fault has cut short, so that it can be made again. Records that it removed stay removed.
    pub fn go_back_to(&mut self, Snapshot { mark, dropped }: Snapshot, counts_them_as_dropped: bool) {
        (self.mark, self.dropped) = (mark, dropped);
        if self.image.storage.has_failed() {
            return;
        }
        let published = self.image.live_mark().map_or(mark, |live| live.furthest(mark));
        self.move_front(published.front.min(mark.back), published.first);
        if counts_them_as_dropped {
            self.dropped += self.mark.first - mark.first;
        }
        self.publish();
        self.publish();
    }

    /// A quick look, with no checksum, at whether `catch_up` is needed. It does not do after a death.
    #[inline(always)]
    pub fn is_behind(&self, live: &Image<impl Storage>) -> bool {
        LIVE_AT.into_iter().any(|at| {
            let [_, next, _, first, synced, _]: [u64; 6] = bytemuck::cast(live.bytes::<MARK_SIZE>(at));
            next > self.mark.next || first > self.mark.first || synced > self.mark.synced
        })
    }

    /// Takes over the live marks that other writers have left. If it returns true, `find_oldest` must follow.
    pub fn catch_up(&mut self, live: &Image<impl Storage>) -> bool {
        let (before, published) = (self.mark, LIVE_AT.map(|at| live.mark_at(at).unwrap_or_default()));
        let latest = published[0].furthest(published[1]);
        (self.mark, self.live_turn) = (before.furthest(latest), usize::from(published[0] == latest));
        self.mark.front != before.front || (self.oldest.is_none() && self.mark.back != before.back)
    }

    #[inline]
    pub fn find_oldest(&mut self) {
        self.move_front(self.mark.front, self.mark.first);
    }

    /// After another writer has died with the push lock. A record that it had finished is kept, since a reader may have
    /// delivered it. Half a header is erased, so that no later write can complete it.
    #[cold]
    pub fn repair(&mut self) {
        let (format, Mark { back, next, .. }) = (self.image.format, self.mark);
        // The dead writer published the removal of what was in its way before it wrote anything.
        let room_ends = self.oldest.map_or(u64::MAX, |oldest| oldest.position + format.area());
        for position in [back, back + format.area() - format.place_of(back).1] {
            let index = format.place_of(position).1;
            if index + RECORD_HEADER as u64 > format.area() || position + RECORD_HEADER as u64 > room_ends {
                continue;
            }
            let is_next = |record: &Record| {
                let is_in_place = record.position == position && format.position_after(back, record.length) == position;
                is_in_place && record.sequence == next && record.end() <= room_ends
            };
            match self.image.header_at(index) {
                Some(of_an_earlier_lap) if of_an_earlier_lap.position < position => {}
                Some(record) if is_next(&record) && self.image.is_whole(&record) => {
                    self.add(record);
                    break;
                }
                _ => self.image.storage.write(RECORDS_AT + index, &[0; RECORD_HEADER]),
            }
        }
        self.publish();
    }

    /// A kill can tear one mark, but leaves the other.
    #[inline(always)]
    fn publish(&mut self) {
        // A reader that sees the mark sees the record before it, and one that sees later bytes sees the mark.
        fence(Release);
        self.image.write_mark(LIVE_AT[self.live_turn], &self.mark);
        fence(Release);
        self.live_turn ^= 1;
    }

    #[inline(always)]
    fn move_front(&mut self, position: u64, sequence: u64) {
        let Mark { back, next, .. } = self.mark;
        let oldest = self.image.find_as::<Oldest>(position, back, sequence).filter(|oldest| oldest.sequence < next);
        (self.mark.front, self.mark.first) = oldest.map_or((back, next), |oldest| (oldest.position, oldest.sequence));
        self.oldest = oldest;
    }

    /// Returns how many went.
    #[inline(always)]
    fn remove_while(&mut self, test: impl Fn(&Oldest) -> bool) -> u64 {
        let mut count = 0;
        while let Some(oldest) = self.oldest.filter(&test) {
            self.move_front(oldest.end, oldest.sequence + 1);
            count += 1;
        }
        if count > 0 {
            self.publish();
        }
        count
    }

    /// Overwrites whatever is in its way. It is `None` at the format's limits. The data is no longer than the format allows, and a
    /// file without times takes no notice of `time`.
    pub fn push(&mut self, time: u64, data: &[u8]) -> Option<()> {
        let time_size = self.image.format.time_size();
        let mut record =
            self.image.format.record_after(self.mark.back, self.mark.next, time_size + data.len() as u64)?;
        let (area, end) = (self.image.format.area(), record.end());
        self.dropped += self.remove_while(|old| old.position + area < end);

        let storage = &self.image.storage;
        if time_size > 0 {
            record.checksum = checksum::of_words(record.checksum, &time.to_le_bytes());
            storage.write(record.payload_at(), &time.to_le_bytes());
        }
        // Another thread may be changing the data, so each piece is read once, into memory that nothing else reaches.
        for (index, bytes) in data.chunks(PIECE).enumerate() {
            let count = bytes.len().div_ceil(8);
            if self.piece.len() < count {
                self.piece.resize(count, 0);
            }
            let words = &mut self.piece[..count];
            words[count - 1] = 0;
            let padded: &mut [u8] = bytemuck::cast_slice_mut(words);
            padded[..bytes.len()].copy_from_slice(bytes);
            // Opaque, or the compiler may read the data again in place of the copy.
            let padded = std::hint::black_box(padded);
            record.checksum = checksum::of_words(record.checksum, padded);
            storage.write(record.payload_at() + time_size + (index * PIECE) as u64, padded);
        }
        // The header comes last, so that a kill does not use up a number.
        fence(Release);
        storage.write(RECORDS_AT + record.index, &self.image.format.record_header(&record));
        self.add(record);
        Some(())
    }

    #[inline(always)]
    fn add(&mut self, record: Record) {
        if self.oldest.is_none() {
            // It may lie past the room that was skipped at the end of a lap.
            (self.oldest, self.mark.front) = (Some(record.into()), record.position);
        }
        (self.mark.back, self.mark.next) = (record.end(), record.sequence + 1);
        self.publish();
    }

    /// Whether records of all these lengths would overwrite nothing.
    pub fn has_room(&self, lengths: impl Iterator<Item = u64>) -> bool {
        let (format, mut front, mut back) =
            (self.image.format, self.oldest.map(|oldest| oldest.position), self.mark.back);
        for length in lengths.map(|length| format.time_size() + length) {
            let position = format.position_after(back, length);
            back = position + size_of_record(length);
            if *front.get_or_insert(position) + format.area() < back {
                return false;
            }
        }
        true
    }

    /// Goes no further than about `most` bytes. Returns whether it is done.
    pub fn release(&mut self, below: u64, most: u64) -> bool {
        let limit = self.oldest.map_or(0, |oldest| oldest.position).saturating_add(most);
        self.remove_while(|oldest| oldest.sequence < below && oldest.position < limit);
        self.oldest.is_none_or(|oldest| oldest.sequence >= below)
    }

    /// Writes a checkpoint. The caller then flushes, while pushes may go on, and passes the result to `end_sync`. One at a time.
    /// The checkpoints take turns only after a good sync, so the one that the disk is sure to have is never written over.
    pub fn begin_sync(&mut self) -> Goal {
        let checkpoint = usize::from(self.image.bytes::<1>(NEXT_CHECKPOINT_AT)[0] & 1);
        self.image.write_mark(CHECKPOINTS_AT[checkpoint], &self.mark);
        self.image.storage.write(SYNC_STATE_AT, &[SYNC_UNDER_WAY]);
        Goal { mark: self.mark, checkpoint }
    }

    /// Checks the records after `done` that no sync has covered. It stops at the goal, or after about `most` bytes. Returns how far
    /// it has got, and the indices of each run of them that lie side by side.
    pub fn unsynced_runs(&self, mut done: Mark, goal: &Goal, most: u64) -> Result<(Mark, Vec<Range<u64>>)> {
        let mut runs: Vec<Range<u64>> = Vec::new();
        let Mark { back, front, first, synced, .. } = self.mark;
        (done.back, done.next) = (done.back.max(front), done.next.max(first));
        let limit = done.back + most;
        while done.next.max(synced) < goal.mark.next && done.back < limit {
            let record = self.image.find(done.back, back, done.next).ok_or(Fault::UnsyncedLost)?;
            if record.sequence >= synced {
                if record.sequence > done.next.max(synced) || !self.image.is_whole(&record) {
                    return Err(Fault::UnsyncedLost);
                }
                match runs.last_mut() {
                    Some(run) if run.end == record.index => run.end += record.size(),
                    _ => runs.push(record.index..record.index + record.size()),
                }
            }
            (done.back, done.next) = (record.end(), record.sequence + 1);
        }
        Ok((Mark { next: if synced < goal.mark.next { done.next } else { synced }, ..done }, runs))
    }

    pub fn end_sync(&mut self, Goal { mark, checkpoint }: Goal) {
        self.image.storage.write(NEXT_CHECKPOINT_AT, &[checkpoint as u8 ^ 1]);
        self.image.write_mark(LAST_SYNC_AT, &mark);
        self.image.storage.write(SYNC_STATE_AT, &[0]);
        self.mark.synced = mark.next;
        self.publish();
    }
}
