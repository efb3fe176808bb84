//! Appending, reading, syncing, recovering, resizing and taking over, on any storage. Nothing here makes a system call.

pub mod appender;
pub mod buffered;
pub mod consumers;
pub mod fault;
pub mod headers;
pub mod holds;
pub mod image;
pub mod lock;
pub mod moves;
pub mod mutex;
pub mod place;
pub mod reader;
pub mod recovery;
pub mod resizing;
pub mod sharing;
pub mod starts;
pub mod streams;
pub mod unwritten;
pub mod writer;
