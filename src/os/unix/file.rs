//! What a ring's file needs of Linux and macOS.

pub use super::guard::{Guard, renew_guards};
pub use super::locks::{is_any_locked, is_locked, try_lock, try_lock as try_lock_once, try_lock_shared, unlock};
pub use super::rights::{copy_rights, make_folder, set_mode};
pub use super::sleeping::sleep;
use memmap2::MmapRaw;
use std::fs::{self, File, OpenOptions};
use std::io;
use std::ops::Range;
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicU32;

const PRIVATE: u32 = 0o600;

/// Whether a flush is known to cover the pages that other processes have changed through their own mappings.
pub const FLUSH_COVERS_OTHERS: bool = !cfg!(mac_branches);

/// Whether a flush reports a failure to write a page that was changed only through a mapping. On macOS that write is
/// `msync`'s, and the kernel's `vm_object_sync` does not ask for its error.
pub const FLUSH_REPORTS_MAPPED_PAGES: bool = !cfg!(mac_branches);

/// Opening never stalls on a pipe.
pub fn options() -> OpenOptions {
    let mut options = OpenOptions::new();
    options.mode(PRIVATE).custom_flags(libc::O_NONBLOCK);
    options
}

/// For a lock that nobody else takes.
pub fn lock(file: &File, which: u64) -> io::Result<()> {
    if try_lock(file, which)? { Ok(()) } else { Err(io::ErrorKind::WouldBlock.into()) }
}

pub fn wake_one(word: &AtomicU32) {
    super::sleeping::wake(word, super::Whom::One);
}

pub fn is_at(file: &File, path: &Path) -> bool {
    match (file.metadata(), fs::metadata(path)) {
        (Ok(open), Ok(named)) => (open.dev(), open.ino()) == (named.dev(), named.ino()),
        // Only a path that is known to lead nowhere counts, not one that this process may no longer look at.
        (_, named) => !named.is_err_and(|cause| cause.kind() != io::ErrorKind::PermissionDenied),
    }
}

pub fn path_in(folder: &Path, name: &str) -> PathBuf {
    folder.join(name)
}

pub fn remove(path: &Path) -> io::Result<()> {
    fs::remove_file(path)
}

pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    fs::rename(from, to)
}

/// Gives `draft` the name of `old`, whose locks are held until it has lost that name.
pub fn replace(_old: Arc<File>, draft: &Path, path: &Path) -> io::Result<()> {
    fs::rename(draft, path)
}

/// Lengthens a file to `size`, with blocks for all of it.
pub fn reserve(file: &File, size: u64) -> io::Result<()> {
    Ok(super::system::allocate(file, file.metadata()?.len(), size)?)
}

pub fn read_at(file: &File, at: u64, target: &mut [u8]) -> io::Result<()> {
    file.read_exact_at(target, at)
}

pub fn write_at(file: &File, at: u64, bytes: &[u8]) -> io::Result<()> {
    file.write_all_at(bytes, at)
}

/// Whether a read failed on the data itself: a bad sector, or a checksum of the file system's.
pub fn is_unreadable(cause: &io::Error) -> bool {
    matches!(cause.raw_os_error(), Some(libc::EIO | libc::EBADMSG | libc::EILSEQ | libc::ENODATA))
}

/// One aligned block of 4,096 bytes. Where the system has no way past its cache, this is an ordinary read.
pub fn read_past_cache(file: &File, at: u64, block: &mut [u8]) -> io::Result<()> {
    #[cfg(not(mac_branches))]
    match super::direct::read(file, at, block) {
        Err(cause) if !is_unreadable(&cause) => {}
        outcome => return outcome,
    }
    read_at(file, at, block)
}

#[cfg(not(mac_branches))]
pub use super::direct::{unwritten, write as write_past_cache};
#[cfg(mac_branches)]
pub use write_at as write_past_cache;

/// Only Linux is asked.
#[cfg(mac_branches)]
pub fn unwritten(_file: &File, _end: u64) -> io::Result<Vec<Range<u64>>> {
    Ok(Vec::new())
}

