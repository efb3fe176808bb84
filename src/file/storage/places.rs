//! The folder beside a ring's file that has its consumers' places.

use crate::file::protocol::consumers::Folder;
use crate::os::file as os;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::sync::Arc;

/// The kernel's locks on a place. Its reader holds both, and a writer that syncs it for a dead reader holds the second.
pub const READING: u64 = 0;
const WRITING: u64 = 1;

/// No consumer can have this name.
const DRAFT: &str = ".draft";

pub struct Places {
    pub path: PathBuf,
}

fn unless_missing<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    use ErrorKind::{InvalidFilename, NotADirectory, NotFound};
    match outcome {
        Err(cause) if matches!(cause.kind(), NotFound | NotADirectory | InvalidFilename) => Ok(None),
        outcome => outcome.map(Some),
    }
}

impl Places {
    pub fn path_of(&self, name: &str) -> PathBuf {
        os::path_in(&self.path, name)
    }

    /// Replaces or makes a place in one step, with the rights of the ring's file. One writer does this at a time.
    pub fn put(&self, name: &str, bytes: &[u8], ring: &File) -> io::Result<()> {
        if self.names()?.is_empty() {
            os::make_folder(&self.path, ring)?;
        }
        let draft = self.path_of(DRAFT);
        unless_missing(fs::remove_file(&draft))?;
        let make = || {
            let file = os::options().read(true).write(true).create_new(true).open(&draft)?;
            os::copy_rights(ring, &file)?;
            os::write_at(&file, 0, bytes)
        };
        make().and_then(|()| os::rename(&draft, &self.path_of(name))).inspect_err(|_| drop(fs::remove_file(&draft)))
    }

    /// Returns whether there was such a file.
    pub fn remove(&self, name: &str, ring: &File) -> io::Result<bool> {
        let path = self.path_of(name);
        let was_there = unless_missing(os::remove(&path))?.is_some();
        // A place that a power cut brings back loses nothing.
        let _ = os::sync_name(ring, &path);
        Ok(was_there)
    }
}

impl Folder for Places {
    type File = Arc<File>;

    fn names(&self) -> io::Result<Vec<String>> {
        let mut names = Vec::new();
        for entry in unless_missing(fs::read_dir(&self.path))?.into_iter().flatten() {
            let entry = entry?;
            // A link is not followed, since it could lead a writer to any file.
            if unless_missing(entry.file_type())?.is_some_and(|kind| kind.is_file()) {
                names.extend(entry.file_name().into_string());
            }
        }
        Ok(names)
    }

    fn open(&self, name: &str, to_write: bool) -> io::Result<Option<Arc<File>>> {
        unless_missing(os::options().read(true).write(to_write).open(self.path_of(name)).map(Arc::new))
    }

    fn sync(&self, file: &Arc<File>) -> io::Result<()> {
        os::sync_name(file, &self.path_of(DRAFT)).and_then(|()| os::sync_name(file, &self.path))
    }

    fn try_lock(&self, file: &Arc<File>) -> io::Result<bool> {
        os::try_lock_once(file, WRITING)
    }

    fn unlock(&self, file: &Arc<File>) {
        os::unlock(file, WRITING);
    }
}
