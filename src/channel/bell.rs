//! The bells in a segment: the protocol's `Bell`, on real memory and real doorbells.

use super::layout::{ADDRESS_AT, RECEIVER_BELL_AT, SENDER_BELL_AT, TICKET_AT, place_at};
use super::segment::Segment;
use crate::wake::doorbell::Line;
use crate::wake::protocol::Bell;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, MutexGuard, PoisonError};
use std::time::Duration;

pub struct SharedBell<'a> {
    segment: &'a Segment,
    at: usize,
    /// In `Lines`.
    index: usize,
}

impl Segment {
    /// The bell of a sender's place, or the receiver's.
    pub fn bell(&self, place: Option<usize>) -> SharedBell<'_> {
        let (at, index) = place.map_or((RECEIVER_BELL_AT, 0), |place| (place_at(place) + SENDER_BELL_AT, place + 1));
        SharedBell { segment: self, at, index }
    }
}

// The ticket and the address are Relaxed: `arm` and `wake` order them.
impl SharedBell<'_> {
    pub fn announce(&self, address: u64, ticket: u32) {
        self.segment.word(self.at + TICKET_AT).store(ticket, Relaxed);
        self.segment.view.double_word(self.at + ADDRESS_AT).store(address, Relaxed);
    }

    /// Sleeps in the kernel, unless the word is no longer `armed`. May return early.
    pub fn sleep(&self, armed: u32, timeout: Duration) {
        self.segment.shared.sleep(self.word(), self.at, armed, timeout);
    }

    fn lines(&self) -> MutexGuard<'_, Vec<Option<Arc<Line>>>> {
        let mut lines = self.segment.lines.lock().unwrap_or_else(PoisonError::into_inner);
        if lines.len() <= self.index {
            lines.resize(self.index + 1, None);
        }
        lines
    }

    /// For a bell whose owner has gone. An open line would keep a killed owner's doorbell from being cleared away.
    pub fn hang_up(&self) {
        self.lines()[self.index] = None;
    }
}

impl Bell for SharedBell<'_> {
    type Word = AtomicU32;

    fn word(&self) -> &AtomicU32 {
        self.segment.word(self.at)
    }

    fn unblock(&self) {
        self.segment.shared.wake(self.word(), self.at);
    }

    fn call(&self) {
        let ticket = self.segment.word(self.at + TICKET_AT).load(Relaxed);
        let address = self.segment.view.double_word(self.at + ADDRESS_AT).load(Relaxed);
        let line = &mut self.lines()[self.index];
        if line.as_ref().is_none_or(|line| line.address != address) {
            *line = Line::to(address);
        }
        if let Some(line) = line {
            line.send(ticket);
        }
    }
}
