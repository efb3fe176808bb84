//! Who holds a record back. This is the one rule for every writer of a file.
//!
//! A record is *held* while a consumer or an open forwarder has yet to take it. A writer that needs room never goes past such
//! a record, unless 'overwrite' has been named. One word in the live page says whom a writer has to ask. While it is 0 no
//! one is waiting, and the writer overwrites without a look.

use super::image::Words;
use crate::file::format::HOLDS_AT;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

/// 'reject' has been named, so a record goes only once the consumers have it, and never for want of any.
pub const REJECTS: u32 = 1;
/// There may be consumers, and there may be open forwarders. Each is set in the turn that adds one, and is cleared in a turn
/// whose look has found none. Under 'overwrite' neither is ever set.
pub const CONSUMERS: u32 = 2;
pub const FORWARDERS: u32 = 4;

#[inline(always)]
pub fn read(page: &impl Words) -> u32 {
    page.word(HOLDS_AT).load(Relaxed)
}

pub fn set(page: &impl Words, bits: u32) {
    page.word(HOLDS_AT).fetch_or(bits, SeqCst);
}

pub fn clear(page: &impl Words, bits: u32) {
    page.word(HOLDS_AT).fetch_and(!bits, SeqCst);
}

/// The number below which all the consumers, and all the open forwarders, have taken every record. It is `None` where there
/// are none of that kind.
#[derive(Clone, Copy, Default)]
pub struct Taken {
    pub by_consumers: Option<u64>,
    pub by_forwarders: Option<u64>,
}

impl Taken {
    /// No one is waiting for the records below this number.
    pub fn by_all(self) -> u64 {
        self.by_consumers.into_iter().chain(self.by_forwarders).min().unwrap_or(u64::MAX)
    }

    /// The records below this number may go when their room is needed.
    pub fn room(self, rejects: bool) -> u64 {
        if rejects && self.by_consumers.is_none() { 0 } else { self.by_all() }
    }
}
