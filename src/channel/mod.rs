//! Channels: one single-producer ring for each sender, all in one shared segment.
//!
//! Messages are framed, published and read in TypeScript. This side makes and checks the segment, hands out its
//! places, notices dead peers, sleeps and wakes. Whether a wait is over is for TypeScript alone to say.

mod bell;
mod endpoint;
pub mod layout;
mod places;
mod segment;
#[cfg(test)]
mod tests;

pub use endpoint::{Endpoint, Progress};
pub use segment::Segment;
