//! One forwarder among those of its stream: its hold on the records, and whether it is the leader, who does the sending.
//!
//! Having a leader only saves work. Redis takes a batch only from a forwarder that knows its mark, so several leaders do no harm.

use super::file_locks;
use crate::file::format::JOINS_AT;
use crate::file::protocol::fault::Result;
use crate::file::protocol::image::Words;
use crate::file::protocol::mutex::lock;
use crate::file::protocol::streams::Stream;
use crate::file::protocol::writer::Writer;
use crate::file::storage::mapped::Mapped;
use crate::file::storage::records::Records;
use crate::os::file as os;
use std::cell::Cell;
use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

pub struct Leadership {
    writer: Arc<Writer<Records, Mapped>>,
    key: u32,
    /// The index of the stream's entry in the live page.
    entry: usize,
    is_leader: Cell<bool>,
    /// How many writers had left at the last look.
    departures: Cell<u32>,
}

impl Leadership {
    pub fn join(writer: &Arc<Writer<Records, Mapped>>, stream: &str) -> Result<Self> {
        let key = writer.image.format.checksum_of(stream.as_bytes());
        let entry = writer.open_stream(key)?;
        Ok(Self { writer: writer.clone(), key, entry, is_leader: Cell::new(false), departures: Cell::new(0) })
    }

    fn page(&self) -> &Mapped {
        let page = &self.writer.image.storage.mapped;
        page.stay_guarded();
        page
    }

    fn releasing_lock(&self) -> u64 {
        file_locks::of_releasers(self.key).start + u64::from(self.writer.slot())
    }

    /// False if a forwarder of another stream releases. It needs the writer's turn.
    pub fn lock_releasing(&self) -> io::Result<bool> {
        let (Mapped { file, .. }, own) = (self.page(), file_locks::of_releasers(self.key));
        let others = [file_locks::RELEASERS.start..own.start, own.end..file_locks::RELEASERS.end];
        Ok(!others.into_iter().any(|locks| os::is_any_locked(file, locks))
            && os::try_lock(file, self.releasing_lock())?)
    }

    /// Becomes the leader if there is none, and returns whether it is.
    pub fn try_to_lead(&self) -> bool {
        if !self.is_leader.get() {
            self.is_leader.set(os::try_lock_once(&self.page().file, file_locks::of_leader(self.key)).unwrap_or(true));
        }
        self.is_leader.get()
    }

    pub fn step_down(&self) {
        if self.is_leader.take() {
            os::unlock(&self.page().file, file_locks::of_leader(self.key));
        }
    }

    /// The position that was last noted for this stream, or 0. The records from there on are held.
    pub fn position(&self) -> u64 {
        Stream::at(self.page(), self.entry).position()
    }

    pub fn note(&self, position: u64) {
        Stream::at(self.page(), self.entry).note(position);
    }

    /// Whether a writer has closed or died since the last call. At the first, it is whether any ever has.
    pub fn has_writer_left(&self) -> bool {
        let Some(sharing) = &self.writer.sharing else { return false };
        let page = self.page();
        let _alone = lock(&sharing.looking);
        let live = file_locks::count_shared_writers(&page.file, Some(sharing.slot));
        let now = page.word(JOINS_AT).load(Relaxed).wrapping_sub(live);
        self.departures.replace(now) != now
    }
}

impl Drop for Leadership {
    fn drop(&mut self) {
        self.writer.close_stream();
        self.step_down();
        os::unlock(&self.page().file, self.releasing_lock());
    }
}
