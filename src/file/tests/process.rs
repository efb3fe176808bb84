//! A process that runs the shipped writer on the simulated disk, and may be killed at any store.

use super::disk::{Disk, Shared, buffered, pages_of};
use super::folder::Places;
use crate::file::format::Format;
use crate::file::format::overflow::Overflow;
use crate::file::protocol::consumers::Consumers;
use crate::file::protocol::fault::{Result, failed};
use crate::file::protocol::image::{Image, Storage, Words};
use crate::file::protocol::recovery::recover;
use crate::file::protocol::sharing::LivePage;
use crate::file::protocol::writer::{FlushRules, Found, Mapping, Opening, Writer};
use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::io;
use std::rc::Rc;
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::time::Duration;

/// What the processes of one machine share.
pub struct Kernel {
    places: Rc<Places>,
    words: Vec<AtomicU32>,
    double_words: Vec<AtomicU64>,
    slots: RefCell<BTreeSet<u32>>,
    /// The locks of open forwarders: each stream's key, with a writer's slot.
    streams: RefCell<BTreeSet<(u32, u32)>>,
    generations: Cell<u64>,
    /// How often a writer has slept behind another. Each time counts as a second.
    pub naps: Cell<u32>,
    /// What other threads and processes do while a sync holds no push lock.
    pub meanwhile: RefCell<Option<Rc<dyn Fn()>>>,
    /// Whether a process whose flush fails is killed before it can tell the others.
    pub kills_on_failure: Cell<bool>,
}

impl Kernel {
    pub fn boot() -> Rc<Self> {
        Self::boot_with(&Rc::default())
    }

    pub fn boot_with(places: &Rc<Places>) -> Rc<Self> {
        Rc::new(Self {
            places: places.clone(),
            words: (0..1024).map(AtomicU32::new).collect(),
            double_words: (0..512).map(AtomicU64::new).collect(),
            slots: RefCell::default(),
            streams: RefCell::default(),
            generations: Cell::new(0),
            naps: Cell::new(0),
            meanwhile: RefCell::default(),
            kills_on_failure: Cell::new(false),
        })
    }

    fn run_others(&self) {
        let others = self.meanwhile.borrow().clone();
        others.iter().for_each(|run| run());
    }
}

/// The code of a killed process runs on to its end, but nothing that it does reaches the disk or the others.
pub struct Process {
    disk: Rc<Disk>,
    kernel: Rc<Kernel>,
    is_killed: Cell<bool>,
    /// The pages that it has changed through its mapping since its last flush began.
    changed: RefCell<BTreeSet<usize>>,
    slots: RefCell<BTreeSet<u32>>,
    stream: Cell<Option<(u32, u32)>>,
    nowhere: (AtomicU32, AtomicU64),
}

impl Process {
    pub fn is_alive(&self) -> bool {
        !self.is_killed.get() && self.disk.is_alive()
    }

    pub fn kill(&self) {
        self.is_killed.set(true);
        let own = self.slots.take();
        self.kernel.slots.borrow_mut().retain(|slot| !own.contains(slot));
        self.stream.take().map(|own| self.kernel.streams.borrow_mut().remove(&own));
    }
}

impl Storage for Rc<Process> {
    fn read(&self, at: u64, target: &mut [u8]) {
        self.disk.read(at, target);
    }

    fn write(&self, at: u64, bytes: &[u8]) {
        if !self.is_killed.get() {
            self.disk.write(at, bytes);
            self.changed.borrow_mut().extend(pages_of(at, bytes.len()));
        }
    }

    fn has_failed(&self) -> bool {
        self.disk.has_failed()
    }
}

/// What the clock always says.
pub const NOW: u64 = 0x0123_4567_89ab;

impl Mapping for Rc<Process> {
    type Device = Rc<Disk>;
    type Folder = Rc<Places>;
    const STRIDE: u64 = 1000;

    fn device(&self) -> Rc<Disk> {
        self.disk.clone()
    }

    fn lock_stream(&self, key: u32, slot: u32) -> io::Result<()> {
        if self.is_alive() {
            self.stream.set(Some((key, slot)));
            self.kernel.streams.borrow_mut().insert((key, slot));
        }
        Ok(())
    }

