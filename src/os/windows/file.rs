//! What a ring's file needs of Windows.

pub use super::locks::{is_any_locked, is_locked, lock, try_lock, try_lock_once, try_lock_shared, unlock};
use memmap2::MmapRaw;
use std::ffi::OsString;
use std::fs::{File, OpenOptions};
use std::io;
use std::ops::Range;
use std::os::windows::ffi::{OsStrExt, OsStringExt};
use std::os::windows::fs::{FileExt, OpenOptionsExt};
use std::os::windows::io::{AsRawHandle, FromRawHandle};
use std::path::{Component, Path, PathBuf, Prefix};
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::time::Duration;
use windows_sys::Win32::Foundation::{
    ERROR_ACCESS_DENIED, ERROR_CRC, ERROR_DATA_CHECKSUM_ERROR, ERROR_INVALID_FUNCTION, ERROR_LOCK_VIOLATION,
    ERROR_NOT_SUPPORTED, ERROR_SECTOR_NOT_FOUND, ERROR_SHARING_VIOLATION, INVALID_HANDLE_VALUE,
};
use windows_sys::Win32::Security::{DACL_SECURITY_INFORMATION, GetKernelObjectSecurity, SetKernelObjectSecurity};
use windows_sys::Win32::Storage::FileSystem::*;
use windows_sys::Win32::System::Memory::VirtualUnlock;

/// Microsoft promises only that a flush covers what was changed through the caller's own view.
pub const FLUSH_COVERS_OTHERS: bool = false;

/// `FlushViewOfFile` reports a page that it could not write.
pub const FLUSH_REPORTS_MAPPED_PAGES: bool = true;

/// Windows refuses to truncate a mapped file, and `reserve` leaves no page without room, so there is nothing to catch.
pub struct Guard;

impl Guard {
    /// # Safety
    /// None is needed here; this is the signature that Unix needs.
    pub unsafe fn new(_start: *mut u8, _size: usize) -> Self {
        Self
    }

    pub fn fault(&self) -> Option<usize> {
        None
    }

    pub fn renew_now_and_then(&self) {}

    /// # Safety
    /// As for `new`.
    pub unsafe fn restore(&self, _file: &File) -> io::Result<()> {
        Ok(())
    }
}

pub fn renew_guards() {}

/// The file takes its rights from its folder.
pub fn options() -> OpenOptions {
    OpenOptions::new()
}

pub fn set_mode(_file: &File, _mode: u32) {}

/// Copies the access list, where the file system has such lists.
pub fn copy_rights(from: &File, to: &File) -> io::Result<()> {
    let checked = |succeeded: i32| if succeeded != 0 { Ok(()) } else { Err(io::Error::last_os_error()) };
    // A list has up to 64 KiB, and the words keep it aligned.
    let (mut descriptor, mut needed) = (vec![0u64; 9 << 10], 0);
    let (start, size) = (descriptor.as_mut_ptr().cast(), size_of_val(&descriptor[..]) as u32);
    // SAFETY: the handle is open, and the call writes no more than the size that it is given.
    match checked(unsafe {
        GetKernelObjectSecurity(from.as_raw_handle(), DACL_SECURITY_INFORMATION, start, size, &mut needed)
    }) {
        Err(cause) if has_code(&cause, &[ERROR_NOT_SUPPORTED, ERROR_INVALID_FUNCTION]) => return Ok(()),
        outcome => outcome?,
    }
    // SAFETY: the handle is open. The new one is owned from here on, if it is valid.
    let again = unsafe {
        let handle =
            ReOpenFile(to.as_raw_handle(), WRITE_DAC, FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE, 0);
        checked((handle != INVALID_HANDLE_VALUE).into()).map(|()| File::from_raw_handle(handle))?
    };
    // SAFETY: the handle is open, and the descriptor is the one that the system has just written.
    checked(unsafe { SetKernelObjectSecurity(again.as_raw_handle(), DACL_SECURITY_INFORMATION, start) })
}

/// Makes a folder, unless it is there. It takes its rights from the one that it is in.
pub fn make_folder(path: &Path, _like: &File) -> io::Result<()> {
    std::fs::create_dir(path).or_else(|cause| if path.is_dir() { Ok(()) } else { Err(cause) })
}

