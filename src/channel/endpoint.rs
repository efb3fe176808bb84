//! A sender or the receiver: taking a place, noticing dead peers, waiting, and leaving.
//!
//! States are changed and read with SeqCst; they change rarely, and one order for all keeps the reasoning short.

use super::layout::*;
use super::places::{SEALED, State, Status, TOKEN_MASK};
use super::segment::{Segment, corrupt};
use crate::error::{Error, Kind, Result};
use crate::os::{Region, SharedView};
use crate::wake::protocol::{BLOCKED, Bell, LISTENING, arm, notify, publish, wake};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

/// No sleep is longer. A killed peer wakes no one, and a blocked thread must let Node terminate it.
const SLICE: Duration = Duration::from_millis(200);

pub struct Endpoint {
    pub segment: Segment,
    /// None for the receiver.
    pub place: Option<usize>,
    token: u32,
    last_check: Mutex<Instant>,
    /// What JavaScript has borrowed. Each endpoint has its own, so that closing one gives its pages back.
    loan: OnceLock<Arc<SharedView>>,
}

pub struct Progress {
    /// No sender will write again.
    pub finished: bool,
    pub lost_senders: u64,
}

impl Endpoint {
    fn new(segment: &Segment) -> Result<Self> {
        let segment = segment.share();
        segment.check_header()?;
        let token = segment.word(TOKEN_AT).fetch_add(1, Relaxed) & TOKEN_MASK;
        segment.shared.hold(token)?;
        Ok(Self { segment, place: None, token, last_check: Mutex::new(Instant::now()), loan: OnceLock::new() })
    }

    pub fn sender(segment: &Segment) -> Result<Self> {
        let mut endpoint = Self::new(segment)?;
        let Geometry { senders, keep_open, .. } = segment.geometry;
        let take = |place: usize, may_have_unread: bool| {
            let admit = |state: State| {
                let is_drained = segment.position(place, READ_AT) == segment.position(place, WRITE_AT);
                let can_follow = is_drained || may_have_unread && state.status() == Status::Closed;
                (state.admits(keep_open) && can_follow).then(|| state.taken_by(endpoint.token))
            };
            endpoint.change(Some(place), admit)
        };
        // It starts after the last place that was taken, so that a crowd does not go over the same places again and again.
        let start = segment.word(NEXT_PLACE_AT).load(Relaxed) as usize % senders;
        let places = || (start..senders).chain(0..start);
        // An empty ring has the most room. Looking for dead holders takes a system call for each, so it comes last.
        let reaped = || places().filter(|_| keep_open).inspect(|&place| endpoint.reap(Some(place)));
        let place = (places().find(|&place| take(place, false)))
            .or_else(|| places().find(|&place| take(place, true)))
            .or_else(|| reaped().find(|&place| take(place, true)))
            .ok_or_else(|| endpoint.no_place_left())?;
        segment.word(NEXT_PLACE_AT).store(place as u32 + 1, Relaxed);
        endpoint.place = Some(place);
        Ok(endpoint)
    }

    fn no_place_left(&self) -> Error {
        let Geometry { senders, keep_open, .. } = self.segment.geometry;
        let raise = format!("create the channel with a `senders` option above {senders}");
        Kind::InUse.error(if self.state(Some(0)).is_sealed() {
            "the receiver has sealed the channel, so it admits no more senders".into()
        } else if keep_open {
            format!(
                "every place for a sender is held, or has the unread messages of one that was lost; wait, or {raise}"
            )
        } else {
            format!("every place for a sender has been used; {raise}, or with `keepOpen` to use places again")
        })
    }

    pub fn receiver(segment: &Segment) -> Result<Self> {
        let endpoint = Self::new(segment)?;
        let Geometry { senders, keep_open, overwrite, .. } = segment.geometry;
        endpoint.reap(None);
        let vacant = |status| status == Status::Free || keep_open && status == Status::Lost;
        if !endpoint.change(None, |state| vacant(state.status()).then(|| state.taken_by(endpoint.token))) {
            return Err(Kind::InUse.error(
                "a channel has one receiver, and this one's has come already; make a channel for each receiver. \
                Only a lost one can be replaced, and only with the `keepOpen` option",
            ));
        }
        // A lost receiver may have taken messages without giving their room back.
        for place in (0..senders).filter(|_| !overwrite) {
            let taken = segment.position(place, TAKEN_AT);
            publish(segment.word(place_at(place) + READ_AT), taken, &segment.bell(Some(place)));
        }
        Ok(endpoint)
    }

    /// The memory that this endpoint needs.
    pub fn memory(&self) -> Result<Arc<SharedView>> {
        let view = self.loan.get().cloned().map_or_else(|| self.segment.map_for(self.place), Ok)?;
        Ok(self.loan.get_or_init(|| view).clone())
    }

    fn state(&self, place: Option<usize>) -> State {
        State(match place {
            Some(place) => self.segment.state(place).load(SeqCst),
            None => self.segment.word(RECEIVER_AT).load(SeqCst).into(),
        })
    }

    fn change(&self, place: Option<usize>, next: impl Fn(State) -> Option<State>) -> bool {
        loop {
            let old = self.state(place);
            let Some(new) = next(old) else { return false };
            let swapped = match place {
                Some(place) => self.segment.state(place).compare_exchange(old.0, new.0, SeqCst, SeqCst).is_ok(),
                None => {
                    self.segment.word(RECEIVER_AT).compare_exchange(old.0 as u32, new.0 as u32, SeqCst, SeqCst).is_ok()
                }
            };
            if swapped {
                return true;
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
        } else if state.status() == Status::Open {
            return;
        }
        self.segment.bell(place).hang_up();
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

    /// Checks the peers, and returns whether a pending promise has cause to look again: damage, or a bell that a peer has disarmed.
    pub fn patrol(&self) -> bool {
        self.check_peers().is_err() || self.segment.bell(self.place).word().load(SeqCst) & LISTENING == 0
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

    /// Tells peers which doorbell to send to whenever the bell is armed as `LISTENING`.
    pub fn announce(&self, address: u64, ticket: u32) -> Result<()> {
        self.check_peers_if_due()?;
        self.segment.bell(self.place).announce(address, ticket);
        Ok(())
    }

    /// Asks peers to end a `sleep`, which takes the result. The caller must look once more in between.
    pub fn arm(&self) -> Result<u32> {
        self.check_peers_if_due()?;
        Ok(arm(self.segment.bell(self.place).word(), BLOCKED))
    }

    /// For one slice at most.
    pub fn sleep(&self, armed: u32, timeout: Duration) {
        self.segment.bell(self.place).sleep(armed, timeout.min(SLICE));
    }

    /// Wakes a sender, or the receiver, whose bell is armed.
    pub fn wake(&self, place: Option<usize>) {
        wake(&self.segment.bell(place));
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
        self.loan.get().into_iter().for_each(|view| view.release());
    }
}
