//! A disk that loses power, fails flushes and has bad blocks, behind a cache that follows the rules of Linux, macOS or Windows.

use crate::file::format::*;
use crate::file::protocol::buffered::{Buffered, Device};
use crate::file::protocol::image::{Image, Storage};
use crate::file::protocol::reader::{ENTRY_HEADER, Reader};
use crate::file::protocol::writer::FlushRules;
use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::io;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

const PAGE: usize = BLOCK as usize;

pub fn pages_of(at: u64, length: usize) -> Range<usize> {
    at as usize / PAGE..(at as usize + length).div_ceil(PAGE)
}

fn io_error() -> io::Error {
    io::ErrorKind::InvalidData.into()
}

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, end: u64) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        (mixed ^ mixed >> 31) % end
    }

    pub fn fill(&mut self, bytes: &mut [u8]) {
        bytes.fill_with(|| self.below(256) as u8);
    }
}

/// How many times over to run the seeded tests. The soak raises it.
pub fn effort() -> u64 {
    std::env::var("RINGLET_EFFORT").map_or(1, |times| times.parse().unwrap())
}

pub const LINUX: FlushRules = FlushRules { covers_others: true, reports_mapped_pages: true };
pub const MACOS: FlushRules = FlushRules { covers_others: false, reports_mapped_pages: false };
pub const WINDOWS: FlushRules = FlushRules { covers_others: false, reports_mapped_pages: true };

/// A safeguard that the disk quietly leaves out, to show that the tests depend on it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Without {
    Nothing,
    Zeroing,
    Checkpoints,
    SyncOnOpening,
    /// Recovery's writing again of records that the cache has already.
    RewritingRecords,
    /// The same for zeros, after a recovery that failed.
    RewritingZeros,
    /// Recovery's writing over bad blocks.
    Mending,
    /// Writing past the cache to reserved space.
    WritingPastCache,
    /// A sync's writing again, where a flush alone is not enough.
    WritingAgain,
}

pub struct Disk {
    /// What a process sees, and what is sure to be on the disk.
    pub cache: RefCell<Vec<u8>>,
    durable: RefCell<Vec<u8>>,
    /// The writes since, of which each block may have any prefix.
    pending: RefCell<Vec<(usize, Vec<u8>)>>,
    /// Pages whose write has failed. They are clean, so no flush writes them, but the disk does not have them.
    stale: RefCell<BTreeSet<usize>>,
    /// Pages that are only reserved, and read as zeros from the disk.
    unwritten: RefCell<BTreeSet<usize>>,
    /// Those of them whose write has failed. As on ext4, no later write through the cache reaches the disk, though it passes.
    forgotten: RefCell<BTreeSet<usize>>,
    /// Pages that cannot be read until the whole of one is written.
    pub bad: RefCell<BTreeSet<usize>>,
    /// How many pages the cache keeps as one, which it refuses together.
    pub pages_together: Cell<usize>,
    /// Pages that have ever been written.
    written: RefCell<BTreeSet<usize>>,
    rules: Cell<FlushRules>,
    /// Pages that an ordinary write has changed since a flush last covered them.
    by_call: RefCell<BTreeSet<usize>>,
    /// How many ordinary writes there have been.
    pub write_calls: Cell<u64>,
    /// It answers no call.
    pub is_away: Cell<bool>,
    /// Which of the coming flushes fails, counting from 1, and a seed for what that one loses.
    pub failing_flush: Cell<(u64, u64)>,
    /// Where the mapping has touched a bad page, until it is restored, and how often that has happened.
    pub fault: Cell<Option<u64>>,
    pub faults: Cell<u32>,
    /// After this many more writes and flushes the process is dead, and its calls do nothing.
    pub calls_left: Cell<u64>,
    pub is_opening: Cell<bool>,
    pub bytes_read: Cell<u64>,
    without: Without,
}

impl Disk {
    pub fn new(format: &Format, without: Without) -> Rc<Self> {
        let mut bytes = vec![0; format.file_size() as usize];
        for at in format.headers_at() {
            bytes[at as usize..][..HEADER_SIZE].copy_from_slice(&format.header());
        }
        let headers = format.headers_at().map(|at| at as usize / PAGE);
        let disk = Self::holding(bytes, headers.into(), without);
        disk.unwritten.replace((headers[0] + 1..headers[1]).collect());
        disk
    }

