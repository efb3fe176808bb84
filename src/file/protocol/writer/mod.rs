//! A writer of a ring, sole or shared: its turns, its changes and its health. `start` opens it, `room` makes room for its
//! pushes, and `syncs` has its syncs.

mod consumers;
mod forwarders;
mod integrity;
mod room;
mod sends;
mod start;
mod syncs;

use super::appender::Appender;
use super::buffered::Device;
use super::consumers::{Consumers, Folder};
use super::fault::{Fault, Result};
use super::holds;
use super::image::{Image, Storage, Words};
use super::lock::Which;
use super::mutex::lock;
use super::sharing::{LivePage, Sharing, Turn};
use crate::file::format::{Format, Mark};
use integrity::{check_identity, mend};
pub use room::Holder;
pub use start::{Found, Opening};
use std::io;
use std::iter::once;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};
pub use syncs::FlushRules;

/// A ring's file as its writer has it, in memory. The tests put a simulated disk here.
pub trait Mapping: Storage + Words {
    type Device: Device;
    type Folder: Folder;
    /// How many bytes a long task passes before it lets other calls have their turns.
    const STRIDE: u64;

    /// The same file, through ordinary calls.
    fn device(&self) -> Self::Device;
    /// Where the system could not provide a page. Since then the whole mapping has been blank memory, and not the file.
    fn fault(&self) -> Option<u64>;
    /// Puts the file back in the blank memory's place.
    fn restore(&self) -> io::Result<()>;
    /// Puts every earlier write on the disk. The records end at the position `back`.
    fn flush(&self, format: &Format, back: u64) -> io::Result<()>;
    fn flush_rules(&self) -> FlushRules;
    /// Shows the other writers that the one in this slot has an open forwarder to the stream, until it unlocks that or dies.
    fn lock_stream(&self, key: u32, slot: u32) -> io::Result<()>;
    fn unlock_stream(&self, key: u32, slot: u32);
    /// By another writer. True when in doubt.
    fn is_stream_locked(&self, key: u32) -> bool;
    /// In milliseconds since 1970.
    fn now(&self) -> u64;
    /// Hears how far the ring has got, after each change.
    fn follow(&self, _format: &Format, _mark: &Mark) {}
    /// Hears that a sync is done with the records between two positions. No lock is held.
    fn pass(&self, _format: &Format, _from: u64, _until: u64) {}
    /// Between two strides of a sync, lets a push that is waiting take its turn.
    fn give_way(&self) {}
}

/// How a writer's work has ended. The first end is final: after a failed flush the system may count the pages as written,
/// so a second try would prove nothing.
enum End {
    Failed(Fault),
    Closed,
}

/// Its locks are taken in this order: `syncing`, the file's sync lock, the file's push lock, `appender`.
pub struct Writer<M: Mapping, P> {
    pub image: Arc<Image<M>>,
    /// `None` for a sole writer.
    pub sharing: Option<Sharing<P>>,
    pub consumers: Consumers<M::Folder>,
    /// Recovery has erased the records before this position.
    pub recovered_front: u64,
    /// The key of the stream to which this writer has an open forwarder.
    own_stream: Mutex<Option<u32>>,
    /// The ring's `next` when this writer's send began to wait for room.
    waiting_since: AtomicU64,
    /// It is empty while the writer works.
    health: OnceLock<End>,
    appender: Mutex<Appender<M>>,
    /// Held for the whole of a sync.
    syncing: Mutex<()>,
}

/// A writer, while no other thread or writer changes the file.
pub struct InTurn<'a, M: Mapping, P: LivePage> {
    writer: &'a Writer<M, P>,
    appender: MutexGuard<'a, Appender<M>>,
    turn: Option<Turn<'a, P>>,
}

impl<M: Mapping, P: LivePage> Writer<M, P> {
    pub fn mark(&self) -> Mark {
        let published = self.sharing.as_ref().and_then(|sharing| sharing.live.live_mark());
        lock(&self.appender).mark.furthest(published.unwrap_or_default())
    }

    /// It is 0 for a sole writer.
    pub fn slot(&self) -> u32 {
        self.sharing.as_ref().map_or(0, |sharing| sharing.slot)
    }

    /// How many records this writer has overwritten.
    pub fn dropped(&self) -> u64 {
        lock(&self.appender).dropped
    }

    #[inline(always)]
    fn is_working(&self) -> bool {
        self.health.get().is_none() && self.sharing.as_ref().is_none_or(Sharing::is_current)
    }

    #[inline(always)]
    pub fn check(&self) -> Result<()> {
        if self.is_working() { Ok(()) } else { Err(self.fail(&lock(&self.appender), None)) }
    }

    /// Ends the writer's work, unless it has ended, and returns why it has. With no fault given, it has failed with the other
    /// shared writers. Holding the appender shows that none of its threads is changing the file.
    #[cold]
    fn fail(&self, _appender: &Appender<M>, fault: Option<Fault>) -> Fault {
        let is_blank = self.sharing.as_ref().is_some_and(|sharing| sharing.live.storage.has_failed());
        let with_the_others = if is_blank { Fault::PageRefused } else { Fault::FailedForAnother };
        let end = || End::Failed(fault.or_else(|| check_identity(&self.image).err()).unwrap_or(with_the_others));
        let End::Failed(fault) = self.health.get_or_init(end) else { return Fault::Closed };
        // It may have let go of a lock only in blank memory. Without its slot it counts as dead.
        if is_blank {
            self.sharing.iter().for_each(Sharing::leave);
        }
        fault.clone()
    }

