//! Making and remaking a ring's file, so that whatever stops that, the next writer finds a whole ring or can make one.

use crate::error::{Kind, Result};
use crate::file::format::Format;
use crate::file::format::overflow::Overflow;
use crate::file::open::draft::Draft;
use crate::file::open::faults::{self, failed};
use crate::file::open::files::{UNFINISHED, consumers_of};
use crate::file::open::progress::ShowingProgress;
use crate::file::protocol::buffered::Buffered;
use crate::file::protocol::fault;
use crate::file::protocol::headers::overflow_of;
use crate::file::protocol::holds::Taken;
use crate::file::protocol::image::Image;
use crate::file::protocol::recovery::{Gaps, Recovered, recover};
use crate::file::protocol::resizing::{copy, plan};
use crate::file::protocol::starts::Starts;
use crate::file::storage::mapped::Mapped;
use crate::os::file as os;
use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::sync::Arc;
use uuid::Uuid;

/// In a blank file that is locked. The file stays the one that an operator prepared, with its owner, its mode and its
/// mounts, and the folder need not be writable.
pub fn make_in_place(file: &File, path: &Path, format: &Format) -> Result<()> {
    let make = || {
        file.set_len(0)?;
        os::write_at(file, 0, UNFINISHED)?;
        os::sync_all(file)?;
        os::reserve(file, format.file_size())?;
        // The last copy goes first. It makes the file a ring, so the first may be torn as it replaces the note.
        for at in format.headers_at().into_iter().rev() {
            os::write_at(file, at, &format.header())?;
            os::sync_all(file)?;
        }
        os::sync_name(file, path)
    };
    make().map_err(|cause| {
        let _ = file.set_len(0);
        failed("make", path, cause)
    })
}

/// Where there is no file. False if one has appeared meanwhile.
pub fn make_new(Draft { file, name, place }: &Draft, format: &Format, mode: u32) -> Result<bool> {
    let make = || -> io::Result<bool> {
        os::reserve(file, format.file_size())?;
        for at in format.headers_at() {
            os::write_at(file, at, &format.header())?;
        }
        os::set_mode(file, mode);
        os::sync_all(file)?;
        if fs::metadata(place).is_ok() {
            return Ok(false);
        }
        os::rename(name, place)?;
        os::sync_name(file, place).map(|()| true)
    };
    make().map_err(|cause| failed("make", place, cause))
}

fn showing_progress(file: &Arc<File>, format: Format) -> Image<Buffered<ShowingProgress>> {
    Buffered::image(ShowingProgress::new(file), format)
}

/// While no other writer can change the file.
pub fn recover_file(file: &Arc<File>, path: &Path, format: Format) -> fault::Result<Recovered> {
    // The first try may only hear of a failure from an earlier writer's time, and recovery is what mends that.
    let recovery = || {
        let image = showing_progress(file, format);
        let recovered = recover(&image)?;
        Starts::add(&image, Uuid::new_v4().as_u64_pair().1, recovered.goal.mark.next);
        image.storage.check().map(|()| recovered)
    };
    let recovered = recovery().or_else(|_| recovery());
    // Whoever gave the file its name may have died before that was on the disk.
    let sync_name = |recovered| os::sync_name(file, &fs::canonicalize(path).unwrap_or(path.into())).map(|()| recovered);
    recovered.and_then(sync_name).map_err(fault::failed("recover"))
}

/// Replaces `file` with one of the `new` format. The recovery that opens that one puts its name on the disk.
/// It returns the gaps that it has found.
pub fn resize(file: Arc<File>, old: Format, new: Format, named: Option<Overflow>, draft: &Draft) -> Result<Gaps> {
    let path = &draft.place;
    let Recovered { goal, new_gaps } = recover_file(&file, path, old).map_err(|fault| faults::worded(path, fault))?;
    let image = showing_progress(&file, old);
    let plan = plan(&image, goal.mark, &new);
    let overflow = named.or_else(|| overflow_of(&image));
    image.storage.check().map_err(|cause| failed("read", path, cause))?;
    // With no live writer there is no open forwarder.
    let taken = || Taken { by_consumers: consumers_of(path, &old).releasable(&goal.mark), by_forwarders: None };
    let lost = match overflow {
        Some(Overflow::Overwrite) => 0,
        _ => plan.left_out.min(plan.kept.first.saturating_sub(taken().room(overflow.is_some()))),
    };
    if lost > 0 {
        let reason =
            if overflow.is_some() { "under 'reject' none is dropped" } else { "a consumer has yet to take them" };
        return Err(Kind::Full.error(format!(
            "a capacity of {} has no room for the oldest {lost} of the records in {}, and {reason}. \
             Open it as it is until they are committed or released, or choose a larger capacity",
            new.capacity,
            path.display()
        )));
    }
    let write = || {
        // The rights come first, so that no one who may not read the ring can read its copy.
        os::copy_rights(&file, &draft.file)?;
        os::reserve(&draft.file, new.file_size())?;
        // A writer that could not map the new file would be left with none that it can open.
        Mapped::new(draft.file.clone(), new.file_size())?;
        copy(&image, &plan, &new, &draft.file)?;
        os::sync_all(&draft.file)
    };
    write().map_err(|cause| failed("resize", path, cause))?;
    drop(image);
    os::replace(file, &draft.name, path).map_err(|cause| faults::not_replaced(path, cause))?;
    Ok(new_gaps)
}
