//! A file as `Storage`, through ordinary reads and writes. Readers and recovery use this and not a mapping: the file then
//! does not count as the process's memory, and a fault is an error for one call rather than a signal.
//!
//! A *bad block* is one that the disk cannot read while it reads others. It passes for zeros, and so costs the records in it.

use super::image::{Image, Storage};
use crate::file::format::{BLOCK, Format};
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::io;
use std::ops::Range;

/// What the system offers of a file. The tests put a simulated disk here.
pub trait Device {
    fn read_at(&self, at: u64, target: &mut [u8]) -> io::Result<()>;
    /// Reads one block from the disk itself, where the system can.
    fn read_past_cache(&self, at: u64, block: &mut [u8]) -> io::Result<()>;
    fn write_at(&self, at: u64, bytes: &[u8]) -> io::Result<()>;
    /// Writes whole blocks to the disk itself, and drops the pages of the cache that they are in.
    fn write_past_cache(&self, at: u64, blocks: &[u8]) -> io::Result<()>;
    /// The parts of the first `end` bytes that are reserved, and that no write has reached on the disk.
    fn unwritten(&self, end: u64) -> io::Result<Vec<Range<u64>>>;
    fn flush(&self) -> io::Result<()>;
    fn size(&self) -> io::Result<u64>;
    /// In order. All else of the first `size` bytes is known to be zeros.
    fn written(&self, size: u64) -> Vec<Range<u64>>;
    /// Whether a call failed on the data itself: a bad sector, or a checksum of the file system's.
    fn is_unreadable(cause: &io::Error) -> bool;
}

/// Linux may cache a file in pages of up to this size, and then reads, writes or refuses all of one together.
pub const LARGEST_PAGE: u64 = 2 << 20;

/// A read fetches one block at first, and twice as much each time that it follows on from the last, up to this.
const LONGEST_WINDOW: usize = 64 << 10;

/// The bytes that were fetched last.
#[derive(Default)]
struct Window {
    at: u64,
    length: usize,
    bytes: Vec<u8>,
}

impl Window {
    #[inline]
    fn part(&mut self, at: u64, length: usize) -> Option<&mut [u8]> {
        let start = usize::try_from(at.checked_sub(self.at)?).ok()?;
        self.bytes[..self.length].get_mut(start..start + length)
    }
}

pub struct Buffered<D> {
    pub device: D,
    size: u64,
    window: RefCell<Window>,
    /// Where each one starts. A real disk may take seconds to refuse one, so it is not asked twice.
    bad_blocks: RefCell<BTreeSet<u64>>,
    /// After a failure, reads give zeros and writes do nothing, until `check` has reported it.
    failure: RefCell<Option<io::Error>>,
}

impl<D: Device> Buffered<D> {
    pub fn new(device: D, size: u64) -> Self {
        Self { device, size, window: RefCell::default(), bad_blocks: RefCell::default(), failure: RefCell::default() }
    }

    pub fn image(device: D, format: Format) -> Image<Self> {
        Image { format, storage: Self::new(device, format.file_size()) }
    }

    /// Whether what has been read and written since the last check was really the file's.
    pub fn check(&self) -> io::Result<()> {
        self.failure.take().map_or(Ok(()), |cause| {
            self.read_afresh();
            Err(cause)
        })
    }

    pub fn flush(&self) -> io::Result<()> {
        self.check().and_then(|()| self.device.flush())
    }

    /// Writes zeros over the bad blocks that reads have met, and returns how many those were. A write of a whole block
    /// needs no read, and the disk or the file system gives it a new place.
    pub fn mend(&self) -> usize {
        let blocks = self.bad_blocks.take();
        blocks.iter().for_each(|&at| self.attempt(|| self.device.write_at(at, &[0; BLOCK as usize])));
        blocks.len()
    }

    /// Looks for bad blocks in the pages of the cache that these bytes may be in, and mends them.
    pub fn mend_around(&self, at: u64, length: usize) -> usize {
        let (start, end) = (at - at % LARGEST_PAGE, (at + length as u64).next_multiple_of(LARGEST_PAGE).min(self.size));
        self.fetch(start, &mut vec![0; (end - start) as usize]);
        self.mend()
    }

    #[cold]
    fn write_after_mending(&self, at: u64, bytes: &[u8], cause: io::Error) {
        let mended = self.mend_around(at, bytes.len());
        self.attempt(|| if mended > 0 { self.device.write_at(at, bytes) } else { Err(cause) });
    }

