//! Getting hold of a ring's file as a writer: making it, resizing it, or waiting for another writer who does.

use crate::error::{Kind, Result};
use crate::file::format::overflow::Overflow;
use crate::file::format::{CAPACITIES, Format};
use crate::file::open::draft::{self, Draft};
use crate::file::open::faults::failed;
use crate::file::open::files::{begin_opening, no_ring, open_file, read_format, through_links};
use crate::file::open::making::{make_in_place, make_new, resize};
use crate::file::open::progress::Waiting;
use crate::file::protocol::recovery::Gaps;
use crate::file::protocol::writer::Found;
use crate::file::shared::file_locks;
use crate::os::file as os;
use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use uuid::Uuid;

#[derive(Clone, Copy)]
pub struct Settings {
    pub capacity: Option<u64>,
    pub overflow: Option<Overflow>,
    /// In milliseconds, which may be infinite. The default depends on whether the ring has consumers.
    pub sync_after: Option<f64>,
    /// The permissions of a file that has to be made.
    pub mode: u32,
    pub shared: bool,
    pub resize: bool,
    /// Whether a file that has to be made has times.
    pub times: bool,
}

/// A file that no one else can open for writing until `file_locks::end_opening`.
pub struct Locked {
    pub file: Arc<File>,
    pub format: Format,
    pub found: Found,
    /// What a resize has found missing, if there has been one.
    pub gaps: Option<Gaps>,
    /// Whether the ring has just been made in a file that was there, empty.
    was_empty: bool,
}

impl Locked {
    fn new(file: Arc<File>, format: Format, found: Found) -> Self {
        Self { file, format, found, gaps: None, was_empty: false }
    }

    /// For an `open` that has failed: it takes away a ring that it has just made, which no one else has written to.
    pub fn unmake(&self, path: &Path) {
        let _ = match self.found {
            Found::Nothing if self.was_empty => self.file.set_len(0),
            Found::Nothing if os::is_at(&self.file, path) => os::remove(&through_links(path)),
            _ => Ok(()),
        };
    }
}

pub fn open_to_write(path: &Path, settings: &Settings) -> Result<Locked> {
    if let Some(capacity) = settings.capacity.filter(|capacity| !CAPACITIES.contains(capacity)) {
        return Err(Kind::OutOfRange.error(format!("capacity must be from 64 KiB to 16 GiB; got {capacity}")));
    }
    let mut waiting = Waiting::default();
    loop {
        if let Some(locked) = try_to_open(path, settings)? {
            return Ok(locked);
        }
        // Windows cannot replace a file that is open. So nothing stays open between tries, and there is none beside a live draft.
        waiting.pause(path, &draft::name_for(path))?;
        while draft::is_live(path) {
            waiting.pause(path, &draft::name_for(path))?;
        }
    }
}

fn new_format(path: &Path, settings: &Settings) -> Result<Format> {
    let missing = || no_ring(path, "; pass a capacity to make one");
    let random = || Uuid::new_v4().into_bytes();
    let capacity = settings.capacity.ok_or_else(missing)?;
    Ok(Format::new(capacity, settings.overflow == Some(Overflow::Reject), random(), random())
        .with_times(settings.times))
}

/// `None` if another writer is in the way for now, or has just replaced the file.
fn try_to_open(path: &Path, settings: &Settings) -> Result<Option<Locked>> {
    let &Settings { shared, mode, .. } = settings;
    let Some((file, _)) = open_file(path, true)? else {
        let format = new_format(path, settings)?;
        let Some(draft) = Draft::begin(path, shared)? else { return Ok(None) };
        let is_made = make_new(&draft, &format, mode)?;
        return Ok(is_made.then(|| Locked::new(draft.file.clone(), format, Found::Nothing)));
    };
    if !begin_opening(&file, path, shared)? || !os::is_at(&file, path) {
        return Ok(None);
    }
    // Another writer may have made a ring in it before the lock was free.
    let size = file.metadata().map_err(|cause| failed("open", path, cause))?.len();
    let Some(format) = read_format(&file, size, path)? else {
        let format = new_format(path, settings)?;
        make_in_place(&file, path, &format)?;
        return Ok(Some(Locked { was_empty: true, ..Locked::new(file, format, Found::Nothing) }));
    };
    let other_capacity = settings.capacity.filter(|&capacity| capacity != format.capacity);
    if let Some(other) = other_capacity.filter(|_| !settings.resize) {
        let (path, own) = (path.display(), format.capacity);
        let remedy = "To change the file's capacity, pass resize: true";
        return Err(Kind::OutOfRange
            .error(format!("capacity must be that of {path}, {own}, or left out; got {other}. {remedy}")));
    }
    if file_locks::has_shared_writers(&file) {
        return Ok(Some(Locked::new(file, format, Found::SharedWriters)));
    }
    // A live draft may be about to replace this file. One that cannot be removed does no harm here.
    match draft::clear(path, shared) {
        Ok(false) => return Ok(None),
        Err(error) if error.kind == Kind::InUse => return Err(error),
        _ => {}
    }
    let Some(capacity) = other_capacity else {
        return Ok(Some(Locked::new(file, format, Found::NoWriter)));
    };
    let Some(draft) = Draft::begin(path, shared)? else { return Ok(None) };
    let resized = format.resized(capacity);
    let gaps = resize(file, format, resized, settings.overflow, &draft)?;
    // It goes on with the draft's locks, so that no opener who wants another size gets in between.
    Ok(Some(Locked { gaps: Some(gaps), ..Locked::new(draft.file.clone(), resized, Found::NoWriter) }))
}
