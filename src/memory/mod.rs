//! Memory that the operating system provides. Each system implements the same `os` functions.

pub mod doorbell;
mod mirror;
mod shared;

#[cfg_attr(unix, path = "unix/mod.rs")]
#[cfg_attr(windows, path = "windows/mod.rs")]
mod os;

pub use mirror::Mirror;
pub use os::file;
#[cfg(unix)]
pub use os::pipe;
pub use shared::{Shared, SharedView};

use std::ptr::NonNull;

/// Addresses that stay readable and writable until the value is dropped.
pub trait Region: Send + Sync {
    fn bytes(&self) -> NonNull<[u8]>;

    /// Gives the pages back but keeps the addresses, so that a stale view stays harmless.
    fn release(&self);
}

/// Gives back the whole pages inside heap storage that is no longer needed. Their contents become unspecified.
pub fn discard(bytes: &mut [u8]) {
    let page = os::granularity();
    let skip = bytes.as_ptr().align_offset(page).min(bytes.len());
    let whole = (bytes.len() - skip) / page * page;
    if whole > 0 {
        os::discard(&mut bytes[skip..skip + whole]);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn discard_leaves_the_neighbours_alone() {
        let mut bytes = vec![7u8; 1 << 20];
        let end = bytes.len() - 100;
        super::discard(&mut bytes[100..end]);
        assert!(bytes[..100].iter().chain(&bytes[end..]).all(|&byte| byte == 7));
    }
}