    fn attempt(&self, call: impl FnOnce() -> io::Result<()>) {
        if !self.has_failed() {
            let outcome = call();
            self.failure.replace(outcome.err());
        }
    }

    fn meets_bad_block(&self, at: u64, length: usize) -> bool {
        self.bad_blocks.borrow().range(at - at % BLOCK..at + length as u64).next().is_some()
    }

    fn fetch(&self, at: u64, target: &mut [u8]) {
        self.attempt(|| {
            if !self.meets_bad_block(at, target.len()) {
                match self.device.read_at(at, target) {
                    Err(cause) if D::is_unreadable(&cause) => {}
                    outcome => return outcome,
                }
            }
            self.fetch_by_block(at, target)
        });
        if self.has_failed() {
            target.fill(0);
        }
    }

    #[cold]
    fn fetch_by_block(&self, at: u64, target: &mut [u8]) -> io::Result<()> {
        let end = at + target.len() as u64;
        for start in (at - at % BLOCK..end).step_by(BLOCK as usize) {
            let block = self.fetch_block(start)?;
            let (from, to) = (start.max(at), end.min(start + BLOCK));
            target[(from - at) as usize..(to - at) as usize]
                .copy_from_slice(&block[(from - start) as usize..(to - start) as usize]);
        }
        Ok(())
    }

    fn fetch_block(&self, at: u64) -> io::Result<[u8; BLOCK as usize]> {
        let mut block = [0; BLOCK as usize];
        if self.meets_bad_block(at, 1) || self.device.read_at(at, &mut block).is_ok() {
            return Ok(block);
        }
        // Linux may cache many blocks as one page, and then refuses them all for the sake of one.
        let Err(cause) = self.device.read_past_cache(at, &mut block) else { return Ok(block) };
        // A disk that reads nothing may be back in a minute, so none of its records must be given up.
        let disk_answers = |header: u64| self.device.read_past_cache(header, &mut block).is_ok();
        if !D::is_unreadable(&cause) || ![0, self.size.saturating_sub(BLOCK)].into_iter().any(disk_answers) {
            return Err(cause);
        }
        self.bad_blocks.borrow_mut().insert(at);
        Ok([0; BLOCK as usize])
    }

    fn read_through(&self, window: &mut Window, at: u64, target: &mut [u8]) {
        let follows_on = (window.at..window.at + 2 * window.length as u64).contains(&at);
        let ahead = if follows_on { (2 * window.length).min(LONGEST_WINDOW) } else { BLOCK as usize };
        if target.len() >= ahead {
            return self.fetch(at, target);
        }
        (window.at, window.length) = (at, ahead.min(self.size.saturating_sub(at) as usize).max(target.len()));
        window.bytes.resize(window.length.max(window.bytes.len()), 0);
        self.fetch(at, &mut window.bytes[..window.length]);
        target.copy_from_slice(&window.bytes[..target.len()]);
    }
}

impl<D: Device> Storage for Buffered<D> {
    #[inline]
    fn read(&self, at: u64, target: &mut [u8]) {
        let window = &mut *self.window.borrow_mut();
        match window.part(at, target.len()) {
            Some(bytes) => target.copy_from_slice(bytes),
            None => self.read_through(window, at, target),
        }
    }

    /// The bytes have been read before, so any bad block among them is known.
    fn write(&self, at: u64, bytes: &[u8]) {
        if self.meets_bad_block(at, bytes.len()) {
            self.mend();
        }
        let was_working = !self.has_failed();
        self.attempt(|| self.device.write_at(at, bytes));
        // A write of part of a block reads its whole page of the cache first, and any bad block in that fails it.
        let refusal = self.failure.borrow_mut().take_if(|cause| was_working && D::is_unreadable(cause));
        if let Some(cause) = refusal {
            self.write_after_mending(at, bytes, cause);
        }
        let window = &mut *self.window.borrow_mut();
        match window.part(at, bytes.len()) {
            Some(part) => part.copy_from_slice(bytes),
            None => window.length = 0,
        }
    }

    fn read_afresh(&self) {
        self.window.borrow_mut().length = 0;
        self.bad_blocks.borrow_mut().clear();
    }

    fn has_failed(&self) -> bool {
        self.failure.borrow().is_some()
    }
}
