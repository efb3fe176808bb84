//! A writer and a follower of a real file, the thread that syncs, and waking those who wait.

pub mod bell;
pub mod consumer;
pub mod follower;
pub mod syncer;
pub mod writer;
