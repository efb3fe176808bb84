//! Reading, with no lock: copy a record, check its checksum, then check that the writer had not got to it.

use super::buffered::{Buffered, Device};
use super::image::{Image, Storage};
use super::moves::Moves;
use super::recovery::survey;
use super::starts::Starts;
use crate::file::format::checksum;
use crate::file::format::{Mark, Record, longest_record_in};
use std::ops::Range;

/// Before each record in a batch: its number (f64), its length and its checksum. lib/file/cursor.ts reads these.
pub const ENTRY_HEADER: usize = 16;
/// In place of a length: the entry stands for a run of records outside the reader's period, and has their count for a checksum.
const LEFT_OUT: u64 = u32::MAX as u64;

/// Walking this far costs less than searching.
const NEAR: u64 = 16 << 10;

pub struct Reader<D> {
    pub image: Image<Buffered<D>>,
    /// The furthest that it has seen.
    pub mark: Mark,
    /// An older copy has been written over the file, so its numbers are no longer those that this reader knows.
    pub is_rewound: bool,
    starts: Starts,
    pub synced_only: bool,
    /// The records below this number are on the disk by this reader's own flush.
    pub flushed: u64,
    /// If set, it also reads released records from this position on, for as long as their bytes last.
    pub released_from: Option<u64>,
    /// If set, it leaves out the records whose times are not in this range.
    pub period: Option<Range<u64>>,
    /// No record from `sequence` on lies before `position`.
    position: u64,
    pub sequence: u64,
    /// How far `has_bytes` has counted, so that a batch that fills slowly is not walked again for each record.
    counted: Option<Counted>,
}

#[derive(Clone, Copy)]
struct Counted {
    from: u64,
    position: u64,
    sequence: u64,
    bytes: u64,
}

#[derive(Debug, Default)]
pub struct Filled {
    /// Bytes of entries. Those numbered below `Reader::first` do not count: they may have been overwritten meanwhile.
    pub used: usize,
    /// The room that the next entry needs, if it did not fit.
    pub needed: usize,
}

fn write_entry_header(entry: &mut [u8], sequence: u64, length: u64, checksum: u64) {
    let words = [(sequence as f64).to_bits(), length | checksum << 32];
    entry[..ENTRY_HEADER].copy_from_slice(bytemuck::cast_slice(&words));
}

impl<D: Device> Reader<D> {
    /// Only a live writer's marks are sure to be up to date.
    pub fn new(image: Image<Buffered<D>>, has_writer: bool, synced_only: bool) -> Self {
        let mark = has_writer.then(|| image.live_mark()).flatten().unwrap_or_else(|| survey(&image).mark);
        Self {
            starts: Starts::of(&image),
            image,
            mark,
            is_rewound: false,
            synced_only,
            flushed: 0,
            released_from: None,
            period: None,
            position: mark.front,
            sequence: mark.first,
            counted: None,
        }
    }

    pub fn refresh(&mut self) {
        let Some(live) = self.image.live_mark() else { return };
        let earlier = std::mem::replace(&mut self.starts, Starts::of(&self.image));
        self.is_rewound |= self.starts.go_back_from(&earlier, self.mark.next);
        if !self.is_rewound {
            self.mark = live.furthest(self.mark);
        }
    }

    /// The number after the last that it may read.
    pub fn end(&self) -> u64 {
        if self.synced_only { self.mark.synced.max(self.flushed) } else { self.mark.next }
    }

    /// The lowest number that it may read.
    pub fn first(&self) -> u64 {
        if self.released_from.is_some() { 0 } else { self.mark.first }
    }

    /// The lowest position that it may read.
    fn front(&self) -> u64 {
        let not_overwritten = self.mark.back.saturating_sub(self.image.format.area());
        self.released_from.map_or(self.mark.front, |from| from.max(not_overwritten).min(self.mark.front))
    }

    /// A position at the record with this number or shortly before it, by bisection.
    fn near(&self, sequence: u64) -> u64 {
        let (mut low, mut high) =
            (if sequence < self.mark.first { self.front() } else { self.mark.front }, self.mark.back);
        let longest = self.image.format.longest_payload() + 32;
        while high.saturating_sub(low) > NEAR {
            let middle = (low + (high - low) / 2) & !7;
            match self.image.find(middle, self.mark.back.min(high + longest), 0) {
                Some(record) if record.sequence < sequence => low = record.end(),
                _ => high = middle,
            }
        }
        low
    }

    pub fn seek(&mut self, sequence: u64) {
        (self.position, self.sequence) = (self.near(sequence), sequence);
    }

    /// How much of the capacity the records from this number on take, and the time of the first of them that is whole.
    pub fn backlog_from(&self, sequence: u64) -> (u64, Option<u64>) {
        let Image { format, .. } = &self.image;
        let mut records =
            self.image.records(Mark { front: self.near(sequence), first: sequence, ..self.mark }).peekable();
        let bytes = records.peek().map_or(0, |first| format.used(&Mark { front: first.position, ..self.mark }));
        let first_whole = format.has_times.then(|| records.find(|record| self.image.is_whole(record))).flatten();
        (bytes, first_whole.map(|record| u64::from_le_bytes(self.image.bytes(record.payload_at()))))
    }

    /// Whether the record with this number had this checksum before some resize.
    pub fn had_checksum(&self, sequence: u64, checksum: u32) -> bool {
        let image = &self.image;
        image.find(self.near(sequence), self.mark.back, sequence).is_some_and(|record| {
            let checksum_at =
                |position| image.checksum_from(image.format.check_of(position, sequence, record.length), &record);
            Moves::of(image).earlier_positions(record.position).any(|position| checksum_at(position) == checksum)
        })
    }