/// The form that may be longer than 260 characters, in which `nul` is no device and a dot at the end of a name is kept.
/// `canonicalize` gives it too, but fails on drives that the mount manager does not know, such as ImDisk's and Dokan's.
fn verbatim(folder: &Path) -> io::Result<PathBuf> {
    let absolute = std::path::absolute(folder)?;
    let Some(Component::Prefix(prefix)) = absolute.components().next() else { return Ok(absolute) };
    let (start, skipped) = match prefix.kind() {
        Prefix::Disk(_) => (r"\\?\", 0),
        Prefix::UNC(..) => (r"\\?\UNC", 1),
        _ => return Ok(absolute),
    };
    let name: Vec<_> = start.encode_utf16().chain(absolute.as_os_str().encode_wide().skip(skipped)).collect();
    Ok(OsString::from_wide(&name).into())
}

pub fn path_in(folder: &Path, name: &str) -> PathBuf {
    verbatim(folder).unwrap_or_else(|_| folder.into()).join(name)
}

fn has_code(cause: &io::Error, codes: &[u32]) -> bool {
    cause.raw_os_error().is_some_and(|code| codes.contains(&(code as u32)))
}

/// In the verbatim form, with a zero after it.
fn long_name(path: &Path) -> io::Result<Vec<u16>> {
    let (folder, name) = path.parent().zip(path.file_name()).ok_or(io::ErrorKind::InvalidInput)?;
    Ok(verbatim(folder)?.join(name).as_os_str().encode_wide().chain([0]).collect())
}

/// It tries again while someone has either file open, as a virus scanner does for a moment. `fs::rename` would go on to
/// replace a file that is open.
pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    let (from, to) = (long_name(from)?, long_name(to)?);
    // SAFETY: both names are terminated.
    let rename = || match unsafe { MoveFileExW(from.as_ptr(), to.as_ptr(), MOVEFILE_REPLACE_EXISTING) } {
        0 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    };
    crate::os::retrying(rename, |cause| has_code(cause, &[ERROR_ACCESS_DENIED, ERROR_SHARING_VIOLATION]))
}

/// On some file systems a file keeps its name until its last reader has closed it, so it is given a hidden one first.
pub fn remove(path: &Path) -> io::Result<()> {
    let hidden = path.with_file_name(format!(".{}", uuid::Uuid::new_v4()));
    std::fs::rename(path, &hidden).and_then(|()| std::fs::remove_file(hidden))
}

/// Gives `draft` the name of `old`. That is refused while anyone has `old` open, so it is closed first, and whoever opens
/// it meanwhile finds the draft's lock and closes it again.
pub fn replace(old: Arc<File>, draft: &Path, path: &Path) -> io::Result<()> {
    drop(old);
    rename(draft, path)
}

pub fn sync_data(file: &File) -> io::Result<()> {
    file.sync_data()
}

/// Of a file that is open only for reading. Windows flushes only through a handle that may write.
pub fn sync_as_reader(_file: &File, path: &Path) -> io::Result<()> {
    options().write(true).open(path)?.sync_data()
}

pub fn sync_all(file: &File) -> io::Result<()> {
    file.sync_all()
}

/// Windows cannot sleep on a word that other processes change, so this only lets some time pass.
pub fn sleep(_word: &AtomicU32, _expected: u32, timeout: Duration) {
    std::thread::sleep(timeout.min(Duration::from_micros(100)));
}

pub fn wake_one(_word: &AtomicU32) {}

fn identity(file: &File) -> Option<[u32; 3]> {
    let mut info = BY_HANDLE_FILE_INFORMATION::default();
    // SAFETY: the handle is open, and the call fills the structure.
    let found = unsafe { GetFileInformationByHandle(file.as_raw_handle(), &mut info) } != 0;
    found.then_some([info.dwVolumeSerialNumber, info.nFileIndexHigh, info.nFileIndexLow])
}

