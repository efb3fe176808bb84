//! A writer's mapping of a whole file, with the care of its pages.

use super::mapped::Mapped;
use super::places::Places;
use super::resident::{self, Resident};
use super::small_pages::SmallPages;
use crate::file::format::{Format, Mark};
use crate::file::protocol::image::{Storage, Words};
use crate::file::protocol::mutex::lock;
use crate::file::protocol::writer::{FlushRules, Mapping};
use crate::os::file as os;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

/// Each open forwarder holds one of these kernel locks on the file, by its writer's slot. `shared::file_locks` has the others.
fn locks_of_stream(key: u32) -> Range<u64> {
    let start = (2 << 48) + (u64::from(key) << 16);
    start..start + (1 << 16)
}

pub struct Records {
    pub mapped: Mapped,
    resident: Resident,
    pages: Mutex<SmallPages>,
}

impl Records {
    pub fn new(mapped: Mapped) -> Self {
        Self { mapped, resident: Resident::default(), pages: Mutex::default() }
    }
}

impl Storage for Records {
    #[inline]
    fn read(&self, at: u64, target: &mut [u8]) {
        self.mapped.read(at, target);
    }

    #[inline]
    fn write(&self, at: u64, bytes: &[u8]) {
        self.mapped.write(at, bytes);
    }

    #[inline]
    fn has_failed(&self) -> bool {
        self.mapped.has_failed()
    }
}

impl Words for Records {
    #[inline]
    fn word(&self, at: u64) -> &AtomicU32 {
        self.mapped.word(at)
    }

    #[inline]
    fn double_word(&self, at: u64) -> &AtomicU64 {
        self.mapped.double_word(at)
    }
}

impl Mapping for Records {
    type Device = Arc<File>;
    type Folder = Places;
    const STRIDE: u64 = resident::STRIDE;

    fn device(&self) -> Arc<File> {
        self.mapped.file.clone()
    }

    fn lock_stream(&self, key: u32, slot: u32) -> io::Result<()> {
        os::lock(&self.mapped.file, locks_of_stream(key).start + u64::from(slot))
    }

    fn unlock_stream(&self, key: u32, slot: u32) {
        os::unlock(&self.mapped.file, locks_of_stream(key).start + u64::from(slot));
    }

    fn is_stream_locked(&self, key: u32) -> bool {
        os::is_any_locked(&self.mapped.file, locks_of_stream(key))
    }

    fn now(&self) -> u64 {
        SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_millis() as u64)
    }

    #[inline]
    fn fault(&self) -> Option<u64> {
        self.mapped.fault()
    }

    fn restore(&self) -> io::Result<()> {
        self.mapped.restore()
    }

    fn flush(&self, format: &Format, back: u64) -> io::Result<()> {
        self.mapped.flush()?;
        lock(&self.pages).keep_ahead_of(back, format, &self.mapped);
        Ok(())
    }

    fn flush_rules(&self) -> FlushRules {
        FlushRules { covers_others: os::FLUSH_COVERS_OTHERS, reports_mapped_pages: os::FLUSH_REPORTS_MAPPED_PAGES }
    }

    #[inline]
    fn follow(&self, format: &Format, mark: &Mark) {
        self.resident.follow(mark, format, &self.mapped);
    }

    fn pass(&self, format: &Format, from: u64, until: u64) {
        resident::unmap(from, until, format, &self.mapped);
    }

    /// The locks are not fair, so a sync that went straight on would have them again before a push had woken.
    fn give_way(&self) {
        std::thread::sleep(Duration::from_micros(100));
    }
}
