//! Making a file, waiting for another who opens it, and what an operator is told when that fails.

pub mod consumer_faults;
pub mod draft;
pub mod faults;
pub mod files;
pub mod making;
pub mod opening;
pub mod progress;