    fn holding(bytes: Vec<u8>, written: BTreeSet<usize>, without: Without) -> Rc<Self> {
        Rc::new(Self {
            cache: RefCell::new(bytes.clone()),
            durable: RefCell::new(bytes),
            pending: RefCell::default(),
            stale: RefCell::default(),
            unwritten: RefCell::default(),
            forgotten: RefCell::default(),
            bad: RefCell::default(),
            pages_together: Cell::new(1),
            written: written.into(),
            rules: Cell::new(LINUX),
            by_call: RefCell::default(),
            write_calls: Cell::new(0),
            is_away: Cell::new(false),
            failing_flush: Cell::new((0, 0)),
            fault: Cell::new(None),
            faults: Cell::new(0),
            calls_left: Cell::new(u64::MAX),
            is_opening: Cell::new(false),
            bytes_read: Cell::new(0),
            without,
        })
    }

    pub fn of_zeros(size: usize) -> Rc<Self> {
        Self::holding(vec![0; size], BTreeSet::new(), Without::Nothing)
    }

    /// A draft, which is all zeros.
    pub fn blank(format: &Format) -> Rc<Self> {
        let disk = Self::new(format, Without::Nothing);
        [&disk.cache, &disk.durable].into_iter().for_each(|bytes| bytes.borrow_mut().fill(0));
        disk
    }

    /// Only Linux's file systems are known to forget reserved space.
    pub fn follow(&self, rules: FlushRules) {
        self.rules.set(rules);
        self.unwritten.borrow_mut().retain(|_| rules == LINUX);
    }

    /// As the writers believe them to be.
    pub fn rules(&self) -> FlushRules {
        if self.without == Without::WritingAgain { LINUX } else { self.rules.get() }
    }

    pub fn is_alive(&self) -> bool {
        self.calls_left.get() > 0
    }

    pub fn pending_writes(&self) -> usize {
        self.pending.borrow().len()
    }

    pub fn pending_pages(&self) -> BTreeSet<usize> {
        self.pending.borrow().iter().flat_map(|(at, bytes)| pages_of(*at as u64, bytes.len())).collect()
    }

    /// Ends a flush that began when there were `count` pending writes. One that fails loses some of its pages.
    pub fn flush_first(&self, count: usize) -> io::Result<()> {
        self.flush_mapping(count, None)
    }

    /// The same, for a process that has changed the pages `own` through its mapping.
    pub fn flush_mapping(&self, count: usize, own: Option<&BTreeSet<usize>>) -> io::Result<()> {
        self.calls_left.set(self.calls_left.get().saturating_sub(1));
        if !self.is_alive() {
            return Ok(());
        }
        let ((countdown, seed), mut durable) = (self.failing_flush.get(), self.durable.borrow_mut());
        self.failing_flush.set((countdown.saturating_sub(1), seed));
        let is_lost = |page: usize| countdown == 1 && Random(seed + page as u64).below(3) > 0;
        let writes: Vec<_> = self.pending.borrow_mut().drain(..count).collect();
        let rules = self.rules.get();
        let by_call = self.by_call.take();
        let is_covered =
            |page| rules.covers_others || by_call.contains(&page) || own.is_none_or(|own| own.contains(&page));
        let mut lost = BTreeSet::new();
        let mut left = Vec::new();
        for (at, bytes) in writes {
            for page in pages_of(at as u64, bytes.len()) {
                let (start, end) = (at.max(page * PAGE), (at + bytes.len()).min((page + 1) * PAGE));
                if !is_covered(page) {
                    left.push((start, bytes[start - at..end - at].to_vec()));
                } else if is_lost(page) || self.forgotten.borrow().contains(&page) {
                    lost.insert(page);
                    self.forgotten.borrow_mut().extend(self.unwritten.borrow().get(&page));
                } else {
                    self.unwritten.borrow_mut().remove(&page);
                    durable[start..end].copy_from_slice(&bytes[start - at..end - at]);
                }
            }
        }
        self.pending.borrow_mut().splice(..0, left);
        let is_reported = rules.reports_mapped_pages || !lost.is_disjoint(&by_call);
        // A page that has changed since the flush began is dirty again, and all of it goes with the next.
        for page in lost {
            let mut pending = self.pending.borrow_mut();
            if pending.iter().any(|(at, bytes)| pages_of(*at as u64, bytes.len()).contains(&page)) {
                pending.push((page * PAGE, self.cache.borrow()[page * PAGE..][..PAGE].into()));
            } else {
                self.stale.borrow_mut().insert(page);
            }
        }
        if countdown == 1 && is_reported { Err(io_error()) } else { Ok(()) }
    }

    /// The system needs memory, and drops some of the pages whose write has failed. Returns whether there were any.
    pub fn evict(&self, random: &mut Random) -> bool {
        let evicted: Vec<_> = self.stale.borrow().iter().copied().filter(|_| random.below(2) == 0).collect();
        for page in &evicted {
            self.stale.borrow_mut().remove(page);
            self.forgotten.borrow_mut().remove(page);
            self.cache.borrow_mut()[page * PAGE..][..PAGE]
                .copy_from_slice(&self.durable.borrow()[page * PAGE..][..PAGE]);
        }
        !evicted.is_empty()
    }

