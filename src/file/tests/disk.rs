//! A disk that loses power, under the shipped code.

use crate::file::format::*;
use crate::file::image::{Image, Storage};
use crate::file::reader::{ENTRY_HEADER, Reader};
use std::cell::{Cell, RefCell};
use std::io;
use std::rc::Rc;
use std::sync::Arc;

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

/// A safeguard that the disk quietly leaves out, to show that the tests depend on it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Without {
    Nothing,
    Zeroing,
    Floors,
    SyncOnOpening,
}

pub struct Disk {
    /// What a process sees, and what is sure to be on the disk.
    pub cache: RefCell<Vec<u8>>,
    durable: RefCell<Vec<u8>>,
    /// The writes since, of which each block may have any prefix.
    pending: RefCell<Vec<(usize, Vec<u8>)>>,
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
        let (cache, durable, calls_left) = (RefCell::new(bytes.clone()), RefCell::new(bytes), Cell::new(u64::MAX));
        let (pending, is_opening, bytes_read) = Default::default();
        Rc::new(Self { cache, durable, pending, calls_left, is_opening, bytes_read, without })
    }

    pub fn is_alive(&self) -> bool {
        self.calls_left.get() > 0
    }

    pub fn pending_writes(&self) -> usize {
        self.pending.borrow().len()
    }

    /// Ends a flush that began when there were `count` pending writes.
    pub fn flush_first(&self, count: usize) {
        self.calls_left.set(self.calls_left.get().saturating_sub(1));
        if self.is_alive() {
            for (at, bytes) in self.pending.borrow_mut().drain(..count) {
                self.durable.borrow_mut()[at..][..bytes.len()].copy_from_slice(&bytes);
            }
        }
    }

    /// Each block is left as it was at some moment since the last flush. One that was being written may be garbled
    /// instead; those are returned, since they can cost the records that they touch.
    pub fn cut_power(&self, block: usize, random: &mut Random) -> Vec<usize> {
        let (mut disk, pending) = (self.durable.borrow_mut(), self.pending.take());
        let garbles = random.below(4) == 0;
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
        self.cache.replace(disk.clone());
        garbled
    }
}

impl Storage for Rc<Disk> {
    fn read(&self, at: u64, target: &mut [u8]) {
        self.bytes_read.set(self.bytes_read.get() + target.len() as u64);
        target.copy_from_slice(&self.cache.borrow()[at as usize..][..target.len()]);
    }

    fn write(&self, at: u64, bytes: &[u8]) {
        let is_left_out = match self.without {
            Without::Zeroing => self.is_opening.get() && at >= RECORDS_AT,
            Without::Floors => FLOORS_AT.contains(&at),
            _ => false,
        };
        if is_left_out || !self.is_alive() {
            return;
        }
        self.calls_left.set(self.calls_left.get() - 1);
        // A kill can stop a copy half way.
        let bytes = if self.is_alive() { bytes } else { &bytes[..bytes.len() / 2] };
        self.cache.borrow_mut()[at as usize..][..bytes.len()].copy_from_slice(bytes);
        self.pending.borrow_mut().push((at as usize, bytes.into()));
    }

    fn flush(&self) -> io::Result<()> {
        if self.without != Without::SyncOnOpening {
            self.flush_first(self.pending_writes());
        }
        Ok(())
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

/// As a reader with no live writer finds them.
pub fn records_of(image: &Shared, from: Option<u64>) -> Vec<(u64, Vec<u8>)> {
    let (mut reader, mut records) = (Reader::new(image.clone(), false, false), Vec::new());
    let mut entries = vec![0; image.format.longest_record() + 32];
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
    records
}
