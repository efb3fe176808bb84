//! A writer of a real file. Around each call of the protocol's, it guards the mapping, wakes the readers and tells its thread.

use super::bell::{FileBell, Lines};
use super::syncer::{Syncable, Syncer};
use crate::error::Result;
use crate::file::format::overflow::Overflow;
use crate::file::format::{Format, Mark, RECORDS_AT};
use crate::file::open::files::consumers_of;
use crate::file::open::making::recover_file;
use crate::file::open::opening::{Locked, Settings, open_to_write};
use crate::file::open::{consumer_faults, faults};
use crate::file::protocol::fault::{self, Fault, failed};
use crate::file::protocol::image::Image;
use crate::file::protocol::mutex::lock;
use crate::file::protocol::writer::{Found, Opening, Writer};
use crate::file::shared::file_locks;
use crate::file::shared::leadership::Leadership;
use crate::file::storage::mapped::Mapped;
use crate::file::storage::records::Records;
use crate::os::file as os;
use crate::wake::protocol::notify;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

/// The defaults of `sync_after`. A consumer gets a job only once it is synced.
const SYNC_AFTER_FOR_JOBS: f64 = 10.0;
const SYNC_AFTER_FOR_A_LOG: f64 = 1000.0;

pub struct FileWriter {
    pub(super) writer: Arc<Writer<Records, Mapped>>,
    pub path: PathBuf,
    /// What its user should hear of the state that it found the file in.
    pub warning: Option<String>,
    lines: Lines,
    syncer: Syncer,
    /// A sync has found that the path no longer leads to the file.
    has_lost_its_name: AtomicBool,
}

impl FileWriter {
    /// The caller must `stop` it, or its thread keeps it open.
    pub fn open(path: &Path, settings: Settings, consumers: &[String]) -> Result<Arc<Self>> {
        consumers.iter().try_for_each(|name| consumer_faults::check_name(name))?;
        let locked = open_to_write(path, &settings)?;
        let ring = Self::start(path, settings, consumers, &locked).inspect_err(|_| locked.unmake(path))?;
        let ended = file_locks::end_opening(&locked.file, settings.shared);
        let ended = ended.map_err(|cause| faults::failed("lock", path, cause));
        ended.and_then(|()| ring.call(|writer| writer.settle(locked.found))).inspect_err(|_| ring.stop())?;
        Ok(ring)
    }

    /// While no other writer can open the file.
    fn start(path: &Path, settings: Settings, consumers: &[String], locked: &Locked) -> Result<Arc<Self>> {
        let &Locked { ref file, format, found, .. } = locked;
        let mut gaps = locked.gaps.clone();
        let mut start = || {
            let map = |size| Mapped::new(file.clone(), size).map_err(failed("map"));
            let image = Image { format, storage: Records::new(map(format.file_size())?) };
            let live_page = settings.shared.then(|| map(RECORDS_AT)).transpose()?;
            let opening = Opening { image, consumers: consumers_of(path, &format), live_page, found };
            let writer = Writer::start(opening, || {
                let recovered = recover_file(file, path, format)?;
                gaps.get_or_insert(recovered.new_gaps);
                Ok(recovered.goal)
            })?;
            writer.name_overflow(settings.overflow, found == Found::SharedWriters).map(|()| writer)
        };
        let writer = Arc::new(start().map_err(|fault| faults::worded(path, fault))?);
        let folder = &writer.consumers.folder;
        writer.add_consumers(consumers, |name, bytes| folder.put(name, bytes, file)).map_err(|fault| match fault {
            Fault::System(..) | Fault::LaterPlace(_) => consumer_faults::of_folder(&folder.path, fault),
            _ => faults::worded(path, fault),
        })?;
        let ring = Arc::new(Self {
            writer,
            path: path.into(),
            warning: faults::lost_records(path, &gaps.unwrap_or_default()),
            lines: Lines::default(),
            syncer: Syncer::default(),
            has_lost_its_name: AtomicBool::new(false),
        });
        let usual = || if ring.writer.consumers.may_be_there() { SYNC_AFTER_FOR_JOBS } else { SYNC_AFTER_FOR_A_LOG };
        if let Ok(delay) = Duration::try_from_secs_f64(settings.sync_after.unwrap_or_else(usual) / 1e3) {
            Syncer::start(&ring, delay)?;
        }
        Ok(ring)
    }

    pub(super) fn mapped(&self) -> &Mapped {
        &self.writer.image.storage.mapped
    }

