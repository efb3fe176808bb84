//! Where channels' names go when the system's usual folder cannot be written.

use crate::error::{Kind, Result};
use rustix::fs::{self, Access, Mode};
use std::path::PathBuf;

/// `usual`, or else a private folder under the temporary one.
pub fn unless_writable(usual: PathBuf) -> Result<PathBuf> {
    if fs::access(&usual, Access::WRITE_OK).is_ok() {
        return Ok(usual);
    }
    let user = rustix::process::geteuid().as_raw();
    let folder = std::env::temp_dir().join(format!("ringlet-{user}"));
    let made = fs::mkdir(&folder, Mode::RWXU).and_then(|()| fs::chmod(&folder, Mode::RWXU));
    let problem = match fs::lstat(&folder) {
        Ok(stat) if stat.st_uid == user && stat.st_mode & (libc::S_IFMT | 0o777) == libc::S_IFDIR | 0o700 => {
            return Ok(folder);
        }
        Ok(_) => "is not a private folder of this user's".into(),
        Err(cause) => format!("cannot be made: {}", made.err().unwrap_or(cause)),
    };
    Err(Kind::Unsupported.error(format!(
        "channels need to write to {usual:?}, or else to {}, which {problem}; set TMPDIR to a writable folder",
        folder.display()
    )))
}
