//! A reader of a real file.

use super::writer::FileWriter;
use crate::error::{Kind, Result};
use crate::file::format::overflow::Overflow;
use crate::file::format::{Format, HEADER_SIZE, Mark, RECORDS_AT, SYNC_FAILED, SYNC_STATE_AT};
use crate::file::live::bell::listen;
use crate::file::open::faults::{failed, replaced, waiting_for_a_writer, worded};
use crate::file::open::files::{consumers_of, no_ring, open_file, read_format};
use crate::file::protocol::buffered::Buffered;
use crate::file::protocol::consumers::Consumers;
use crate::file::protocol::fault::Fault;
use crate::file::protocol::headers::overflow_of;
use crate::file::protocol::image::{Image, Storage};
use crate::file::protocol::moves::Moves;
use crate::file::protocol::reader::Reader;
use crate::file::shared::file_locks;
use crate::file::storage::mapped::Mapped;
use crate::file::storage::places::Places;
use crate::os::file as os;
use std::cell::OnceCell;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

type Opened = Image<Buffered<Arc<File>>>;

pub struct Follower {
    reader: Reader<Arc<File>>,
    pub(super) path: PathBuf,
    /// The file that a resize has put in this one's place, until the records that only this one has are read.
    successor: Option<Box<Follower>>,
    /// The ring's `synced` when `flush_without_writer` last gave up. A second flush could pass without writing anything.
    gave_up_at: Option<u64>,
    /// The file again, to ask the writer for a wake-up: opened by the first wait, if there is a right to write.
    live_page: OnceCell<Option<Mapped>>,
}

fn open_to_read(path: &Path) -> Result<Opened> {
    let missing = || no_ring(path, "");
    let (file, size) = open_file(path, false)?.ok_or_else(missing)?;
    let format = match read_format(&file, size, path) {
        // A writer was making a ring in the file as it was read.
        Err(_) if file.metadata().is_ok_and(|now| now.len() > size) && file_locks::has_writer(&file) => None,
        format => format?,
    };
    Ok(Buffered::image(file, format.ok_or_else(missing)?))
}

impl Follower {
    pub fn open(path: &Path, synced_only: bool) -> Result<Self> {
        Self::over(open_to_read(path)?, path, synced_only)
    }

    fn over(image: Opened, path: &Path, synced_only: bool) -> Result<Self> {
        let has_writer = file_locks::has_ready_writer(&image.storage.device);
        Self::with(Reader::new(image, has_writer, synced_only), path)
    }

    /// For a forwarder: of the synced records, and of those that this writer has released and not yet overwritten.
    pub fn of(ring: &FileWriter) -> Result<Self> {
        let mut reader = Reader::new(Buffered::image(ring.mapped().file.clone(), *ring.format()), true, true);
        reader.released_from = Some(ring.writer.recovered_front);
        Self::with(reader, &ring.path)
    }

    fn with(reader: Reader<Arc<File>>, path: &Path) -> Result<Self> {
        let follower =
            Self { reader, path: path.into(), successor: None, gave_up_at: None, live_page: OnceCell::new() };
        follower.check().map(|()| follower)
    }

    pub(super) fn file(&self) -> &File {
        &self.reader.image.storage.device
    }

    /// Whether what has been read so far was really the file's.
    fn check(&self) -> Result<()> {
        self.reader.image.storage.check().map_err(|cause| failed("read", &self.path, cause))
    }

    /// Asks the reader something, with its marks up to date.
    pub fn ask<R>(&mut self, question: impl FnOnce(&mut Reader<Arc<File>>) -> R) -> Result<R> {
        self.reader.refresh();
        let answer = question(&mut self.reader);
        self.check().map(|()| answer)
    }

    /// Asks the reader of whichever file has the ring now.
    pub(super) fn ask_latest<R>(&mut self, question: impl FnOnce(&mut Reader<Arc<File>>) -> R) -> Result<R> {
        self.follow_resize()?;
        match &mut self.successor {
            Some(successor) => successor.ask_latest(question),
            None => self.ask(question),
        }
    }

    /// The number after the last that it could read now.
    pub fn end(&mut self) -> Result<u64> {
        self.ask_latest(|reader| reader.end())
    }

    pub(super) fn latest_mark(&mut self) -> Result<Mark> {
        self.ask_latest(|reader| reader.mark)
    }

    pub(super) fn consumers(&self) -> Consumers<Places> {
        consumers_of(&self.path, &self.reader.image.format)
    }

    /// Fills `batch` with three doubles and then entries, and returns how many bytes that took. The doubles are the
    /// number that it has read up to, the number below which entries do not count, and the size of batch that the next
    /// entry needs, if it did not fit.
    pub fn read(&mut self, batch: &mut [u8]) -> Result<usize> {
        const SUMMARY: usize = 24;
        let too_small = || Kind::OutOfRange.error("the batch has no room for its summary");
        let (summary, entries) = batch.split_first_chunk_mut::<SUMMARY>().ok_or_else(too_small)?;
        let read = self.go_on(|reader| reader.read(entries))?;
        let numbers = [self.reader.sequence, self.reader.first(), (SUMMARY + read.needed) as u64];
        *summary = bytemuck::cast(numbers.map(|number| number as f64));
        Ok(SUMMARY + read.used)
    }

