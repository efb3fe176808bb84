//! How any thread or process of the user wakes an event loop.
//!
//! A loop that waits has one *doorbell*, however many things it waits for, at a random *address*. A waiter leaves that
//! address and a *ticket* of its own where its peer can see them. The peer opens a *line* to the address and sends the
//! ticket down it, which tells the loop whom to serve.

use crate::error::Result;
use crate::os;
use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, LazyLock, Mutex, PoisonError, Weak};
use std::time::Duration;

pub use os::ANYONE;

/// In place of a ticket: `TICK_EVERY` has passed. A peer that is killed wakes nobody, so waiters have to look.
pub const TICK: u32 = 1;
pub const TICK_EVERY: Duration = Duration::from_millis(200);

pub struct Doorbell {
    pub address: u64,
    pub inbox: os::Inbox,
    is_closed: AtomicBool,
}

impl Doorbell {
    pub fn new() -> Result<Self> {
        os::clear_stale()?;
        // The standard library seeds this from the system's random numbers.
        let address = RandomState::new().hash_one(std::process::id());
        Ok(Self { address, inbox: os::Inbox::create(address)?, is_closed: AtomicBool::new(false) })
    }

    /// Tells a thread that waits on it to stop.
    pub fn close(&self) {
        self.is_closed.store(true, SeqCst);
        self.inbox.interrupt();
    }

    pub fn is_closed(&self) -> bool {
        self.is_closed.load(SeqCst)
    }
}

pub struct Line {
    pub address: u64,
    outlet: os::Outlet,
}

/// So that a process spends one descriptor on each doorbell that it sends to.
static LINES: LazyLock<Mutex<HashMap<u64, Weak<Line>>>> = LazyLock::new(Mutex::default);

impl Line {
    /// `None` if the doorbell has gone or cannot be opened. Its owner then finds out at the next tick.
    pub fn to(address: u64) -> Option<Arc<Self>> {
        let mut lines = LINES.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(line) = lines.get(&address).and_then(Weak::upgrade) {
            return Some(line);
        }
        let line = Arc::new(Self { address, outlet: os::Outlet::open(address)? });
        if lines.len() == lines.capacity() {
            lines.retain(|_, line| line.strong_count() > 0);
            let live = lines.len();
            lines.reserve(live);
        }
        lines.insert(address, Arc::downgrade(&line));
        Some(line)
    }

    /// Never blocks, and raises no signal.
    pub fn send(&self, ticket: u32) {
        self.outlet.send(ticket);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn heard(doorbell: &Doorbell, timeout: Duration) -> Vec<u32> {
        let mut tickets = Vec::new();
        doorbell.inbox.wait(timeout, |ticket| tickets.push(ticket));
        tickets
    }

    #[test]
    fn a_ticket_is_heard_once() {
        let doorbell = Doorbell::new().unwrap();
        Line::to(doorbell.address).unwrap().send(7);
        assert_eq!(heard(&doorbell, Duration::from_secs(10)), [if cfg!(windows) { ANYONE } else { 7 }]);
        assert_eq!(heard(&doorbell, Duration::from_millis(1)), []);
    }

    #[test]
    fn sending_never_blocks_and_tickets_that_may_be_lost_are_owned_up_to() {
        let doorbell = Doorbell::new().unwrap();
        let line = Line::to(doorbell.address).unwrap();
        (2..100_000).for_each(|ticket| line.send(ticket));
        assert_eq!(heard(&doorbell, Duration::from_secs(10)), [ANYONE]);
    }

    #[test]
    fn a_doorbell_that_has_gone_is_harmless_to_send_to_and_cannot_be_found() {
        let doorbell = Doorbell::new().unwrap();
        let (address, line) = (doorbell.address, Line::to(doorbell.address).unwrap());
        drop(doorbell);
        line.send(2);
        drop(line);
        assert!(Line::to(address).is_none());
    }
}