    fn unlock_stream(&self, _key: u32, _slot: u32) {
        self.stream.take().map(|own| self.kernel.streams.borrow_mut().remove(&own));
    }

    fn is_stream_locked(&self, key: u32) -> bool {
        self.kernel.streams.borrow().iter().any(|&lock| lock.0 == key && Some(lock) != self.stream.get())
    }

    fn now(&self) -> u64 {
        NOW
    }

    fn fault(&self) -> Option<u64> {
        self.disk.fault.get()
    }

    fn restore(&self) -> io::Result<()> {
        self.disk.fault.set(None);
        Ok(())
    }

    fn flush(&self, _format: &Format, _back: u64) -> io::Result<()> {
        let covered = self.disk.pending_writes();
        let own = self.changed.take();
        self.kernel.run_others();
        let flushed = if self.is_killed.get() { Ok(()) } else { self.disk.flush_mapping(covered, Some(&own)) };
        if flushed.is_err() && self.kernel.kills_on_failure.get() {
            self.kill();
        }
        flushed
    }

    fn flush_rules(&self) -> FlushRules {
        self.disk.rules()
    }

    fn pass(&self, _format: &Format, _from: u64, _until: u64) {
        self.kernel.run_others();
    }
}

impl Words for Rc<Process> {
    fn word(&self, at: u64) -> &AtomicU32 {
        if self.is_alive() { &self.kernel.words[at as usize % 4096 / 4] } else { &self.nowhere.0 }
    }

    fn double_word(&self, at: u64) -> &AtomicU64 {
        if self.is_alive() { &self.kernel.double_words[at as usize % 4096 / 8] } else { &self.nowhere.1 }
    }
}

impl LivePage for Rc<Process> {
    fn try_lock_slot(&self, slot: u32) -> io::Result<bool> {
        Ok(!self.is_alive() || (self.kernel.slots.borrow_mut().insert(slot) && self.slots.borrow_mut().insert(slot)))
    }

    fn unlock_slot(&self, slot: u32) {
        if self.slots.borrow_mut().remove(&slot) {
            self.kernel.slots.borrow_mut().remove(&slot);
        }
    }

    fn spin(&self, _spins: u32) -> bool {
        false
    }

    fn nap(&self, _at: u64, _expected: u32) -> Duration {
        self.kernel.naps.set(self.kernel.naps.get() + 1);
        Duration::from_secs(1)
    }

    fn wake_one(&self, _at: u64) {}

    fn new_generation(&self) -> u64 {
        self.kernel.generations.replace(self.kernel.generations.get() + 1) + 1000
    }
}

pub type Simulated = Writer<Rc<Process>, Rc<Process>>;

pub fn open(image: &Shared, kernel: &Rc<Kernel>, found: Found, is_shared: bool) -> Result<Simulated> {
    open_with(image, kernel, found, is_shared, None)
}

/// What `FileWriter::open` does once it has the file.
pub fn open_with(
    image: &Shared,
    kernel: &Rc<Kernel>,
    found: Found,
    is_shared: bool,
    overflow: Option<Overflow>,
) -> Result<Simulated> {
    let process = Rc::new(Process {
        disk: image.storage.clone(),
        kernel: kernel.clone(),
        is_killed: Cell::new(false),
        changed: RefCell::default(),
        slots: RefCell::default(),
        stream: Cell::new(None),
        nowhere: Default::default(),
    });
    let opening = Opening {
        image: Image { format: image.format, storage: process.clone() },
        consumers: Consumers::new(kernel.places.clone(), image.format.id),
        live_page: is_shared.then(|| process.clone()),
        found,
    };
    let recovery = || recover(&buffered(image)).map(|recovered| recovered.goal).map_err(failed("recover"));
    let named = |writer: Simulated| writer.name_overflow(overflow, found == Found::SharedWriters).map(|()| writer);
    Writer::start(opening, recovery).and_then(named).inspect_err(|_| process.kill())
}

/// A sole writer of a file that exists.
pub fn reopen(image: &Shared) -> Result<Simulated> {
    open(image, &Kernel::boot(), Found::NoWriter, false)
}
