//! A ring of records in a file: one writer, and any number of readers that never hold it up.
//!
//! Records prove themselves, so nothing depends on the order in which writes reach the disk. `format`, `image`,
//! `recovery`, `writer` and `reader` work on any `Storage` or `Device`, which lets the tests cut the power and fail the
//! disk. `ring` and `follower` put them on a real file. docs/file-format.md describes the bytes.

mod bell;
mod buffered;
mod checksum;
mod faults;
mod follower;
mod format;
mod image;
mod making;
mod mapped;
mod opening;
mod reader;
mod recovery;
mod resident;
mod ring;
mod small_pages;
#[cfg(test)]
mod tests;
mod upkeep;
mod writer;

pub use follower::Follower;
pub use format::{Format, Mark};
pub use ring::{FileRing, Settings};
