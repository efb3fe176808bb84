//! Who holds a place. Each state is one word, so that every change is one compare-and-swap that a kill cannot split.
//!
//! An endpoint first takes a *token*, a number for which the kernel holds a lock while the endpoint lives, and then
//! puts it into a place. So an open place whose token is not held has lost its holder; a paused holder keeps its lock.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Free,
    Open,
    Closed,
    Lost,
}

/// Bits 0..2 are the status and 2..32 the token, which is all that the receiver's word has. A sender's goes on with
/// bit 32, sealed, and above that the number of senders lost from this place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct State(pub u64);

pub const TOKEN_MASK: u32 = u32::MAX >> 2;
pub const SEALED: u64 = 1 << 32;
const ONE_LOST: u64 = 1 << 33;

impl State {
    pub fn status(self) -> Status {
        [Status::Free, Status::Open, Status::Closed, Status::Lost][self.0 as usize & 3]
    }

    pub fn token(self) -> u32 {
        self.0 as u32 >> 2
    }

    pub fn losses(self) -> u64 {
        self.0 / ONE_LOST
    }

    pub fn is_held_by(self, token: u32) -> bool {
        self.status() == Status::Open && self.token() == token
    }

    pub fn taken_by(self, token: u32) -> Self {
        Self(self.0 & !u64::from(u32::MAX) | u64::from(token << 2) | Status::Open as u64)
    }

    pub fn left(self, lost: bool) -> Self {
        if lost {
            Self((self.0 | Status::Lost as u64).wrapping_add(ONE_LOST))
        } else {
            Self(self.0 & !3 | Status::Closed as u64)
        }
    }

    /// Whether a sender may come, now or once the ring has been read empty.
    pub fn admits(self, keep_open: bool) -> bool {
        self.may_admit(keep_open) && self.status() != Status::Open
    }

    /// The same, or once the holder has left.
    pub fn may_admit(self, keep_open: bool) -> bool {
        !self.is_sealed() && (keep_open || self.status() == Status::Free)
    }

    pub fn is_sealed(self) -> bool {
        self.0 & SEALED != 0
    }

    /// Whether nothing more will ever be written here.
    pub fn is_final(self, keep_open: bool) -> bool {
        self.status() != Status::Open && !self.admits(keep_open)
    }
}
