//! A file as `Storage`, mapped into memory, so that a push makes no system call.

use crate::file::protocol::image::{Storage, Words};
use crate::os::file::{self as os, Guard};
use memmap2::{MmapOptions, MmapRaw};
use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64};

/// Other processes write to the mapping at any time, so it is only ever copied from, copied to, or reached as atomics.
pub struct Mapped {
    // First, so that it is dropped while the addresses are still ours.
    guard: Guard,
    map: MmapRaw,
    pub file: Arc<File>,
}

impl Mapped {
    /// The first `size` bytes.
    pub fn new(file: Arc<File>, size: u64) -> io::Result<Self> {
        let map = MmapOptions::new().len(size as usize).map_raw(&*file)?;
        // SAFETY: the guard goes before the mapping, to which nothing here holds a reference but atomics.
        let guard = unsafe { Guard::new(map.as_mut_ptr(), map.len()) };
        Ok(Self { guard, map, file })
    }

    /// Call it before touching the mapping, in each call from outside.
    #[inline]
    pub fn stay_guarded(&self) {
        self.guard.renew_now_and_then();
    }

    /// Where the system could not provide a page. Since then the whole mapping has been blank memory, and not the file.
    #[inline]
    pub fn fault(&self) -> Option<u64> {
        self.guard.fault().map(|at| at as u64)
    }

    /// Puts the file back in the blank memory's place.
    pub fn restore(&self) -> io::Result<()> {
        // SAFETY: the guard is that of this mapping, of this file.
        unsafe { self.guard.restore(&self.file) }
    }

    /// Puts every earlier write on the disk.
    pub fn flush(&self) -> io::Result<()> {
        os::flush(&self.map, &self.file)
    }

    /// Takes these pages out of the process's resident memory. What they hold does not change.
    pub fn unmap(&self, range: Range<u64>) {
        assert!(range.end <= self.map.len() as u64);
        if !range.is_empty() {
            os::unmap(&self.map, range);
        }
    }

    #[inline]
    fn pointer(&self, at: u64, size: usize) -> *mut u8 {
        assert!(at <= self.map.len() as u64 && size <= self.map.len() - at as usize);
        self.map.as_mut_ptr().wrapping_add(at as usize)
    }

    /// Asks the system to cache these bytes afresh, in small pages. What they hold does not change.
    pub fn reload(&self, range: Range<u64>) {
        self.unmap(range.clone());
        os::reload(&self.file, range);
    }
}

impl Words for Mapped {
    #[inline]
    fn word(&self, at: u64) -> &AtomicU32 {
        assert!(at.is_multiple_of(4));
        // SAFETY: it is in bounds, aligned and writable for as long as `self` lives, and any bits are valid.
        unsafe { AtomicU32::from_ptr(self.pointer(at, 4).cast()) }
    }

    #[inline]
    fn double_word(&self, at: u64) -> &AtomicU64 {
        assert!(at.is_multiple_of(8));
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
        // SAFETY: as above.
        unsafe { self.pointer(at, bytes.len()).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
    }

    #[inline]
    fn has_failed(&self) -> bool {
        self.fault().is_some()
    }
}
