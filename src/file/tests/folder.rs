//! A folder of consumers' places on the simulated disk. Its calls count towards the life of the ring's process.

use super::disk::{Disk, Random};
use crate::file::format::place::PLACE_SIZE;
use crate::file::protocol::buffered::Device;
use crate::file::protocol::consumers::Folder;
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::io;
use std::ops::Range;
use std::rc::Rc;

type Interruption = Box<dyn FnOnce()>;

#[derive(Clone)]
pub struct PlaceFile {
    pub disk: Rc<Disk>,
    ring: Rc<Disk>,
    is_locked: Rc<Cell<bool>>,
    /// What its reader does while it is being flushed.
    pub meanwhile: Rc<Cell<Option<Interruption>>>,
}

impl PlaceFile {
    fn call<R>(&self, work: impl FnOnce(&Rc<Disk>) -> R) -> R {
        self.disk.calls_left.set(self.ring.calls_left.get());
        let result = work(&self.disk);
        self.ring.calls_left.set(self.disk.calls_left.get());
        result
    }
}

impl Device for PlaceFile {
    fn read_at(&self, at: u64, target: &mut [u8]) -> io::Result<()> {
        self.disk.read_at(at, target)
    }
    fn read_past_cache(&self, at: u64, block: &mut [u8]) -> io::Result<()> {
        self.disk.read_past_cache(at, block)
    }
    fn write_at(&self, at: u64, bytes: &[u8]) -> io::Result<()> {
        self.call(|disk| disk.write_at(at, bytes))
    }
    fn write_past_cache(&self, at: u64, blocks: &[u8]) -> io::Result<()> {
        self.write_at(at, blocks)
    }
    fn unwritten(&self, end: u64) -> io::Result<Vec<Range<u64>>> {
        self.disk.unwritten(end)
    }
    fn flush(&self) -> io::Result<()> {
        let covered = self.disk.pending_writes();
        self.meanwhile.take().into_iter().for_each(|run| run());
        self.call(|disk| disk.flush_first(covered))
    }
    fn size(&self) -> io::Result<u64> {
        self.disk.size()
    }
    fn written(&self, size: u64) -> Vec<Range<u64>> {
        self.disk.written(size)
    }
    fn is_unreadable(cause: &io::Error) -> bool {
        <Rc<Disk>>::is_unreadable(cause)
    }
}

#[derive(Default)]
pub struct Places {
    /// What a process sees, and the names that are sure to be on the disk.
    files: RefCell<BTreeMap<String, PlaceFile>>,
    durable: RefCell<BTreeMap<String, PlaceFile>>,
    /// How often a file has been opened.
    pub opened: Cell<u32>,
}

impl Places {
    pub fn put(&self, name: &str, bytes: &[u8], ring: &Rc<Disk>) -> io::Result<()> {
        let file = PlaceFile {
            disk: Disk::of_zeros(PLACE_SIZE),
            ring: ring.clone(),
            is_locked: Default::default(),
            meanwhile: Default::default(),
        };
        file.write_at(0, bytes)?;
        if ring.is_alive() {
            self.files.borrow_mut().insert(name.into(), file);
        }
        Ok(())
    }

    pub fn kill_all(&self) {
        self.files.borrow().values().for_each(|file| file.is_locked.set(false));
    }

    pub fn cut_power(&self, block: usize, may_garble: bool, random: &mut Random) {
        let mut durable = self.durable.borrow_mut();
        durable.extend(self.files.take().into_iter().filter(|_| random.below(2) == 0));
        for PlaceFile { disk, .. } in durable.values() {
            let at_risk = disk.pending_pages();
            disk.cut_power(block, may_garble, random);
            // The worst that a power cut can do: every block that was being written becomes unreadable.
            if may_garble && random.below(2) == 0 {
                at_risk.into_iter().for_each(|page| disk.spoil(page));
            }
        }
        self.files.replace(durable.clone());
    }
}

impl Folder for Rc<Places> {
    type File = PlaceFile;

    fn names(&self) -> io::Result<Vec<String>> {
        Ok(self.files.borrow().keys().cloned().collect())
    }

    fn open(&self, name: &str, _to_write: bool) -> io::Result<Option<PlaceFile>> {
        self.opened.set(self.opened.get() + 1);
        Ok(self.files.borrow().get(name).cloned())
    }

    fn sync(&self, file: &PlaceFile) -> io::Result<()> {
        file.ring.calls_left.set(file.ring.calls_left.get().saturating_sub(1));
        if file.ring.is_alive() {
            self.durable.replace(self.files.borrow().clone());
        }
        Ok(())
    }

    fn try_lock(&self, file: &PlaceFile) -> io::Result<bool> {
        Ok(!file.is_locked.replace(true))
    }

    fn unlock(&self, file: &PlaceFile) {
        file.is_locked.set(false);
    }
}
