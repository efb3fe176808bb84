//! A real file as `Storage`.

use super::image::Storage;
use crate::error::{Error, Kind, Result};
use crate::memory::file::{self as os, Guard};
use memmap2::{MmapOptions, MmapRaw};
use std::fmt::Display;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, AtomicU64};

pub fn failed(action: &str, path: &Path, cause: impl Display) -> Error {
    Kind::Io.error(format!("could not {action} {}: {cause}", path.display()))
}

/// Other processes write to the mapping at any time, so it is only ever copied from, copied to, or reached as atomics.
pub struct Mapped {
    // First, so that it is dropped while the addresses are still ours.
    guard: Guard,
    map: MmapRaw,
    is_writable: bool,
    pub file: File,
    pub path: PathBuf,
}

impl Mapped {
    /// The first `size` bytes.
    pub fn new(file: File, path: &Path, size: u64, is_writable: bool) -> Result<Self> {
        let mut options = MmapOptions::new();
        options.len(size as usize);
        let map = if is_writable { options.map_raw(&file) } else { options.map_raw_read_only(&file) };
        let map = map.map_err(|cause| failed("map", path, cause))?;
        // SAFETY: the guard goes before the mapping, to which nothing here holds a reference but atomics.
        let guard = unsafe { Guard::new(map.as_mut_ptr(), map.len()) };
        Ok(Self { guard, map, is_writable, file, path: path.into() })
    }

    /// Whether what has been read and written so far was really the file's.
    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.guard.has_faulted() { Err(self.fault()) } else { Ok(()) }
    }

    /// The same, and whether all the file is still there. It takes a system call.
    pub fn check_size(&self) -> Result<()> {
        if self.is_truncated() { Err(self.fault()) } else { self.check() }
    }

    fn is_truncated(&self) -> bool {
        self.file.metadata().is_ok_and(|now| now.len() < self.map.len() as u64)
    }

    #[cold]
    fn fault(&self) -> Error {
        let other = "the system could not provide a page of it: it was truncated, or the disk is full or failing";
        failed("use", &self.path, if self.is_truncated() { "it has been truncated" } else { other })
    }

    #[inline]
    fn pointer(&self, at: u64, size: usize) -> *mut u8 {
        assert!(at <= self.map.len() as u64 && size <= self.map.len() - at as usize);
        self.map.as_mut_ptr().wrapping_add(at as usize)
    }

    /// Asks the system to cache these bytes afresh, in small pages. What they hold does not change.
    pub fn reload(&self, range: Range<u64>) {
        assert!(range.end <= self.map.len() as u64);
        os::reload(&self.map, &self.file, range);
    }

    pub fn word(&self, at: u64) -> &AtomicU32 {
        assert!(self.is_writable && at.is_multiple_of(4));
        // SAFETY: it is in bounds, aligned and writable for as long as `self` lives, and any bits are valid.
        unsafe { AtomicU32::from_ptr(self.pointer(at, 4).cast()) }
    }

    pub fn double_word(&self, at: u64) -> &AtomicU64 {
        assert!(self.is_writable && at.is_multiple_of(8));
        // SAFETY: as above.
        unsafe { AtomicU64::from_ptr(self.pointer(at, 8).cast()) }
    }
}

impl Storage for Mapped {
    #[inline]
    fn read(&self, at: u64, target: &mut [u8]) {
        // SAFETY: both ranges are in bounds, and no slice is ever made of the mapping. A copy that races with a write
        // gets some mixture of bytes, which is trusted only once a checksum holds.
        unsafe { self.pointer(at, target.len()).copy_to_nonoverlapping(target.as_mut_ptr(), target.len()) };
    }

    #[inline]
    fn write(&self, at: u64, bytes: &[u8]) {
        assert!(self.is_writable);
        // SAFETY: as above.
        unsafe { self.pointer(at, bytes.len()).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
    }

    fn flush(&self) -> io::Result<()> {
        os::flush(&self.map, &self.file)
    }
}
