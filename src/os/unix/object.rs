//! Named shared memory on Linux and macOS. A name is a file, and locks on single bytes of it show who is alive.
//!
//! The locks belong to the open file, not to the process, so they tell threads apart too. Byte 0 is the right to the
//! name: only its holder may unlink the file. Byte 1 says that the creator has finished and still runs. The rest are
//! tokens. Every layout version must keep this, or one would clear away another's live channels.

use super::locks::{is_locked, unlock};
use super::{OPEN, PRIVATE, READ_WRITE, Whom, address, granularity, locks, sleeping, system, unmap_view};
use crate::error::{Kind, Result};
use crate::os::refusals::{in_use, not_found, refused};
use rustix::fs::{self, FileType, Mode, OFlags};
use rustix::io::Errno;
use rustix::mm::{self, MapFlags};
use std::io;
use std::ops::Range;
use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};
use std::ptr::NonNull;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

const NAME_BYTE: u64 = 0;
const READY_BYTE: u64 = 1;
const FIRST_TOKEN_BYTE: u64 = 2;

pub struct Lock(u32);

pub struct Object {
    file: OwnedFd,
    /// Where the memory is not the file itself.
    memory: Option<OwnedFd>,
    size: usize,
    /// While this handle holds the name.
    path: Mutex<Option<PathBuf>>,
}

fn try_lock(file: &OwnedFd, byte: u64) -> Result<bool> {
    locks::try_lock(file, byte).map_err(refused)
}

/// A kernel rounds by itself, but qemu-user refuses a fixed shared mapping that ends inside a page, or whose file does.
fn whole_pages(size: usize) -> usize {
    size.next_multiple_of(granularity())
}

pub fn prefix() -> String {
    format!("ringlet-{}-", rustix::process::geteuid().as_raw())
}

fn path_of(name: &str) -> Result<PathBuf> {
    Ok(system::directory()?.join(prefix() + &system::file_name(name)))
}

fn is_linked(file: &OwnedFd) -> bool {
    fs::fstat(file).is_ok_and(|stat| stat.st_nlink > 0)
}

/// `None` if nothing is there. Anything that `create` cannot have made is an error of kind `planted`.
fn open_own(path: &Path, planted: Kind) -> Result<Option<OwnedFd>> {
    let foreign =
        || planted.error(format!("{} is not a private file of this user's, so it is refused", path.display()));
    let file = match fs::open(path, OPEN, Mode::empty()) {
        Ok(file) => file,
        Err(Errno::NOENT) => return Ok(None),
        Err(cause @ (Errno::MFILE | Errno::NFILE | Errno::NOMEM)) => return Err(refused(cause)),
        Err(_) => return Err(foreign()),
    };
    let stat = fs::fstat(&file).map_err(refused)?;
    let own = FileType::from_raw_mode(stat.st_mode) == FileType::RegularFile
        && stat.st_uid == rustix::process::geteuid().as_raw()
        && PRIVATE.contains(Mode::from_raw_mode(stat.st_mode))
        && stat.st_nlink <= 1;
    if own { Ok(Some(file)) } else { Err(foreign()) }
}

/// The caller holds the name byte. If the file has been unlinked, the path may be another channel's by now.
fn remove(file: &OwnedFd, path: &Path) {
    if is_linked(file) {
        system::remove_memory(file);
        let _ = fs::unlink(path);
    }
    unlock(file, READY_BYTE);
    unlock(file, NAME_BYTE);
}

/// Removes the file at `path` if its creator has died. Returns whether a live channel is there.
pub fn clear_if_stale(path: &Path) -> Result<bool> {
    let Some(file) = open_own(path, Kind::InUse)? else { return Ok(false) };
    if try_lock(&file, NAME_BYTE)? {
        remove(&file, path);
    }
    Ok(is_locked(&file, READY_BYTE))
}

fn take_name(name: &str, path: &Path) -> Result<OwnedFd> {
    // Another process may be clearing this name away, or may take the new file for stale before it is locked.
    for attempt in 0..100 {
        match fs::open(path, OPEN | OFlags::CREATE | OFlags::EXCL, PRIVATE) {
            Ok(file) if try_lock(&file, NAME_BYTE)? && is_linked(&file) => return Ok(file),
            Err(Errno::EXIST) if clear_if_stale(path)? => break,
            Ok(_) | Err(Errno::EXIST) => std::thread::sleep(Duration::from_micros(20 * attempt)),
            Err(cause @ (Errno::NOENT | Errno::ACCESS | Errno::ROFS)) => {
                return Err(Kind::Unsupported.error(format!("channels need to make {}: {cause}", path.display())));
            }
            Err(cause) => return Err(refused(cause)),
        }
    }
    Err(in_use(name))
}

