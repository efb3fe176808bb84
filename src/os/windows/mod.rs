//! Windows: mapping. Placeholders need Windows 10 1803 or later.

mod event;
pub mod file;
mod locks;
mod object;
mod user;

use std::io;
use std::ops::Range;
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::ptr::{NonNull, null, null_mut};
use windows_sys::Win32::Foundation::{HANDLE, INVALID_HANDLE_VALUE};
use windows_sys::Win32::Security::SECURITY_ATTRIBUTES;
use windows_sys::Win32::System::Memory::*;
use windows_sys::Win32::System::SystemInformation::GetSystemInfo;
use windows_sys::Win32::System::Threading::GetCurrentProcess;
use windows_sys::core::PCWSTR;

pub use event::{Inbox, Outlet};
pub use object::{Lock, Object};

/// Names go with their last handle, so a killed process leaves nothing to clear away.
pub fn clear_stale() -> crate::error::Result<()> {
    Ok(())
}

fn milliseconds(timeout: std::time::Duration) -> u32 {
    timeout.as_micros().div_ceil(1000) as u32
}

/// Views start on multiples of this, 64 KiB, rather than of the page size.
pub fn granularity() -> usize {
    let mut info = Default::default();
    // SAFETY: the call fills the structure.
    unsafe { GetSystemInfo(&mut info) };
    info.dwAllocationGranularity as usize
}

/// # Safety
/// `handle` is null or a new handle, straight from the call that made it.
unsafe fn own(handle: HANDLE) -> io::Result<OwnedHandle> {
    // SAFETY: the caller's promise.
    if handle.is_null() { Err(io::Error::last_os_error()) } else { Ok(unsafe { OwnedHandle::from_raw_handle(handle) }) }
}

/// Committed when it is made, so no page can be missing later.
///
/// # Safety
/// `name` is null or a terminated string, and `security` null or live.
unsafe fn section(size: usize, name: PCWSTR, security: *const SECURITY_ATTRIBUTES) -> io::Result<OwnedHandle> {
    let size = u32::try_from(size).map_err(|_| io::ErrorKind::OutOfMemory)?;
    // SAFETY: the caller's promise; with no file, the paging file backs it.
    unsafe { own(CreateFileMappingW(INVALID_HANDLE_VALUE, security, PAGE_READWRITE, 0, size, name)) }
}

/// Fails if the section is smaller than `size`.
fn map_view(section: &OwnedHandle, size: usize) -> io::Result<NonNull<u8>> {
    // SAFETY: the handle is open, and the system picks addresses that nothing uses.
    let view = unsafe { MapViewOfFile(section.as_raw_handle(), FILE_MAP_READ | FILE_MAP_WRITE, 0, 0, size) };
    NonNull::new(view.Value.cast()).ok_or_else(io::Error::last_os_error)
}

/// The offset of each piece in a view that has them one after another.
fn laid_out(pieces: &[Range<usize>]) -> impl Iterator<Item = (usize, &Range<usize>)> {
    pieces.iter().scan(0, |end, piece| Some((std::mem::replace(end, *end + piece.len()), piece)))
}

/// Parts of a section, one after another. They start and meet on multiples of the granularity.
fn map_pieces(section: &OwnedHandle, pieces: &[Range<usize>]) -> io::Result<NonNull<u8>> {
    let (size, section): (usize, _) = (pieces.iter().map(Range::len).sum(), section.as_raw_handle());
    // SAFETY: every call works on the placeholder made here, which nothing else knows of, and each part of it ends up
    // either in the result or freed once.
    unsafe {
        let (process, reserve) = (GetCurrentProcess(), MEM_RESERVE | MEM_RESERVE_PLACEHOLDER);
        let start = VirtualAlloc2(process, null(), size, reserve, PAGE_NOACCESS, null_mut(), 0);
        let result = NonNull::new(start.cast()).ok_or_else(io::Error::last_os_error)?;
        for (done, (index, piece)) in laid_out(pieces).enumerate() {
            let (place, length, at) = (start.byte_add(index), piece.len(), piece.start as u64);
            // This splits the piece's placeholder from the rest.
            let is_split =
                index + length < size && VirtualFree(place, length, MEM_RELEASE | MEM_PRESERVE_PLACEHOLDER) != 0;
            let replace = MEM_REPLACE_PLACEHOLDER;
            if MapViewOfFile3(section, process, place, at, length, replace, PAGE_READWRITE, null_mut(), 0).Value
                != place
            {
                unmap_pieces(result, &pieces[..done]);
                VirtualFree(place, 0, MEM_RELEASE);
                if is_split {
                    VirtualFree(place.byte_add(length), 0, MEM_RELEASE);
                }
                return Err(io::ErrorKind::OutOfMemory.into());
            }
        }
        Ok(result)
    }
}

pub fn map_mirror(size: usize) -> io::Result<NonNull<u8>> {
    // SAFETY: both pointers may be null.
    map_pieces(&unsafe { section(size, null(), null()) }?, &[0..size, 0..size])
}

/// # Safety
/// The range is committed memory whose contents are of no more use.
unsafe fn reset(start: *mut u8, size: usize) {
    // SAFETY: the pages stay readable and writable. Unlocking pages that are not locked trims them from the process.
    unsafe {
        VirtualAlloc(start.cast(), size, MEM_RESET, PAGE_READWRITE);
        VirtualUnlock(start.cast(), size);
    }
}

/// Never true: a section that has been reset stays charged against the commit limit until it is unmapped.
///
/// # Safety
/// The arguments are those of a live mirror.
pub unsafe fn release_mirror(start: NonNull<u8>, size: usize) -> bool {
    for offset in [0, size] {
        // SAFETY: each half is a view of its own.
        unsafe { reset(start.as_ptr().add(offset), size) };
    }
    false
}

pub fn discard(pages: &mut [u8]) {
    // SAFETY: the effect is at most that of writing zeros to the slice, which is borrowed mutably.
    unsafe { reset(pages.as_mut_ptr(), pages.len()) };
}

/// A view cannot be replaced in one step, and peers may need the contents, so this only trims it from the process.
///
/// # Safety
/// The arguments are those of a live view.
pub unsafe fn release_view(start: NonNull<u8>, size: usize) {
    // SAFETY: this changes no contents.
    unsafe { VirtualUnlock(start.as_ptr().cast(), size) };
}

/// # Safety
/// `start` is that of a view that nothing will use again.
pub unsafe fn unmap_view(start: NonNull<u8>, _size: usize) {
    // SAFETY: the caller's promise.
    unsafe { UnmapViewOfFile(MEMORY_MAPPED_VIEW_ADDRESS { Value: start.as_ptr().cast() }) };
}

/// # Safety
/// The arguments are those of a view of pieces that nothing will use again.
pub unsafe fn unmap_pieces(start: NonNull<u8>, pieces: &[Range<usize>]) {
    for (index, piece) in laid_out(pieces) {
        // SAFETY: each piece is a view of its own.
        unsafe { unmap_view(start.add(index), piece.len()) };
    }
}

/// # Safety
/// The arguments are those of a mirror that nothing will use again.
pub unsafe fn unmap_mirror(start: NonNull<u8>, size: usize) {
    // SAFETY: the caller's promise.
    unsafe { unmap_pieces(start, &[0..size, 0..size]) }
}
