//! A writer's syncs.

use super::integrity::check_identity;
use super::{Mapping, Writer};
use crate::file::format::{Goal, Mark, RECORDS_AT, SYNC_FAILED, SYNC_STATE_AT};
use crate::file::protocol::appender::Appender;
use crate::file::protocol::buffered::Device;
use crate::file::protocol::fault::{Fault, Result, failed};
use crate::file::protocol::image::Image;
use crate::file::protocol::lock::Which;
use crate::file::protocol::mutex::lock;
use crate::file::protocol::sharing::{LivePage, Sharing};
use crate::file::protocol::unwritten;
use std::io;
use std::ops::Range;

/// What is written again is copied first, and this much stays in the processor's cache.
const LONGEST_WRITE: u64 = 256 << 10;

/// What a system's flush does for pages that were changed through a mapping.
#[derive(Clone, Copy, PartialEq)]
pub struct FlushRules {
    /// It covers those that other processes have changed through theirs.
    pub covers_others: bool,
    /// It reports a failure to write one that no ordinary write has changed too.
    pub reports_mapped_pages: bool,
}

impl<M: Mapping, P: LivePage> Writer<M, P> {
    /// Puts every earlier change on the disk. It blocks, and pushes go on meanwhile.
    pub fn sync(&self) -> Result<()> {
        self.sync_to(&self.mark())
    }

    /// Does nothing more than look at the file if some sync has covered `wanted`.
    pub fn sync_to(&self, wanted: &Mark) -> Result<()> {
        let _one_at_a_time = lock(&self.syncing);
        self.check()?;
        if self.has_synced(wanted)? {
            return self.check_identity();
        }
        self.with_sync_lock(|| if self.has_synced(wanted)? { Ok(()) } else { self.flush(false) })
    }

    /// For work that flushes the file by other means. Its failure may have cost records too, and so counts as a sync's.
    pub(super) fn sync_beside(&self, work: impl FnOnce() -> io::Result<()>) -> Result<()> {
        let _one_at_a_time = lock(&self.syncing);
        self.with_sync_lock(|| work().map_err(|cause| self.fail_flush(cause)))
    }

    fn with_sync_lock(&self, work: impl FnOnce() -> Result<()>) -> Result<()> {
        let turn = self.sharing.as_ref().map(|sharing| self.acquire(sharing, Which::Sync)).transpose()?;
        // A writer that died in its sync may have been the only one to hear that the flush had failed.
        if turn.as_ref().is_some_and(|turn| turn.needs_repair) {
            self.flush(true)?;
        }
        work()?;
        turn.into_iter().for_each(|turn| turn.release());
        self.check()
    }

    /// A shared writer looks without a turn, so that a paused one holds up no sync that has nothing to do.
    pub fn has_synced(&self, wanted: &Mark) -> Result<bool> {
        match &self.sharing {
            Some(sharing) => Ok(sharing.live.has_synced(wanted)),
            None => self.in_turn(|own| own.apply(|_| self.image.has_synced(wanted))),
        }
    }

    fn flush(&self, is_taken_over: bool) -> Result<()> {
        let goal = self.in_turn(|own| own.apply(Appender::begin_sync))?;
        let rules = self.image.storage.flush_rules();
        if is_taken_over || !rules.reports_mapped_pages || (self.sharing.is_some() && !rules.covers_others) {
            self.write_again(&goal)?;
        }
        let flushed = self.image.storage.flush(&self.image.format, goal.mark.back);
        flushed.map_err(|cause| self.fail_flush(cause))?;
        if is_taken_over {
            let Image { format, storage } = &*self.image;
            let filled = self.in_turn(|own| Ok(unwritten::fill(&storage.device(), format, own.appender.mark.back)))?;
            filled.map_err(|cause| self.fail_flush(cause))?;
        }
        self.check_identity()?;
        self.in_turn(|own| own.apply(|appender| appender.end_sync(goal)))
    }

    /// Writes all that lies past the last good sync as it is, so that the coming flush covers it and reports any failure to write it.
    /// It goes in short strides, and pushes get their turns between them.
    fn write_again(&self, goal: &Goal) -> Result<()> {
        let Image { format, storage } = &*self.image;
        let mut done = self.in_turn(|own| own.apply(|_| self.image.last_sync()))?;
        while done.next < goal.mark.next {
            let stride = |appender: &mut Appender<M>| {
                let (further, runs) = appender.unsynced_runs(done, goal, M::STRIDE / 4)?;
                Ok((further, runs.into_iter().try_for_each(|run| self.write_run_again(run))))
            };
            let outcome = self.in_turn(|own| own.apply(stride))?;
            let (further, written) = outcome.map_err(|fault| self.fail_sync(fault))?;
            written.map_err(|cause| self.fail_flush(cause))?;
            storage.pass(format, done.back, further.back);
            done = further;
            if done.next < goal.mark.next {
                storage.give_way();
            }
        }
        Ok(())
    }

    fn write_run_again(&self, indices: Range<u64>) -> io::Result<()> {
        let storage = &self.image.storage;
        let mut piece = vec![0; LONGEST_WRITE.min(indices.end - indices.start) as usize];
        for index in indices.clone().step_by(LONGEST_WRITE as usize) {
            let bytes = &mut piece[..LONGEST_WRITE.min(indices.end - index) as usize];
            storage.read(RECORDS_AT + index, bytes);
            // After a fault these are blank memory's bytes, and not the file's.
            if storage.has_failed() {
                break;
            } else if storage.flush_rules().reports_mapped_pages {
                storage.write(RECORDS_AT + index, bytes);
            } else {
                storage.device().write_at(RECORDS_AT + index, bytes)?;
            }
        }
        Ok(())
    }

    fn check_identity(&self) -> Result<()> {
        check_identity(&self.image).map_err(|fault| self.fail_sync(fault))
    }

    /// The file says so too, since no later flush would report this failure.
    #[cold]
    fn fail_flush(&self, cause: io::Error) -> Fault {
        self.image.storage.write(SYNC_STATE_AT, &[SYNC_FAILED]);
        self.fail_sync(failed("sync")(cause))
    }

    /// It comes before the sync lock is let go.
    #[cold]
    fn fail_sync(&self, fault: Fault) -> Fault {
        let appender = lock(&self.appender);
        self.sharing.iter().for_each(Sharing::end_generation);
        self.fail(&appender, Some(fault))
    }
}
