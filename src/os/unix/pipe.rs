//! A doorbell on Linux and macOS: a named pipe beside the channels' names, with tickets of four bytes.
//!
//! It is a file so that it works between containers that share the folder but not a network namespace. Everyone opens
//! it for both reading and writing: then opening never waits, reading never sees an end, and writing raises no SIGPIPE.

use super::{OPEN, PRIVATE, system};
use crate::error::{Error, Kind, Result};
use crate::os::ANYONE;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{self, FileType, Mode, OFlags};
use rustix::io::Errno;
use std::ffi::CString;
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

pub const PREFIX: &str = "ringlet-bell-";

/// The least that a pipe holds. A read of this much may have come from a full one, which has refused tickets.
pub const READ_SIZE: usize = if cfg!(mac_branches) { 512 } else { 4096 };

pub fn tickets(read: &[u8]) -> impl Iterator<Item = u32> {
    let (whole, lossy) = (read.as_chunks().0, read.len() >= READ_SIZE);
    whole.iter().filter(move |_| !lossy).map(|&ticket| u32::from_ne_bytes(ticket)).chain(lossy.then_some(ANYONE))
}

fn path_of(address: u64) -> Result<PathBuf> {
    Ok(system::directory()?.join(format!("{PREFIX}{address:016x}")))
}

/// Removes the pipe at `path` if nobody has it open.
pub fn clear_if_stale(path: &Path) {
    if matches!(fs::open(path, OPEN.difference(OFlags::RDWR) | OFlags::WRONLY, Mode::empty()), Err(Errno::NXIO)) {
        let _ = fs::unlink(path);
    }
}

/// Removes the file when dropped.
pub struct Name(PathBuf);

impl Name {
    pub fn unlink(&self) {
        let _ = fs::unlink(&self.0);
    }
}

impl Drop for Name {
    fn drop(&mut self) {
        self.unlink();
    }
}

pub struct Inbox {
    pub name: Name,
    pub pipe: OwnedFd,
}

/// Until it is open a pipe looks stale, so it gets its real name only then.
fn make(path: &Path) -> io::Result<OwnedFd> {
    let draft = Name(path.with_extension("new"));
    let draft_path = CString::new(draft.0.as_os_str().as_bytes())?;
    // SAFETY: the path is a C string.
    if unsafe { libc::mkfifo(draft_path.as_ptr(), PRIVATE.as_raw_mode()) } != 0 {
        return Err(io::Error::last_os_error());
    }
    // A strict umask must not lock the user's own processes out.
    fs::chmod(&draft.0, PRIVATE)?;
    let pipe = fs::open(&draft.0, OPEN, Mode::empty())?;
    fs::rename(&draft.0, path)?;
    Ok(pipe)
}

fn refused(path: &Path, cause: io::Error) -> Error {
    Kind::Alloc.error(format!("waiting needs the pipe {}, which the system refused: {cause}", path.display()))
}

impl Inbox {
    pub fn create(address: u64) -> Result<Self> {
        let path = path_of(address)?;
        let cleared_away = |made: &io::Result<_>| made.as_ref().is_err_and(|e| e.kind() == io::ErrorKind::NotFound);
        let made = (0..100).map(|_| make(&path)).find(|made| !cleared_away(made));
        let pipe = made.unwrap_or(Err(io::ErrorKind::NotFound.into())).map_err(|cause| refused(&path, cause))?;
        Ok(Self { name: Name(path), pipe })
    }

    /// For a thread of its own. May return early.
    pub fn wait(&self, timeout: Duration, each: impl FnMut(u32)) {
        let timeout = Timespec::try_from(timeout).unwrap_or_default();
        let _ = poll(&mut [PollFd::new(&self.pipe, PollFlags::IN)], Some(&timeout));
        let mut buffer = [0; READ_SIZE];
        let length = rustix::io::read(&self.pipe, &mut buffer).unwrap_or(0);
        tickets(&buffer[..length]).for_each(each);
    }

    /// Ends a `wait`, also once the name has gone.
    pub fn interrupt(&self) {
        let _ = rustix::io::write(&self.pipe, &ANYONE.to_ne_bytes());
    }

    pub fn unlink(&self) {
        self.name.unlink();
    }
}

pub struct Outlet(OwnedFd);

impl Outlet {
    pub fn open(address: u64) -> Option<Self> {
        let pipe = fs::open(path_of(address).ok()?, OPEN, Mode::empty()).ok()?;
        (FileType::from_raw_mode(fs::fstat(&pipe).ok()?.st_mode) == FileType::Fifo).then_some(Self(pipe))
    }

    /// Four bytes go whole or not at all.
    pub fn send(&self, ticket: u32) {
        let _ = rustix::io::retry_on_intr(|| rustix::io::write(&self.0, &ticket.to_ne_bytes()));
    }
}
