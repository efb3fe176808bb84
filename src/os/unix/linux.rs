//! Linux.

use super::{READ_WRITE, granularity, release_view, reserve, temporary, unmap_mirror};
use crate::error::Result;
use rustix::fs::{self, MemfdFlags};
use rustix::mm::{self, Advice, MapFlags, MremapFlags};
use std::ffi::c_void;
use std::io;
use std::os::fd::OwnedFd;
use std::path::PathBuf;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Anonymous shared memory needs no descriptor, and unlike a memfd it is charged when it is mapped: under strict
/// overcommit a shortage is an error here, not a SIGBUS later. A memfd serves where the second mapping is not
/// understood, as under qemu-user.
pub fn map_mirror(size: usize) -> io::Result<NonNull<u8>> {
    let start = reserve(2 * size)?;
    let [first, second] = [0, size].map(|offset| start.as_ptr().wrapping_add(offset).cast());
    let flags = MapFlags::SHARED | MapFlags::FIXED;
    // SAFETY: every call replaces parts of the range reserved above, which nothing else knows of.
    let mapped = unsafe {
        let from_file = |_| {
            let file = fs::memfd_create("ringlet", MemfdFlags::CLOEXEC)?;
            fs::ftruncate(&file, size as u64)?;
            mm::mmap(first, size, READ_WRITE, flags, &file, 0)?;
            mm::mmap(second, size, READ_WRITE, flags, &file, 0)
        };
        mm::mmap_anonymous(first, size, READ_WRITE, flags)
            // An old size of 0 asks for a second mapping of the same pages.
            .and_then(|_| mm::mremap_fixed(first, 0, size, MremapFlags::MAYMOVE, second).or_else(from_file))
    };
    if let Err(error) = mapped {
        // SAFETY: the range was reserved above and has not been handed out.
        unsafe { unmap_mirror(start, size) };
        return Err(error.into());
    }
    Ok(start)
}

/// Returns whether the pages have gone back. gVisor does not know `MADV_REMOVE`.
///
/// # Safety
/// The arguments are those of a live mirror.
pub unsafe fn release_mirror(start: NonNull<u8>, size: usize) -> bool {
    // SAFETY: either way the range stays mapped, and reads as zeros.
    unsafe { mm::madvise(start.as_ptr().cast(), size, Advice::LinuxRemove).is_ok() || release_view(start, 2 * size) }
}

pub fn discard(pages: &mut [u8]) {
    // SAFETY: the effect is at most that of writing zeros to the slice, which is borrowed mutably.
    let _ = unsafe { mm::madvise(pages.as_mut_ptr().cast(), pages.len(), Advice::LinuxDontNeed) };
}

/// A hint for a view that lingers after its release. Such views merge into one mapping only if they are neighbours,
/// and in the usual place musl's allocator gets between them. So they follow each other half way down the addresses.
pub fn lingering_address(size: usize) -> *mut c_void {
    // Relaxed: the kernel ignores a hint that is taken.
    static USED: AtomicUsize = AtomicUsize::new(0);
    let (page, base) = (granularity(), (&raw const USED).addr() / 2);
    let offset = USED.fetch_add(size.next_multiple_of(page), Relaxed) % (base / 4);
    std::ptr::without_provenance_mut((base + offset) / page * page)
}

/// Where `shm_open` keeps its objects; failing that, as on AWS Lambda, a private folder under the temporary one.
pub fn directory() -> Result<PathBuf> {
    temporary::unless_writable("/dev/shm/".into())
}

pub fn file_name(name: &str) -> String {
    name.into()
}

/// The file is the memory. Its pages are allocated now, because one that is missing later is a SIGBUS.
pub fn create_memory(file: &OwnedFd, size: usize) -> rustix::io::Result<Option<OwnedFd>> {
    allocate(file, 0, size as u64).map(|()| None)
}

pub fn open_memory(_file: &OwnedFd) -> rustix::io::Result<Option<OwnedFd>> {
    Ok(None)
}

pub fn remove_memory(_file: &OwnedFd) {}

/// Gives an empty file `size` zero bytes that are sure to have room.
pub fn allocate(file: impl std::os::fd::AsFd, from: u64, size: u64) -> rustix::io::Result<()> {
    use rustix::io::{Errno, pwrite};
    // On tmpfs a signal makes older kernels undo the whole call, so it must fit between two of a profiler's.
    const PIECE: usize = 256 << 10;
    let mut done = from;
    while done < size {
        let piece = (size - done).min(PIECE as u64);
        let step = match fs::fallocate(&file, fs::FallocateFlags::empty(), done, piece) {
            Err(Errno::OPNOTSUPP | Errno::NOSYS) => pwrite(&file, &vec![0; piece as usize], done).map(|n| n as u64),
            result => result.map(|()| piece),
        };
        done += step.or_else(|cause| if cause == Errno::INTR { Ok(0) } else { Err(cause) })?;
    }
    Ok(())
}
