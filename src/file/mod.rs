//! A ring of records in a file: a sole writer or many shared ones, and any number of readers that never hold them up.
//!
//! Records prove themselves, so nothing depends on the order in which writes reach the disk. `format`, `image`,
//! `recovery`, `writer`, `resizing` and `reader` work on any `Storage` or `Device`, which lets the tests cut the power and fail the
//! disk. `file_writer` and `follower` put them on a real file. docs/file-format.md describes the bytes.

mod bell;
mod buffered;
mod checksum;
mod draft;
mod faults;
mod file_locks;
mod file_writer;
mod files;
mod follower;
mod format;
mod image;
mod lock;
mod making;
mod mapped;
mod moves;
mod opening;
mod progress;
mod reader;
mod recovery;
mod resident;
mod resizing;
mod rota;
mod sharing;
mod small_pages;
#[cfg(test)]
mod tests;
mod upkeep;
mod writer;

pub use file_writer::FileWriter;
pub use follower::Follower;
pub use format::{Format, Mark};
pub use opening::Settings;
pub use rota::Rota;
