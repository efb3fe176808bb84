//! Opening a ring's file, and making one so that it is never seen half made.

use super::format::*;
use super::image::Image;
use super::mapped::{Mapped, failed};
use crate::error::{Error, Kind, Result};
use crate::memory::file as os;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

/// Held by the writer from the start, and once it has recovered. Every version must keep these.
pub const WRITER_LOCK: u32 = 0;
pub const READY_LOCK: u32 = 1;

fn corrupt(path: &Path, problem: &str) -> Error {
    Kind::Corrupt.error(format!("{} {problem}", path.display()))
}

fn in_use(path: &Path) -> Error {
    Kind::InUse.error(format!("{} already has a writer; close that, or use FileRing.read", path.display()))
}

fn is_missing(cause: &io::Error) -> bool {
    matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}

/// With its size. `None` if there is no such file.
pub fn open_file(path: &Path, to_write: bool) -> Result<Option<(File, u64)>> {
    let file = match os::options().read(true).write(to_write).open(path) {
        Err(cause) if is_missing(&cause) => return Ok(None),
        file => file.map_err(|cause| failed("open", path, cause))?,
    };
    let metadata = file.metadata().map_err(|cause| failed("open", path, cause))?;
    if metadata.is_file() {
        Ok(Some((file, metadata.len())))
    } else {
        Err(corrupt(path, "is not a ring: it is no plain file"))
    }
}

/// From either copy of the header.
pub fn read_format(mut file: &File, size: u64, path: &Path) -> Result<Format> {
    let mut parse = |at: u64| {
        let mut header = [0; HEADER_SIZE];
        file.seek(SeekFrom::Start(at)).and_then(|_| file.read_exact(&mut header)).map(|()| Format::parse(&header))
    };
    let copies = [0, size.saturating_sub(BLOCK)].map(|at| match parse(at) {
        Err(cause) if cause.kind() == ErrorKind::UnexpectedEof => Ok(Err(Refusal::Foreign)),
        copy => copy.map_err(|cause| failed("read", path, cause)),
    });
    let problem = match copies {
        [Ok(Err(Refusal::Version(version))), _] | [Ok(Err(_)), Ok(Err(Refusal::Version(version)))] => {
            format!("has format version {version}, and this ringlet knows only {VERSION}; upgrade ringlet")
        }
        [Ok(Ok(format)), _] | [_, Ok(Ok(format))] if format.file_size() == size => return Ok(format),
        [Ok(Ok(format)), _] | [_, Ok(Ok(format))] => {
            format!("has {size} bytes, but its ring has {}: it has been cut or added to", format.file_size())
        }
        [Err(error), _] | [_, Err(error)] => return Err(error),
        [Ok(Err(Refusal::Foreign)), Ok(Err(Refusal::Foreign))] => "is not a ring; choose another path".into(),
        _ => "is a ring, but both copies of its header are damaged".into(),
    };
    Err(corrupt(path, &problem))
}

pub fn map(file: File, format: Format, path: &Path, is_writable: bool) -> Result<Image<Mapped>> {
    Ok(Image { format, storage: Mapped::new(file, path, format.file_size(), is_writable)? })
}

fn lock(file: &File, path: &Path) -> Result<()> {
    if os::try_lock(file, WRITER_LOCK).map_err(|cause| failed("lock", path, cause))? {
        Ok(())
    } else {
        Err(in_use(path))
    }
}

/// Returns the locked file, and whether it is new. `fresh` says what a new one is to be.
pub fn open_to_write(path: &Path, fresh: Option<Format>) -> Result<(Image<Mapped>, bool)> {
    // Each further round needs another process to have made or replaced the file just then.
    for _ in 0..8 {
        if let Some((file, size)) = open_file(path, true)? {
            lock(&file, path)?;
            if !os::is_at(&file, path) {
                continue;
            }
            if size > 0 {
                let format = read_format(&file, size, path)?;
                return Ok((map(file, format, path, true)?, false));
            }
        }
        let hint = "pass a capacity to make one";
        let format =
            fresh.ok_or_else(|| Kind::NotFound.error(format!("there is no ring at {}; {hint}", path.display())))?;
        if let Some(file) = make(&through_links(path), &format)? {
            return Ok((map(file, format, path, true)?, true));
        }
    }
    Err(in_use(path))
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

/// `None` if the caller should look again.
fn make(path: &Path, format: &Format) -> Result<Option<File>> {
    let mut draft = path.as_os_str().to_owned();
    draft.push(".ringlet-draft");
    let draft = Path::new(&draft);
    let Some(mut file) = new_draft(draft, path)? else { return Ok(None) };
    let is_wanted = || !fs::metadata(path).is_ok_and(|there| there.len() > 0);
    let mut place = || -> io::Result<bool> {
        os::reserve(&file, format.file_size())?;
        for at in format.headers_at() {
            file.seek(SeekFrom::Start(at))?;
            file.write_all(&format.header())?;
        }
        file.sync_all()?;
        Ok(is_wanted() && fs::rename(draft, path).map(|()| true)?)
    };
    let placed = place();
    if !matches!(placed, Ok(true)) {
        let _ = fs::remove_file(draft);
    }
    let synced = placed.and_then(|placed| os::sync_name(&file, path).map(|()| placed));
    Ok(synced.map_err(|cause| failed("make", path, cause))?.then_some(file))
}
