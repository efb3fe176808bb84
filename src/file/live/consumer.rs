//! The consumers of a real file, as its readers meet them: listing, removing, and reading as one.

use super::follower::Follower;
use crate::error::{Error, Kind, Result};
use crate::file::open::consumer_faults as faults;
use crate::file::protocol::consumers::{Consumers, Folder};
use crate::file::protocol::fault::{Fault, failed};
use crate::file::protocol::place::Place;
use crate::file::protocol::sharing::DISK_TIMEOUT;
use crate::file::storage::places::{Places, READING};
use crate::os::file as os;
use std::fs::File;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub struct Summary {
    pub name: String,
    pub committed: u64,
    /// How many records the ring holds from there on.
    pub lag: u64,
    /// How much of the capacity those take, and the time of the first that is whole.
    pub bytes: u64,
    pub oldest: Option<u64>,
    pub is_being_read: bool,
}

/// In the order of their names.
pub fn list(ring: &mut Follower) -> Result<Vec<Summary>> {
    let consumers = ring.consumers();
    let all = consumers.all().map_err(|fault| faults::of_folder(&consumers.folder.path, fault))?;
    ring.ask_latest(|reader| {
        let mark = reader.mark;
        let summaries = all.into_iter().map(|(name, standing)| {
            let committed = standing.start(&mark);
            let first = committed.max(mark.first);
            let (bytes, oldest) = reader.backlog_from(first);
            let file = consumers.folder.open(&name, false).ok().flatten();
            let is_being_read = file.is_some_and(|file| os::is_locked(&file, READING));
            Summary { name, committed, lag: mark.next - first, bytes, oldest, is_being_read }
        });
        summaries.collect()
    })
}

/// Returns whether the ring had that consumer.
pub fn remove(ring: &Follower, name: &str) -> Result<bool> {
    faults::check_name(name)?;
    let consumers = ring.consumers();
    let is_stale = consumers.standing_of(name).is_ok_and(|standing| standing.is_none());
    let refused = |cause| faults::of_folder(&consumers.folder.path, failed("remove one of")(cause));
    Ok(consumers.folder.remove(name, ring.file()).map_err(refused)? && !is_stale)
}

/// One who reads as a consumer, or stands by to.
pub struct Consumer {
    name: String,
    ring_path: PathBuf,
    consumers: Consumers<Places>,
    file: Arc<File>,
    /// It is `None` while this one stands by.
    place: Option<Arc<Place<Arc<File>>>>,
    /// What had been committed when this was opened.
    pub start: u64,
}

/// What a reader finds when it takes a place over.
pub struct Taken {
    pub committed: u64,
    pub warning: Option<String>,
}

impl Consumer {
    pub fn open(ring: &mut Follower, name: &str) -> Result<Self> {
        faults::check_name(name)?;
        let (ring_path, consumers) = (ring.path.clone(), ring.consumers());
        let in_folder = |fault| faults::of_folder(&consumers.folder.path, fault);
        // The others' places are read only for this error, so that a fault in one of them keeps no other reader out.
        let unknown = || consumers.all().map_or_else(in_folder, |all| faults::unknown(&ring_path, name, all.keys()));
        let start = consumers.find(name).map_err(in_folder)?.ok_or_else(unknown)?.start(&ring.latest_mark()?);
        let refused = |cause| faults::of_place(&consumers.folder.path_of(name), failed("open")(cause));
        let file = consumers.folder.open(name, true).map_err(refused)?.ok_or_else(unknown)?;
        Ok(Self { name: name.into(), ring_path, consumers, file, place: None, start })
    }

    fn path(&self) -> PathBuf {
        self.consumers.folder.path_of(&self.name)
    }

    fn worded(&self, fault: Fault) -> Error {
        faults::of_place(&self.path(), fault)
    }

    /// It fails if the consumer has been removed.
    pub fn check(&self) -> Result<()> {
        if os::is_at(&self.file, &self.path()) { Ok(()) } else { Err(faults::removed(&self.ring_path, &self.name)) }
    }

    /// It is `None` if another reader has the consumer.
    pub fn try_to_take(&mut self, ring: &mut Follower) -> Result<Option<Taken>> {
        if let Some(place) = &self.place {
            return Ok(Some(Taken { committed: place.committed(), warning: None }));
        }
        let refused = |cause| self.worded(failed("lock")(cause));
        if os::is_locked(&self.file, READING) || !os::try_lock(&self.file, READING).map_err(refused)? {
            return Ok(None);
        }
        let take = |()| self.consumers.take(&self.file, || ring.latest_mark(), |fault| self.worded(fault));
        let (place, was_damaged) = self.wait_for_writer().and_then(take).inspect_err(|_| self.unlock())?;
        let committed = self.place.insert(Arc::new(place)).committed();
        Ok(Some(Taken { committed, warning: was_damaged.then(|| faults::damaged(&self.path(), committed)) }))
    }

    /// A writer may be syncing what the last reader left.
    fn wait_for_writer(&self) -> Result<()> {
        let start = Instant::now();
        while !self.consumers.folder.try_lock(&self.file).map_err(|cause| self.worded(failed("lock")(cause)))? {
            if start.elapsed() >= DISK_TIMEOUT {
                return Err(faults::held_up(&self.path(), DISK_TIMEOUT));
            }
            std::thread::sleep(Duration::from_millis(1));
        }
        Ok(())
    }

    fn unlock(&self) {
        self.consumers.folder.unlock(&self.file);
        os::unlock(&self.file, READING);
    }

    pub fn commit(&self, sequence: u64) -> Result<()> {
        let place = self.place.as_ref().ok_or_else(|| Kind::InUse.error("a standby cannot commit"))?;
        place.commit(sequence).map_err(|fault| faults::not_committed(&self.path(), fault))
    }

    /// The work of putting the latest commit on the disk, for any thread to do.
    pub fn sync(&self) -> impl Fn() -> Result<()> + Send + use<> {
        let (place, path) = (self.place.clone(), self.path());
        move || place.iter().try_for_each(|place| place.sync()).map_err(|fault| faults::not_committed(&path, fault))
    }

    /// Syncs, and lets the next reader in even if that fails. A sync that is still to come then finds nothing to write.
    pub fn leave(&mut self) -> Result<()> {
        let synced = self.sync()();
        if self.place.take().is_some() {
            self.unlock();
        }
        synced
    }
}