impl Object {
    pub fn create(name: &str, size: usize) -> Result<Self> {
        let (path, size) = (path_of(name)?, whole_pages(size));
        let mut object = Self { file: take_name(name, &path)?, memory: None, size, path: Mutex::new(Some(path)) };
        // A strict umask must not lock the user's own processes out.
        fs::fchmod(&object.file, PRIVATE).map_err(refused)?;
        object.memory = system::create_memory(&object.file, size).map_err(|cause| match cause {
            Errno::NOSPC => Kind::Alloc.error(format!(
                "{} has no room for a channel of {size} bytes; lower capacity or senders, or enlarge it (Docker: --shm-size)",
                system::directory().unwrap_or_default().display()
            )),
            cause => refused(cause),
        })?;
        Ok(object)
    }

    pub fn announce(&self) -> Result<()> {
        if try_lock(&self.file, READY_BYTE)? { Ok(()) } else { Err(refused(Errno::AGAIN)) }
    }

    pub fn open(name: &str) -> Result<Self> {
        let file = open_own(&path_of(name)?, Kind::Corrupt)?.filter(|file| is_locked(file, READY_BYTE));
        let file = file.ok_or_else(|| not_found(name))?;
        let memory = match system::open_memory(&file) {
            Err(Errno::NOENT) => return Err(not_found(name)),
            memory => memory.map_err(refused)?,
        };
        let size = fs::fstat(memory.as_ref().unwrap_or(&file)).map_err(refused)?.st_size as usize;
        Ok(Self { file, memory, size, path: Mutex::new(None) })
    }

    pub fn unlink(&self) {
        if let Some(path) = self.path.lock().unwrap_or_else(PoisonError::into_inner).take() {
            remove(&self.file, &path);
        }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// One after another. The first starts at 0, and they start and meet on pages.
    pub fn map(&self, pieces: &[Range<usize>], lingers: bool) -> io::Result<NonNull<u8>> {
        let (memory, size) =
            (self.memory.as_ref().unwrap_or(&self.file), whole_pages(pieces.iter().map(Range::len).sum()));
        let hint = if lingers { system::lingering_address(size) } else { std::ptr::null_mut() };
        // SAFETY: with or without a hint, the kernel picks addresses that nothing uses.
        let start = address(unsafe { mm::mmap(hint, size, READ_WRITE, MapFlags::SHARED, memory, 0) }?)?;
        let mut index = pieces[0].len();
        for piece in &pieces[1..] {
            let (place, flags) = (start.as_ptr().wrapping_add(index).cast(), MapFlags::SHARED | MapFlags::FIXED);
            // SAFETY: it replaces pages of the mapping above, which has not been handed out and can so be given up.
            unsafe {
                let mapped = mm::mmap(place, whole_pages(piece.len()), READ_WRITE, flags, memory, piece.start as u64);
                mapped.inspect_err(|_| unmap_view(start, size))?;
            }
            index += piece.len();
        }
        Ok(start)
    }

    /// `None` if another holds it.
    pub fn lock(&self, token: u32) -> Result<Option<Lock>> {
        Ok(try_lock(&self.file, FIRST_TOKEN_BYTE + u64::from(token))?.then_some(Lock(token)))
    }

    pub fn unlock(&self, Lock(token): Lock) {
        unlock(&self.file, FIRST_TOKEN_BYTE + u64::from(token));
    }

    pub fn is_locked(&self, token: u32) -> bool {
        is_locked(&self.file, FIRST_TOKEN_BYTE + u64::from(token))
    }

    pub fn sleep(&self, word: &AtomicU32, _at: usize, expected: u32, timeout: Duration) {
        if word.load(Relaxed) == expected && !timeout.is_zero() {
            sleeping::sleep(word, expected, timeout);
        }
    }

    pub fn wake(&self, word: &AtomicU32, _at: usize) {
        sleeping::wake(word, Whom::All);
    }
}

impl Drop for Object {
    fn drop(&mut self) {
        self.unlink();
    }
}