pub fn is_at(file: &File, path: &Path) -> bool {
    let Ok(named) = OpenOptions::new().access_mode(FILE_READ_ATTRIBUTES).open(path) else { return false };
    match (identity(file), identity(&named)) {
        // Wine gives no volume for a file that has been renamed while it was open.
        (Some([0, open @ ..]), Some([_, named @ ..])) => open == named,
        (open, named) => open == named,
    }
}

/// NTFS allocates the clusters of a file that is neither sparse nor compressed, and a write first fills all before it with
/// zeros. So the file grows by a write at the end of each piece, and those who wait see it get on.
pub fn reserve(file: &File, size: u64) -> io::Result<()> {
    const PIECE: u64 = 16 << 20;
    let mut ends = (file.metadata()?.len()..size).step_by(PIECE as usize).map(|start| size.min(start + PIECE));
    ends.try_for_each(|end| write_at(file, end - 1, &[0]))
}

/// Calls `step` with how many bytes are done, until all are.
fn in_full(length: usize, at_end: io::ErrorKind, mut step: impl FnMut(usize) -> io::Result<usize>) -> io::Result<()> {
    let mut done = 0;
    while done < length {
        done += Some(step(done)?).filter(|&count| count > 0).ok_or(at_end)?;
    }
    Ok(())
}

pub fn read_at(file: &File, at: u64, target: &mut [u8]) -> io::Result<()> {
    in_full(target.len(), io::ErrorKind::UnexpectedEof, |done| file.seek_read(&mut target[done..], at + done as u64))
}

pub fn write_at(file: &File, at: u64, bytes: &[u8]) -> io::Result<()> {
    in_full(bytes.len(), io::ErrorKind::WriteZero, |done| file.seek_write(&bytes[done..], at + done as u64))
}

/// Windows caches a file in pages of one block, so an ordinary read of one does not fail for another's sake.
pub use read_at as read_past_cache;

pub use write_at as write_past_cache;

/// `reserve` has written all of it.
pub fn unwritten(_file: &File, _end: u64) -> io::Result<Vec<Range<u64>>> {
    Ok(Vec::new())
}

/// Whether a read failed on the data itself: a bad sector, or a checksum of the file system's.
pub fn is_unreadable(cause: &io::Error) -> bool {
    has_code(cause, &[ERROR_CRC, ERROR_SECTOR_NOT_FOUND, ERROR_DATA_CHECKSUM_ERROR])
}

/// The file is not sparse, so the system cannot tell what has been written.
pub fn written(_file: &File, size: u64) -> Vec<Range<u64>> {
    std::iter::once(0..size).collect()
}

/// Windows tells only at the next write.
pub fn is_output_closed() -> bool {
    false
}

/// `FlushViewOfFile`, then `FlushFileBuffers`. The first is refused while the system is writing the same pages by itself.
pub fn flush(map: &MmapRaw, file: &File) -> io::Result<()> {
    let is_busy = |cause: &io::Error| cause.raw_os_error() == Some(ERROR_LOCK_VIOLATION as i32);
    crate::os::retrying(|| map.flush_async(), is_busy)?;
    file.sync_data()
}

/// Unlocking pages that are not locked takes them out of the working set.
pub fn unmap(map: &MmapRaw, range: Range<u64>) {
    // SAFETY: the call touches no memory, and refuses a range that is not mapped.
    unsafe {
        VirtualUnlock(map.as_ptr().wrapping_add(range.start as usize).cast(), (range.end - range.start) as usize)
    };
}

/// Flushing the file also writes out the log that has its new name.
pub fn sync_name(file: &File, _path: &Path) -> io::Result<()> {
    file.sync_all()
}

/// Windows maps a file in pages of one size.
pub fn reload(_file: &File, _range: Range<u64>) {}

#[cfg(test)]
mod tests {
    #[test]
    fn a_path_is_made_verbatim_without_asking_its_drive() {
        for (folder, expected) in
            [(r"R:\none/a\..\b", r"\\?\R:\none\b\nul"), (r"\\host\share\a", r"\\?\UNC\host\share\a\nul")]
        {
            assert_eq!(super::path_in(folder.as_ref(), "nul").as_os_str(), expected);
        }
    }
}
