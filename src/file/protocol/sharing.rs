//! One shared writer's part in a file: its slot, its way to the two locks, and the generation that it belongs to.

use super::fault::{Fault, Result, failed};
use super::image::{Image, Storage, Words};
use super::lock::{self, Access, Held, Which};
use super::mutex;
use crate::file::format::*;
use std::io;
use std::sync::Mutex;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::time::Duration;

/// How long a call waits behind a push, and behind a sync or an `open`, that makes no progress.
const PUSH_TIMEOUT: Duration = Duration::from_secs(5);
pub const DISK_TIMEOUT: Duration = Duration::from_secs(10);

const FAILED: u64 = 0;

/// What the writers of a file share: the start of the file as memory, and the kernel's locks on their slots. It is mapped
/// apart from the records, so that a bad block among those never blanks the locks.
pub trait LivePage: Storage + Words {
    /// False if another open file has the slot. The kernel lets go of it when its owner dies.
    fn try_lock_slot(&self, slot: u32) -> io::Result<bool>;
    fn unlock_slot(&self, slot: u32);
    /// Waits for a moment without sleeping. False once `spins` are enough.
    fn spin(&self, spins: u32) -> bool;
    /// Sleeps briefly, unless the word is no longer `expected`. Returns the time that has passed.
    fn nap(&self, at: u64, expected: u32) -> Duration;
    fn wake_one(&self, at: u64);
    /// A random number that is not 0.
    fn new_generation(&self) -> u64;
}

impl Which {
    fn at(self) -> u64 {
        [PUSH_LOCK_AT, SYNC_LOCK_AT][self as usize]
    }

    pub fn timeout(self) -> Duration {
        [PUSH_TIMEOUT, DISK_TIMEOUT][self as usize]
    }
}

pub struct Sharing<P> {
    pub live: Image<P>,
    pub slot: u32,
    generation: u64,
    gave_up_on: [AtomicU64; 2],
    /// Held for each look at the slots, since a kernel lock belongs to the open file, and would not keep this writer's two
    /// threads apart.
    pub looking: Mutex<()>,
}

impl<P: LivePage> Sharing<P> {
    /// Takes a slot. The caller is the one who is opening the file.
    pub fn join(live: Image<P>) -> Result<Self> {
        let slot = take_slot(&live.storage)?;
        live.storage.word(JOINS_AT).fetch_add(1, SeqCst);
        let generation = live.storage.double_word(GENERATION_AT).load(SeqCst);
        Ok(Self { live, slot, generation, gave_up_on: Default::default(), looking: Mutex::default() })
    }

    pub fn needs_recovery(&self) -> bool {
        self.generation == FAILED
    }

    /// After a recovery. Writers of an earlier generation stay failed.
    pub fn begin_generation(&mut self, is_alone: bool, front: u64) {
        let page = &self.live.storage;
        // With no other writer alive, what the live page says of locks is left over from earlier ones.
        if is_alone {
            [PUSH_LOCK_AT, SYNC_LOCK_AT].into_iter().for_each(|at| page.word(at).store(0, SeqCst));
        }
        page.double_word(RECOVERED_FRONT_AT).store(front, SeqCst);
        self.generation = page.new_generation();
        page.double_word(GENERATION_AT).store(self.generation, SeqCst);
    }

    /// Fails every writer that has the file open.
    pub fn end_generation(&self) {
        let _ = self.live.storage.double_word(GENERATION_AT).compare_exchange(self.generation, FAILED, SeqCst, SeqCst);
    }

    /// Whether this writer's generation may still change the file. A blanked page has no generation.
    #[inline]
    pub fn is_current(&self) -> bool {
        self.live.storage.double_word(GENERATION_AT).load(Relaxed) == self.generation
    }

    pub fn recovered_front(&self) -> u64 {
        self.live.storage.double_word(RECOVERED_FRONT_AT).load(SeqCst)
    }

    pub fn leave(&self) {
        let _alone = mutex::lock(&self.looking);
        self.live.storage.unlock_slot(self.slot);
    }

    /// It waits only for as long as `may_wait` holds.
    #[inline(always)]
    pub fn acquire(&self, which: Which, may_wait: &dyn Fn() -> bool) -> Result<Turn<'_, P>> {
        lock::acquire(LiveLock { sharing: self, which }, may_wait).ok_or(Fault::HeldUp(which))
    }
}

fn take_slot(page: &impl LivePage) -> Result<u32> {
    let is_named =
        |slot| [PUSH_LOCK_AT, SYNC_LOCK_AT].iter().any(|&at| lock::holder_of(page.word(at).load(SeqCst)) == slot);
    // Each try costs the kernel a step for every writer, so a crowd goes on from where the last to join is likely to be.
    let (lowest, latest) = (lock::SLOTS.start + 16, page.word(JOINS_AT).load(SeqCst) % lock::SLOTS.end);
    let slots = (lock::SLOTS.start..lowest).chain(latest.max(lowest)..lock::SLOTS.end).chain(lowest..latest);
    for slot in slots.filter(|&slot| !is_named(slot)) {
        if page.try_lock_slot(slot).map_err(failed("lock"))? {
            // Its last owner may have died with a lock just now, and must not seem to live on in this writer.
            if !is_named(slot) {
                return Ok(slot);
            }
            page.unlock_slot(slot);
        }
    }
    Err(Fault::Crowded)
}

pub type Turn<'a, P> = Held<LiveLock<'a, P>>;

pub struct LiveLock<'a, P> {
    sharing: &'a Sharing<P>,
    which: Which,
}

impl<P: LivePage> Access for LiveLock<'_, P> {
    type Word = AtomicU32;

    #[inline]
    fn word(&self) -> &AtomicU32 {
        self.sharing.live.storage.word(self.which.at())
    }

    #[inline]
    fn slot(&self) -> u32 {
        self.sharing.slot
    }

    fn gave_up_on(&self) -> &AtomicU64 {
        &self.sharing.gave_up_on[self.which as usize]
    }

    fn history(&self) -> u32 {
        let Mark { next, first, synced, .. } = self.sharing.live.live_mark().unwrap_or_default();
        // Pushes go on behind a sync that is stuck.
        [next + first + synced, synced][self.which as usize] as u32
    }

    fn spin(&self, spins: u32) -> bool {
        self.sharing.live.storage.spin(spins)
    }

    fn nap(&self, expected: u32) -> Duration {
        self.sharing.live.storage.nap(self.which.at(), expected)
    }

    fn wake_one(&self) {
        self.sharing.live.storage.wake_one(self.which.at());
    }

    fn timeout(&self) -> Duration {
        self.which.timeout()
    }

    fn if_dead(&self, slot: u32, act: impl FnOnce() -> bool) -> bool {
        let (_alone, page) = (self.sharing.looking.lock(), &self.sharing.live.storage);
        page.try_lock_slot(slot).unwrap_or(false) && {
            let acted = act();
            page.unlock_slot(slot);
            acted
        }
    }
}
