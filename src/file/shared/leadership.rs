//! Which of the shared writers' forwarders of a stream is its leader, who does the sending, and how far that has got.
//!
//! This only saves work. Redis takes a batch only from a forwarder that knows its mark, so several leaders do no harm.

use super::file_locks;
use crate::file::format::{JOINS_AT, STREAMS_AT};
use crate::file::protocol::mutex::lock;
use crate::file::protocol::sharing::Sharing;
use crate::file::protocol::writer::Writer;
use crate::file::storage::mapped::Mapped;
use crate::file::storage::records::Records;
use crate::os::file as os;
use std::cell::Cell;
use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// One forwarder's place among those of its stream.
pub struct Leadership {
    writer: Arc<Writer<Records, Mapped>>,
    key: u32,
    is_leader: Cell<bool>,
    /// How many writers had left at the last look.
    departures: Cell<u32>,
}

impl Leadership {
    /// `None` for a sole writer.
    pub fn join(writer: &Arc<Writer<Records, Mapped>>, stream: &str) -> Option<Self> {
        let (key, (is_leader, departures)) = (writer.image.format.checksum_of(stream.as_bytes()), Default::default());
        writer.sharing.as_ref().map(|_| Self { writer: writer.clone(), key, is_leader, departures })
    }

    fn sharing(&self) -> &Sharing<Mapped> {
        self.writer.sharing.as_ref().expect("only a shared writer has a leadership")
    }

    fn page(&self) -> &Mapped {
        let page = &self.sharing().live.storage;
        page.stay_guarded();
        page
    }

    fn releasing_lock(&self) -> u64 {
        file_locks::of_releasers(self.key).start + u64::from(self.sharing().slot)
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

    /// Each entry is a position, and that position XOR its stream's key, so a torn one is no stream's.
    fn entries(&self) -> impl Iterator<Item = ([&AtomicU64; 2], u64, bool)> {
        let page = self.page();
        STREAMS_AT.step_by(16).map(|at| {
            let words = [at, at + 8].map(|at| page.double_word(at));
            let position = words[0].load(Relaxed);
            (words, position, words[1].load(Relaxed) ^ position == self.key.into())
        })
    }

    /// The position that was last noted for this stream, or 0.
    pub fn position(&self) -> u64 {
        self.entries().find(|&(_, _, is_own)| is_own).map_or(0, |(_, position, _)| position)
    }

    /// A new stream takes the entry of the one that is furthest behind.
    pub fn note(&self, position: u64) {
        let entry = self.entries().min_by_key(|&(_, noted, is_own)| (!is_own, if is_own { 0 } else { noted }));
        if let Some((words, _, _)) = entry.filter(|&(_, noted, is_own)| !is_own || noted != position) {
            words[0].store(position, Relaxed);
            words[1].store(position ^ u64::from(self.key), Relaxed);
        }
    }

    /// Whether a writer has closed or died since the last call. At the first, it is whether any ever has.
    pub fn has_writer_left(&self) -> bool {
        let (sharing, page) = (self.sharing(), self.page());
        let _alone = lock(&sharing.looking);
        let live = file_locks::count_shared_writers(&page.file, Some(sharing.slot));
        let now = page.word(JOINS_AT).load(Relaxed).wrapping_sub(live);
        self.departures.replace(now) != now
    }
}

impl Drop for Leadership {
    fn drop(&mut self) {
        self.step_down();
        os::unlock(&self.page().file, self.releasing_lock());
    }
}
