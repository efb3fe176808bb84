//! A sender or the receiver: taking a place, noticing dead peers, waiting, and leaving.
//!
//! States are changed and read with SeqCst; they change rarely, and one order for all keeps the reasoning short.

use super::layout::*;
use super::places::{SEALED, State, Status, TOKEN_MASK};
use super::protocol::{notify, publish, ring, sleep_unless};
use super::segment::{Segment, corrupt};
use crate::error::{Kind, Result};
use crate::memory::Region;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// No sleep is longer. A killed peer rings no bell, and a blocked thread must let Node terminate it.
const SLICE: Duration = Duration::from_millis(200);
/// About what a sleep and a wake-up cost.
const SPIN: Duration = Duration::from_micros(50);
/// Each spin in vain doubles the number of waits that go without, up to this.
const MOST_SPINS_SKIPPED: u32 = 64;

pub struct Endpoint {
    pub segment: Segment,
    /// None for the receiver.
    pub place: Option<usize>,
    token: u32,
    last_check: Mutex<Instant>,
    // Only the endpoint's own thread spins.
    spins_to_skip: AtomicU32,
    spin_backoff: AtomicU32,
}

pub struct Progress {
    /// No sender will write again.
    pub finished: bool,
    pub lost_senders: u64,
}

impl Endpoint {
    fn new(segment: &Segment) -> Result<Self> {
        let segment = segment.map_again()?;
        segment.check_header()?;
        let token = segment.word(TOKEN_AT).fetch_add(1, Relaxed) & TOKEN_MASK;
        segment.shared.hold(token)?;
        let (spins_to_skip, spin_backoff) = Default::default();
        Ok(Self { segment, place: None, token, last_check: Mutex::new(Instant::now()), spins_to_skip, spin_backoff })
    }

    pub fn sender(segment: &Segment) -> Result<Self> {
        let mut endpoint = Self::new(segment)?;
        let Geometry { senders, keep_open, .. } = segment.geometry;
        let take = |&place: &usize| {
            if keep_open {
                endpoint.reap(Some(place));
            }
            let admit = |word| {
                let drained = segment.position(place, READ_AT) == segment.position(place, WRITE_AT);
                (State(word).admits(keep_open) && drained).then(|| State(word).taken_by(endpoint.token).0)
            };
            segment.state(place).fetch_update(SeqCst, SeqCst, admit).is_ok()
        };
        let none_left = || Kind::InUse.error(format!("none of the channel's {senders} places for senders is left"));
        endpoint.place = Some((0..senders).find(take).ok_or_else(none_left)?);
        Ok(endpoint)
    }

    pub fn receiver(segment: &Segment) -> Result<Self> {
        let endpoint = Self::new(segment)?;
        let Geometry { senders, keep_open, overwrite, .. } = segment.geometry;
        endpoint.reap(None);
        let vacant = |status| status == Status::Free || keep_open && status == Status::Lost;
        if !endpoint.change(None, |state| vacant(state.status()).then(|| state.taken_by(endpoint.token))) {
            return Err(Kind::InUse.error("the channel's one place for a receiver has been taken"));
        }
        // A lost receiver may have taken messages without giving their room back.
        for place in (0..senders).filter(|_| !overwrite) {
            let taken = segment.position(place, TAKEN_AT);
            publish(segment.word(place_at(place) + READ_AT), taken, &segment.bell(Some(place)));
        }
        Ok(endpoint)
    }

    fn state(&self, place: Option<usize>) -> State {
        State(match place {
            Some(place) => self.segment.state(place).load(SeqCst),
            None => self.segment.word(RECEIVER_AT).load(SeqCst).into(),
        })
    }

    fn change(&self, place: Option<usize>, next: impl Fn(State) -> Option<State>) -> bool {
        match place {
            Some(place) => {
                self.segment.state(place).fetch_update(SeqCst, SeqCst, |word| Some(next(State(word))?.0)).is_ok()
            }
            None => {
                let next = |word: u32| Some(next(State(word.into()))?.0 as u32);
                self.segment.word(RECEIVER_AT).fetch_update(SeqCst, SeqCst, next).is_ok()
            }
        }
    }

    fn notify_senders(&self) {
        (0..self.segment.geometry.senders).for_each(|place| notify(&self.segment.bell(Some(place))));
    }

    /// Ends `token`'s hold on a place, if it still has it, and tells the other side.
    fn vacate(&self, place: Option<usize>, token: u32, lost: bool) {
        if self.change(place, |state| state.is_held_by(token).then(|| state.left(lost))) {
            if place.is_some() { notify(&self.segment.bell(None)) } else { self.notify_senders() }
        }
    }

