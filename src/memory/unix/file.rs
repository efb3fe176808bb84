//! What a ring's file needs of Linux and macOS.

pub use super::guard::Guard;
pub use super::locks::{is_locked, try_lock, unlock};
use memmap2::MmapRaw;
use std::fs::{self, File, OpenOptions, Permissions};
use std::io;
use std::ops::Range;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::Path;

const PRIVATE: u32 = 0o600;

/// Opening never stalls on a pipe.
pub fn options() -> OpenOptions {
    let mut options = OpenOptions::new();
    options.mode(PRIVATE).custom_flags(libc::O_NONBLOCK);
    options
}

/// For a lock that nobody else takes.
pub fn lock(file: &File, which: u32) -> io::Result<()> {
    if try_lock(file, which)? { Ok(()) } else { Err(io::ErrorKind::WouldBlock.into()) }
}

pub fn is_at(file: &File, path: &Path) -> bool {
    match (file.metadata(), fs::metadata(path)) {
        (Ok(open), Ok(named)) => (open.dev(), open.ino()) == (named.dev(), named.ino()),
        // Only a path that is known to lead nowhere counts, not one that this process may no longer look at.
        (_, named) => !named.is_err_and(|cause| cause.kind() != io::ErrorKind::PermissionDenied),
    }
}

/// Gives a new file its blocks, and its mode whatever the umask.
pub fn reserve(file: &File, size: u64) -> io::Result<()> {
    // Some file systems have no modes.
    let _ = file.set_permissions(Permissions::from_mode(PRIVATE));
    Ok(super::system::allocate(file, size)?)
}

/// On Linux one call covers the mapping too. On macOS `sync_data` is `F_FULLFSYNC`, which follows an `msync`.
pub fn flush(map: &MmapRaw, file: &File) -> io::Result<()> {
    if cfg!(target_os = "macos") {
        map.flush()?;
    }
    file.sync_data()
}

/// Of a shared mapping of the whole file. The range starts on a page.
#[cfg(target_os = "linux")]
pub fn reload(map: &MmapRaw, file: &File, range: Range<u64>) {
    use rustix::fs::{Advice, fadvise};
    use std::num::NonZero;
    /// One request reads no more than the disk's read-ahead, which is this by default.
    const PIECE: u64 = 128 << 10;
    let Some(size) = NonZero::new(range.end - range.start) else { return };
    let unmap = memmap2::UncheckedAdvice::DontNeed;
    // SAFETY: the mapping is shared, so its bytes stay in the file's cache, changed or not, and the next access finds them.
    let _ = unsafe { map.unchecked_advise_range(unmap, range.start as usize, size.get() as usize) };
    let _ = fadvise(file, range.start, Some(size), Advice::DontNeed);
    for at in range.step_by(PIECE as usize) {
        let _ = fadvise(file, at, NonZero::new(PIECE), Advice::WillNeed);
    }
}

/// macOS has pages of one size.
#[cfg(not(target_os = "linux"))]
pub fn reload(_map: &MmapRaw, _file: &File, _range: Range<u64>) {}

/// Puts a file's new name on the disk, where the file system has a way to.
pub fn sync_name(_file: &File, path: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(path.parent().unwrap_or(path)).and_then(|folder| folder.sync_all()) {
        Err(cause) if matches!(cause.kind(), InvalidInput | PermissionDenied | Unsupported) => Ok(()),
        outcome => outcome,
    }
}