/// The parts of the first `size` bytes that may hold anything but zeros, in order. When in doubt, that is all the rest.
pub fn written(file: &File, size: u64) -> Vec<Range<u64>> {
    use rustix::fs::{SeekFrom, seek};
    const MOST_PARTS: usize = 1024;
    let (mut parts, mut at) = (Vec::new(), 0);
    while !cfg!(mac_branches) && at < size && parts.len() < MOST_PARTS {
        match seek(file, SeekFrom::Data(at)).and_then(|start| Ok(start..seek(file, SeekFrom::Hole(start))?)) {
            Ok(data) if data.end > at => {
                at = data.end;
                parts.push(data);
            }
            Err(rustix::io::Errno::NXIO) => return parts,
            _ => break,
        }
    }
    parts.push(at..size);
    parts
}

/// Whether the reader of a pipe or a socket on standard output has gone.
pub fn is_output_closed() -> bool {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    let output = io::stdout();
    let mut polled = [PollFd::new(&output, PollFlags::OUT)];
    poll(&mut polled, Some(&Timespec::default())).is_ok()
        && polled[0].revents().intersects(PollFlags::ERR | PollFlags::HUP)
}

/// On Linux one call covers the mapping too. On macOS `sync_data` is `F_FULLFSYNC`, which follows an `msync`.
pub fn flush(map: &MmapRaw, file: &File) -> io::Result<()> {
    if cfg!(mac_branches) {
        map.flush()?;
    }
    sync_data(file)
}

pub fn sync_data(file: &File) -> io::Result<()> {
    file.sync_data().or_else(|cause| sync_without_barrier(file, cause))
}

/// Of a file that is open only for reading.
pub fn sync_as_reader(file: &File, _path: &Path) -> io::Result<()> {
    sync_data(file)
}

pub fn sync_all(file: &File) -> io::Result<()> {
    file.sync_all().or_else(|cause| sync_without_barrier(file, cause))
}

/// Some file systems of macOS refuse `F_FULLFSYNC`. There `fsync` is the most that can be had, and leaves the data in the
/// drive's own cache. A failure that is no refusal stays one.
fn sync_without_barrier(file: &File, cause: io::Error) -> io::Result<()> {
    let is_refusal =
        [libc::ENOTSUP, libc::EOPNOTSUPP, libc::EINVAL, libc::ENOTTY].map(Some).contains(&cause.raw_os_error());
    if cfg!(mac_branches) && is_refusal { Ok(rustix::fs::fsync(file)?) } else { Err(cause) }
}

/// Of a shared mapping of the whole file. The range starts on a page.
pub fn unmap(map: &MmapRaw, range: Range<u64>) {
    let (start, size) = (range.start as usize, (range.end - range.start) as usize);
    // SAFETY: the mapping is shared, so its bytes stay in the file's cache, changed or not, and the next access finds them.
    let _ = unsafe { map.unchecked_advise_range(memmap2::UncheckedAdvice::DontNeed, start, size) };
}

/// Drops clean pages that nothing has mapped from the cache, and reads them back as small ones.
#[cfg(not(mac_branches))]
pub fn reload(file: &File, range: Range<u64>) {
    use rustix::fs::{Advice, fadvise};
    use std::num::NonZero;
    /// One request reads no more than the disk's read-ahead, which is this by default.
    const PIECE: u64 = 128 << 10;
    let Some(size) = NonZero::new(range.end - range.start) else { return };
    let _ = fadvise(file, range.start, Some(size), Advice::DontNeed);
    for at in range.step_by(PIECE as usize) {
        let _ = fadvise(file, at, NonZero::new(PIECE), Advice::WillNeed);
    }
}

/// macOS has pages of one size.
#[cfg(mac_branches)]
pub fn reload(_file: &File, _range: Range<u64>) {}

/// Puts a file's new name on the disk, where the file system has a way to.
pub fn sync_name(_file: &File, path: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(path.parent().unwrap_or(path)).and_then(|folder| sync_all(&folder)) {
        Err(cause) if matches!(cause.kind(), InvalidInput | PermissionDenied | Unsupported) => Ok(()),
        outcome => outcome,
    }
}