    fn meets_bad(&self, at: u64, length: usize) -> bool {
        self.bad.borrow().range(pages_of(at, length)).next().is_some()
    }

    fn cache_meets_bad(&self, at: u64, length: usize) -> bool {
        let (pages, together) = (pages_of(at, length), self.pages_together.get());
        self.bad
            .borrow()
            .range(pages.start / together * together..pages.end.next_multiple_of(together))
            .next()
            .is_some()
    }

    fn fault_if(&self, is_refused: bool, at: u64) {
        if is_refused && self.fault.get().is_none() {
            self.fault.set(Some(at));
            self.faults.set(self.faults.get() + 1);
        }
    }

    fn is_left_out(&self, at: u64, bytes: &[u8]) -> bool {
        let in_area = self.is_opening.get() && at >= RECORDS_AT;
        let is_zeros = || bytes.iter().all(|&byte| byte == 0);
        let is_there = || self.cache.borrow()[at as usize..][..bytes.len()] == *bytes && !self.meets_bad(at, 1);
        match self.without {
            Without::Zeroing => in_area && is_zeros() && !self.meets_bad(at, 1),
            Without::Checkpoints => CHECKPOINTS_AT.contains(&at) && bytes.len() == MARK_SIZE,
            Without::RewritingRecords => in_area && is_there() && !is_zeros(),
            Without::RewritingZeros => in_area && is_there() && is_zeros(),
            Without::Mending => self.meets_bad(at, 1),
            _ => false,
        }
    }

    fn store(&self, at: u64, bytes: &[u8]) {
        if self.is_left_out(at, bytes) || !self.is_alive() {
            return;
        }
        self.calls_left.set(self.calls_left.get() - 1);
        // A kill can stop a copy half way, but not within a page that the system is replacing.
        let is_whole = self.is_alive() || self.meets_bad(at, bytes.len());
        let bytes = if is_whole { bytes } else { &bytes[..bytes.len() / 2] };
        self.cache.borrow_mut()[at as usize..][..bytes.len()].copy_from_slice(bytes);
        let mut pending = self.pending.borrow_mut();
        pending.push((at as usize, bytes.into()));
        for page in pages_of(at, bytes.len()) {
            self.written.borrow_mut().insert(page);
            self.bad.borrow_mut().remove(&page);
            if self.stale.borrow_mut().remove(&page) {
                pending.push((page * PAGE, self.cache.borrow()[page * PAGE..][..PAGE].into()));
            }
        }
    }

    /// Loses a block's bytes for good. Nothing may be pending.
    pub fn spoil(&self, page: usize) {
        for bytes in [&self.cache, &self.durable] {
            bytes.borrow_mut()[page * PAGE..][..PAGE].fill(0xee);
        }
        self.bad.borrow_mut().insert(page);
        self.unwritten.borrow_mut().remove(&page);
        self.forgotten.borrow_mut().remove(&page);
        self.written.borrow_mut().insert(page);
    }

    /// For a test that has changed the cache itself.
    pub fn count_all_as_written(&self) {
        self.written.replace((0..self.cache.borrow().len() / PAGE).collect());
    }

    /// Each block is left as it was at some moment since the last flush. One that was being written may be garbled
    /// instead; those are returned, since they can cost the records that they touch.
    pub fn cut_power(&self, block: usize, may_garble: bool, random: &mut Random) -> Vec<usize> {
        let (mut disk, pending) = (self.durable.borrow_mut(), self.pending.take());
        let garbles = may_garble && random.below(4) == 0;
        let moment = |random: &mut Random| {
            [0, pending.len(), random.below(pending.len() as u64 + 1) as usize][random.below(3) as usize]
        };
        let moments: Vec<_> = (0..disk.len() / block).map(|_| moment(random)).collect();
        let mut garbled = Vec::new();
        for (when, (at, bytes)) in pending.iter().enumerate() {
            for (index, &moment) in moments.iter().enumerate().take((at + bytes.len()).div_ceil(block)).skip(at / block)
            {
                let (start, end) = ((index * block).max(*at), ((index + 1) * block).min(at + bytes.len()));
                if when < moment {
                    disk[start..end].copy_from_slice(&bytes[start - at..end - at]);
                } else if garbles && when == moment {
                    garbled.push(index * block);
                }
            }
        }
        garbled.iter().for_each(|&at| random.fill(&mut disk[at..at + block]));
        self.forgotten.take().into_iter().for_each(|page| disk[page * PAGE..][..PAGE].fill(0));
        self.unwritten.borrow_mut().retain(|page| disk[page * PAGE..][..PAGE] == [0; PAGE]);
        self.cache.replace(disk.clone());
        self.stale.take();
        garbled
    }
}