    /// Readers may have been waiting for what any call has done or found.
    #[inline(always)]
    fn call<R>(&self, work: impl FnOnce(&Writer<Records, Mapped>) -> fault::Result<R>) -> Result<R> {
        self.mapped().stay_guarded();
        let result = work(&self.writer).map_err(|fault| faults::worded(&self.path, fault))?;
        notify(&FileBell { file: self.mapped(), lines: &self.lines });
        Ok(result)
    }

    #[inline(always)]
    fn change<R>(&self, work: impl FnOnce(&Writer<Records, Mapped>) -> fault::Result<R>) -> Result<R> {
        let result = self.call(work);
        self.syncer.note_change();
        result
    }

    pub fn format(&self) -> &Format {
        &self.writer.image.format
    }

    /// It is `None` until one has been named.
    pub fn overflow(&self) -> Result<Option<Overflow>> {
        self.call(Writer::overflow)
    }

    /// After a push that had no room. With no named overflow that may come as a surprise, so this has those who are behind get
    /// the records at once, and returns true.
    pub fn hurry_after_refusal(&self) -> bool {
        let mark = self.mark();
        let is_unnamed = !self.writer.rejects();
        if is_unnamed && mark.synced < mark.next {
            self.syncer.note_change();
            self.syncer.hurry();
        }
        is_unnamed
    }

    pub fn warning_of_refusal(&self) -> String {
        faults::refused(&self.path, self.call(Writer::holder).unwrap_or(None))
    }

    pub fn mark(&self) -> Mark {
        self.mapped().stay_guarded();
        self.writer.mark()
    }

    pub fn dropped(&self) -> u64 {
        self.writer.dropped()
    }

    #[inline]
    pub fn has_lost_its_name(&self) -> bool {
        self.has_lost_its_name.load(Relaxed)
    }

    pub fn check(&self) -> Result<()> {
        self.call(Writer::check)
    }

    #[inline]
    pub fn push(&self, payload: &[u8]) -> Result<bool> {
        self.change(|writer| writer.push(payload))
    }

    /// The caller tries again until the record has room, or calls `stop_waiting`.
    pub fn send(&self, payload: &[u8]) -> Result<Option<u64>> {
        self.change(|writer| writer.send(payload))
    }

    pub fn stop_waiting(&self) {
        self.mapped().stay_guarded();
        self.writer.stop_waiting();
    }

    pub fn push_all(&self, payloads: &[impl AsRef<[u8]>], all_or_none: bool) -> Result<usize> {
        self.change(|writer| writer.push_all(payloads, all_or_none))
    }

    pub fn release(&self, below: u64) -> Result<()> {
        self.change(|writer| writer.release(below))
    }

    pub fn release_taken(&self, below: u64) -> Result<()> {
        self.change(|writer| writer.release_taken(below))
    }

    pub fn sync(&self) -> Result<()> {
        self.sync_to(&self.mark())
    }

    /// A sync that comes after `stop` has nothing to do.
    fn sync_to(&self, wanted: &Mark) -> Result<()> {
        self.call(|writer| match writer.sync_to(wanted) {
            Err(Fault::Closed) => Ok(()),
            outcome => {
                self.has_lost_its_name.fetch_or(!os::is_at(&self.mapped().file, &self.path), Relaxed);
                outcome
            }
        })
    }

    /// Makes a forwarder one of its stream's, and has it hold the records that the stream lacks.
    pub fn leadership(&self, stream: &str, releases: bool) -> Result<Leadership> {
        let leadership = self.call(|_| Leadership::join(&self.writer, stream))?;
        let lock = |writer: &Writer<_, _>| writer.in_turn(|_| Ok(leadership.lock_releasing()))?.map_err(failed("lock"));
        if releases && !self.call(lock)? {
            return Err(faults::releasing_for_another(&self.path, stream));
        }
        Ok(leadership)
    }

    /// Lets the next writer in. Later syncs write nothing.
    pub fn stop(&self) {
        self.syncer.stop();
        self.stop_waiting();
        self.writer.close();
        file_locks::leave(&self.mapped().file);
    }
}

impl Syncable for FileWriter {
    fn syncer(&self) -> &Syncer {
        &self.syncer
    }

    fn is_shared(&self) -> bool {
        self.writer.sharing.is_some()
    }

    fn mark(&self) -> Mark {
        self.mark()
    }

    fn sync_in_background(&self, wanted: &Mark) -> Result<()> {
        // An open line would keep a killed reader's doorbell from being cleared away.
        lock(&self.lines).clear();
        self.sync_to(wanted)
    }
}
