//! The table in the live page that says how far each stream has got. It outlasts the writers, so a new forwarder holds only
//! what its stream lacks.
//!
//! ```text
//! entry   0 the stream's key in 32 bits, with the flags below   8 position
//! ```

use super::image::Words;
use crate::file::format::STREAMS_AT;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

const USED: u64 = 1 << 62;
/// The stream may have an open forwarder. Only the kernel's lock says whether it still has.
const OPEN: u64 = 1 << 63;

pub const MOST_STREAMS: usize = (STREAMS_AT.end - STREAMS_AT.start) as usize / 16;

/// All but `note` need the writer's turn.
pub struct Stream<'a> {
    pub index: usize,
    owner: &'a AtomicU64,
    position: &'a AtomicU64,
}

impl<'a> Stream<'a> {
    pub fn at(page: &'a impl Words, index: usize) -> Self {
        let at = STREAMS_AT.start + 16 * index as u64;
        Self { index, owner: page.double_word(at), position: page.double_word(at + 8) }
    }

    pub fn all(page: &'a impl Words) -> impl Iterator<Item = Self> {
        (0..MOST_STREAMS).map(move |index| Self::at(page, index))
    }

    /// It is `None` for a free entry.
    pub fn key(&self) -> Option<u32> {
        let owner = self.owner.load(Relaxed);
        (owner & !OPEN == USED | u64::from(owner as u32)).then_some(owner as u32)
    }

    pub fn may_be_open(&self) -> bool {
        self.owner.load(Relaxed) & OPEN != 0 && self.key().is_some()
    }

    pub fn position(&self) -> u64 {
        self.position.load(Relaxed)
    }

    /// One store, so no writer ever sees half of it.
    pub fn note(&self, position: u64) {
        if position != self.position() {
            self.position.store(position, Relaxed);
        }
    }

    /// Only synced records are sent, so a position past `synced` is not this file's.
    pub fn open(&self, key: u32, synced: u64) {
        // The position goes first: a stream that is left with 0 by a kill only holds more than it needs to.
        if self.key() != Some(key) || self.position() > synced {
            self.position.store(0, SeqCst);
        }
        self.owner.store(OPEN | USED | u64::from(key), SeqCst);
    }

    pub fn close(&self) {
        self.owner.fetch_and(!OPEN, Relaxed);
    }
}
