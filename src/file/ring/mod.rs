//! The writer of a real file: its locks, its syncs, and the thread that makes them in the background.

use super::bell::FileBell;
use super::faults::{self, failed};
use super::format::{CAPACITIES, Format, Mark};
use super::image::Image;
use super::mapped::Mapped;
use super::opening::{Locked, OVERFLOW_LOCKS, READY_LOCK, WRITER_LOCK, buffered, open_to_write};
use super::recovery::recover;
use super::resident::{Resident, STRIDE};
use super::small_pages::SmallPages;
use super::upkeep::{check_identity, mend};
use super::writer::Writer;
use crate::error::{Error, Kind, Result};
use crate::os::file as os;
use crate::wake::doorbell::Line;
use crate::wake::protocol::notify;
use std::cell::RefCell;
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};
use uuid::Uuid;

pub struct Settings {
    pub capacity: Option<u64>,
    pub rejects: Option<bool>,
    pub sync_after: Option<Duration>,
    /// The permissions of a file that has to be made.
    pub mode: u32,
}

struct State {
    writer: Writer<Mapped>,
    resident: Resident,
    lines: RefCell<Vec<Arc<Line>>>,
    /// Since when there have been changes that no sync has begun on.
    dirty_since: Option<Instant>,
    /// After a failed flush the system may count the pages as written, so a second try would prove nothing.
    failure: Option<Error>,
    is_closing: bool,
}

pub struct FileRing {
    pub(super) image: Arc<Image<Mapped>>,
    /// Recovery has erased the records before this position.
    pub(super) tail_at_opening: u64,
    /// A sync has found that the path no longer leads to the file.
    has_lost_its_name: AtomicBool,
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
    pub fn open(path: &Path, Settings { capacity, rejects, sync_after, mode }: Settings) -> Result<Arc<Self>> {
        if let Some(capacity) = capacity.filter(|capacity| !CAPACITIES.contains(capacity)) {
            return Err(Kind::OutOfRange.error(format!("capacity must be from 64 KiB to 16 GiB; got {capacity}")));
        }
        let random = || Uuid::new_v4().into_bytes();
        let fresh = capacity.map(|capacity| Format::new(capacity, rejects == Some(true), random(), random()));
        let Locked { file, format, is_new } = open_to_write(path, fresh, mode)?;
        let (own, rejects) = (format.capacity, rejects.unwrap_or(format.rejects));
        if let Some(other) = capacity.filter(|&capacity| capacity != own) {
            let path = path.display();
            return Err(
                Kind::OutOfRange.error(format!("capacity must be that of {path}, {own}, or left out; got {other}"))
            );
        }
        // The first try may only hear of a failure from an earlier writer's time, and recovery is what mends that.
        let recovery = || recover(&buffered(&file, format));
        let recovered = (!is_new).then(|| recovery().or_else(|_| recovery())).transpose();
        let recovered = recovered.map_err(|cause| failed("recover", path, cause))?;
        let image = Arc::new(Image { format, storage: Mapped::new(file, path, format.file_size())? });
        let writer = match recovered {
            Some(recovered) => Writer::after(recovered, image.clone(), rejects),
            None => Writer::new(image.clone(), rejects),
        };
        let (resident, tail_at_opening) = (Resident::new(&writer.mark), writer.mark.tail);
        let state =
            State { writer, resident, lines: RefCell::default(), dirty_since: None, failure: None, is_closing: false };
        let (syncing, changed, syncer, has_lost_its_name) = Default::default();
        let ring = Arc::new(Self {
            image,
            tail_at_opening,
            has_lost_its_name,
            state: Mutex::new(state),
            syncing,
            changed,
            syncer,
        });
        if ring.image.storage.fault().is_some() {
            return Err(faults::page_refused(path));
        }
        // Readers may have been waiting since before this writer.
        ring.apply(&mut lock(&ring.state), |_| ())?;
        for which in [OVERFLOW_LOCKS[usize::from(rejects)], READY_LOCK] {
            os::lock(&ring.image.storage.file, which).map_err(|cause| failed("lock", path, cause))?;
        }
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

    #[inline]
    pub fn has_lost_its_name(&self) -> bool {
        self.has_lost_its_name.load(Relaxed)
    }

    /// Every use of the mapping goes through this. It wakes the readers, and a change that met a bad block is made again.
    #[inline]
    fn apply<R>(&self, state: &mut State, change: impl Fn(&mut Writer<Mapped>) -> R) -> Result<R> {
        let (file, checkpoint) = (&self.image.storage, state.writer.checkpoint());
        file.stay_guarded();
        loop {
            let result = change(&mut state.writer);
            notify(&FileBell { file, lines: &state.lines });
            let Some(at) = file.fault() else { return Ok(result) };
            let mended = mend(&self.image, at).inspect_err(|error| state.failure = Some(error.clone()));
            // Also after a failure, so that the counts leave out what went into blank memory.
            state.writer.go_back_to(checkpoint);
            mended?;
        }
    }

    #[inline]
    fn change<R>(&self, change: impl Fn(&mut Writer<Mapped>) -> R) -> Result<R> {
        let state = &mut *self.working()?;
        if state.dirty_since.is_none() {
            state.dirty_since = Some(Instant::now());
            self.changed.notify_one();
        }
        let result = self.apply(state, change)?;
        state.resident.follow(&state.writer.mark, &self.image);
        Ok(result)
    }

    #[inline]
    pub fn push(&self, payload: &[u8]) -> Result<bool> {
        if payload.len() > self.format().longest_record() {
            return Err(Kind::OutOfRange.error("the record is too long"));
        }
        self.change(|writer| writer.push(payload))?.map_err(|_| faults::exhausted(&self.image.storage.path))
    }

    pub fn has_room(&self, lengths: impl Iterator<Item = u64>) -> Result<bool> {
        Ok(self.working()?.writer.has_room(lengths))
    }

    pub fn release(&self, below: u64) -> Result<()> {
        // In strides, since it touches every page that it passes.
        while !self.change(|writer| writer.release(below, STRIDE))? {}
        Ok(())
    }

    /// Blocks. Pushes go on meanwhile.
    pub fn sync(&self) -> Result<()> {
        let (mut pages, file) = (lock(&self.syncing), &self.image.storage);
        let mut state = self.working()?;
        let is_dirty = state.dirty_since.take().is_some();
        let goal = is_dirty.then(|| self.apply(&mut state, Writer::begin_sync)).transpose()?;
        let head = state.writer.mark.head;
        drop(state);
        let flushed = if is_dirty { file.flush() } else { Ok(()) };
        let outcome =
            flushed.map_err(|cause| failed("sync", &file.path, cause)).and_then(|()| check_identity(&self.image));
        if is_dirty && outcome.is_ok() {
            pages.keep_ahead_of(head, &self.image);
        }
        if !os::is_at(&file.file, &file.path) {
            self.has_lost_its_name.store(true, Relaxed);
        }
        let mut state = self.working()?;
        outcome.inspect_err(|error| state.failure = Some(error.clone()))?;
        goal.map_or(Ok(()), |goal| self.apply(&mut state, |writer| writer.end_sync(goal)))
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
        for which in [READY_LOCK, OVERFLOW_LOCKS[0], OVERFLOW_LOCKS[1], WRITER_LOCK] {
            os::unlock(&self.image.storage.file, which);
        }
    }
}
