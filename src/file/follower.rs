//! A reader of a real file.

use super::bell::listen;
use super::faults::{failed, truncated};
use super::format::{Format, HEADER_SIZE, RECORDS_AT};
use super::image::Storage;
use super::mapped::Mapped;
use super::opening::{OVERFLOW_LOCKS, READY_LOCK, WRITER_LOCK, buffered, open_file, read_format};
use super::reader::Reader;
use super::ring::FileRing;
use crate::error::{Kind, Result};
use crate::os::file as os;
use std::cell::OnceCell;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub struct Follower {
    pub reader: Reader<Arc<File>>,
    path: PathBuf,
    /// The file again, to ask the writer for a wake-up: opened by the first wait, if there is a right to write.
    live_page: OnceCell<Option<Mapped>>,
}

impl Follower {
    pub fn open(path: &Path, synced_only: bool) -> Result<Self> {
        let missing = || Kind::NotFound.error(format!("there is no ring at {}", path.display()));
        let (file, size) = open_file(path, false)?.ok_or_else(missing)?;
        let format = match read_format(&file, size, path) {
            // A writer was making a ring in the file as it was read.
            Err(_) if file.metadata().is_ok_and(|now| now.len() > size) && os::is_locked(&file, WRITER_LOCK) => None,
            format => format?,
        };
        let image = buffered(&file, format.ok_or_else(missing)?);
        Self::with(Reader::new(image, os::is_locked(&file, READY_LOCK), synced_only), path)
    }

    /// For a forwarder: of the synced records, and of those that this writer has released and not yet overwritten.
    pub fn of(ring: &FileRing) -> Result<Self> {
        let Mapped { file, path, .. } = &ring.image.storage;
        let mut reader = Reader::new(buffered(file, *ring.format()), true, true);
        reader.released_from = Some(ring.tail_at_opening);
        Self::with(reader, path)
    }

    fn with(reader: Reader<Arc<File>>, path: &Path) -> Result<Self> {
        let follower = Self { reader, path: path.into(), live_page: OnceCell::new() };
        follower.check().map(|()| follower)
    }

    fn file(&self) -> &File {
        &self.reader.image.storage.device
    }

    /// Whether what has been read so far was really the file's.
    pub fn check(&self) -> Result<()> {
        self.reader.image.storage.check().map_err(|cause| failed("read", &self.path, cause))
    }

    pub fn has_writer(&self) -> bool {
        os::is_locked(self.file(), WRITER_LOCK)
    }

    /// Whether the live writer rejects what has no room. With none, whether the next will by default.
    pub fn rejects(&self) -> bool {
        let held = OVERFLOW_LOCKS.iter().position(|&which| os::is_locked(self.file(), which));
        held.map_or(self.reader.image.format.rejects, |index| index == 1)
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

    /// Whether the path leads to another file or none, or something else has been written over the ring.
    pub fn is_gone(&self) -> Result<bool> {
        let own = self.reader.image.format;
        if self.file().metadata().is_ok_and(|now| now.len() < own.file_size()) {
            return Err(truncated(&self.path));
        }
        Ok(!os::is_at(self.file(), &self.path) || self.headers()?.iter().all(|header| Format::parse(header) != Ok(own)))
    }

    /// False if the writer cannot be asked for a wake-up, so that the caller must poll.
    pub fn listen(&self, address: u64) -> bool {
        let path = &self.path;
        let open = || {
            let is_same = |again: &File| os::is_at(again, path) && os::is_at(self.file(), path);
            let (again, _) = open_file(path, true).ok()?.filter(|(again, _)| is_same(again))?;
            Mapped::new(again, path, RECORDS_AT).ok()
        };
        self.live_page.get_or_init(open).as_ref().is_some_and(|page| {
            page.stay_guarded();
            listen(page, address) && !page.has_failed()
        })
    }
}
