//! A send that waits for room, among shared writers. Without this, small records would take each bit of room as it came, and a
//! large one would never fit.
//!
//! The send that has waited longest leaves its length in the live page, and the other writers keep that much room free. It
//! renews that at each try, so one that is killed or paused holds the room only for a moment.

use super::{Mapping, Writer};
use crate::file::format::{WAITING_SEND_AT, WAITING_SINCE_AT, WAITING_TIME_AT};
use crate::file::protocol::fault::Result;
use crate::file::protocol::sharing::LivePage;
use std::sync::atomic::Ordering::Relaxed;

/// A send tries again every 50 ms at least.
const KEPT_FOR_MS: u64 = 500;

pub const NOT_WAITING: u64 = u64::MAX;

impl<M: Mapping, P: LivePage> Writer<M, P> {
    /// A push whose caller tries again until it has room, or calls `stop_waiting`. Returns the record's number, if it had room.
    pub fn send(&self, payload: &[u8]) -> Result<Option<u64>> {
        self.check_length(payload)?;
        self.in_turn(|own| {
            if own.append(payload)? {
                self.stop_waiting();
                return Ok(Some(own.appender.mark.next - 1));
            }
            if self.sharing.is_some() {
                own.apply(|appender| self.wait_for_room(payload.len() as u64, appender.mark.next))?;
            }
            Ok(None)
        })
    }

    /// The ring's `next` only rises, so it tells which of two sends has waited longer.
    fn wait_for_room(&self, length: u64, next: u64) {
        let page = &self.image.storage;
        let since = self.waiting_since.fetch_min(next, Relaxed).min(next);
        if self.room_owed().is_none() {
            page.double_word(WAITING_SINCE_AT).store(since, Relaxed);
            page.double_word(WAITING_TIME_AT).store(page.now(), Relaxed);
            page.double_word(WAITING_SEND_AT).store(u64::from(self.slot()) << 32 | length, Relaxed);
        }
    }

    pub fn stop_waiting(&self) {
        if self.waiting_since.load(Relaxed) != NOT_WAITING {
            self.waiting_since.store(NOT_WAITING, Relaxed);
            let clear_own = |send: u64| (send >> 32 == self.slot().into()).then_some(0);
            let _ = self.image.storage.double_word(WAITING_SEND_AT).fetch_update(Relaxed, Relaxed, clear_own);
        }
    }

    /// The length of another writer's send that comes before this writer's records. It needs the writer's turn.
    #[inline]
    pub(super) fn room_owed(&self) -> Option<u64> {
        let page = &self.image.storage;
        let send = page.double_word(WAITING_SEND_AT).load(Relaxed);
        if send == 0 || send >> 32 == self.slot().into() {
            return None;
        }
        if page.now().abs_diff(page.double_word(WAITING_TIME_AT).load(Relaxed)) > KEPT_FOR_MS {
            page.double_word(WAITING_SEND_AT).store(0, Relaxed);
            return None;
        }
        let is_ahead = page.double_word(WAITING_SINCE_AT).load(Relaxed) <= self.waiting_since.load(Relaxed);
        is_ahead.then(|| u64::from(send as u32).min(self.image.format.longest_record() as u64))
    }
}
