//! Why a writer could not do what it was asked. `open::faults` words these for an operator.

use super::lock::Which;
use crate::file::format::overflow::Overflow;
use std::io;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub enum Fault {
    /// The system refused or failed this action.
    System(&'static str, Arc<io::Error>),
    Truncated,
    /// The file has grown past this size.
    Lengthened(u64),
    /// Neither copy of the header is this ring's.
    Overwritten,
    PageRefused,
    /// A record that had not been synced is no longer there.
    UnsyncedLost,
    /// Another shared writer's sync has failed.
    FailedForAnother,
    /// 2^56 bytes or 2^53 records have been written.
    Exhausted,
    /// The holder of this lock lives, and has made no progress.
    HeldUp(Which),
    /// Every writer slot is taken.
    Crowded,
    /// Naming this overflow would change what the shared writers who have the file open do.
    OtherOverflow {
        present: Option<Overflow>,
        named: Overflow,
    },
    /// Every entry in the table of streams has an open forwarder.
    TooManyStreams,
    /// A consumer's place has this format version, which is not known.
    LaterPlace(u32),
    /// The ring would have this many consumers.
    TooManyConsumers(usize),
    TooLong,
    Closed,
}

pub type Result<T> = std::result::Result<T, Fault>;

/// For `map_err`.
pub fn failed(action: &'static str) -> impl Fn(io::Error) -> Fault {
    move |cause| Fault::System(action, Arc::new(cause))
}
