//! A writer's part in its ring's forwarders. It has one of its own at most.

use super::{Mapping, Writer};
use crate::file::protocol::fault::{Fault, Result, failed};
use crate::file::protocol::holds::FORWARDERS;
use crate::file::protocol::mutex::lock;
use crate::file::protocol::sharing::LivePage;
use crate::file::protocol::streams::Stream;

impl<M: Mapping, P: LivePage> Writer<M, P> {
    /// From now on, every writer keeps what this stream has yet to take. Returns the index of the stream's entry.
    pub fn open_stream(&self, key: u32) -> Result<usize> {
        let page = &self.image.storage;
        let open = |synced: u64| {
            let is_spare = |stream: &Stream| !stream.may_be_open() || !self.has_forwarder(stream);
            let own = Stream::all(page).find(|stream| stream.key() == Some(key));
            // A new stream takes a free entry, or else that of the closed one that is furthest behind.
            let spare = || Stream::all(page).filter(is_spare).min_by_key(|it| it.key().map(|_| it.position()));
            let stream = own.or_else(spare).ok_or(Fault::TooManyStreams)?;
            self.hold_for(FORWARDERS)?;
            stream.open(key, synced);
            Ok(stream.index)
        };
        self.in_turn(|own| {
            let index = own.apply(|appender| open(appender.mark.synced))?;
            Ok(index.and_then(|index| {
                page.lock_stream(key, self.slot()).map_err(failed("lock"))?;
                *lock(&self.own_stream) = Some(key);
                Ok(index)
            }))
        })?
    }

    pub fn close_stream(&self) {
        if let Some(key) = lock(&self.own_stream).take() {
            self.image.storage.unlock_stream(key, self.slot());
        }
    }

    pub fn is_own(&self, stream: &Stream) -> bool {
        stream.key() == *lock(&self.own_stream)
    }

    fn has_forwarder(&self, stream: &Stream) -> bool {
        self.is_own(stream) || stream.key().is_some_and(|key| self.image.storage.is_stream_locked(key))
    }

    /// The open stream that is furthest behind. Asking the kernel takes a system call, so one counts as open until it holds
    /// back the records below `needed`. It needs the writer's turn.
    pub(super) fn slowest_stream(&self, needed: u64) -> Option<Stream<'_>> {
        loop {
            let slowest = Stream::all(&self.image.storage).filter(Stream::may_be_open).min_by_key(Stream::position)?;
            if slowest.position() >= needed || self.has_forwarder(&slowest) {
                return Some(slowest);
            }
            slowest.close();
        }
    }
}
