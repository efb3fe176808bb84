//! Surviving SIGBUS. Touching a mapped page that the system cannot provide, as after a truncation, would end the process.
//! For a guarded mapping the handler puts blank pages in its place, and notes the fault for its owner to report.

use std::ffi::{c_int, c_void};
use std::ptr::{NonNull, null_mut};
use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, compiler_fence};

/// The handler may take no lock and nothing may be freed under it, so entries are reused and the list only grows.
#[derive(Default)]
struct Entry {
    is_taken: AtomicBool,
    has_faulted: AtomicBool,
    /// Null unless `size` belongs to it.
    start: AtomicPtr<u8>,
    size: AtomicUsize,
    next: OnceLock<&'static Entry>,
}

static FIRST: OnceLock<&'static Entry> = OnceLock::new();
static EARLIER_HANDLER: OnceLock<libc::sigaction> = OnceLock::new();

pub struct Guard(&'static Entry);

impl Guard {
    /// # Safety
    /// The range is a mapping of the caller's that outlives the guard, and Rust holds no reference to it but atomics.
    pub unsafe fn new(start: *mut u8, size: usize) -> Self {
        EARLIER_HANDLER.get_or_init(install);
        let at = |link: &'static OnceLock<&'static Entry>| *link.get_or_init(|| Box::leak(Box::default()));
        let mut entry = at(&FIRST);
        while entry.is_taken.swap(true, SeqCst) {
            entry = at(&entry.next);
        }
        entry.has_faulted.store(false, SeqCst);
        entry.size.store(size, SeqCst);
        entry.start.store(start, SeqCst);
        Self(entry)
    }

    #[inline]
    pub fn has_faulted(&self) -> bool {
        // The handler runs in the middle of an earlier access, which must stay earlier.
        compiler_fence(SeqCst);
        self.0.has_faulted.load(Relaxed)
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        self.0.start.store(null_mut(), SeqCst);
        self.0.is_taken.store(false, SeqCst);
    }
}

fn install() -> libc::sigaction {
    // SAFETY: zeros are a valid `sigaction`, and the handler has the signature that SA_SIGINFO asks for.
    unsafe {
        let [mut ours, mut earlier]: [libc::sigaction; 2] = std::mem::zeroed();
        ours.sa_sigaction = on_fault as *const () as usize;
        ours.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        libc::sigaction(libc::SIGBUS, &ours, &mut earlier);
        earlier
    }
}

/// Returns whether the address was guarded, and can now be touched.
fn blank_out(address: usize) -> bool {
    std::iter::successors(FIRST.get(), |entry| entry.next.get()).any(|entry| {
        let (start, size) = (entry.start.load(SeqCst), entry.size.load(SeqCst));
        let is_inside = address.wrapping_sub(start.addr()) < size && entry.start.load(SeqCst) == start;
        let Some(start) = NonNull::new(start).filter(|_| is_inside) else { return false };
        entry.has_faulted.store(true, SeqCst);
        // SAFETY: the faulting thread is using the mapping, so it is live, and `Guard::new`'s caller has promised the rest.
        unsafe { super::release_view(start, size) }
    })
}

unsafe extern "C" fn on_fault(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: the system passes a live `info`. Any earlier handler is called as it asked to be. With none, the default
    // action is put back, and the signal raised here ends the process once this returns.
    unsafe {
        let is_fault = matches!((*info).si_code, libc::BUS_ADRALN | libc::BUS_ADRERR | libc::BUS_OBJERR);
        if is_fault && blank_out((*info).si_addr().addr()) {
            return;
        }
        match EARLIER_HANDLER.get().map(|earlier| (earlier.sa_sigaction, earlier.sa_flags & libc::SA_SIGINFO != 0)) {
            Some((libc::SIG_IGN, _)) if !is_fault => {}
            None | Some((libc::SIG_DFL | libc::SIG_IGN, _)) => {
                libc::signal(signal, libc::SIG_DFL);
                libc::raise(signal);
            }
            Some((handler, true)) => std::mem::transmute::<
                usize,
                unsafe extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void),
            >(handler)(signal, info, context),
            Some((handler, false)) => std::mem::transmute::<usize, unsafe extern "C" fn(c_int)>(handler)(signal),
        }
    }
}
