//! A ring's consumers: which there are, how far a writer may release, and taking one's place over.

use super::buffered::Device;
use super::fault::{Fault, Result, failed};
use super::mutex::lock;
use super::place::{self, Place, Standing, oldest_start};
use crate::file::format::Mark;
use crate::file::format::place::{Entry, MOST_CONSUMERS, PLACE_SIZE, is_name};
use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::sync::Mutex;

/// Where a ring's places are kept, each in a file of its consumer's name. The tests put a simulated disk here.
pub trait Folder {
    type File: Device + Clone;

    /// Those of its plain files. With no folder there are none.
    fn names(&self) -> io::Result<Vec<String>>;
    fn open(&self, name: &str, to_write: bool) -> io::Result<Option<Self::File>>;
    /// Puts the folder and its names on the disk. The file is one of its own, and is open for writing.
    fn sync(&self, file: &Self::File) -> io::Result<()>;
    /// Takes the right to write a place, unless another open file has it. The kernel lets go of it when its owner dies.
    fn try_lock(&self, file: &Self::File) -> io::Result<bool>;
    fn unlock(&self, file: &Self::File);
}

/// A place that an opening writer has to put in the folder.
#[derive(Clone, Copy, PartialEq)]
pub enum Needed {
    New,
    /// It replaces one that is past the ring's end, and that would come to seem right as the ring grows.
    Damaged,
}

pub struct Consumers<F> {
    pub folder: F,
    ring: [u8; 16],
    /// The consumer that was furthest behind at the last look. While it holds all back, the others need no look.
    slowest: Mutex<Option<String>>,
}

impl<F: Folder> Consumers<F> {
    pub fn new(folder: F, ring: [u8; 16]) -> Self {
        Self { folder, ring, slowest: Mutex::default() }
    }

    fn names(&self) -> Result<impl Iterator<Item = String>> {
        Ok(self.folder.names().map_err(failed("list"))?.into_iter().filter(|name| is_name(name)))
    }

    /// It is `None` if this ring has no such consumer.
    pub fn standing_of(&self, name: &str) -> Result<Option<Standing>> {
        let file = self.folder.open(name, false).map_err(failed("open"))?;
        file.map_or(Ok(None), |file| place::read(&file, self.ring))
    }

    /// As `standing_of`, but only for a plain file of the folder.
    pub fn find(&self, name: &str) -> Result<Option<Standing>> {
        if self.names()?.any(|other| other == name) { self.standing_of(name) } else { Ok(None) }
    }

    pub fn all(&self) -> Result<BTreeMap<String, Standing>> {
        let with_standing = |name: String| self.standing_of(&name).transpose().map(|standing| Ok((name, standing?)));
        self.names()?.filter_map(with_standing).collect()
    }

    /// True in any doubt.
    pub fn may_be_there(&self) -> bool {
        !self.all().is_ok_and(|all| all.is_empty())
    }

    /// Every consumer has committed the records below this number, on the disk. It is 0 in any doubt, and `None` if there are no
    /// consumers.
    pub fn releasable(&self, mark: &Mark) -> Option<u64> {
        let slowest = &mut *lock(&self.slowest);
        if let Some(limit) = slowest.as_ref().and_then(|name| self.limit_of(name, mark)).filter(|&it| it <= mark.first)
        {
            return Some(limit);
        }
        let Ok(names) = self.names() else { return Some(0) };
        let (limit, name) = names.filter_map(|name| Some((self.limit_of(&name, mark)?, name))).min().unzip();
        *slowest = name;
        limit
    }

    /// As the last call of `releasable` found it.
    pub fn slowest(&self) -> Option<String> {
        lock(&self.slowest).clone()
    }

    fn limit_of(&self, name: &str, mark: &Mark) -> Option<u64> {
        let Some(entry) = self.standing_of(name).transpose()?.ok().and_then(|standing| standing.within(mark)) else {
            return Some(0);
        };
        let would_gain = entry.committed > entry.releasable.max(mark.first);
        let settled = if would_gain { self.settle(name).ok().flatten() } else { None };
        Some(settled.unwrap_or(entry.releasable))
    }

    /// Syncs a place whose reader has not lived to do so, and returns what it has committed. A live reader's is left alone.
    pub fn settle(&self, name: &str) -> Result<Option<u64>> {
        let Some(file) = self.folder.open(name, true).map_err(failed("open"))? else { return Ok(None) };
        if !self.folder.try_lock(&file).map_err(failed("lock"))? {
            return Ok(None);
        }
        let committed = place::read(&file, self.ring).and_then(|standing| match standing {
            Some(Standing::At(entry)) => self.settled(&file, entry).map(|_| Some(entry.committed)),
            _ => Ok(None),
        });
        self.folder.unlock(&file);
        committed
    }

    /// Puts a place that has been made to be damaged on the disk, so that no power cut brings back the one that it replaced.
    pub fn sync_damaged(&self, name: &str) -> Result<()> {
        let sync = |file: F::File| file.flush().and_then(|()| self.folder.sync(&file));
        self.folder.open(name, true).and_then(|file| file.map_or(Ok(()), sync)).map_err(failed("sync"))
    }

    fn settled(&self, file: &F::File, entry: Entry) -> Result<Place<F::File>> {
        // Whoever made the place may have died before its name was on the disk.
        if !entry.is_settled {
            self.folder.sync(file).map_err(failed("sync"))?;
        }
        let place = Place::new(file.clone(), entry);
        place.sync().map(|()| place)
    }

    /// The caller has locked the file. A damaged place starts again from the oldest record, and then the flag is true.
    pub fn take<E>(
        &self,
        file: &F::File,
        latest_mark: impl FnOnce() -> std::result::Result<Mark, E>,
        worded: impl Fn(Fault) -> E,
    ) -> std::result::Result<(Place<F::File>, bool), E> {
        let standing = place::read(file, self.ring).map_err(&worded)?;
        let mark = latest_mark()?;
        let found = standing.and_then(|standing| standing.within(&mark));
        let entry = found.unwrap_or(Entry::first(self.ring, oldest_start(&mark)));
        if found.is_none() {
            file.write_at(0, &entry.place()).map_err(failed("write")).map_err(&worded)?;
        }
        Ok((self.settled(file, entry).map_err(worded)?, found.is_none()))
    }

    /// What is missing or wrong among the places, given the consumers that an opening writer has named.
    pub fn needed(&self, named: &[String], latest_mark: impl FnOnce() -> Mark) -> Result<Vec<(String, Needed)>> {
        let all = match self.all() {
            // What cannot be read holds everything back, which is no reason to keep out a writer who names no consumer.
            Err(_) if named.is_empty() => return Ok(Vec::new()),
            all => all?,
        };
        let new: BTreeSet<_> = named.iter().filter(|&name| !all.contains_key(name)).cloned().collect();
        if !new.is_empty() && all.len() + new.len() > MOST_CONSUMERS {
            return Err(Fault::TooManyConsumers(all.len() + new.len()));
        }
        let mark = latest_mark();
        let is_ahead = |standing: &Standing| *standing != Standing::Damaged && standing.within(&mark).is_none();
        let ahead = all.into_iter().filter(|(_, standing)| is_ahead(standing)).map(|(name, _)| (name, Needed::Damaged));
        Ok(ahead.chain(new.into_iter().map(|name| (name, Needed::New))).collect())
    }

    pub fn bytes_of(&self, needed: Needed, mark: &Mark) -> Vec<u8> {
        match needed {
            Needed::New => Entry::first(self.ring, oldest_start(mark)).place(),
            Needed::Damaged => vec![0; PLACE_SIZE],
        }
    }
}