    /// The length of the longest record that could be pushed when this one was.
    pub fn longest_record_at(&self, sequence: u64) -> usize {
        longest_record_in(Moves::of(&self.image).earlier_capacity(sequence).unwrap_or(self.image.format.capacity))
    }

    /// As `seek`, but it reads nothing now, and the next `read` has to walk there.
    pub fn rewind(&mut self, sequence: u64) {
        (self.position, self.sequence) = (0, sequence);
    }

    /// False if it is damaged or has been overwritten.
    fn copy(&self, record: &Record, entry: &mut [u8]) -> bool {
        let (header, payload) = entry.split_at_mut(ENTRY_HEADER);
        self.image.storage.read(record.payload_at(), payload);
        write_entry_header(header, record.sequence, record.length, record.checksum.into());
        checksum::of_words(record.check, payload) == record.checksum
    }

    fn leaves_out(&self, payload: &[u8]) -> bool {
        let time = payload.first_chunk().map(|&bytes| u64::from_le_bytes(bytes));
        self.period.as_ref().zip(time).is_some_and(|(period, time)| !period.contains(&time))
    }

    /// Whether the records from `sequence` on have at least so many bytes of data, going by their headers.
    pub fn has_bytes(&mut self, count: u64) -> bool {
        let position = self.position.max(self.front());
        if self.mark.back.saturating_sub(position) < count {
            return false;
        }
        let start = Counted { from: self.sequence, position, sequence: self.sequence, bytes: 0 };
        let mut counted = self.counted.filter(|counted| counted.from == self.sequence).unwrap_or(start);
        while counted.bytes < count {
            let found = self.image.find(counted.position, self.mark.back, counted.sequence);
            let Some(record) = found.filter(|record| record.sequence < self.end()) else { break };
            counted.bytes += record.length - self.image.format.time_size();
            (counted.position, counted.sequence) = (record.end(), record.sequence + 1);
        }
        self.counted.insert(counted).bytes >= count
    }

    /// Copies the data of the records below `limit` one after another, and returns how many bytes that is. It stops before one
    /// that is missing or has no room. With `longest_line`, it ends each with a line feed, and stops before a longer one.
    pub fn gather(&mut self, chunk: &mut [u8], limit: u64, longest_line: Option<u64>) -> usize {
        self.refresh();
        let before = (self.position, self.sequence);
        let time_size = self.image.format.time_size() as usize;
        let longest = longest_line.map_or(u64::MAX, |longest| longest + time_size as u64);
        let end = if self.is_rewound || self.sequence < self.first() { 0 } else { self.end().min(limit) };
        let mut used = 0;
        self.position = self.position.max(self.front());
        while self.sequence < end {
            let found = self.image.find(self.position, self.mark.back, self.sequence);
            let Some(record) = found.filter(|it| it.sequence == self.sequence && it.length <= longest) else { break };
            let (length, padded) = (record.length as usize, record.length.next_multiple_of(8) as usize);
            // The checksum goes over the time and the padding too, and a line feed may follow.
            let Some(room) = chunk.get_mut(used..used + padded + 1) else { break };
            self.image.storage.read(record.payload_at(), &mut room[..padded]);
            if checksum::of_words(record.check, &room[..padded]) != record.checksum {
                break;
            }
            if !self.leaves_out(room) {
                let size = length - time_size;
                if time_size > 0 {
                    room.copy_within(time_size..length, 0);
                }
                room[size] = b'\n';
                used += size + usize::from(longest_line.is_some() && room[..size].last() != Some(&b'\n'));
            }
            (self.position, self.sequence) = (record.end(), record.sequence + 1);
        }
        // The writer may have overtaken it meanwhile.
        if self.sequence > before.1 {
            self.refresh();
        }
        if before.1 < self.first() || self.is_rewound {
            (self.position, self.sequence) = before;
            return 0;
        }
        used
    }

    /// Copies as many records as fit. `sequence` ends up past them, and past any that are missing.
    pub fn read(&mut self, entries: &mut [u8]) -> Filled {
        self.refresh();
        if self.is_rewound {
            return Filled::default();
        }
        let (mut batch, start, end) = (Filled::default(), self.sequence, self.end());
        self.position = self.position.max(self.front());
        self.sequence = self.sequence.max(self.first().min(end));
        // The numbers that the last entry stands for, if they were left out.
        let mut run = None::<Range<u64>>;
        while self.sequence < end {
            let found = self.image.find(self.position, self.mark.back, self.sequence);
            let Some(record) = found.filter(|record| record.sequence < end) else {
                (self.position, self.sequence) = (found.map_or(self.mark.back, |later| later.position), end);
                break;
            };
            (self.position, self.sequence) = (record.position, record.sequence);
            let size = ENTRY_HEADER + record.length.next_multiple_of(8) as usize;
            let Some(entry) = entries.get_mut(batch.used..batch.used + size) else {
                batch.needed = size;
                break;
            };
            let is_whole = self.copy(&record, entry);
            if is_whole && self.leaves_out(&entry[ENTRY_HEADER..]) {
                let earlier = run.take().filter(|run| run.end == record.sequence);
                batch.used += if earlier.is_some() { 0 } else { ENTRY_HEADER };
                let run = run.insert(earlier.map_or(record.sequence, |run| run.start)..record.sequence + 1);
                write_entry_header(&mut entries[batch.used - ENTRY_HEADER..], run.start, LEFT_OUT, run.end - run.start);
            } else if is_whole {
                batch.used += size;
            }
            (self.position, self.sequence) = (record.end(), record.sequence + 1);
        }
        // The writer may have overtaken it meanwhile.
        if self.sequence > start {
            self.refresh();
        }
        batch
    }
}
