//! Locks on single bytes of a file. They belong to the handle, and go when that is closed.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::windows::io::AsRawHandle;
use windows_sys::Win32::Foundation::ERROR_LOCK_VIOLATION;
use windows_sys::Win32::Storage::FileSystem::*;
use windows_sys::Win32::System::IO::OVERLAPPED;

/// Locks keep others from reading, so they lie far past the end of any ring.
const FIRST_AT: u64 = 1 << 52;

/// The place, and the two halves of the length.
fn place_of(bytes: Range<u64>) -> (OVERLAPPED, u32, u32) {
    let (mut place, at, length) = (OVERLAPPED::default(), FIRST_AT + bytes.start, bytes.end - bytes.start);
    place.Anonymous.Anonymous.Offset = at as u32;
    place.Anonymous.Anonymous.OffsetHigh = (at >> 32) as u32;
    (place, length as u32, (length >> 32) as u32)
}

fn lock_with(file: &File, bytes: Range<u64>, flags: LOCK_FILE_FLAGS) -> io::Result<bool> {
    let (mut place, low, high) = place_of(bytes);
    // SAFETY: the handle is open and synchronous, so the call is done with `OVERLAPPED` when it returns.
    if unsafe { LockFileEx(file.as_raw_handle(), flags, 0, low, high, &mut place) } != 0 {
        return Ok(true);
    }
    let cause = io::Error::last_os_error();
    if cause.raw_os_error() == Some(ERROR_LOCK_VIOLATION as i32) { Ok(false) } else { Err(cause) }
}

fn unlock_all(file: &File, bytes: Range<u64>) {
    let (mut place, low, high) = place_of(bytes);
    // SAFETY: as in `lock_with`.
    unsafe { UnlockFileEx(file.as_raw_handle(), 0, low, high, &mut place) };
}

/// `is_locked` holds a lock for a moment, and a killed holder's takes a moment to go, so this tries a few times.
fn patiently(file: &File, byte: u64, flags: LOCK_FILE_FLAGS) -> io::Result<bool> {
    for _ in 0..10 {
        if lock_with(file, byte..byte + 1, flags | LOCKFILE_FAIL_IMMEDIATELY)? {
            return Ok(true);
        }
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    Ok(false)
}

pub fn try_lock(file: &File, byte: u64) -> io::Result<bool> {
    patiently(file, byte, LOCKFILE_EXCLUSIVE_LOCK)
}

/// For a caller that will try again, or try another byte.
pub fn try_lock_once(file: &File, byte: u64) -> io::Result<bool> {
    lock_with(file, byte..byte + 1, LOCKFILE_EXCLUSIVE_LOCK | LOCKFILE_FAIL_IMMEDIATELY)
}

/// Any number of handles can hold a byte in this way, and they keep `try_lock` out. `is_locked` does not see them.
pub fn try_lock_shared(file: &File, byte: u64) -> io::Result<bool> {
    patiently(file, byte, 0)
}

/// For a lock that others take only for a moment.
pub fn lock(file: &File, byte: u64) -> io::Result<()> {
    lock_with(file, byte..byte + 1, LOCKFILE_EXCLUSIVE_LOCK).map(drop)
}

pub fn unlock(file: &File, byte: u64) {
    unlock_all(file, byte..byte + 1);
}

/// By another handle. It must not be asked about just the byte that this handle holds, which it would unlock.
pub fn is_any_locked(file: &File, bytes: Range<u64>) -> bool {
    if bytes.is_empty() {
        return false;
    }
    let is_free = lock_with(file, bytes.clone(), LOCKFILE_FAIL_IMMEDIATELY).unwrap_or(false);
    if is_free {
        unlock_all(file, bytes);
    }
    !is_free
}

pub fn is_locked(file: &File, byte: u64) -> bool {
    is_any_locked(file, byte..byte + 1)
}
