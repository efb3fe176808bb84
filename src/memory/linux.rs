//! Linux.

use super::unix::{self, READ_WRITE};
use rustix::mm::{self, Advice, MapFlags, MremapFlags};
use std::io;
use std::ptr::NonNull;

pub use super::unix::{granularity, unmap_mirror};

/// Anonymous shared memory needs no descriptor, and unlike a memfd it is charged when it is mapped: under strict
/// overcommit a shortage is an error here, not a SIGBUS later.
pub fn map_mirror(size: usize) -> io::Result<NonNull<u8>> {
    let start = unix::reserve(2 * size)?;
    // SAFETY: both calls replace parts of the range reserved above, which nothing else knows of.
    let mapped = unsafe {
        mm::mmap_anonymous(start.as_ptr().cast(), size, READ_WRITE, MapFlags::SHARED | MapFlags::FIXED)
            // An old size of 0 asks for a second mapping of the same pages.
            .and_then(|first| mm::mremap_fixed(first, 0, size, MremapFlags::MAYMOVE, first.byte_add(size)))
    };
    if let Err(error) = mapped {
        // SAFETY: the range was reserved above and has not been handed out.
        unsafe { unmap_mirror(start, size) };
        return Err(error.into());
    }
    Ok(start)
}

/// # Safety
/// The arguments are those of a live mirror.
pub unsafe fn release_mirror(start: NonNull<u8>, size: usize) {
    // SAFETY: the range stays mapped, and reads as zeros. On failure the pages wait for the unmapping.
    let _ = unsafe { mm::madvise(start.as_ptr().cast(), size, Advice::LinuxRemove) };
}

pub fn discard(pages: &mut [u8]) {
    // SAFETY: the effect is at most that of writing zeros to the slice, which is borrowed mutably.
    let _ = unsafe { mm::madvise(pages.as_mut_ptr().cast(), pages.len(), Advice::LinuxDontNeed) };
}
