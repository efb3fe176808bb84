//! Named memory that the processes of one user share, with locks that the kernel releases when their holder dies.

use super::refusals::refused;
use super::{Region, platform};
use crate::error::{Kind, Result};
use std::collections::HashMap;
use std::ops::Range;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

const LONGEST_NAME: usize = 200;

pub struct Shared {
    object: platform::Object,
    /// The tokens held through this handle, which a system may not report back to their own holder.
    held: Mutex<HashMap<u32, platform::Lock>>,
}

/// No separator can get through, so a name stays inside ringlet's part of the system's namespace.
fn check_name(name: &str) -> Result<&str> {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"._-:@+".contains(&byte);
    if (1..=LONGEST_NAME).contains(&name.len()) && name.bytes().all(allowed) && !name.starts_with('.') {
        return Ok(name);
    }
    Err(Kind::InvalidValue.error(format!(
        "name must be 1 to {LONGEST_NAME} letters, digits or ._-:@+ and not start with a dot; got {name:?}"
    )))
}

impl Shared {
    /// Zeroed, with all its space reserved. The name is taken, but `open` finds it only after `announce`.
    pub fn create(name: &str, size: usize) -> Result<Self> {
        check_name(name)?;
        platform::clear_stale()?;
        Ok(Self { object: platform::Object::create(name, size)?, held: Mutex::default() })
    }

    pub fn announce(&self) -> Result<()> {
        self.object.announce()
    }

    pub fn open(name: &str) -> Result<Self> {
        Ok(Self { object: platform::Object::open(check_name(name)?)?, held: Mutex::default() })
    }

    /// Gives up the name, if this handle made it. Dropping does too.
    pub fn unlink(&self) {
        self.object.unlink();
    }

    /// At least what was asked for.
    pub fn size(&self) -> usize {
        self.object.size()
    }

    fn held(&self) -> MutexGuard<'_, HashMap<u32, platform::Lock>> {
        self.held.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Holds `token` until `let_go`, or the end of this process.
    pub fn hold(&self, token: u32) -> Result<()> {
        let mut held = self.held();
        let lock = if held.contains_key(&token) { None } else { self.object.lock(token)? };
        held.insert(
            token,
            lock.ok_or_else(|| Kind::Corrupt.error("the channel's memory is corrupt: a token repeats"))?,
        );
        Ok(())
    }

    pub fn let_go(&self, token: u32) {
        if let Some(lock) = self.held().remove(&token) {
            self.object.unlock(lock);
        }
    }

    /// True when in doubt, so that no living peer is taken for dead.
    pub fn is_held(&self, token: u32) -> bool {
        self.held().contains_key(&token) || self.object.is_locked(token)
    }

    /// Sleeps unless `word`, which is `at` bytes into the memory, has changed from `expected`. May return early.
    pub fn sleep(&self, word: &AtomicU32, at: usize, expected: u32, timeout: Duration) {
        self.object.sleep(word, at, expected, timeout);
    }

    pub fn wake(&self, word: &AtomicU32, at: usize) {
        self.object.wake(word, at);
    }
}

/// One mapping of shared memory. Others write to it at any time, so Rust reaches it through atomics only.
pub struct SharedView {
    start: NonNull<u8>,
    size: usize,
    /// The parts of the memory that it shows, one after another.
    pieces: Vec<Range<usize>>,
}

// SAFETY: a mapping belongs to the process, and this hands out only atomics and raw pointers.
unsafe impl Send for SharedView {}
// SAFETY: as above.
unsafe impl Sync for SharedView {}

impl SharedView {
    pub fn new(shared: &Shared, size: usize) -> Result<Self> {
        Self::map(shared, std::iter::once(0..size).collect(), false)
    }

    /// For a view that JavaScript borrows, whose addresses stay taken until a finalizer runs. It shows these parts and little
    /// else. They are in order, and the first starts at 0.
    pub fn lingering(shared: &Shared, parts: &[Range<usize>]) -> Result<Self> {
        let (unit, mut pieces) = (platform::granularity(), Vec::<Range<usize>>::new());
        for part in parts {
            let start = part.start / unit * unit;
            match pieces.last_mut() {
                Some(last) if start <= last.end.next_multiple_of(unit) => last.end = part.end,
                last => {
                    last.into_iter().for_each(|last| last.end = last.end.next_multiple_of(unit));
                    pieces.push(start..part.end);
                }
            }
        }
        Self::map(shared, pieces, true)
    }

    fn map(shared: &Shared, pieces: Vec<Range<usize>>, lingers: bool) -> Result<Self> {
        assert!(
            pieces[0].start == 0 && pieces.iter().all(|piece| piece.start < piece.end && piece.end <= shared.size())
        );
        let (start, size) =
            (shared.object.map(&pieces, lingers).map_err(refused)?, pieces.iter().map(Range::len).sum());
        Ok(Self { start, size, pieces })
    }

    /// Where the view has this byte of the memory, which it shows.
    pub fn index_of(&self, at: usize) -> usize {
        self.pieces.iter().map(|piece| at.clamp(piece.start, piece.end) - piece.start).sum()
    }

    fn pointer<T>(&self, at: usize) -> *mut T {
        assert!(at.is_multiple_of(size_of::<T>()) && at < self.size && size_of::<T>() <= self.size - at);
        self.start.as_ptr().wrapping_add(at).cast()
    }

    pub fn word(&self, at: usize) -> &AtomicU32 {
        // SAFETY: `pointer` checks bounds and alignment, the mapping outlives `self`, and any bits are a valid value.
        unsafe { AtomicU32::from_ptr(self.pointer(at)) }
    }

    pub fn double_word(&self, at: usize) -> &AtomicU64 {
        // SAFETY: as above.
        unsafe { AtomicU64::from_ptr(self.pointer(at)) }
    }
}

impl Region for SharedView {
    fn bytes(&self) -> NonNull<[u8]> {
        NonNull::slice_from_raw_parts(self.start, self.size)
    }

    fn release(&self) {
        // SAFETY: this is the mapping that `map` made, and it is still in place.
        unsafe { platform::release_view(self.start, self.size) };
    }
}

impl Drop for SharedView {
    fn drop(&mut self) {
        // SAFETY: this is the mapping that `map` made, and `Region` promises its addresses only until now.
        unsafe { platform::unmap_pieces(self.start, &self.pieces) };
    }
}
