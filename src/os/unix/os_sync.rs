//! Sleeping on a word that processes share, on macOS.

use super::Whom;
use std::ffi::{CStr, c_int, c_void};
use std::ptr::NonNull;
use std::sync::OnceLock;
use std::sync::atomic::AtomicU32;
use std::time::Duration;

type Wait = unsafe extern "C" fn(*mut c_void, u64, usize, u32, u32, u64) -> c_int;
type Wake = unsafe extern "C" fn(*mut c_void, usize, u32) -> c_int;

/// Looked up rather than linked, so that the other classes load on older systems. The wakes are for one sleeper and for all.
fn wait_calls() -> Option<(Wait, [Wake; 2])> {
    static CALLS: OnceLock<Option<(Wait, [Wake; 2])>> = OnceLock::new();
    // SAFETY: the name is a C string.
    let find = |name: &CStr| NonNull::new(unsafe { libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()) });
    *CALLS.get_or_init(|| {
        let wait = find(c"os_sync_wait_on_address_with_timeout")?;
        let wakes = [find(c"os_sync_wake_by_address_any")?, find(c"os_sync_wake_by_address_all")?];
        // SAFETY: these are the signatures in <os/os_sync_wait_on_address.h>.
        Some(unsafe {
            (
                std::mem::transmute::<NonNull<c_void>, Wait>(wait),
                std::mem::transmute::<[NonNull<c_void>; 2], [Wake; 2]>(wakes),
            )
        })
    })
}

pub fn is_available() -> bool {
    wait_calls().is_some()
}

pub fn sleep(word: &AtomicU32, expected: u32, timeout: Duration) {
    let Some((wait, _)) = wait_calls() else { return std::thread::sleep(timeout.min(Duration::from_micros(100))) };
    let (flags, clock) = (libc::OS_SYNC_WAIT_ON_ADDRESS_SHARED, libc::OS_CLOCK_MACH_ABSOLUTE_TIME);
    // SAFETY: the word is four aligned bytes, which the kernel only reads.
    unsafe { wait(word.as_ptr().cast(), expected.into(), 4, flags, clock, timeout.as_nanos() as u64) };
}

pub(super) fn wake(word: &AtomicU32, whom: Whom) {
    let Some((_, [one, all])) = wait_calls() else { return };
    let wake = if matches!(whom, Whom::One) { one } else { all };
    // SAFETY: as above.
    unsafe { wake(word.as_ptr().cast(), 4, libc::OS_SYNC_WAKE_BY_ADDRESS_SHARED) };
}
