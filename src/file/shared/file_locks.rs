//! The kernel's locks on a ring's file, by their numbers. They end with their holder, so they show who is alive.

use crate::file::format::PROCESS_AT;
use crate::file::protocol::lock;
use crate::os::file as os;
use std::fs::File;
use std::io;
use std::ops::Range;

/// Held by a writer from the start, and once the file is recovered: by a sole writer alone, and by shared writers
/// together.
const WRITER: u64 = 0;
const READY: u64 = 1;
/// Held by the one shared writer that is making, resizing, recovering or joining.
const OPENING: u64 = 4;
const SLOTS: Range<u64> = of_slot(lock::SLOTS.start)..of_slot(lock::SLOTS.end);

pub const fn of_slot(slot: u32) -> u64 {
    OPENING + slot as u64
}

/// Held by the leader among the forwarders of the stream with this key.
pub fn of_leader(key: u32) -> u64 {
    (1 << 32) + u64::from(key)
}

/// Each forwarder that releases holds one of its stream's numbers, by its slot.
pub const RELEASERS: Range<u64> = 1 << 48..2 << 48;

pub fn of_releasers(key: u32) -> Range<u64> {
    let start = RELEASERS.start + (u64::from(key) << 16);
    start..start + (1 << 16)
}

/// Who keeps a writer from opening the file.
pub enum Rival {
    /// Another shared writer is opening it, so this one has to wait.
    Opener,
    SharedWriters,
    /// A writer of the other kind or a sole one, with its process's id if that is known.
    Writer(Option<u32>),
}

/// The first step of every writer.
pub fn begin_opening(file: &File, shared: bool) -> io::Result<Option<Rival>> {
    if shared && !os::try_lock_once(file, OPENING)? {
        return Ok(Some(Rival::Opener));
    }
    let try_lock = if shared { os::try_lock_shared } else { os::try_lock };
    if try_lock(file, WRITER)? {
        return Ok(None);
    }
    if !shared && os::is_any_locked(file, OPENING..SLOTS.end) {
        return Ok(Some(Rival::SharedWriters));
    }
    let mut process = [0; 4];
    let is_known = os::is_locked(file, READY) && os::read_at(file, PROCESS_AT, &mut process).is_ok();
    Ok(Some(Rival::Writer(is_known.then(|| u32::from_le_bytes(process)))))
}

pub fn end_opening(file: &File, shared: bool) -> io::Result<()> {
    if shared {
        return os::try_lock_shared(file, READY).map(|_| os::unlock(file, OPENING));
    }
    let _ = os::write_at(file, PROCESS_AT, &std::process::id().to_le_bytes());
    os::lock(file, READY)
}

pub fn leave(file: &File) {
    for which in [READY, WRITER] {
        os::unlock(file, which);
    }
}

// The rest ask about others than the one who has `file` open. Windows shows no lock that is held together, so they look
// at the slots too.

pub fn has_opener(file: &File) -> bool {
    os::is_locked(file, OPENING)
}

pub fn has_shared_writers(file: &File) -> bool {
    os::is_any_locked(file, SLOTS)
}

pub fn has_writer(file: &File) -> bool {
    os::is_locked(file, WRITER) || os::is_any_locked(file, OPENING..SLOTS.end)
}

/// Whether the live marks are sure to be up to date.
pub fn has_ready_writer(file: &File) -> bool {
    os::is_locked(file, READY) || has_shared_writers(file)
}

/// `own` is the caller's slot, if it has one.
pub fn count_shared_writers(file: &File, own: Option<u32>) -> u32 {
    match own.map(of_slot) {
        Some(own) => count_locked(file, SLOTS.start..own) + 1 + count_locked(file, own + 1..SLOTS.end),
        None => count_locked(file, SLOTS),
    }
}

/// By halves, so that free slots cost next to nothing.
fn count_locked(file: &File, Range { start, end }: Range<u64>) -> u32 {
    match (os::is_any_locked(file, start..end), start.midpoint(end)) {
        (false, _) => 0,
        (true, middle) if middle == start => 1,
        (true, middle) => count_locked(file, start..middle) + count_locked(file, middle..end),
    }
}
