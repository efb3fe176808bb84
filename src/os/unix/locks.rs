//! Locks on single bytes of a file. They belong to the open file, not to the process, and go when that is closed.

use std::io;
use std::os::fd::AsRawFd;

/// Returns the type of lock that the kernel answers with.
fn lock_call(file: &impl AsRawFd, command: libc::c_int, kind: libc::c_short, byte: u32) -> io::Result<libc::c_short> {
    // SAFETY: `flock` is plain integers, for which zeros are valid.
    let mut lock: libc::flock = unsafe { std::mem::zeroed() };
    (lock.l_type, lock.l_whence, lock.l_start, lock.l_len) = (kind, libc::SEEK_SET as _, byte.into(), 1);
    // SAFETY: the descriptor is open, and both commands take a pointer to one `flock`.
    if unsafe { libc::fcntl(file.as_raw_fd(), command, &mut lock) } == -1 {
        return Err(io::Error::last_os_error());
    }
    Ok(lock.l_type)
}

pub fn try_lock(file: &impl AsRawFd, byte: u32) -> io::Result<bool> {
    match lock_call(file, libc::F_OFD_SETLK, libc::F_WRLCK as _, byte) {
        Ok(_) => Ok(true),
        Err(error) if matches!(error.raw_os_error(), Some(libc::EAGAIN | libc::EACCES)) => Ok(false),
        Err(error) => Err(error),
    }
}

/// Closing would not do: a mapping, or a child between fork and exec, keeps the file open.
pub fn unlock(file: &impl AsRawFd, byte: u32) {
    let _ = lock_call(file, libc::F_OFD_SETLK, libc::F_UNLCK as _, byte);
}

/// By another open file. True when in doubt.
pub fn is_locked(file: &impl AsRawFd, byte: u32) -> bool {
    !lock_call(file, libc::F_OFD_GETLK, libc::F_WRLCK as _, byte)
        .is_ok_and(|kind| kind == libc::F_UNLCK as libc::c_short)
}