    /// As the reader's. It also returns the number that it has read up to.
    pub fn gather(&mut self, chunk: &mut [u8], limit: u64, longest_line: Option<u64>) -> Result<(usize, u64)> {
        self.go_on(|reader| (reader.gather(chunk, limit, longest_line), reader.sequence))
    }

    fn go_on<R>(&mut self, read: impl FnOnce(&mut Reader<Arc<File>>) -> R) -> Result<R> {
        self.move_on()?;
        let start = self.reader.sequence;
        let outcome = read(&mut self.reader);
        // What it passed over was not missing, and may be read once the disk is back.
        self.check().inspect_err(|_| self.reader.rewind(start))?;
        if self.reader.is_rewound { Err(replaced(&self.path)) } else { Ok(outcome) }
    }

    /// Puts on the disk what a writer that has gone has left unsynced, so that this one can read it. It returns a warning if it
    /// has to wait for a writer instead.
    pub fn flush_without_writer(&mut self) -> Option<String> {
        self.reader.refresh();
        let Mark { next, synced, .. } = self.reader.mark;
        if self.reader.end() >= next || self.gave_up_at == Some(synced) || file_locks::has_writer(self.file()) {
            return None;
        }
        // A writer may have failed and closed since the marks were read.
        self.reader.image.storage.read_afresh();
        let flushed = match self.reader.image.bytes(SYNC_STATE_AT) {
            [SYNC_FAILED] => Err(std::io::Error::other("its last sync failed")),
            _ => os::sync_as_reader(self.file(), &self.path),
        };
        match flushed {
            Ok(()) => self.reader.flushed = next,
            Err(_) => self.gave_up_at = Some(synced),
        }
        flushed.err().map(|cause| waiting_for_a_writer(&self.path, next - self.reader.end(), cause))
    }

    pub fn count_writers(&self) -> u32 {
        file_locks::count_shared_writers(self.file(), None).max(file_locks::has_writer(self.file()).into())
    }

    /// It is `None` until one has been named.
    pub fn overflow(&mut self) -> Result<Option<Overflow>> {
        self.ask(|reader| overflow_of(&reader.image))
    }

    fn headers(&self) -> Result<[[u8; HEADER_SIZE]; 2]> {
        let image = &self.reader.image;
        image.storage.read_afresh();
        let headers = image.format.headers_at().map(|at| image.bytes(at));
        self.check().map(|()| headers)
    }

    pub fn has_damaged_header(&self) -> Result<bool> {
        Ok(self.headers()? != [self.reader.image.format.header(); 2])
    }

    /// Goes on in the successor, once it has read what only this file has.
    fn move_on(&mut self) -> Result<()> {
        let (sequence, end) = (self.reader.sequence, self.reader.end());
        if let Some(mut successor) = self.successor.take_if(|next| sequence >= next.reader.mark.first.min(end)) {
            successor.ask(|reader| reader.seek(sequence))?;
            *self = *successor;
            return self.move_on();
        }
        Ok(())
    }

    /// Returns whether a resize has replaced the file.
    fn follow_resize(&mut self) -> Result<bool> {
        if self.successor.is_some() {
            return self.move_on().map(|()| true);
        }
        if os::is_at(self.file(), &self.path) {
            return Ok(false);
        }
        let new = match open_to_read(&self.path) {
            Err(error) if matches!(error.kind, Kind::NotFound | Kind::Corrupt) => return Ok(false),
            new => new?,
        };
        self.reader.refresh();
        let Reader { image: old, mark, synced_only, period, .. } = &self.reader;
        let is_same_ring = new.format == old.format.resized(new.format.capacity);
        if !is_same_ring || !Moves::of(&new).lead_from(&Moves::of(old), mark.next) {
            return Ok(false);
        }
        let mut successor = Self::over(new, &self.path, *synced_only)?;
        successor.reader.period.clone_from(period);
        self.successor = Some(Box::new(successor));
        self.move_on().map(|()| true)
    }

    /// Whether the path leads to another ring or none, or something else or an older copy has been written over this one.
    pub fn is_gone(&mut self) -> Result<bool> {
        let own = self.reader.image.format;
        if self.file().metadata().is_ok_and(|now| now.len() < own.file_size()) {
            return Err(worded(&self.path, Fault::Truncated));
        }
        if !os::is_at(self.file(), &self.path) {
            return Ok(!self.follow_resize()?);
        }
        self.reader.refresh();
        Ok(self.reader.is_rewound || self.headers()?.iter().all(|header| Format::parse(header) != Ok(own)))
    }

    /// False if the writer cannot be asked for a wake-up, so that the caller must poll.
    pub fn listen(&self, address: u64) -> bool {
        let path = &self.path;
        let open = || {
            let is_same = |again: &File| os::is_at(again, path) && os::is_at(self.file(), path);
            let (again, _) = open_file(path, true).ok()?.filter(|(again, _)| is_same(again))?;
            Mapped::new(again, RECORDS_AT).ok()
        };
        self.live_page.get_or_init(open).as_ref().is_some_and(|page| {
            page.stay_guarded();
            listen(page, address) && !page.has_failed()
        })
    }
}
