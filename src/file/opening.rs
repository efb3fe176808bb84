//! Opening a ring's file, and its locks.

use super::buffered::Buffered;
use super::faults::failed;
use super::format::*;
use super::image::{Image, Storage};
use super::making::{is_blank, make_in_place, make_new};
use crate::error::{Error, Kind, Result};
use crate::os::file as os;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::Arc;

/// Held by the writer from the start, and once it has recovered. Every version must keep these.
pub const WRITER_LOCK: u32 = 0;
pub const READY_LOCK: u32 = 1;
/// The writer holds the first under 'overwrite' and the second under 'reject', for others to see. Early ones hold neither.
pub const OVERFLOW_LOCKS: [u32; 2] = [2, 3];

fn corrupt(path: &Path, problem: &str) -> Error {
    Kind::Corrupt.error(format!("{} {problem}", path.display()))
}

fn in_use(path: &Path) -> Error {
    Kind::InUse.error(format!("{} already has a writer; close that, or use FileRing.read", path.display()))
}

pub fn is_missing(cause: &io::Error) -> bool {
    matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}

/// With its size. `None` if there is no such file.
pub fn open_file(path: &Path, to_write: bool) -> Result<Option<(Arc<File>, u64)>> {
    let file = match os::options().read(true).write(to_write).open(path) {
        Err(cause) if is_missing(&cause) => return Ok(None),
        file => file.map_err(|cause| failed("open", path, cause))?,
    };
    let metadata = file.metadata().map_err(|cause| failed("open", path, cause))?;
    if metadata.is_file() {
        Ok(Some((Arc::new(file), metadata.len())))
    } else {
        Err(corrupt(path, "is not a ring: it is no plain file"))
    }
}

pub type Opened = Image<Buffered<Arc<File>>>;

/// The file, for ordinary reads and writes.
pub fn buffered(file: &Arc<File>, format: Format) -> Opened {
    Image { format, storage: Buffered::new(file.clone(), format.file_size()) }
}

/// From either copy of the header. `None` if the file is blank, and so counts as none.
pub fn read_format(file: &Arc<File>, size: u64, path: &Path) -> Result<Option<Format>> {
    let storage = Buffered::new(file.clone(), size);
    let copies = [0, size.saturating_sub(BLOCK)].map(|at| {
        let mut header = [0; HEADER_SIZE];
        storage.read(at, &mut header);
        match storage.check() {
            Err(cause) if cause.kind() != ErrorKind::UnexpectedEof => Err(failed("read", path, cause)),
            _ => Ok(Format::parse(&header)),
        }
    });
    let problem = match copies {
        [Ok(Err(Refusal::Version(version))), _] | [Ok(Err(_)), Ok(Err(Refusal::Version(version)))] => {
            format!("has format version {version}, and this ringlet knows only {VERSION}; upgrade ringlet")
        }
        [Ok(Ok(format)), _] | [_, Ok(Ok(format))] if format.file_size() == size => return Ok(Some(format)),
        [Ok(Ok(format)), _] | [_, Ok(Ok(format))] => {
            let own = format.file_size();
            format!(
                "has {size} bytes, but its ring has {own}: it has been cut or added to. Give it that size again to read what is left, or remove it"
            )
        }
        [Err(error), _] | [_, Err(error)] => return Err(error),
        _ if is_blank(file, size) => return Ok(None),
        [Ok(Err(Refusal::Foreign)), Ok(Err(Refusal::Foreign))] => "is not a ring; choose another path".into(),
        _ => "is a ring, but both copies of its header are damaged; restore it from a copy, or remove it".into(),
    };
    Err(corrupt(path, &problem))
}

pub fn lock(file: &File, path: &Path) -> Result<()> {
    if os::try_lock(file, WRITER_LOCK).map_err(|cause| failed("lock", path, cause))? {
        Ok(())
    } else {
        Err(in_use(path))
    }
}

/// A file that its writer has locked.
pub struct Locked {
    pub file: Arc<File>,
    pub format: Format,
    pub is_new: bool,
}

/// `fresh` says what a new ring is to be, and `mode` what permissions a new file gets.
pub fn open_to_write(path: &Path, fresh: Option<Format>, mode: u32) -> Result<Locked> {
    let missing =
        || Kind::NotFound.error(format!("there is no ring at {}; pass a capacity to make one", path.display()));
    // Each further round needs another process to have made or replaced the file just then.
    for _ in 0..8 {
        let Some((file, _)) = open_file(path, true)? else {
            let format = fresh.ok_or_else(missing)?;
            match make_new(path, &format, mode)? {
                Some(file) => return Ok(Locked { file: Arc::new(file), format, is_new: true }),
                None => continue,
            }
        };
        lock(&file, path)?;
        if !os::is_at(&file, path) {
            continue;
        }
        // Another writer may have made a ring in it before the lock was free.
        let size = file.metadata().map_err(|cause| failed("open", path, cause))?.len();
        if let Some(format) = read_format(&file, size, path)? {
            return Ok(Locked { file, format, is_new: false });
        }
        let format = fresh.ok_or_else(missing)?;
        make_in_place(&file, path, &format)?;
        return Ok(Locked { file, format, is_new: true });
    }
    Err(in_use(path))
}
