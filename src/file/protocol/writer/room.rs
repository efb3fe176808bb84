//! Making room by the rule of `holds`, and naming the overflow that the rule goes by.

use super::integrity::unmapped;
use super::{InTurn, Mapping, Writer};
use crate::file::format::Mark;
use crate::file::format::overflow::Overflow;
use crate::file::protocol::appender::Appender;
use crate::file::protocol::fault::{Fault, Result, failed};
use crate::file::protocol::headers;
use crate::file::protocol::holds::{self, CONSUMERS, FORWARDERS, REJECTS, Taken};
use crate::file::protocol::sharing::{LivePage, Turn};

/// A look at the consumers takes several system calls, so it frees up to this share of the ring, for the pushes that follow.
const LOOKS_IN_A_LAP: u64 = 16;

/// Who is furthest behind.
pub enum Holder {
    Consumer(String),
    OwnForwarder,
    AnotherForwarder,
}

impl<M: Mapping, P: LivePage> Writer<M, P> {
    /// It is `None` until one has been named.
    pub fn overflow(&self) -> Result<Option<Overflow>> {
        let file = unmapped(&self.image);
        let stored = headers::overflow_of(&file);
        file.storage.check().map_err(failed("read"))?;
        Ok(if self.rejects() { Some(Overflow::Reject) } else { stored })
    }

    pub fn rejects(&self) -> bool {
        holds::read(&self.image.storage) & REJECTS != 0
    }

    /// Tells every writer that there may be consumers, or forwarders.
    pub(super) fn hold_for(&self, kind: u32) -> Result<()> {
        if self.overflow()? != Some(Overflow::Overwrite) {
            holds::set(&self.image.storage, kind);
        }
        Ok(())
    }

    /// Stores `named`, and has every writer go by the file's overflow. No other writer opens the file meanwhile.
    pub fn name_overflow(&self, named: Option<Overflow>, has_others: bool) -> Result<()> {
        let (page, present) = (&self.image.storage, self.overflow()?);
        if let Some(named) = named {
            if has_others && present != Some(named) && (present.is_some() || self.would_change(named)?) {
                return Err(Fault::OtherOverflow { present, named });
            }
            let file = unmapped(&self.image);
            if !headers::have(&file, Some(named)) {
                self.sync_beside(|| headers::write(&file, Some(named)))?;
            }
        }
        match named.or(present) {
            Some(Overflow::Reject) => holds::set(page, REJECTS),
            Some(Overflow::Overwrite) if has_others && present.is_none() => {
                self.in_turn(|own| own.apply(|_| holds::clear(page, CONSUMERS | FORWARDERS)))?
            }
            _ => {}
        }
        Ok(())
    }

    /// Whether writers with no overflow do something else now than they would under this one.
    fn would_change(&self, named: Overflow) -> Result<bool> {
        let has_consumers = self.consumers.may_be_there();
        Ok(match named {
            Overflow::Reject => !has_consumers,
            Overflow::Overwrite => {
                has_consumers || self.in_turn(|own| own.apply(|_| self.slowest_stream(u64::MAX).is_some()))?
            }
        })
    }

    /// Whether records of these lengths can be pushed with nobody asked.
    #[inline(always)]
    pub(super) fn has_room(&self, appender: &Appender<M>, lengths: impl Iterator<Item = u64>) -> bool {
        holds::read(&self.image.storage) == 0 || appender.has_room(lengths.chain(self.room_owed()))
    }

    /// Asks all who may be waiting. It needs the writer's turn.
    fn taken(&self, mark: &Mark) -> Taken {
        let page = &self.image.storage;
        let asked = holds::read(page);
        let by_consumers = (asked & (CONSUMERS | REJECTS) != 0).then(|| self.consumers.releasable(mark)).flatten();
        let stream = (asked & FORWARDERS != 0).then(|| self.slowest_stream(mark.first + 1)).flatten();
        let gone = asked & (by_consumers.map_or(CONSUMERS, |_| 0) | stream.as_ref().map_or(FORWARDERS, |_| 0));
        if gone != 0 {
            holds::clear(page, gone);
        }
        Taken { by_consumers, by_forwarders: stream.map(|stream| stream.position()) }
    }

    /// For a forwarder: as `release`, but it stops at the first record that someone is waiting for.
    pub fn release_taken(&self, below: u64) -> Result<()> {
        let stride = |own: &mut InTurn<M, P>| {
            let first = own.appender.mark.first;
            own.apply(|appender| appender.release(below.min(self.taken(&appender.mark).by_all()), M::STRIDE))?;
            Ok((first + 1..below).contains(&own.appender.mark.first))
        };
        while self.in_turn(stride)? {}
        Ok(())
    }

    pub fn holder(&self) -> Result<Option<Holder>> {
        let find = |appender: &mut Appender<M>| {
            let taken = self.taken(&appender.mark);
            if taken.by_consumers == Some(taken.by_all()) {
                return self.consumers.slowest().map(Holder::Consumer);
            }
            let stream = self.slowest_stream(u64::MAX)?;
            Some(if self.is_own(&stream) { Holder::OwnForwarder } else { Holder::AnotherForwarder })
        };
        self.in_turn(|own| own.apply(find))
    }
}

impl<M: Mapping, P: LivePage> InTurn<'_, M, P> {
    /// Releases some of what no one is waiting for, and returns whether a push is worth another try.
    #[cold]
    pub(super) fn make_room(&mut self) -> Result<bool> {
        let writer = self.writer;
        let Writer { image, .. } = writer;
        let first = self.appender.mark.first;
        let is_unheld = self.apply(|appender| {
            let taken = writer.taken(&appender.mark);
            if holds::read(&image.storage) == 0 {
                return true;
            }
            // Forwarders cost nothing to ask, so with those alone a record stays until its own room is needed.
            let most = taken.by_consumers.map_or(1, |_| M::STRIDE.min(image.format.area() / LOOKS_IN_A_LAP));
            appender.release(taken.room(writer.rejects()), most);
            false
        })?;
        let has_released = self.appender.mark.first > first;
        if has_released {
            self.turn.iter().for_each(Turn::show_progress);
        }
        Ok(is_unheld || has_released)
    }
}
