//! The live page of a real file, by which its shared writers take turns.

use super::file_locks;
use crate::file::protocol::image::Words;
use crate::file::protocol::sharing::LivePage;
use crate::file::storage::mapped::Mapped;
use crate::os::file as os;
use std::io;
use std::time::{Duration, Instant};
use uuid::Uuid;

/// A dead holder wakes no one, so a waiter looks this often.
const NAP: Duration = Duration::from_millis(10);

impl LivePage for Mapped {
    fn try_lock_slot(&self, slot: u32) -> io::Result<bool> {
        os::try_lock_once(&self.file, file_locks::of_slot(slot))
    }

    fn unlock_slot(&self, slot: u32) {
        os::unlock(&self.file, file_locks::of_slot(slot));
    }

    /// It spins for a few microseconds, and then longer. Each change of hands moves several cache lines between cores, which
    /// costs more than a push, so writers that run flat out get more done in spells than in turns.
    fn spin(&self, spins: u32) -> bool {
        const MOST_SPINS: u32 = 3;
        if spins <= MOST_SPINS {
            (0..128 << spins).for_each(|_| std::hint::spin_loop());
        }
        spins <= MOST_SPINS
    }

    fn nap(&self, at: u64, expected: u32) -> Duration {
        let start = Instant::now();
        os::sleep(self.word(at), expected, NAP);
        // If this process was stopped too, that time is not held against the other.
        start.elapsed().min(10 * NAP)
    }

    fn wake_one(&self, at: u64) {
        os::wake_one(self.word(at));
    }

    fn new_generation(&self) -> u64 {
        // This half of a UUID has its variant's bit set.
        Uuid::new_v4().as_u64_pair().1
    }
}
