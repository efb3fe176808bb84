//! Getting bytes into space that the file system has reserved, after a write to it has failed.
//!
//! Reserved space is *unwritten*: it reads as zeros, whatever the disk has there, until a write to it has succeeded. When such a
//! write fails, ext4 on Linux 6.18 leaves the space unwritten, and the cached page forgets that. Every later write of that page
//! then passes, and is gone at the next mount. Only a write past the cache mends this.

use super::buffered::{Device, LARGEST_PAGE};
use crate::file::format::{BLOCK, Format, RECORDS_AT};
use std::io;

/// Whether the disk lacks records that a good flush seemed to cover.
pub fn is_under_records(device: &impl Device, format: &Format, back: u64) -> io::Result<bool> {
    let end = RECORDS_AT + back.min(format.area());
    Ok(device.unwritten(end)?.iter().any(|part| part.start.max(RECORDS_AT) < part.end.min(end)))
}

/// Leaves no unwritten space in any page of the cache that has been changed, given a position past which none has. Call it after
/// a good flush, while no one changes the file.
pub fn fill(device: &impl Device, format: &Format, changed_to: u64) -> io::Result<()> {
    // A change to one byte writes the whole of its page.
    let end = (RECORDS_AT + changed_to + 1).next_multiple_of(LARGEST_PAGE).min(format.file_size());
    let unwritten = device.unwritten(end)?;
    if unwritten.is_empty() {
        return Ok(());
    }
    for start in (0..end).step_by(LARGEST_PAGE as usize) {
        // A write past the cache drops the page that it is in, so all of a page's parts are read before the first is written.
        let mut parts = Vec::new();
        for part in &unwritten {
            let at = (part.start - part.start % BLOCK).max(start);
            let until = part.end.next_multiple_of(BLOCK).min(start + LARGEST_PAGE).min(end);
            if at < until {
                let mut bytes = vec![0; (until - at) as usize];
                device.read_at(at, &mut bytes)?;
                parts.push((at, bytes));
            }
        }
        for (at, bytes) in parts {
            // After a failure these may be the only copy, so they go back into the cache, and the flush below decides.
            device.write_past_cache(at, &bytes).or_else(|_| device.write_at(at, &bytes))?;
        }
    }
    device.flush()?;
    match device.unwritten(end)?.is_empty() {
        true => Ok(()),
        false => Err(io::Error::other("the file system keeps a part of it only in memory")),
    }
}
