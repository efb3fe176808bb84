//! Locks on single bytes of a file. They belong to the open file, not to the process, and go when that is closed.

use std::io;
use std::ops::Range;
use std::os::fd::AsRawFd;

/// Returns the type of lock that the kernel answers with.
fn lock_call(
    file: &impl AsRawFd,
    command: libc::c_int,
    kind: libc::c_short,
    bytes: Range<u64>,
) -> io::Result<libc::c_short> {
    // SAFETY: `flock` is plain integers, for which zeros are valid.
    let mut lock: libc::flock = unsafe { std::mem::zeroed() };
    (lock.l_type, lock.l_whence) = (kind, libc::SEEK_SET as _);
    (lock.l_start, lock.l_len) = (bytes.start as _, (bytes.end - bytes.start) as _);
    // SAFETY: the descriptor is open, and both commands take a pointer to one `flock`.
    if unsafe { libc::fcntl(file.as_raw_fd(), command, &mut lock) } == -1 {
        return Err(io::Error::last_os_error());
    }
    Ok(lock.l_type)
}

fn try_to_set(file: &impl AsRawFd, kind: libc::c_short, byte: u64) -> io::Result<bool> {
    match lock_call(file, libc::F_OFD_SETLK, kind, byte..byte + 1) {
        Ok(_) => Ok(true),
        Err(error) if matches!(error.raw_os_error(), Some(libc::EAGAIN | libc::EACCES)) => Ok(false),
        Err(error) => Err(error),
    }
}

pub fn try_lock(file: &impl AsRawFd, byte: u64) -> io::Result<bool> {
    try_to_set(file, libc::F_WRLCK as _, byte)
}

/// Any number of open files can hold a byte in this way, and they keep `try_lock` out.
pub fn try_lock_shared(file: &impl AsRawFd, byte: u64) -> io::Result<bool> {
    try_to_set(file, libc::F_RDLCK as _, byte)
}

/// Closing would not do: a mapping, or a child between fork and exec, keeps the file open.
pub fn unlock(file: &impl AsRawFd, byte: u64) {
    let _ = try_to_set(file, libc::F_UNLCK as _, byte);
}

/// By another open file. True when in doubt.
pub fn is_any_locked(file: &impl AsRawFd, bytes: Range<u64>) -> bool {
    !bytes.is_empty()
        && !lock_call(file, libc::F_OFD_GETLK, libc::F_WRLCK as _, bytes)
            .is_ok_and(|kind| kind == libc::F_UNLCK as libc::c_short)
}

pub fn is_locked(file: &impl AsRawFd, byte: u64) -> bool {
    is_any_locked(file, byte..byte + 1)
}
