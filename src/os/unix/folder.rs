//! Clearing the folder that holds channels' names and doorbells of what killed processes left.

use super::{object, pipe, system};
use crate::error::Result;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

/// Looking at so few files costs less than making a channel.
const ALWAYS_CLEARED: usize = 16;
/// With more, clearing gets one part in this many of the time, or making n channels would take n² steps.
const SHARE: u32 = 16;

pub fn clear_stale() -> Result<()> {
    static NOT_BEFORE: Mutex<Option<Instant>> = Mutex::new(None);
    let mut not_before = NOT_BEFORE.lock().unwrap_or_else(PoisonError::into_inner);
    let start = Instant::now();
    if not_before.is_some_and(|time| start < time) {
        return Ok(());
    }
    let (names, mut seen) = (object::prefix(), 0);
    for entry in std::fs::read_dir(system::directory()?).into_iter().flatten().flatten() {
        let has_prefix = |prefix: &str| entry.file_name().as_encoded_bytes().starts_with(prefix.as_bytes());
        if has_prefix(&names) {
            let _ = object::clear_if_stale(&entry.path());
        } else if has_prefix(pipe::PREFIX) {
            pipe::clear_if_stale(&entry.path());
        }
        seen += 1;
    }
    *not_before = (seen > ALWAYS_CLEARED).then(|| start + SHARE * start.elapsed());
    Ok(())
}
