//! What an operator is told when the system refuses or fails, with what to do about it.

use crate::error::{Error, Kind};
use crate::file::format::place;
use crate::file::protocol::fault::Fault;
use crate::file::protocol::lock::SLOTS;
use crate::file::protocol::lock::Which;
use crate::file::protocol::streams::MOST_STREAMS;
use crate::file::protocol::writer::Holder;
use std::borrow::Borrow;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::Path;
use std::time::Duration;

const KEEP_AWAY: &str =
    "Keep logrotate and shell redirection away from it, and remove it so that a new ring can be made";

fn error(action: &str, path: &Path, problem: &str, remedy: &str) -> Error {
    Kind::Io.error(format!("could not {action} {}: {problem}. {remedy}", path.display()))
}

pub fn failed(action: &str, path: &Path, cause: impl Borrow<io::Error>) -> Error {
    let remedy = match cause.borrow().kind() {
        ErrorKind::UnexpectedEof => return worded(path, Fault::Truncated),
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => "Free some space on its disk, then open it again",
        ErrorKind::FileTooLarge => "Choose a smaller capacity, or raise the limit on the size of files",
        ErrorKind::OutOfMemory => {
            "A writer needs address space for the whole file, so choose a smaller capacity, or raise that limit (ulimit -v)"
        }
        ErrorKind::PermissionDenied => "Check this user's rights to the file and to its folder",
        ErrorKind::ReadOnlyFilesystem => "Put it on a volume that can be written",
        ErrorKind::IsADirectory => "Give the path of a file",
        _ => "Check its disk for faults and for free space, and the process's limits, then open it again",
    };
    error(action, path, &cause.borrow().to_string(), remedy)
}

#[cold]
pub fn worded(path: &Path, fault: Fault) -> Error {
    const CHECK_DISK: &str = "Check its disk for faults and for free space, then open it again";
    let (unusable, name) = (|problem, remedy| error("use", path, problem, remedy), path.display());
    match fault {
        Fault::System(action, cause) => failed(action, path, cause),
        Fault::Truncated => unusable("it has been truncated", KEEP_AWAY),
        Fault::Overwritten => unusable("something else has written over it, and it is no longer this ring", KEEP_AWAY),
        Fault::Lengthened(size) => {
            let remedy = format!("Keep other writers away from it, cut it back to {size} bytes, and open it again");
            error("use", path, "something else has added to it, so it would not open as a ring", &remedy)
        }
        Fault::PageRefused => {
            unusable("the system could not provide a page of it, as when the disk is full or failing", CHECK_DISK)
        }
        Fault::FailedForAnother => unusable(
            "a sync by one of its shared writers has failed, or something else has changed the file",
            CHECK_DISK,
        ),
        Fault::UnsyncedLost => {
            error("sync", path, "records that were waiting for a sync are no longer in the file", CHECK_DISK)
        }
        Fault::Exhausted => error("add to", path, "its numbers have run out", "Make a new file"),
        Fault::HeldUp(which @ Which::Push) => held_up(path, "a push", which.timeout()),
        Fault::HeldUp(which @ Which::Sync) => held_up(path, "a sync", which.timeout()),
        Fault::Crowded => {
            Kind::InUse.error(format!("{name} has {} shared writers, which is the most; close one", SLOTS.len()))
        }
        Fault::OtherOverflow { present: Some(present), named } => Kind::InUse.error(format!(
            "overflow must be that of the writers who have {name} open, '{}', or left out; got '{}'",
            present.name(),
            named.name()
        )),
        Fault::OtherOverflow { present: None, named } => Kind::InUse.error(format!(
            "overflow must be left out, since the writers who have {name} open have named none, and this would change what they \
             do; got '{}'. To name it, stop them all once",
            named.name()
        )),
        Fault::TooManyStreams => {
            Kind::InUse.error(format!("{name} is forwarded to {MOST_STREAMS} streams, which is the most; close one"))
        }
        Fault::LaterPlace(version) => Kind::Corrupt.error(format!(
            "a consumer's place at {name} has format version {version}, and this ringlet knows only {}; upgrade ringlet",
            place::VERSION
        )),
        Fault::TooManyConsumers(count) => Kind::OutOfRange.error(format!(
            "consumers must be at most {} with those that {name} has already; got {count}. Remove some with removeConsumer",
            place::MOST_CONSUMERS
        )),
        Fault::TooLong => Kind::OutOfRange.error("the record is too long"),
        Fault::Closed => Kind::Closed.error(format!("the ring at {name} is closed")),
    }
}

/// The warning for the gaps that a recovery has found, if it has found any.
pub fn lost_records(path: &Path, gaps: &[Range<u64>]) -> Option<String> {
    const MOST_SHOWN: usize = 10;
    let run = |gap: &Range<u64>| match gap.end - 1 {
        last if last == gap.start => last.to_string(),
        last => format!("{} to {last}", gap.start),
    };
    let mut runs: Vec<_> = gaps.iter().take(MOST_SHOWN).map(run).collect();
    runs.extend((gaps.len() > MOST_SHOWN).then(|| "and more".into()));
    let (count, runs) = (gaps.iter().map(|gap| gap.end - gap.start).sum::<u64>(), runs.join(", "));
    let cause = "They were damaged, or had not been synced when the machine stopped. The others are whole";
    (count > 0).then(|| format!("the ring at {} has lost {count} of its records: {runs}. {cause}", path.display()))
}

/// The warning for a push that a ring with no named overflow has refused.
pub fn refused(path: &Path, holder: Option<Holder>) -> String {
    let who = match holder {
        Some(Holder::Consumer(name)) => format!("the consumer {name}"),
        Some(Holder::OwnForwarder) => "its forwarder to Redis".into(),
        Some(Holder::AnotherForwarder) => "another writer's forwarder to Redis".into(),
        None => "a consumer or a forwarder".into(),
    };
    format!(
        "the ring at {} is full of records that {who} has yet to take, so it refuses new ones. Check what push returns, or \
         await send. Open it with overflow: 'reject' if that is what you want, or with overflow: 'overwrite' to drop the oldest",
        path.display()
    )
}

pub fn replaced(path: &Path) -> Error {
    Kind::NotFound.error(format!("the ring at {} has been replaced by an older copy", path.display()))
}

pub fn waiting_for_a_writer(path: &Path, count: u64, cause: io::Error) -> String {
    format!(
        "the last {count} records of {} may not be on the disk, so its consumer waits until a writer has opened it: {cause}",
        path.display()
    )
}

pub fn releasing_for_another(path: &Path, stream: &str) -> Error {
    Kind::InUse.error(format!(
        "another writer of {} forwards to another stream than {stream}, and releases what that has taken. \
         Name the same stream, or pass release: false",
        path.display()
    ))
}

pub fn not_replaced(path: &Path, cause: io::Error) -> Error {
    let remedy =
        "It is as it was. If it is a bind mount, mount its folder instead; on Windows, close its readers first";
    error("resize", path, &format!("the new file could not take its place: {cause}"), remedy)
}

/// `doing` is what the other writer is in the middle of.
pub fn held_up(path: &Path, doing: &str, timeout: Duration) -> Error {
    Kind::Timeout.error(format!(
        "another writer of {} has made no progress with {doing} for {} seconds. Its process may be stopped, or its disk \
         stalled. Let it go on or end it, and then try again",
        path.display(),
        timeout.as_secs()
    ))
}
