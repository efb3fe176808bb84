//! The same pages mapped twice, back to back, so that any run of items is contiguous.

use super::{Region, platform};
use std::ptr::NonNull;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// Linux allows a process about 65,000 mappings, a mirror takes two, and V8 and malloc need theirs.
const MAX_MIRRORS: usize = 4096;
/// A dropped ring's mirror lasts until the event loop turns, so this bounds what a synchronous loop can pile up.
const MAX_RESIDENT_BYTES: usize = 1 << 30;

// Relaxed throughout: the counts guard no memory, and racing threads overshoot by one mirror each at most.
static MIRRORS: AtomicUsize = AtomicUsize::new(0);
static RESIDENT_BYTES: AtomicUsize = AtomicUsize::new(0);

pub struct Mirror {
    start: NonNull<u8>,
    size: usize,
    released: AtomicBool,
}

// SAFETY: a mapping belongs to the process, and `Mirror` only hands out raw pointers to it.
unsafe impl Send for Mirror {}
// SAFETY: as above; the only mutable state is atomic.
unsafe impl Sync for Mirror {}

impl Mirror {
    /// At least `bytes`, rounded up to pages. `None` when the budget or the system refuses: use the heap.
    pub fn new(bytes: usize) -> Option<Self> {
        let size = bytes.checked_next_multiple_of(platform::granularity())?;
        let affordable = MIRRORS.load(Relaxed) < MAX_MIRRORS && RESIDENT_BYTES.load(Relaxed) < MAX_RESIDENT_BYTES;
        if size == 0 || size > MAX_RESIDENT_BYTES || !affordable {
            return None;
        }
        let start = platform::map_mirror(size).ok()?;
        MIRRORS.fetch_add(1, Relaxed);
        RESIDENT_BYTES.fetch_add(size, Relaxed);
        Some(Self { start, size, released: AtomicBool::new(false) })
    }

    fn leave_budget(&self) {
        if !self.released.swap(true, Relaxed) {
            RESIDENT_BYTES.fetch_sub(self.size, Relaxed);
        }
    }
}

impl Region for Mirror {
    /// Both halves. They alias, so never hold references to the same byte through each.
    fn bytes(&self) -> NonNull<[u8]> {
        NonNull::slice_from_raw_parts(self.start, 2 * self.size)
    }

    fn release(&self) {
        // SAFETY: this is the mapping that `new` made, and it is still in place.
        if !self.released.load(Relaxed) && unsafe { platform::release_mirror(self.start, self.size) } {
            self.leave_budget();
        }
    }
}

impl Drop for Mirror {
    fn drop(&mut self) {
        self.leave_budget();
        MIRRORS.fetch_sub(1, Relaxed);
        // SAFETY: this is the mapping that `new` made, and `Region` promises its addresses only until now.
        unsafe { platform::unmap_mirror(self.start, self.size) };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_half_shows_the_other_and_stays_mapped_after_release() {
        let mirror = Mirror::new(1).expect("the system maps a mirror");
        let (start, size) = (mirror.start, mirror.size);
        assert_eq!(size, platform::granularity());
        // SAFETY: every offset is below twice the size, and volatile access makes no assumption about aliases.
        unsafe {
            start.add(3).write_volatile(7);
            start.add(2 * size - 1).write_volatile(9);
            assert_eq!((start.add(size + 3).read_volatile(), start.add(size - 1).read_volatile()), (7, 9));
            mirror.release();
            start.add(size + 3).write_volatile(1);
            assert_eq!(start.add(size + 3).read_volatile(), 1);
        }
    }

    /// Makes this thread's kernel answer `madvise` as gVisor answers `MADV_REMOVE`.
    #[cfg(all(target_os = "linux", not(mac_branches)))]
    fn forget_madvise() {
        use libc::*;
        let step = |code: u32, skip_if_false, k| sock_filter { code: code as u16, jt: 0, jf: skip_if_false, k };
        let mut filter = [
            step(BPF_LD | BPF_W | BPF_ABS, 0, 0),
            step(BPF_JMP | BPF_JEQ | BPF_K, 1, SYS_madvise as u32),
            step(BPF_RET | BPF_K, 0, SECCOMP_RET_ERRNO | ENOSYS as u32),
            step(BPF_RET | BPF_K, 0, SECCOMP_RET_ALLOW),
        ];
        let program = sock_fprog { len: 4, filter: filter.as_mut_ptr() };
        // SAFETY: the program is live, and binds only the calling thread.
        let failures =
            unsafe { [prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program)] };
        assert_eq!(failures, [0, 0]);
    }

    #[test]
    #[cfg(all(target_os = "linux", not(mac_branches)))]
    fn pages_go_back_where_the_kernel_cannot_remove_them() {
        let test = || {
            forget_madvise();
            let mirror = Mirror::new(1).expect("the system maps a mirror");
            // SAFETY: both offsets are below twice the size.
            unsafe {
                mirror.start.write_volatile(7);
                mirror.release();
                assert_eq!([0, mirror.size].map(|half| mirror.start.add(half).read_volatile()), [0, 0]);
            }
        };
        std::thread::spawn(test).join().unwrap();
    }

    #[test]
    fn absurd_sizes_are_refused() {
        assert!([0, MAX_RESIDENT_BYTES + 1, usize::MAX].into_iter().all(|size| Mirror::new(size).is_none()));
    }
}
