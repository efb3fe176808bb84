//! Surviving SIGBUS. Touching a mapped page that the system cannot provide, as after a truncation, would end the process.
//! For a guarded mapping the handler puts blank pages in its place, and notes the fault for its owner to deal with.
//!
//! A process has one handler for a signal, and the host may put its own in place of ours at any time. Node's would return
//! to the same fault for ever. So ours is put back on top, and passes on to theirs whatever is not a ring's.

use std::ffi::{c_int, c_void};
use std::fs::File;
use std::io;
use std::ptr::{NonNull, null, null_mut};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, compiler_fence};
use std::sync::{Mutex, OnceLock, PoisonError};

/// The handler may take no lock and nothing may be freed under it, so entries are reused and the list only grows.
#[derive(Default)]
struct Entry {
    is_taken: AtomicBool,
    /// One more than the offset of the fault, or 0 while there is none.
    fault: AtomicUsize,
    /// Null unless `size` belongs to it.
    start: AtomicPtr<u8>,
    size: AtomicUsize,
    next: OnceLock<&'static Entry>,
}

static FIRST: OnceLock<&'static Entry> = OnceLock::new();

/// A handler that ours has displaced. These are never freed either.
struct Displaced {
    handler: libc::sighandler_t,
    takes_info: bool,
    earlier: Option<&'static Displaced>,
}

static DISPLACED: AtomicPtr<Displaced> = AtomicPtr::new(null_mut());
/// For each displaced handler that is running, its thread, and otherwise 0. One may call ours as the handler before it, which then
/// goes on to the next. A thread-local count would not do, since its first use may allocate.
static PASSING_ON: [AtomicUsize; 256] = [const { AtomicUsize::new(0) }; 256];
/// The millisecond of the last look at which handler is in place.
static RENEWED_AT: AtomicUsize = AtomicUsize::new(0);

pub struct Guard(&'static Entry);

impl Guard {
    /// # Safety
    /// The range is a mapping of the caller's that outlives the guard, and Rust holds no reference to it but atomics.
    pub unsafe fn new(start: *mut u8, size: usize) -> Self {
        install();
        let at = |link: &'static OnceLock<&'static Entry>| *link.get_or_init(|| Box::leak(Box::default()));
        let mut entry = at(&FIRST);
        while entry.is_taken.swap(true, SeqCst) {
            entry = at(&entry.next);
        }
        entry.fault.store(0, SeqCst);
        entry.size.store(size, SeqCst);
        entry.start.store(start, SeqCst);
        Self(entry)
    }

    /// The offset of the first access that failed.
    #[inline]
    pub fn fault(&self) -> Option<usize> {
        // The handler runs in the middle of an earlier access, which must stay earlier.
        compiler_fence(SeqCst);
        self.0.fault.load(Relaxed).checked_sub(1)
    }

    /// Asking which handler is in place is a system call, so this does it once for each tick of the system's clock.
    #[inline]
    pub fn renew_now_and_then(&self) {
        #[cfg(target_os = "linux")]
        const CLOCK: libc::clockid_t = libc::CLOCK_MONOTONIC_COARSE;
        #[cfg(not(target_os = "linux"))]
        const CLOCK: libc::clockid_t = libc::CLOCK_MONOTONIC_RAW_APPROX;
        let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
        // SAFETY: the call fills the structure.
        unsafe { libc::clock_gettime(CLOCK, &mut time) };
        let now = time.tv_sec as usize * 1000 + time.tv_nsec as usize / 1_000_000;
        if RENEWED_AT.load(Relaxed) != now {
            install();
            RENEWED_AT.store(now, Relaxed);
        }
    }

    /// Maps the file again after a fault. Only on Linux, where a sync covers a file's pages whether they are mapped or not.
    ///
    /// # Safety
    /// `file` is the one that the guarded range had mapped, shared and writable, from its start.
    pub unsafe fn restore(&self, file: &File) -> io::Result<()> {
        use rustix::mm::{MapFlags, mmap};
        if cfg!(mac_branches) {
            return Err(io::ErrorKind::Unsupported.into());
        }
        let (start, size) = (self.0.start.load(SeqCst), self.0.size.load(SeqCst));
        // SAFETY: the range is ours, as `new`'s caller has promised, and stays readable and writable.
        unsafe { mmap(start.cast(), size, super::READ_WRITE, MapFlags::SHARED | MapFlags::FIXED, file, 0) }?;
        self.0.fault.store(0, SeqCst);
        Ok(())
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        self.0.start.store(null_mut(), SeqCst);
        self.0.is_taken.store(false, SeqCst);
    }
}

/// For when the host is known to have changed the handler. It does nothing in a process that never had a guard.
pub fn renew_guards() {
    if FIRST.get().is_some() {
        install();
    }
}

fn displaced() -> impl Iterator<Item = &'static Displaced> {
    // SAFETY: it is null, or a box that `install` has leaked and that nothing changes.
    std::iter::successors(unsafe { DISPLACED.load(SeqCst).as_ref() }, |one| one.earlier)
}

