//! A writer's part in its ring's consumers. Both making a place and releasing happen in a turn, so no writer releases past a
//! consumer that another is making.

use super::{InTurn, Mapping, Writer};
use crate::file::protocol::consumers::Needed;
use crate::file::protocol::fault::{Result, failed};
use crate::file::protocol::holds::CONSUMERS;
use crate::file::protocol::sharing::LivePage;
use std::io;

impl<M: Mapping, P: LivePage> Writer<M, P> {
    /// Sees to it that each of these has a place on the disk. No other writer opens the file meanwhile. `put` replaces a file
    /// of the folder in one step, and need not flush.
    pub fn add_consumers(&self, named: &[String], put: impl Fn(&str, &[u8]) -> io::Result<()>) -> Result<()> {
        let consumers = &self.consumers;
        let needed = consumers.needed(named, || self.mark())?;
        if consumers.may_be_there() {
            self.hold_for(CONSUMERS)?;
        }
        for (name, kind) in &needed {
            let put_in_turn = |own: &mut InTurn<M, P>| {
                own.apply(|_| self.hold_for(CONSUMERS))??;
                Ok(put(name, &consumers.bytes_of(*kind, &own.appender.mark)))
            };
            self.in_turn(put_in_turn)?.map_err(failed("make"))?;
        }
        for (name, _) in needed.iter().filter(|(_, kind)| *kind == Needed::Damaged) {
            consumers.sync_damaged(name)?;
        }
        for name in named {
            let settled = consumers.settle(name);
            // A place that was there may be one that only its reader has the right to write.
            if needed.iter().any(|(made, _)| made == name) {
                settled?;
            }
        }
        Ok(())
    }
}
