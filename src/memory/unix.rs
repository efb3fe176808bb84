//! Mapping calls that Linux and macOS share.

use rustix::mm::{self, MapFlags, ProtFlags};
use std::ffi::c_void;
use std::io;
use std::ptr::NonNull;

pub const READ_WRITE: ProtFlags = ProtFlags::READ.union(ProtFlags::WRITE);

/// What the size of a mapping must be a multiple of: 4, 16 or 64 KiB, depending on the kernel.
pub fn granularity() -> usize {
    rustix::param::page_size()
}

pub fn address(pointer: *mut c_void) -> io::Result<NonNull<u8>> {
    NonNull::new(pointer.cast()).ok_or_else(|| io::ErrorKind::OutOfMemory.into())
}

/// Addresses with no memory behind them, to map over.
pub fn reserve(size: usize) -> io::Result<NonNull<u8>> {
    // SAFETY: the kernel picks addresses that nothing uses.
    address(unsafe { mm::mmap_anonymous(std::ptr::null_mut(), size, ProtFlags::empty(), MapFlags::PRIVATE) }?)
}

/// # Safety
/// The range is a mapping of the caller's that nothing will use again.
pub unsafe fn unmap(start: NonNull<u8>, size: usize) {
    // SAFETY: the caller's promise. A failure would only leak the range.
    let _ = unsafe { mm::munmap(start.as_ptr().cast(), size) };
}

/// # Safety
/// The arguments are those of a mirror that nothing will use again.
pub unsafe fn unmap_mirror(start: NonNull<u8>, size: usize) {
    // SAFETY: the caller's promise.
    unsafe { unmap(start, 2 * size) }
}
