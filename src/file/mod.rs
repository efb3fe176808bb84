//! A ring of records in a file: one writer, and any number of readers that never hold it up.
//!
//! Records prove themselves, so nothing depends on the order in which writes reach the disk. `format`, `image`,
//! `recovery`, `writer` and `reader` work on any `Storage`, which lets the tests cut the power. `ring` and `follower`
//! put them on a real file. docs/file-format.md describes the bytes.

mod bell;
mod checksum;
mod follower;
mod format;
mod image;
mod mapped;
mod opening;
mod reader;
mod recovery;
mod ring;
mod small_pages;
#[cfg(test)]
mod tests;
mod writer;

pub use follower::Follower;
pub use format::{Format, Mark};
pub use ring::{FileRing, Settings};
