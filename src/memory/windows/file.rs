//! What a ring's file needs of Windows.

use memmap2::MmapRaw;
use std::fs::{File, OpenOptions};
use std::io;
use std::ops::Range;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::AsRawHandle;
use std::path::Path;
use windows_sys::Win32::Foundation::ERROR_LOCK_VIOLATION;
use windows_sys::Win32::Storage::FileSystem::*;
use windows_sys::Win32::System::IO::OVERLAPPED;

/// Windows refuses to truncate a mapped file, and `reserve` leaves no page without room, so there is nothing to catch.
pub struct Guard;

impl Guard {
    /// # Safety
    /// None is needed here; this is the signature that Unix needs.
    pub unsafe fn new(_start: *mut u8, _size: usize) -> Self {
        Self
    }

    pub fn has_faulted(&self) -> bool {
        false
    }
}

/// The file takes its rights from its folder.
pub fn options() -> OpenOptions {
    OpenOptions::new()
}

/// Locks keep others from reading, so they lie far past the end of any ring.
fn place_of(which: u32) -> OVERLAPPED {
    let mut place = OVERLAPPED::default();
    place.Anonymous.Anonymous.Offset = which;
    place.Anonymous.Anonymous.OffsetHigh = 1 << 20;
    place
}

fn lock_with(file: &File, which: u32, flags: LOCK_FILE_FLAGS) -> io::Result<bool> {
    // SAFETY: the handle is open and synchronous, so the call is done with `OVERLAPPED` when it returns.
    if unsafe { LockFileEx(file.as_raw_handle(), flags, 0, 1, 0, &mut place_of(which)) } != 0 {
        return Ok(true);
    }
    let cause = io::Error::last_os_error();
    if cause.raw_os_error() == Some(ERROR_LOCK_VIOLATION as i32) { Ok(false) } else { Err(cause) }
}

/// `is_locked` holds a lock for a moment, and a killed holder's takes a moment to go, so this tries a few times.
pub fn try_lock(file: &File, which: u32) -> io::Result<bool> {
    for _ in 0..10 {
        if lock_with(file, which, LOCKFILE_EXCLUSIVE_LOCK | LOCKFILE_FAIL_IMMEDIATELY)? {
            return Ok(true);
        }
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    Ok(false)
}

/// For a lock that others take only for a moment.
pub fn lock(file: &File, which: u32) -> io::Result<()> {
    lock_with(file, which, LOCKFILE_EXCLUSIVE_LOCK).map(drop)
}

pub fn unlock(file: &File, which: u32) {
    // SAFETY: as in `lock_with`.
    unsafe { UnlockFileEx(file.as_raw_handle(), 0, 1, 0, &mut place_of(which)) };
}

pub fn is_locked(file: &File, which: u32) -> bool {
    let is_free = lock_with(file, which, LOCKFILE_FAIL_IMMEDIATELY).unwrap_or(false);
    if is_free {
        unlock(file, which);
    }
    !is_free
}

fn identity(file: &File) -> Option<[u32; 3]> {
    let mut info = BY_HANDLE_FILE_INFORMATION::default();
    // SAFETY: the handle is open, and the call fills the structure.
    let found = unsafe { GetFileInformationByHandle(file.as_raw_handle(), &mut info) } != 0;
    found.then_some([info.dwVolumeSerialNumber, info.nFileIndexHigh, info.nFileIndexLow])
}

pub fn is_at(file: &File, path: &Path) -> bool {
    OpenOptions::new()
        .access_mode(FILE_READ_ATTRIBUTES)
        .open(path)
        .is_ok_and(|named| identity(&named) == identity(file))
}

/// NTFS allocates the clusters of a file that is neither sparse nor compressed.
pub fn reserve(file: &File, size: u64) -> io::Result<()> {
    file.set_len(size)
}

/// `FlushViewOfFile`, then `FlushFileBuffers`.
pub fn flush(map: &MmapRaw, file: &File) -> io::Result<()> {
    map.flush_async()?;
    file.sync_data()
}

/// Flushing the file also writes out the log that has its new name.
pub fn sync_name(file: &File, _path: &Path) -> io::Result<()> {
    file.sync_all()
}

/// Windows maps a file in pages of one size.
pub fn reload(_map: &MmapRaw, _file: &File, _range: Range<u64>) {}
