//! A ring of records in a file: a sole writer or many shared ones, and any number of readers that never hold them up.
//!
//! Records prove themselves, so nothing depends on the order in which writes reach the disk. Each folder imports only from
//! those before it: `format`, `protocol`, `storage`, `shared`, `open`, `live`. The first two make no system call, so the
//! tests run them on a disk that loses power. docs/internals/file-format.md describes the bytes.

mod format;
mod live;
mod open;
mod protocol;
mod shared;
mod storage;
#[cfg(test)]
mod tests;

pub use format::overflow::Overflow;
pub use format::{Format, Mark};
pub use live::consumer::{self, Consumer};
pub use live::follower::Follower;
pub use live::writer::FileWriter;
pub use open::opening::Settings;
pub use shared::leadership::Leadership;