    /// A writer that has failed waits for nothing, and its failure counts for more than the wait that it ended.
    #[inline(always)]
    fn acquire<'a>(&'a self, sharing: &'a Sharing<P>, which: Which) -> Result<Turn<'a, P>> {
        self.check()?;
        sharing.acquire(which, &|| self.is_working()).or_else(|held_up| self.check().and(Err(held_up)))
    }

    /// Runs `work` while no other thread or writer changes the file. If it fails, the next holder of the lock repairs.
    #[inline(always)]
    pub fn in_turn<R>(&self, work: impl FnOnce(&mut InTurn<M, P>) -> Result<R>) -> Result<R> {
        let turn = match &self.sharing {
            Some(sharing) => Some(self.acquire(sharing, Which::Push)?),
            None => None,
        };
        let mut own = InTurn { writer: self, appender: lock(&self.appender), turn };
        if !self.is_working() {
            return Err(self.fail(&own.appender, None));
        }
        if let (Some(Sharing { live, .. }), Some(turn)) = (&self.sharing, &own.turn)
            && (turn.needs_repair || own.appender.is_behind(live) || live.storage.has_failed())
        {
            own.catch_up(live, turn.needs_repair)?;
        }
        let result = work(&mut own)?;
        if let (Some(sharing), Some(turn)) = (&self.sharing, own.turn.take()) {
            turn.release();
            if sharing.live.storage.has_failed() {
                self.fail(&own.appender, None);
            }
        }
        self.image.storage.follow(&self.image.format, &own.appender.mark);
        Ok(result)
    }

    #[inline]
    fn check_length(&self, payload: &[u8]) -> Result<()> {
        if payload.len() <= self.image.format.longest_record() { Ok(()) } else { Err(Fault::TooLong) }
    }

    /// Returns whether there was room.
    #[inline]
    pub fn push(&self, payload: &[u8]) -> Result<bool> {
        self.check_length(payload)?;
        self.in_turn(|own| own.append(payload))
    }

    /// With no other writer's record between them. Returns how many had room.
    pub fn push_all(&self, payloads: &[impl AsRef<[u8]>], all_or_none: bool) -> Result<usize> {
        payloads.iter().try_for_each(|payload| self.check_length(payload.as_ref()))?;
        self.in_turn(|own| {
            let lengths = || payloads.iter().map(|payload| payload.as_ref().len() as u64);
            while all_or_none && !own.apply(|appender| self.has_room(appender, lengths()))? {
                if !own.make_room()? {
                    return Ok(0);
                }
            }
            for (count, payload) in payloads.iter().enumerate() {
                if !own.append(payload.as_ref())? {
                    return Ok(count);
                }
                own.turn.iter().for_each(Turn::show_progress);
                self.image.storage.follow(&self.image.format, &own.appender.mark);
            }
            Ok(payloads.len())
        })
    }

    pub fn release(&self, below: u64) -> Result<()> {
        // In strides, since it touches every page that it passes.
        while !self.in_turn(|own| own.apply(|appender| appender.release(below, M::STRIDE)))? {}
        Ok(())
    }

    /// Waits for a sync that is under way. Later calls write nothing.
    pub fn close(&self) {
        let _no_sync_is_under_way = lock(&self.syncing);
        let _ = self.health.set(End::Closed);
        self.sharing.iter().for_each(Sharing::leave);
    }
}

impl<M: Mapping, P: LivePage> InTurn<'_, M, P> {
    fn catch_up(&mut self, live: &Image<P>, needs_repair: bool) -> Result<()> {
        let has_front_moved = self.appender.catch_up(live);
        if live.storage.has_failed() {
            return Err(self.writer.fail(&self.appender, None));
        }
        if has_front_moved {
            self.apply(Appender::find_oldest)?;
        }
        if needs_repair {
            self.apply(Appender::repair)?;
        }
        Ok(())
    }

    /// Every use of the records' mapping goes through this. A change that met a bad block is made again.
    #[inline]
    fn apply<R>(&mut self, change: impl Fn(&mut Appender<M>) -> R) -> Result<R> {
        let (image, snapshot) = (&self.writer.image, self.appender.snapshot());
        let mut last_fault = None;
        loop {
            let result = change(&mut self.appender);
            let Some(at) = image.storage.fault() else { return Ok(result) };
            // A disk that takes the zeros and still cannot read them would be mended for ever.
            let mended = if last_fault.replace(at) == Some(at) { Err(Fault::PageRefused) } else { mend(image, at) };
            let mended = mended.map_err(|fault| self.writer.fail(&self.appender, Some(fault)));
            // Also after a failure, so that the counts leave out what went into blank memory.
            self.appender.go_back_to(snapshot, holds::read(&image.storage) == 0);
            mended?;
        }
    }

    #[inline]
    fn append(&mut self, payload: &[u8]) -> Result<bool> {
        let writer = self.writer;
        let time = if writer.image.format.has_times { writer.image.storage.now() } else { 0 };
        let push = |appender: &mut Appender<M>| match writer.has_room(appender, once(payload.len() as u64)) {
            true => appender.push(time, payload).map(|()| true),
            false => Some(false),
        };
        while !self.apply(push)?.ok_or(Fault::Exhausted)? {
            if !self.make_room()? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
