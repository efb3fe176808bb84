//! Opening a file, and finding out which ring it holds.

use crate::error::{Error, Kind, Result};
use crate::file::format::*;
use crate::file::open::faults::failed;
use crate::file::protocol::buffered::Buffered;
use crate::file::protocol::consumers::Consumers;
use crate::file::protocol::image::Storage;
use crate::file::shared::file_locks::{self, Rival};
use crate::file::storage::places::Places;
use crate::os::file as os;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// What a file begins with while a ring is being made in it. It is shorter than the header, which replaces it.
pub const UNFINISHED: &[u8] = b"ringlet has not finished making this ring.\n";

/// Whether a file that is no ring counts as empty.
fn is_blank(file: &File, size: u64) -> bool {
    let mut start = [0; UNFINISHED.len()];
    // A power cut can keep a file's new size and lose its bytes.
    let lost_its_bytes = |start: &[u8]| size == UNFINISHED.len() as u64 && start.iter().all(|&byte| byte == 0);
    size == 0 || (os::read_at(file, 0, &mut start).is_ok() && (start == UNFINISHED || lost_its_bytes(&start)))
}

fn corrupt(path: &Path, problem: &str) -> Error {
    Kind::Corrupt.error(format!("{} {problem}", path.display()))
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
            format!(
                "has format version {version}, and this ringlet knows only those up to {LATEST_VERSION}; upgrade ringlet"
            )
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

/// The first step of every writer. False if another shared writer is opening the file, so that this one has to wait.
pub fn begin_opening(file: &File, path: &Path, shared: bool) -> Result<bool> {
    let problem = match file_locks::begin_opening(file, shared).map_err(|cause| failed("lock", path, cause))? {
        None => return Ok(true),
        Some(Rival::Opener) => return Ok(false),
        Some(Rival::SharedWriters) => "has shared writers. To join them, pass shared: true".into(),
        Some(Rival::Writer(process)) => {
            let holder = process.map_or(String::new(), |id| format!(", in process {id}"));
            format!("already has a writer{holder}. Close that, or pass shared: true in every writer")
        }
    };
    Err(Kind::InUse.error(format!("{} {problem}. To read it, use FileRing.read", path.display())))
}

/// So that a link to where the ring should be stays a link.
pub fn through_links(path: &Path) -> PathBuf {
    let follow = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.into()), follow).take(40).last().unwrap_or_default()
}

/// Their folder is beside the file itself, so that every link to it leads to the same consumers.
pub fn consumers_of(path: &Path, format: &Format) -> Consumers<Places> {
    let mut folder = through_links(path).into_os_string();
    folder.push(".consumers");
    Consumers::new(Places { path: folder.into() }, format.id)
}

/// `remedy` is for when the folder is there.
pub fn no_ring(path: &Path, remedy: &str) -> Error {
    Kind::NotFound.error(match through_links(path).parent().is_none_or(Path::is_dir) {
        true => format!("there is no ring at {}{remedy}", path.display()),
        false => format!("the folder of {} does not exist; check the path, or make the folder", path.display()),
    })
}
