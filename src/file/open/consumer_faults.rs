//! What an operator is told about a ring's consumers.

use super::faults;
use crate::error::{Error, Kind, Result};
use crate::file::format::place::is_name;
use crate::file::protocol::fault::Fault;
use std::io::ErrorKind;
use std::path::Path;
use std::time::Duration;

pub fn check_name(name: &str) -> Result<()> {
    let refusal = || Kind::InvalidValue.error(format!("{name:?} cannot be a consumer's name"));
    is_name(name).then_some(()).ok_or_else(refusal)
}

fn remedy_for(cause: ErrorKind) -> &'static str {
    match cause {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => "Free some space on its disk",
        ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => "Check this user's right to write there",
        _ => "Check its disk for faults and for free space",
    }
}

pub fn of_folder(folder: &Path, fault: Fault) -> Error {
    let Fault::System(action, cause) = fault else { return faults::worded(folder, fault) };
    let (folder, remedy) = (folder.display(), remedy_for(cause.kind()));
    Kind::Io.error(format!(
        "could not {action} the consumers' places in {folder}: {cause}. {remedy}. That folder has to be beside the ring's \
         file, so if the file is a bind mount, mount its folder instead"
    ))
}

pub fn of_place(place: &Path, fault: Fault) -> Error {
    let Fault::System(action, cause) = fault else { return faults::worded(place, fault) };
    let (place, remedy) = (place.display(), remedy_for(cause.kind()));
    Kind::Io.error(format!("could not {action} the consumer's place {place}: {cause}. {remedy}"))
}

pub fn not_committed(place: &Path, fault: Fault) -> Error {
    let error = of_place(place, fault);
    error.kind.error(format!("{}, and commit again. Until then the last commit stands", error.message))
}

pub fn unknown<'a>(ring: &Path, name: &str, known: impl Iterator<Item = &'a String>) -> Error {
    let known = Some(known.map(String::as_str).collect::<Vec<_>>().join(", ")).filter(|names| !names.is_empty());
    Kind::NotFound.error(format!(
        "the ring at {} has no consumer named {name}. It has {}. A writer makes one with the option consumers",
        ring.display(),
        known.as_deref().unwrap_or("none")
    ))
}

pub fn removed(ring: &Path, name: &str) -> Error {
    Kind::NotFound.error(format!("the consumer {name} of {} has been removed", ring.display()))
}

pub fn held_up(place: &Path, timeout: Duration) -> Error {
    Kind::Timeout.error(format!(
        "a writer has been syncing the consumer's place {} for {} seconds. Its process may be stopped, or its disk stalled",
        place.display(),
        timeout.as_secs()
    ))
}

pub fn damaged(place: &Path, start: u64) -> String {
    format!(
        "the consumer's place {} was damaged, or was past the end of its ring. The consumer starts again from the oldest \
         record, number {start}, and may repeat some that it had committed",
        place.display()
    )
}
