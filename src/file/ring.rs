//! The writer of a real file: its locks, its syncs, and the thread that makes them in the background.

use super::bell::FileBell;
use super::format::{CAPACITIES, Format, Mark};
use super::image::{Image, Storage};
use super::mapped::{Mapped, failed};
use super::opening::{READY_LOCK, WRITER_LOCK, open_to_write};
use super::small_pages::SmallPages;
use super::writer::Writer;
use crate::channel::protocol::notify;
use crate::error::{Error, Kind, Result};
use crate::memory::doorbell::Line;
use crate::memory::file as os;
use std::cell::RefCell;
use std::path::Path;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};
use uuid::Uuid;

pub struct Settings {
    pub capacity: Option<u64>,
    pub rejects: Option<bool>,
    pub sync_after: Option<Duration>,
}

struct State {
    writer: Writer<Mapped>,
    lines: RefCell<Vec<Arc<Line>>>,
    /// Since when there have been changes that no sync has begun on.
    dirty_since: Option<Instant>,
    /// After a failed flush the system may count the pages as written, so a second try would prove nothing.
    failure: Option<Error>,
    is_closing: bool,
}

pub struct FileRing {
    pub(super) image: Arc<Image<Mapped>>,
    state: Mutex<State>,
    /// Held for the whole of a sync, and taken before `state`.
    syncing: Mutex<SmallPages>,
    changed: Condvar,
    syncer: Mutex<Option<JoinHandle<()>>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl FileRing {
    /// The caller must `stop` it, or its thread keeps it open.
    pub fn open(path: &Path, Settings { capacity, rejects, sync_after }: Settings) -> Result<Arc<Self>> {
        if let Some(capacity) = capacity.filter(|capacity| !CAPACITIES.contains(capacity)) {
            return Err(Kind::OutOfRange.error(format!("capacity must be from 64 KiB to 16 GiB; got {capacity}")));
        }
        let random = || Uuid::new_v4().into_bytes();
        let fresh = capacity.map(|capacity| Format::new(capacity, rejects == Some(true), random(), random()));
        let (image, is_new) = open_to_write(path, fresh)?;
        let (own, rejects) = (image.format.capacity, rejects.unwrap_or(image.format.rejects));
        if let Some(other) = capacity.filter(|&capacity| capacity != own) {
            let path = path.display();
            return Err(
                Kind::OutOfRange.error(format!("capacity must be that of {path}, {own}, or left out; got {other}"))
            );
        }
        let image = Arc::new(image);
        let writer =
            if is_new { Ok(Writer::new(image.clone(), rejects)) } else { Writer::recover(image.clone(), rejects) };
        let writer = writer.map_err(|cause| failed("sync", path, cause))?;
        let state = State { writer, lines: RefCell::default(), dirty_since: None, failure: None, is_closing: false };
        let (state, syncing, changed, syncer) = (Mutex::new(state), Mutex::default(), Condvar::new(), Mutex::default());
        let ring = Arc::new(Self { image, state, syncing, changed, syncer });
        ring.announce(&mut lock(&ring.state))?;
        os::lock(&ring.image.storage.file, READY_LOCK).map_err(|cause| failed("lock", path, cause))?;
        if let Some(delay) = sync_after {
            let (builder, shared) =
                (thread::Builder::new().name("ringlet-sync".into()).stack_size(128 << 10), ring.clone());
            let thread = builder.spawn(move || shared.sync_in_background(delay));
            let refused = |cause| Kind::Alloc.error(format!("could not start a thread to sync on: {cause}"));
            *lock(&ring.syncer) = Some(thread.map_err(refused)?);
        }
        Ok(ring)
    }

    pub fn format(&self) -> &Format {
        &self.image.format
    }

    /// And how many records were overwritten.
    pub fn mark(&self) -> (Mark, u64) {
        let writer = &lock(&self.state).writer;
        (writer.mark, writer.dropped)
    }

    #[inline]
    fn working(&self) -> Result<MutexGuard<'_, State>> {
        let state = lock(&self.state);
        state.failure.clone().map_or(Ok(state), Err)
    }

    pub fn check(&self) -> Result<()> {
        self.working().map(drop)
    }

    /// Follows each change.
    #[inline]
    fn announce(&self, state: &mut State) -> Result<()> {
        notify(&FileBell { file: &self.image.storage, lines: &state.lines });
        self.image.storage.check().inspect_err(|error| state.failure = Some(error.clone()))
    }

    fn change<R>(&self, change: impl FnOnce(&mut Writer<Mapped>) -> R) -> Result<R> {
        let mut state = self.working()?;
        let result = change(&mut state.writer);
        if state.dirty_since.is_none() {
            state.dirty_since = Some(Instant::now());
            self.changed.notify_one();
        }
        self.announce(&mut state).map(|()| result)
    }

    #[inline]
    pub fn push(&self, payload: &[u8]) -> Result<bool> {
        if payload.len() > self.format().longest_record() {
            return Err(Kind::OutOfRange.error("the record is too long"));
        }
        let exhausted = |_| failed("add to", &self.image.storage.path, "its numbers have run out; make a new file");
        self.change(|writer| writer.push(payload))?.map_err(exhausted)
    }

    pub fn has_room(&self, lengths: impl Iterator<Item = u64>) -> Result<bool> {
        Ok(self.working()?.writer.has_room(lengths))
    }

    pub fn release(&self, below: u64) -> Result<()> {
        self.change(|writer| writer.release(below))
    }

    /// Blocks. Pushes go on meanwhile.
    pub fn sync(&self) -> Result<()> {
        let (mut pages, file) = (lock(&self.syncing), &self.image.storage);
        let mut state = self.working()?;
        let goal = state.dirty_since.take().map(|_| state.writer.begin_sync());
        let head = state.writer.mark.head;
        drop(state);
        let flushed = if goal.is_some() { file.flush() } else { Ok(()) };
        let outcome = flushed.map_err(|cause| failed("sync", &file.path, cause)).and_then(|()| file.check_size());
        if goal.is_some() && outcome.is_ok() {
            pages.keep_ahead_of(head, &self.image);
        }
        let mut state = lock(&self.state);
        outcome.inspect_err(|error| state.failure = Some(error.clone()))?;
        if let Some(goal) = goal {
            state.writer.end_sync(goal);
        }
        self.announce(&mut state)
    }

    fn sync_in_background(&self, delay: Duration) {
        let mut state = lock(&self.state);
        while !state.is_closing && state.failure.is_none() {
            state = match state.dirty_since.map(|since| delay.saturating_sub(since.elapsed())) {
                None => self.changed.wait(state).unwrap_or_else(PoisonError::into_inner),
                Some(Duration::ZERO) => {
                    // An open line would keep a killed reader's doorbell from being cleared away.
                    state.lines.get_mut().clear();
                    drop(state);
                    // A failure is kept for the next call.
                    let _ = self.sync();
                    lock(&self.state)
                }
                Some(left) => self.changed.wait_timeout(state, left).unwrap_or_else(PoisonError::into_inner).0,
            };
        }
    }

    /// Lets the next writer in. Only the first call counts. Later syncs write nothing.
    pub fn stop(&self) {
        if std::mem::replace(&mut lock(&self.state).is_closing, true) {
            return;
        }
        self.changed.notify_one();
        if let Some(thread) = lock(&self.syncer).take() {
            let _ = thread.join();
        }
        let _no_sync_is_under_way = lock(&self.syncing);
        lock(&self.state).dirty_since = None;
        for which in [READY_LOCK, WRITER_LOCK] {
            os::unlock(&self.image.storage.file, which);
        }
    }
}
