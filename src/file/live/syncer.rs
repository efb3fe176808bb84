//! The thread that syncs a writer's changes in the background.

use crate::error::{Kind, Result};
use crate::file::format::Mark;
use crate::file::protocol::mutex::lock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// Between tries, while another writer is paused.
const RETRY_AFTER: Duration = Duration::from_millis(100);

/// How often an idle shared writer looks for records that another has left unsynced.
const LOOK_EVERY: Duration = Duration::from_millis(700);

/// What the thread needs of its writer.
pub trait Syncable: Send + Sync + 'static {
    fn syncer(&self) -> &Syncer;
    fn is_shared(&self) -> bool;
    fn mark(&self) -> Mark;
    fn sync_in_background(&self, wanted: &Mark) -> Result<()>;
}

// Relaxed will do for the flags, since `unpark` orders what came before it. A change that comes too late for a sync has
// had its turn after that sync began, and so finds `has_changed` cleared.
#[derive(Default)]
pub struct Syncer {
    /// There have been changes that no sync in the background has begun on.
    has_changed: AtomicBool,
    /// The next sync is not to wait for its time.
    is_urgent: AtomicBool,
    is_stopping: AtomicBool,
    thread: Mutex<Option<JoinHandle<()>>>,
}

impl Syncer {
    pub fn start(ring: &Arc<impl Syncable>, delay: Duration) -> Result<()> {
        let (builder, own) = (thread::Builder::new().name("ringlet-sync".into()).stack_size(128 << 10), ring.clone());
        let thread = builder.spawn(move || own.syncer().run(&*own, delay));
        let refused = |cause| Kind::Alloc.error(format!("could not start a thread to sync on: {cause}"));
        *lock(&ring.syncer().thread) = Some(thread.map_err(refused)?);
        Ok(())
    }

    #[inline]
    fn raise(&self, flag: &AtomicBool) {
        if !flag.load(Relaxed) {
            flag.store(true, Relaxed);
            lock(&self.thread).iter().for_each(|handle| handle.thread().unpark());
        }
    }

    #[inline]
    pub fn note_change(&self) {
        self.raise(&self.has_changed);
    }

    pub fn hurry(&self) {
        self.raise(&self.is_urgent);
    }

    pub fn stop(&self) {
        self.is_stopping.store(true, Relaxed);
        let handle = lock(&self.thread).take();
        if let Some(handle) = handle {
            handle.thread().unpark();
            let _ = handle.join();
        }
    }

    /// Sleeps until the time is up or `is_due` holds. Returns whether the thread is to go on.
    fn sleep(&self, time: Duration, is_due: impl Fn() -> bool) -> bool {
        let start = Instant::now();
        while !self.is_stopping.load(Relaxed) && !is_due() && start.elapsed() < time {
            thread::park_timeout(time.saturating_sub(start.elapsed()));
        }
        !self.is_stopping.load(Relaxed)
    }

    fn run(&self, ring: &impl Syncable, delay: Duration) {
        let has_changed = || self.has_changed.load(Relaxed);
        let idle_time = if ring.is_shared() { LOOK_EVERY } else { Duration::MAX };
        let mut wait = delay;
        while self.sleep(idle_time, has_changed) {
            // Another writer's records are its own to sync, unless it takes longer than this one would. It may be dead.
            let others = if has_changed() { None } else { Some(ring.mark()).filter(|mark| mark.synced < mark.next) };
            if others.is_none() && !has_changed() {
                continue;
            }
            if !self.sleep(wait, || self.is_urgent.load(Relaxed)) {
                return;
            }
            self.is_urgent.store(false, Relaxed);
            let is_own = self.has_changed.swap(false, Relaxed);
            wait = match ring.sync_in_background(&others.filter(|_| !is_own).unwrap_or_else(|| ring.mark())) {
                Ok(()) => delay,
                Err(error) if error.kind == Kind::Timeout => {
                    self.has_changed.store(true, Relaxed);
                    RETRY_AFTER
                }
                // The writer keeps the failure for its next call.
                Err(_) => return,
            };
        }
    }
}
