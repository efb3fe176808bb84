//! What the operating system provides: memory, files, locks and pipes. Each has the same functions in its `platform`.

mod mirror;
mod refusals;
mod shared;

#[cfg_attr(unix, path = "unix/mod.rs")]
#[cfg_attr(windows, path = "windows/mod.rs")]
mod platform;

pub use mirror::Mirror;
#[cfg(unix)]
pub use platform::pipe;
pub use platform::{Inbox, Outlet, clear_stale, file};
pub use shared::{Shared, SharedView};

use std::ptr::NonNull;

/// What an `Inbox` gives in place of a ticket when some waiter has been woken, and it is not known which.
pub const ANYONE: u32 = 0;

/// Addresses that stay readable and writable until the value is dropped.
pub trait Region: Send + Sync {
    fn bytes(&self) -> NonNull<[u8]>;

    /// Gives the pages back but keeps the addresses, so that a stale view stays harmless.
    fn release(&self);
}

/// Gives back the whole pages inside heap storage that is no longer needed. Their contents become unspecified.
pub fn discard(bytes: &mut [u8]) {
    let page = platform::granularity();
    let skip = bytes.as_ptr().align_offset(page).min(bytes.len());
    let whole = (bytes.len() - skip) / page * page;
    if whole > 0 {
        platform::discard(&mut bytes[skip..skip + whole]);
    }
}

/// Tries again for about two seconds, for as long as the refusal is one that passes.
#[cfg(any(windows, test))]
fn retrying(
    mut call: impl FnMut() -> std::io::Result<()>,
    passes: impl Fn(&std::io::Error) -> bool,
) -> std::io::Result<()> {
    for pause in (0..11).map(|doublings| std::time::Duration::from_millis(1 << doublings)) {
        match call() {
            Err(cause) if passes(&cause) => std::thread::sleep(pause),
            outcome => return outcome,
        }
    }
    call()
}

#[cfg(test)]
mod tests {
    use std::io::ErrorKind::{Other, ResourceBusy};

    #[test]
    fn a_passing_refusal_is_tried_again_but_not_for_ever() {
        for (kind, refusals, expected) in
            [(ResourceBusy, 3, (true, 4)), (Other, 3, (false, 1)), (ResourceBusy, 99, (false, 12))]
        {
            let mut calls = 0;
            let call = || {
                calls += 1;
                if calls > refusals { Ok(()) } else { Err(kind.into()) }
            };
            let outcome = super::retrying(call, |cause| cause.kind() == ResourceBusy);
            assert_eq!((outcome.is_ok(), calls), expected);
        }
    }

    #[test]
    fn discard_leaves_the_neighbours_alone() {
        let mut bytes = vec![7u8; 1 << 20];
        let end = bytes.len() - 100;
        super::discard(&mut bytes[100..end]);
        assert!(bytes[..100].iter().chain(&bytes[end..]).all(|&byte| byte == 7));
    }
}
