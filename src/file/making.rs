//! Making a ring's file, so that whatever stops the making, the next writer finds a whole ring or can make one.

use super::faults::failed;
use super::format::Format;
use super::opening::{is_missing, lock, open_file};
use crate::error::{Kind, Result};
use crate::os::file as os;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// What a file begins with while a ring is being made in it. It is shorter than the header, which replaces it.
const UNFINISHED: &[u8] = b"ringlet has not finished making this ring.\n";

/// Whether a file that is no ring counts as empty.
pub fn is_blank(file: &File, size: u64) -> bool {
    let mut start = [0; UNFINISHED.len()];
    // A power cut can keep a file's new size and lose its bytes.
    let lost_its_bytes = |start: &[u8]| size == UNFINISHED.len() as u64 && start.iter().all(|&byte| byte == 0);
    size == 0 || (os::read_at(file, 0, &mut start).is_ok() && (start == UNFINISHED || lost_its_bytes(&start)))
}

/// In a blank file that is locked. The file stays the one that an operator prepared, with its owner, its mode and its
/// mounts, and the folder need not be writable.
pub fn make_in_place(file: &File, path: &Path, format: &Format) -> Result<()> {
    let make = || {
        file.set_len(0)?;
        os::write_at(file, 0, UNFINISHED)?;
        file.sync_all()?;
        os::reserve(file, format.file_size())?;
        // The last copy goes first. It makes the file a ring, so the first may be torn as it replaces the note.
        for at in format.headers_at().into_iter().rev() {
            os::write_at(file, at, &format.header())?;
            file.sync_all()?;
        }
        os::sync_name(file, path)
    };
    make().map_err(|cause| {
        let _ = file.set_len(0);
        failed("make", path, cause)
    })
}

/// Where there is no file: as a draft beside it, which is renamed once it is whole. `None` if the caller should look again.
pub fn make_new(path: &Path, format: &Format, mode: u32) -> Result<Option<File>> {
    let path = &through_links(path);
    let mut draft = path.as_os_str().to_owned();
    draft.push(".ringlet-draft");
    let draft = Path::new(&draft);
    let Some(file) = new_draft(draft, path)? else { return Ok(None) };
    let place = || -> io::Result<bool> {
        os::reserve(&file, format.file_size())?;
        for at in format.headers_at() {
            os::write_at(&file, at, &format.header())?;
        }
        os::set_mode(&file, mode);
        file.sync_all()?;
        Ok(fs::metadata(path).is_err() && fs::rename(draft, path).map(|()| true)?)
    };
    let placed = place();
    if !matches!(placed, Ok(true)) {
        let _ = fs::remove_file(draft);
    }
    let synced = placed.and_then(|placed| os::sync_name(&file, path).map(|()| placed));
    Ok(synced.map_err(|cause| failed("make", path, cause))?.then_some(file))
}

/// So that a link to where the ring should be stays a link.
fn through_links(path: &Path) -> PathBuf {
    let follow = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.into()), follow).take(40).last().unwrap_or_default()
}

/// The draft's name is fixed, so that what a killed maker left is found, and its lock lets one maker in at a time.
fn new_draft(draft: &Path, path: &Path) -> Result<Option<File>> {
    let is_ours = |file: &File| lock(file, path).map(|()| os::is_at(file, draft));
    match os::options().read(true).write(true).create_new(true).open(draft) {
        Ok(file) => Ok(is_ours(&file)?.then_some(file)),
        Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {
            if let Some((left, _)) = open_file(draft, true)?
                && is_ours(&left)?
            {
                fs::remove_file(draft).map_err(|cause| failed("remove", draft, cause))?;
            }
            Ok(None)
        }
        Err(cause) if is_missing(&cause) => {
            Err(Kind::NotFound.error(format!("the folder of {} does not exist; make it first", path.display())))
        }
        Err(cause) => Err(failed("make", path, cause)),
    }
}
