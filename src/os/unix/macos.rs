//! macOS. Its shared memory objects can be neither locked nor listed, and their names end at 31 bytes. So a channel's
//! name and locks are an empty file, and its memory is an object named after that file's inode.

use super::{APPLE_PAGE, PRIVATE, READ_WRITE, release_view, reserve, temporary, unmap_mirror};
use crate::error::Result;
use rustix::io::Errno;
use rustix::mm::{self, MapFlags};
use rustix::{fs, shm};
use std::ffi::c_void;
use std::io;
use std::os::fd::OwnedFd;
use std::path::PathBuf;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

fn create_object(name: &str, size: usize) -> rustix::io::Result<OwnedFd> {
    let object = shm::open(name, shm::OFlags::RDWR | shm::OFlags::CREATE | shm::OFlags::EXCL, PRIVATE)?;
    // The pages are anonymous memory, so none can turn out to be missing later.
    fs::ftruncate(&object, size as u64).inspect_err(|_| _ = shm::unlink(name))?;
    Ok(object)
}

pub fn map_mirror(size: usize) -> io::Result<NonNull<u8>> {
    static MADE: AtomicU32 = AtomicU32::new(0);
    let name = format!("/ringlet-m{:x}-{:x}", std::process::id(), MADE.fetch_add(1, Relaxed));
    let object = create_object(&name, size)?;
    shm::unlink(&name)?;
    let start = reserve(2 * size)?;
    for offset in [0, size] {
        let (half, flags) = (start.as_ptr().wrapping_add(offset).cast(), MapFlags::SHARED | MapFlags::FIXED);
        // SAFETY: this replaces half of the range reserved above, which nothing else knows of.
        if let Err(error) = unsafe { mm::mmap(half, size, READ_WRITE, flags, &object, 0) } {
            // SAFETY: the range has not been handed out.
            unsafe { unmap_mirror(start, size) };
            return Err(error.into());
        }
    }
    Ok(start)
}

/// # Safety
/// The arguments are those of a live mirror.
pub unsafe fn release_mirror(start: NonNull<u8>, size: usize) -> bool {
    // SAFETY: the caller's promise. The object goes with its last mapping.
    unsafe { release_view(start, 2 * size) }
}

/// The system takes the pages only when it runs short. Nothing counts them as freed.
pub fn discard(pages: &mut [u8]) {
    // SAFETY: the effect is at most that of writing zeros to the slice, which is borrowed mutably.
    unsafe { libc::madvise(pages.as_mut_ptr().cast(), pages.len(), libc::MADV_FREE) };
}

/// Anywhere will do, since macOS has no low limit on the number of mappings.
pub fn lingering_address(_size: usize) -> *mut c_void {
    std::ptr::null_mut()
}

/// The user's own directory. Unlike the temporary one it is not cleaned while the system runs, and unlike $TMPDIR it
/// is the same for all the user's processes. A sandbox may forbid it, and then the temporary one serves.
/// Every channel starts here, so this also checks that waiting will work.
#[cfg(target_os = "macos")]
pub fn directory() -> Result<PathBuf> {
    use std::os::unix::ffi::OsStrExt;
    if !super::sleeping::is_available() {
        return Err(crate::error::Kind::Unsupported.error("channels need macOS 14.4 or later"));
    }
    let mut path = [0u8; libc::PATH_MAX as usize];
    // SAFETY: the call writes at most the given length.
    let length = unsafe { libc::confstr(libc::_CS_DARWIN_USER_DIR, path.as_mut_ptr().cast(), path.len()) };
    let path = length.checked_sub(1).and_then(|length| path.get(..length));
    temporary::unless_writable(std::ffi::OsStr::from_bytes(path.unwrap_or_default()).into())
}

/// Linux has no such directory, so it goes the way of a sandbox.
#[cfg(target_os = "linux")]
pub fn directory() -> Result<PathBuf> {
    temporary::unless_writable(PathBuf::new())
}

/// FNV-1a, which unlike the standard library's hash is the same in every build.
fn hash(text: &str) -> u64 {
    text.bytes().fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}

/// The file system ignores case, and names do not.
pub fn file_name(name: &str) -> String {
    format!("{name}-{:016x}", hash(name))
}

fn object_name(file: &OwnedFd) -> rustix::io::Result<String> {
    let stat = fs::fstat(file)?;
    Ok(format!("/ringlet-{:016x}", hash(&format!("{} {} {}", stat.st_uid, stat.st_dev, stat.st_ino))))
}

pub fn create_memory(file: &OwnedFd, size: usize) -> rustix::io::Result<Option<OwnedFd>> {
    // An object is rounded to its creator's pages, and cannot be mapped past its end. Under Rosetta those are smaller.
    create_object(&object_name(file)?, size.next_multiple_of(APPLE_PAGE)).map(Some)
}

pub fn open_memory(file: &OwnedFd) -> rustix::io::Result<Option<OwnedFd>> {
    let object = shm::open(object_name(file)?, shm::OFlags::RDWR, PRIVATE)?;
    if fs::fstat(&object)?.st_uid == rustix::process::geteuid().as_raw() {
        Ok(Some(object))
    } else {
        Err(Errno::ACCESS)
    }
}

pub fn remove_memory(file: &OwnedFd) {
    let _ = object_name(file).and_then(shm::unlink);
}

/// Lengthens a file from `from` to `size`, with zero bytes that are sure to have room. Where `F_PREALLOCATE` is refused, they
/// are written.
pub fn allocate(file: impl std::os::fd::AsFd, from: u64, size: u64) -> rustix::io::Result<()> {
    const PIECE: u64 = 1 << 20;
    match fs::fallocate(&file, fs::FallocateFlags::empty(), 0, size) {
        Err(cause) if [Errno::NOTSUP, Errno::OPNOTSUPP, Errno::INVAL, Errno::NOTTY].contains(&cause) => {}
        outcome => return outcome,
    }
    let (zeros, mut done) = (vec![0; PIECE as usize], from);
    while done < size {
        let piece = &zeros[..PIECE.min(size - done) as usize];
        done += rustix::io::retry_on_intr(|| rustix::io::pwrite(&file, piece, done))? as u64;
    }
    Ok(())
}
