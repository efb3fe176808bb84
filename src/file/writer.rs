//! Appending. Nothing here makes a system call.

use super::format::*;
use super::image::{Image, Storage};
use super::recovery::Recovered;
use std::sync::Arc;
use std::sync::atomic::{Ordering::Release, fence};

pub struct Writer<S> {
    image: Arc<Image<S>>,
    rejects: bool,
    pub mark: Mark,
    /// Records that were overwritten.
    pub dropped: u64,
    oldest: Option<Record>,
    /// Which of the two live marks, and of the two floors, to write next.
    live_turn: usize,
    floor_turn: usize,
}

/// All that a change may alter, and that cannot be found again in the file.
#[derive(Clone, Copy)]
pub struct Checkpoint {
    mark: Mark,
    dropped: u64,
    floor_turn: usize,
}

/// 2^56 bytes or 2^53 records have been written.
#[derive(Debug)]
pub struct Exhausted;

impl<S: Storage> Writer<S> {
    /// For a file that has just been made, and is all zeros but for its headers.
    pub fn new(image: Arc<Image<S>>, rejects: bool) -> Self {
        Self { image, rejects, mark: Mark::default(), dropped: 0, oldest: None, live_turn: 0, floor_turn: 0 }
    }

    /// For any other.
    pub fn after(Recovered { mark, floor_turn }: Recovered, image: Arc<Image<S>>, rejects: bool) -> Self {
        let mut writer = Self::new(image, rejects);
        writer.go_back_to(Checkpoint { mark, dropped: 0, floor_turn });
        writer
    }

    #[inline]
    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint { mark: self.mark, dropped: self.dropped, floor_turn: self.floor_turn }
    }

    /// Undoes a change that a fault has cut short, so that it can be made again. Records that it removed stay removed.
    pub fn go_back_to(&mut self, Checkpoint { mark, dropped, floor_turn }: Checkpoint) {
        (self.mark, self.dropped, self.floor_turn) = (mark, dropped, floor_turn);
        if self.image.storage.has_failed() {
            return;
        }
        let published = self.image.live_mark().map_or(mark, |live| live.furthest(mark));
        self.move_tail(published.tail.min(mark.head), published.first);
        if !self.rejects {
            self.dropped += self.mark.first - mark.first;
        }
        self.publish();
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
    fn move_tail(&mut self, position: u64, sequence: u64) {
        let Mark { head, next, .. } = self.mark;
        self.oldest = self.image.find(position, head, sequence).filter(|oldest| oldest.sequence < next);
        (self.mark.tail, self.mark.first) =
            self.oldest.map_or((head, next), |oldest| (oldest.position, oldest.sequence));
    }

    /// Returns how many went.
    fn remove_while(&mut self, test: impl Fn(&Record) -> bool) -> u64 {
        let mut count = 0;
        while let Some(oldest) = self.oldest.filter(&test) {
            self.move_tail(oldest.end(), oldest.sequence + 1);
            count += 1;
        }
        if count > 0 {
            self.publish();
        }
        count
    }

    /// False if there is no room. The payload is no longer than the format allows.
    pub fn push(&mut self, payload: &[u8]) -> Result<bool, Exhausted> {
        let format = self.image.format;
        let record = format.record_after(self.mark.head, self.mark.next, payload).ok_or(Exhausted)?;
        let is_in_the_way = |old: &Record| old.position + format.area() < record.end();
        if self.rejects && self.oldest.as_ref().is_some_and(is_in_the_way) {
            return Ok(false);
        }
        self.dropped += self.remove_while(is_in_the_way);

        let (storage, (words, last)) = (&self.image.storage, padded(payload));
        storage.write(record.payload_at(), words);
        if let Some(last) = last {
            storage.write(record.payload_at() + words.len() as u64, &last);
        }
        // The header comes last, so that a kill does not use up a number.
        fence(Release);
        storage.write(RECORDS_AT + record.index, &format.record_header(&record));
        self.oldest.get_or_insert(record);
        (self.mark.head, self.mark.next) = (record.end(), record.sequence + 1);
        self.publish();
        Ok(true)
    }

    /// Whether `push` would accept records of all these lengths.
    pub fn has_room(&self, lengths: impl Iterator<Item = u64>) -> bool {
        let (format, mut tail, mut head) =
            (self.image.format, self.oldest.map(|oldest| oldest.position), self.mark.head);
        for length in lengths {
            let position = format.position_after(head, length);
            head = position + size_of_record(length);
            if self.rejects && *tail.get_or_insert(position) + format.area() < head {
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

    /// Writes a floor. The caller then flushes, while pushes may go on, and passes the result to `end_sync`. One at a time.
    pub fn begin_sync(&mut self) -> u64 {
        self.image.write_mark(FLOORS_AT[self.floor_turn], &self.mark);
        self.floor_turn ^= 1;
        self.mark.next
    }

    pub fn end_sync(&mut self, goal: u64) {
        self.mark.synced = goal;
        self.publish();
    }
}
