//! A new file is written as a *draft* beside its place, and renamed once it is whole.
//!
//! The draft's name is fixed, so that what a killed writer left is found, and its locks let one writer in at a time.

use crate::error::Result;
use crate::file::open::faults::failed;
use crate::file::open::files::{begin_opening, is_missing, no_ring, open_file, through_links};
use crate::file::shared::file_locks;
use crate::os::file as os;
use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Dropping it removes the draft, unless that has been renamed.
pub struct Draft {
    pub file: Arc<File>,
    pub name: PathBuf,
    /// Where it is to go.
    pub place: PathBuf,
}

pub fn name_for(path: &Path) -> PathBuf {
    let mut name = through_links(path).into_os_string();
    name.push(".ringlet-draft");
    name.into()
}

/// Whether a shared writer is at work on the draft.
pub fn is_live(path: &Path) -> bool {
    open_file(&name_for(path), false).ok().flatten().is_some_and(|(draft, _)| file_locks::has_opener(&draft))
}

/// Removes what a killed writer left. False if a live shared writer has the draft.
pub fn clear(path: &Path, shared: bool) -> Result<bool> {
    let name = &name_for(path);
    let Some((left, _)) = open_file(name, true)? else { return Ok(true) };
    let is_left_over = begin_opening(&left, path, shared)?;
    if is_left_over && os::is_at(&left, name) {
        fs::remove_file(name).map_err(|cause| failed("remove", name, cause))?;
    }
    Ok(is_left_over)
}

impl Draft {
    /// `None` if another writer has been at the draft, so that the caller should look again.
    pub fn begin(path: &Path, shared: bool) -> Result<Option<Self>> {
        let name = name_for(path);
        match os::options().read(true).write(true).create_new(true).open(&name) {
            Ok(file) if begin_opening(&file, path, shared)? && os::is_at(&file, &name) => {
                Ok(Some(Self { file: Arc::new(file), name, place: through_links(path) }))
            }
            Ok(_) => Ok(None),
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => clear(path, shared).map(|_| None),
            Err(cause) if is_missing(&cause) => Err(no_ring(path, "")),
            Err(cause) => Err(failed("make", path, cause)),
        }
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if os::is_at(&self.file, &self.name) {
            let _ = fs::remove_file(&self.name);
        }
    }
}