#[cold]
fn install() {
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    let _turn = ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
    // SAFETY: zeros are a valid `sigaction`, and the handler has the signature that SA_SIGINFO asks for.
    unsafe {
        let [mut ours, mut theirs]: [libc::sigaction; 2] = std::mem::zeroed();
        ours.sa_sigaction = on_fault as *const () as usize;
        libc::sigaction(libc::SIGBUS, null(), &mut theirs);
        if theirs.sa_sigaction == ours.sa_sigaction {
            return;
        }
        let (handler, earlier) = (theirs.sa_sigaction, displaced().next());
        if earlier.is_none_or(|last| last.handler != handler) {
            let takes_info = theirs.sa_flags & libc::SA_SIGINFO != 0;
            DISPLACED.store(Box::leak(Box::new(Displaced { handler, takes_info, earlier })), SeqCst);
        }
        ours.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK | libc::SA_RESTART;
        // Node's handler takes a lock that its other signals take too.
        libc::sigfillset(&mut ours.sa_mask);
        libc::sigaction(libc::SIGBUS, &ours, null_mut());
    }
}

/// macOS gives a signal that a process has sent the code of a fault, and the address of whichever page fault came last. So there
/// the kernel is asked to read the byte, which for a refused page is an error and no signal.
fn is_really_refused(address: *const u8) -> bool {
    use std::os::fd::AsRawFd;
    // SAFETY: the descriptor is open, and the kernel checks the address.
    let is_read =
        |(_reader, writer): (_, io::PipeWriter)| unsafe { libc::write(writer.as_raw_fd(), address.cast(), 1) } == 1;
    !cfg!(mac_branches) || !io::pipe().is_ok_and(is_read)
}

/// Returns whether the address was guarded and refused, and can now be touched.
fn blank_out(address: usize) -> bool {
    std::iter::successors(FIRST.get(), |entry| entry.next.get()).any(|entry| {
        let (start, size) = (entry.start.load(SeqCst), entry.size.load(SeqCst));
        let is_inside = address.wrapping_sub(start.addr()) < size && entry.start.load(SeqCst) == start;
        let Some(start) = NonNull::new(start).filter(|_| is_inside) else { return false };
        if !is_really_refused(start.as_ptr().with_addr(address)) {
            return false;
        }
        entry.fault.store(address - start.addr().get() + 1, SeqCst);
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
        let thread = libc::pthread_self() as usize;
        let depth = PASSING_ON.iter().filter(|slot| slot.load(SeqCst) == thread).count();
        let slot = PASSING_ON.iter().find(|slot| slot.compare_exchange(0, thread, SeqCst, SeqCst).is_ok());
        match displaced().nth(depth).map(|next| (next.handler, next.takes_info)) {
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
        slot.into_iter().for_each(|slot| slot.store(0, SeqCst));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::{Duration, Instant};

    static HEARD: AtomicUsize = AtomicUsize::new(0);

    /// Like V8's for WebAssembly's traps, it deals with the signal. Its first call lasts until its second has begun.
    extern "C" fn hosts_handler(_signal: c_int) {
        let start = Instant::now();
        HEARD.fetch_add(1, SeqCst);
        while HEARD.load(SeqCst) < 2 && start.elapsed() < Duration::from_secs(5) {}
    }

    /// One test, since the handlers are the whole process's.
    #[test]
    fn the_hosts_handler_gets_what_is_not_a_rings() {
        let map = memmap2::MmapOptions::new().len(4096).map_anon().map(memmap2::MmapRaw::from).unwrap();
        // SAFETY: the handler has the right signature, and the mapping outlives the guard.
        let guard = unsafe {
            libc::signal(libc::SIGBUS, hosts_handler as *const () as usize);
            Guard::new(map.as_mut_ptr(), map.len())
        };
        // SAFETY: the signal has a handler.
        let raise = || unsafe { libc::raise(libc::SIGBUS) };
        std::thread::scope(|threads| [threads.spawn(raise), threads.spawn(raise)].map(|one| one.join().unwrap()));
        assert_eq!(HEARD.load(SeqCst), 2);

        if cfg!(mac_branches) {
            // SAFETY: zeros are a valid `siginfo_t`, whose address lies at these places.
            unsafe {
                let mut sent: libc::siginfo_t = std::mem::zeroed();
                sent.si_code = libc::BUS_ADRALN;
                let at = if cfg!(target_os = "linux") { 16 } else { 24 };
                (&raw mut sent).byte_add(at).cast::<*mut u8>().write(map.as_mut_ptr());
                assert_eq!(sent.si_addr().cast(), map.as_mut_ptr());
                on_fault(libc::SIGBUS, &mut sent, null_mut());
            }
            assert_eq!(HEARD.load(SeqCst), 3);
        }
        assert_eq!(guard.fault(), None);
    }
}