    fn reap(&self, place: Option<usize>) {
        let state = self.state(place);
        if state.status() == Status::Open && !self.segment.shared.is_held(state.token()) {
            self.vacate(place, state.token(), true);
        }
    }

    fn check_intact(&self) -> Result<()> {
        let in_place = self.state(self.place).is_held_by(self.token);
        let place = if in_place { Ok(()) } else { Err(corrupt("a place has changed hands")) };
        self.segment.check_header().and(place).inspect_err(|_| self.poison())
    }

    /// Marks the peers that have died as lost. It takes a system call for each.
    pub fn check_peers(&self) -> Result<()> {
        self.check_intact()?;
        match self.place {
            Some(_) => self.reap(None),
            None => (0..self.segment.geometry.senders).for_each(|place| self.reap(Some(place))),
        }
        Ok(())
    }

    /// As `check_peers`, unless that was done lately.
    pub fn check_peers_if_due(&self) -> Result<()> {
        let mut last_check = self.last_check.lock().unwrap_or_else(PoisonError::into_inner);
        if last_check.elapsed() < SLICE / 2 {
            return self.check_intact();
        }
        *last_check = Instant::now();
        self.check_peers()
    }

    /// Spoils the magic number, so that every peer learns of damage that only this one has met.
    pub fn poison(&self) {
        publish(self.segment.word(MAGIC_AT), 0, &self.segment.bell(None));
        self.notify_senders();
    }

    pub fn progress(&self) -> Progress {
        let Geometry { senders, keep_open, .. } = self.segment.geometry;
        let start = Progress { finished: true, lost_senders: 0 };
        (0..senders).map(|place| self.state(Some(place))).fold(start, |so_far, state| Progress {
            finished: so_far.finished && state.is_final(keep_open),
            lost_senders: so_far.lost_senders + state.losses(),
        })
    }

    pub fn seal(&self) {
        for place in 0..self.segment.geometry.senders {
            self.segment.state(place).fetch_or(SEALED, SeqCst);
        }
    }

    /// Whether a wait is over. A sender waits for `read` to reach `goal`, and the receiver for any message.
    fn is_ready(&self, goal: u32) -> bool {
        let segment = &self.segment;
        let arrived = match self.place {
            Some(place) => {
                let write = segment.position(place, WRITE_AT);
                write.wrapping_sub(segment.position(place, READ_AT)) <= write.wrapping_sub(goal)
                    || matches!(self.state(None).status(), Status::Closed | Status::Lost)
            }
            None => {
                let taken_at = if segment.geometry.overwrite { READ_AT } else { TAKEN_AT };
                let waits = |place| segment.position(place, WRITE_AT) != segment.position(place, taken_at);
                (0..segment.geometry.senders).any(waits) || self.progress().finished
            }
        };
        arrived || segment.word(MAGIC_AT).load(Relaxed) != MAGIC
    }

    /// Waits briefly without sleeping, as long as that keeps paying off.
    pub fn spin(&self, goal: u32) -> bool {
        if self.spins_to_skip.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_ok() {
            return self.is_ready(goal);
        }
        let start = Instant::now();
        while !self.is_ready(goal) {
            if start.elapsed() > SPIN {
                let backoff = self.spin_backoff.load(Relaxed);
                self.spins_to_skip.store(backoff, Relaxed);
                self.spin_backoff.store((2 * backoff).clamp(1, MOST_SPINS_SKIPPED), Relaxed);
                return false;
            }
            // The peer may be waiting for this very core. It also keeps these loads off the peer's cache line.
            std::thread::yield_now();
        }
        self.spin_backoff.store(0, Relaxed);
        true
    }

    /// Sleeps for at most one slice, unless `cancelled`. Returns whether the wait is over.
    pub fn sleep(&self, goal: u32, timeout: Duration, cancelled: impl FnOnce() -> bool) -> Result<bool> {
        sleep_unless(&self.segment.bell(self.place), || self.is_ready(goal) || cancelled(), timeout.min(SLICE));
        self.check_peers_if_due()?;
        Ok(self.is_ready(goal))
    }

    /// Ends a `sleep` whose `cancelled` has just become true.
    pub(super) fn interrupt(&self) {
        notify(&self.segment.bell(self.place));
    }

    /// Wakes a sender, or the receiver, whose bell says that it sleeps.
    pub fn wake(&self, place: Option<usize>) {
        ring(&self.segment.bell(place));
    }

    /// Only the first call counts. An endpoint that is just dropped is lost.
    pub fn leave(&self, lost: bool) {
        self.vacate(self.place, self.token, lost);
    }
}

impl Drop for Endpoint {
    fn drop(&mut self) {
        self.leave(true);
        self.segment.shared.let_go(self.token);
        self.segment.view.release();
    }
}
