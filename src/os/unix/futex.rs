//! Sleeping on a word that processes share, on Linux.

use super::Whom;
use rustix::thread::futex;
use std::sync::atomic::AtomicU32;
use std::time::Duration;

/// Without the private flag, a futex works between processes.
pub fn sleep(word: &AtomicU32, expected: u32, timeout: Duration) {
    let timeout = futex::Timespec { tv_sec: timeout.as_secs() as _, tv_nsec: timeout.subsec_nanos().into() };
    let _ = futex::wait(word, futex::Flags::empty(), expected, Some(&timeout));
}

pub(super) fn wake(word: &AtomicU32, whom: Whom) {
    let _ = futex::wake(word, futex::Flags::empty(), if matches!(whom, Whom::One) { 1 } else { i32::MAX as u32 });
}
