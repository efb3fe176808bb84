//! Mapping calls that Linux and macOS share.
//!
//! `mac_branches` holds on macOS, and in a Linux build that tests macOS's logic. `target_os` is only for calls that one of them lacks.

#[cfg_attr(target_os = "linux", path = "posix_acl.rs")]
#[cfg_attr(target_os = "macos", path = "extended_acl.rs")]
mod access_list;
#[cfg(not(mac_branches))]
mod direct;
pub mod file;
mod folder;
mod guard;
mod locks;
mod object;
pub mod pipe;
mod rights;
#[cfg_attr(target_os = "linux", path = "futex.rs")]
#[cfg_attr(target_os = "macos", path = "os_sync.rs")]
mod sleeping;
#[cfg_attr(not(mac_branches), path = "linux.rs")]
#[cfg_attr(mac_branches, path = "macos.rs")]
mod system;
mod temporary;

pub use folder::clear_stale;
pub use object::{Lock, Object};
pub use pipe::{Inbox, Outlet};
pub use system::{discard, map_mirror, release_mirror};

use rustix::fs::{Mode, OFlags};
use rustix::mm::{self, MapFlags, ProtFlags};
use std::ffi::c_void;
use std::io;
use std::ops::Range;
use std::ptr::NonNull;

pub const READ_WRITE: ProtFlags = ProtFlags::READ.union(ProtFlags::WRITE);

/// The page size on Apple's processors.
const APPLE_PAGE: usize = 16 << 10;

const PRIVATE: Mode = Mode::RUSR.union(Mode::WUSR);
/// Never through a link, and never stalling on a planted pipe.
const OPEN: OFlags = OFlags::RDWR.union(OFlags::CLOEXEC).union(OFlags::NOFOLLOW).union(OFlags::NONBLOCK);

/// Which of those who sleep on a word are woken.
enum Whom {
    One,
    All,
}

/// What the size of a mapping must be a multiple of: 4, 16 or 64 KiB, depending on the kernel.
pub fn granularity() -> usize {
    let page = rustix::param::page_size();
    if cfg!(feature = "mac-branches") { page.max(APPLE_PAGE) } else { page }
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
pub unsafe fn unmap_view(start: NonNull<u8>, size: usize) {
    // SAFETY: the caller's promise. A failure would only leak the range.
    let _ = unsafe { mm::munmap(start.as_ptr().cast(), size) };
}

/// # Safety
/// The arguments are those of a view of shared memory that nothing will use again.
pub unsafe fn unmap_pieces(start: NonNull<u8>, pieces: &[Range<usize>]) {
    // SAFETY: the caller's promise.
    unsafe { unmap_view(start, pieces.iter().map(Range::len).sum::<usize>().next_multiple_of(granularity())) }
}

/// # Safety
/// The arguments are those of a mirror that nothing will use again.
pub unsafe fn unmap_mirror(start: NonNull<u8>, size: usize) {
    // SAFETY: the caller's promise.
    unsafe { unmap_view(start, 2 * size) }
}

/// Puts fresh private pages in the mapping's place, in one step. Neighbours of this kind merge, so a synchronous loop
/// of channels does not run out of mappings while their finalizers wait.
///
/// # Safety
/// The range is a live mapping of the caller's, to which Rust holds no reference but atomics.
pub unsafe fn release_view(start: NonNull<u8>, size: usize) -> bool {
    let flags = MapFlags::PRIVATE | MapFlags::FIXED | MapFlags::NORESERVE;
    // SAFETY: the range stays readable and writable. Linux keeps the old mapping if the new one is refused.
    unsafe { mm::mmap_anonymous(start.as_ptr().cast(), size, READ_WRITE, flags) }.is_ok()
}
