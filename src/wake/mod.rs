//! How a thread or process that has changed shared memory wakes one that waits for the change.

pub mod doorbell;
pub mod protocol;