/// Through a mapping.
impl Storage for Rc<Disk> {
    fn read(&self, at: u64, target: &mut [u8]) {
        self.fault_if(self.read_at(at, target).is_err(), at);
    }

    fn write(&self, at: u64, bytes: &[u8]) {
        self.fault_if(self.cache_meets_bad(at, bytes.len()), at);
        if !self.has_failed() {
            self.store(at, bytes);
        }
    }

    fn has_failed(&self) -> bool {
        self.fault.get().is_some()
    }
}

/// Through system calls.
impl Device for Rc<Disk> {
    fn read_at(&self, at: u64, target: &mut [u8]) -> io::Result<()> {
        if self.cache_meets_bad(at, target.len()) { Err(io_error()) } else { self.read_past_cache(at, target) }
    }

    fn read_past_cache(&self, at: u64, target: &mut [u8]) -> io::Result<()> {
        if self.is_away.get() || self.meets_bad(at, target.len()) {
            return Err(io_error());
        }
        self.bytes_read.set(self.bytes_read.get() + target.len() as u64);
        target.copy_from_slice(&self.cache.borrow()[at as usize..][..target.len()]);
        Ok(())
    }

    fn write_at(&self, at: u64, bytes: &[u8]) -> io::Result<()> {
        let is_whole_page = at.is_multiple_of(BLOCK) && bytes.len().is_multiple_of(PAGE);
        if self.is_alive()
            && !is_whole_page
            && self.cache_meets_bad(at, bytes.len())
            && self.without != Without::Mending
        {
            return Err(io_error());
        }
        self.store(at, bytes);
        self.by_call.borrow_mut().extend(pages_of(at, bytes.len()));
        self.write_calls.set(self.write_calls.get() + 1);
        Ok(())
    }

    fn write_past_cache(&self, at: u64, blocks: &[u8]) -> io::Result<()> {
        if self.is_alive() {
            self.forgotten.borrow_mut().retain(|page| !pages_of(at, blocks.len()).contains(page));
        }
        self.write_at(at, blocks)
    }
    fn unwritten(&self, end: u64) -> io::Result<Vec<Range<u64>>> {
        let pages = self.unwritten.borrow();
        let is_told = self.is_alive() && self.without != Without::WritingPastCache;
        let starts = pages.iter().map(|&page| page as u64 * BLOCK).filter(|&at| at < end && is_told);
        Ok(starts.map(|at| at..at + BLOCK).collect())
    }
    fn flush(&self) -> io::Result<()> {
        if self.without == Without::SyncOnOpening { Ok(()) } else { self.flush_first(self.pending_writes()) }
    }

    fn size(&self) -> io::Result<u64> {
        Ok(self.cache.borrow().len() as u64)
    }

    fn is_unreadable(cause: &io::Error) -> bool {
        cause.kind() == io::ErrorKind::InvalidData
    }

    fn written(&self, _size: u64) -> Vec<Range<u64>> {
        self.written.borrow().iter().map(|&page| page as u64 * BLOCK..(page as u64 + 1) * BLOCK).collect()
    }
}

pub type Shared = Arc<Image<Rc<Disk>>>;

#[expect(
    clippy::arc_with_non_send_sync,
    reason = "the shipped code shares its image between threads; these tests do not"
)]
pub fn image_on(disk: &Rc<Disk>, format: Format) -> Shared {
    Arc::new(Image { format, storage: disk.clone() })
}

pub fn buffered(Image { format, storage }: &Image<Rc<Disk>>) -> Image<Buffered<Rc<Disk>>> {
    Buffered::image(storage.clone(), *format)
}

/// As a reader with no live writer finds them.
pub fn records_of(image: &Shared, from: Option<u64>) -> Vec<(u64, Vec<u8>)> {
    let (mut reader, mut records) = (Reader::new(buffered(image), false, false), Vec::new());
    let mut entries = vec![0; image.format.longest_payload() as usize + 32];
    from.into_iter().for_each(|sequence| reader.seek(sequence));
    while reader.sequence < reader.end() {
        let used = reader.read(&mut entries).used;
        let mut rest = &entries[..used];
        while let Some((header, after)) = rest.split_first_chunk::<ENTRY_HEADER>() {
            let [sequence, length]: [u64; 2] = bytemuck::cast(*header);
            let length = length as u32 as usize;
            records.push((f64::from_bits(sequence) as u64, after[..length].to_vec()));
            rest = &after[length.next_multiple_of(8)..];
        }
    }
    reader.image.storage.check().unwrap();
    records
}
