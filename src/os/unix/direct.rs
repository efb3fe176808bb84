//! Going past Linux's cache of a file, and asking what the file system really has.

use memmap2::MmapMut;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileExt, OpenOptionsExt};

fn open_direct(file: &File, to_write: bool) -> io::Result<File> {
    let path = format!("/proc/self/fd/{}", file.as_raw_fd());
    File::options().read(true).write(to_write).custom_flags(libc::O_DIRECT).open(path)
}

/// Whole blocks. They go through a mapping, since O_DIRECT needs memory that is aligned.
pub fn read(file: &File, at: u64, target: &mut [u8]) -> io::Result<()> {
    let mut aligned = MmapMut::map_anon(target.len())?;
    // Btrfs goes through the cache after all if the target's pages have yet to be touched.
    aligned.fill(0);
    open_direct(file, false)?.read_exact_at(&mut aligned, at)?;
    target.copy_from_slice(&aligned);
    Ok(())
}

/// Whole blocks.
pub fn write(file: &File, at: u64, bytes: &[u8]) -> io::Result<()> {
    let mut aligned = MmapMut::map_anon(bytes.len())?;
    aligned.copy_from_slice(bytes);
    open_direct(file, true)?.write_all_at(&aligned, at)
}

// The numbers and the two structures are those of linux/fiemap.h.
const FS_IOC_FIEMAP: u32 = 0xc020_660b;
const FIEMAP_FLAG_SYNC: u32 = 1;
const FIEMAP_EXTENT_UNWRITTEN: u32 = 0x800;
const EXTENTS_AT_A_TIME: usize = 32;

#[repr(C)]
#[derive(Default)]
struct Extent {
    logical: u64,
    physical: u64,
    length: u64,
    reserved: [u64; 2],
    flags: u32,
    more_reserved: [u32; 3],
}

#[repr(C)]
#[derive(Default)]
struct Request {
    start: u64,
    length: u64,
    flags: u32,
    found: u32,
    room: u32,
    reserved: u32,
    extents: [Extent; EXTENTS_AT_A_TIME],
}

/// The parts of the first `end` bytes that are reserved, and that read as zeros from the disk. A file system that cannot tell
/// has none.
pub fn unwritten(file: &File, end: u64) -> io::Result<Vec<Range<u64>>> {
    let mut parts = Vec::new();
    let mut start = 0;
    while start < end {
        let room = EXTENTS_AT_A_TIME as u32;
        let mut request = Request { start, length: end - start, flags: FIEMAP_FLAG_SYNC, room, ..Request::default() };
        // SAFETY: the descriptor is open, and the call writes to the request and to no more extents than it has room for.
        if unsafe { libc::ioctl(file.as_raw_fd(), FS_IOC_FIEMAP as _, &mut request) } == -1 {
            let cause = io::Error::last_os_error();
            let is_disk_failing = matches!(cause.raw_os_error(), Some(libc::EIO | libc::ENOSPC | libc::EDQUOT));
            return if is_disk_failing { Err(cause) } else { Ok(parts) };
        }
        let found = &request.extents[..request.found.min(room) as usize];
        let unwritten = found.iter().filter(|extent| extent.flags & FIEMAP_EXTENT_UNWRITTEN != 0);
        parts.extend(unwritten.map(|extent| extent.logical..extent.logical + extent.length));
        start = found.last().map(|last| last.logical + last.length).filter(|&after| after > start).unwrap_or(end);
    }
    Ok(parts)
}
