//! What a ring's file needs of Windows.

use memmap2::MmapRaw;
use std::fs::{File, OpenOptions};
use std::io;
use std::ops::Range;
use std::os::windows::fs::{FileExt, OpenOptionsExt};
use std::os::windows::io::AsRawHandle;
use std::path::Path;
use windows_sys::Win32::Foundation::{
    ERROR_CRC, ERROR_DATA_CHECKSUM_ERROR, ERROR_LOCK_VIOLATION, ERROR_SECTOR_NOT_FOUND,
};
use windows_sys::Win32::Storage::FileSystem::*;
use windows_sys::Win32::System::IO::OVERLAPPED;
use windows_sys::Win32::System::Memory::VirtualUnlock;

/// Windows refuses to truncate a mapped file, and `reserve` leaves no page without room, so there is nothing to catch.
pub struct Guard;

impl Guard {
    /// # Safety
    /// None is needed here; this is the signature that Unix needs.
    pub unsafe fn new(_start: *mut u8, _size: usize) -> Self {
        Self
    }

    pub fn fault(&self) -> Option<usize> {
        None
    }

    pub fn renew_now_and_then(&self) {}

    /// # Safety
    /// As for `new`.
    pub unsafe fn restore(&self, _file: &File) -> io::Result<()> {
        Ok(())
    }
}

pub fn renew_guards() {}

/// The file takes its rights from its folder.
pub fn options() -> OpenOptions {
    OpenOptions::new()
}

pub fn set_mode(_file: &File, _mode: u32) {}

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

/// Calls `step` with how many bytes are done, until all are.
fn in_full(length: usize, at_end: io::ErrorKind, mut step: impl FnMut(usize) -> io::Result<usize>) -> io::Result<()> {
    let mut done = 0;
    while done < length {
        done += Some(step(done)?).filter(|&count| count > 0).ok_or(at_end)?;
    }
    Ok(())
}

pub fn read_at(file: &File, at: u64, target: &mut [u8]) -> io::Result<()> {
    in_full(target.len(), io::ErrorKind::UnexpectedEof, |done| file.seek_read(&mut target[done..], at + done as u64))
}

pub fn write_at(file: &File, at: u64, bytes: &[u8]) -> io::Result<()> {
    in_full(bytes.len(), io::ErrorKind::WriteZero, |done| file.seek_write(&bytes[done..], at + done as u64))
}

/// Windows caches a file in pages of one block, so an ordinary read of one does not fail for another's sake.
pub use read_at as read_past_cache;

/// Whether a read failed on the data itself: a bad sector, or a checksum of the file system's.
pub fn is_unreadable(cause: &io::Error) -> bool {
    cause
        .raw_os_error()
        .is_some_and(|code| matches!(code as u32, ERROR_CRC | ERROR_SECTOR_NOT_FOUND | ERROR_DATA_CHECKSUM_ERROR))
}

/// The file is not sparse, so the system cannot tell what has been written.
pub fn written(_file: &File, size: u64) -> Vec<Range<u64>> {
    std::iter::once(0..size).collect()
}

/// Windows tells only at the next write.
pub fn is_output_closed() -> bool {
    false
}

/// `FlushViewOfFile`, then `FlushFileBuffers`. The first is refused while the system is writing the same pages by itself.
pub fn flush(map: &MmapRaw, file: &File) -> io::Result<()> {
    let is_busy = |cause: &io::Error| cause.raw_os_error() == Some(ERROR_LOCK_VIOLATION as i32);
    crate::os::retrying(|| map.flush_async(), is_busy)?;
    file.sync_data()
}

/// Unlocking pages that are not locked takes them out of the working set.
pub fn unmap(map: &MmapRaw, range: Range<u64>) {
    // SAFETY: the call touches no memory, and refuses a range that is not mapped.
    unsafe {
        VirtualUnlock(map.as_ptr().wrapping_add(range.start as usize).cast(), (range.end - range.start) as usize)
    };
}

/// Flushing the file also writes out the log that has its new name.
pub fn sync_name(file: &File, _path: &Path) -> io::Result<()> {
    file.sync_all()
}

/// Windows maps a file in pages of one size.
pub fn reload(_file: &File, _range: Range<u64>) {}
