//! A reader of a real file.

use super::FileRing;
use super::bell::listen;
use super::format::{Format, HEADER_SIZE, RECORDS_AT};
use super::mapped::Mapped;
use super::opening::{READY_LOCK, WRITER_LOCK, map, open_file, read_format};
use super::reader::Reader;
use crate::error::{Kind, Result};
use crate::memory::file as os;
use std::cell::OnceCell;
use std::path::Path;
use std::sync::Arc;

pub struct Follower {
    pub reader: Reader<Mapped>,
    /// The file again, to ask for a ring of the bell: opened by the first wait, if there is a right to write.
    live_page: OnceCell<Option<Mapped>>,
}

impl Follower {
    pub fn open(path: &Path, synced_only: bool) -> Result<Self> {
        let missing = || Kind::NotFound.error(format!("there is no ring at {}", path.display()));
        let (file, size) = open_file(path, false)?.filter(|&(_, size)| size > 0).ok_or_else(missing)?;
        let (format, has_writer) = (read_format(&file, size, path)?, os::is_locked(&file, READY_LOCK));
        let reader = Reader::new(Arc::new(map(file, format, path, false)?), has_writer, synced_only);
        reader.image.storage.check()?;
        Ok(Self { reader, live_page: OnceCell::new() })
    }

    /// Of the synced records, through the writer's own mapping.
    pub fn of(ring: &FileRing) -> Self {
        Self { reader: Reader::new(ring.image.clone(), true, true), live_page: OnceCell::new() }
    }

    pub fn file(&self) -> &Mapped {
        &self.reader.image.storage
    }

    pub fn has_writer(&self) -> bool {
        os::is_locked(&self.file().file, WRITER_LOCK)
    }

    fn headers(&self) -> [[u8; HEADER_SIZE]; 2] {
        self.reader.image.format.headers_at().map(|at| self.reader.image.bytes(at))
    }

    pub fn has_damaged_header(&self) -> bool {
        self.headers() != [self.reader.image.format.header(); 2]
    }

    /// Whether the path leads to another file or none, or another ring has been copied over this one.
    pub fn is_gone(&self) -> Result<bool> {
        let Mapped { file, path, .. } = self.file();
        self.file().check_size()?;
        let is_other = |header| Format::parse(header).is_ok_and(|format| format != self.reader.image.format);
        Ok(!os::is_at(file, path) || self.headers().iter().all(is_other))
    }

    /// False if the writer cannot be asked to ring, so that the caller must poll.
    pub fn listen(&self, address: u64) -> bool {
        let Mapped { file, path, .. } = self.file();
        let open = || {
            let (again, _) =
                open_file(path, true).ok()?.filter(|(again, _)| os::is_at(again, path) && os::is_at(file, path))?;
            Mapped::new(again, path, RECORDS_AT, true).ok()
        };
        self.live_page.get_or_init(open).as_ref().is_some_and(|page| listen(page, address) && page.check().is_ok())
    }
}
