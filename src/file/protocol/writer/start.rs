//! Opening a writer: recovering the file, or joining the shared writers who have it open.

use super::sends::NOT_WAITING;
use super::{Mapping, Writer};
use crate::file::format::{Goal, WAITING_SEND_AT};
use crate::file::protocol::appender::Appender;
use crate::file::protocol::consumers::Consumers;
use crate::file::protocol::fault::{Fault, Result};
use crate::file::protocol::holds;
use crate::file::protocol::image::Image;
use crate::file::protocol::lock::Which;
use crate::file::protocol::sharing::{LivePage, Sharing};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex, OnceLock};

#[derive(Clone, Copy, PartialEq)]
pub enum Found {
    /// This writer has just made the ring.
    Nothing,
    NoWriter,
    SharedWriters,
}

/// What a writer starts from. No other writer opens the file meanwhile.
pub struct Opening<M: Mapping, P> {
    pub image: Image<M>,
    pub consumers: Consumers<M::Folder>,
    /// `None` for a sole writer.
    pub live_page: Option<P>,
    pub found: Found,
}

impl<M: Mapping, P: LivePage> Writer<M, P> {
    /// `recover` runs while no other writer can change the file, if the file needs that. `name_overflow`, `add_consumers` and
    /// `settle` must follow.
    pub fn start(opening: Opening<M, P>, recover: impl FnOnce() -> Result<Goal>) -> Result<Self> {
        let Opening { image, consumers, live_page, found } = opening;
        let (format, image) = (image.format, Arc::new(image));
        let mut sharing = live_page.map(|storage| Sharing::join(Image { format, storage })).transpose()?;
        let others = sharing.as_ref().filter(|_| found == Found::SharedWriters);
        let mut appender = Appender::new(image.clone());
        if others.is_none_or(Sharing::needs_recovery) {
            // The others have failed, but one may still be in the middle of a call.
            let turns = others.into_iter().flat_map(|others| [Which::Sync, Which::Push].map(|which| (others, which)));
            let turns = turns.map(|(others, which)| others.acquire(which, &|| true)).collect::<Result<Vec<_>>>()?;
            if found != Found::Nothing {
                appender.go_on_from(recover()?);
            }
            turns.into_iter().for_each(|turn| turn.release());
            if let Some(sharing) = &mut sharing {
                sharing.begin_generation(found != Found::SharedWriters, appender.mark.front);
            }
        }
        // With no other writer alive, these words are left over from earlier ones.
        if found != Found::SharedWriters {
            holds::clear(&image.storage, u32::MAX);
            image.storage.double_word(WAITING_SEND_AT).store(0, SeqCst);
        }
        if image.storage.fault().is_some() {
            return Err(Fault::PageRefused);
        }
        let recovered_front = sharing.as_ref().map_or(appender.mark.front, Sharing::recovered_front);
        Ok(Self {
            image,
            sharing,
            consumers,
            recovered_front,
            own_stream: Mutex::default(),
            waiting_since: NOT_WAITING.into(),
            health: OnceLock::new(),
            appender: Mutex::new(appender),
            syncing: Mutex::new(()),
        })
    }

    /// Takes over what a writer that was killed has left unfinished or unsynced. Others may open the file meanwhile.
    pub fn settle(&self, found: Found) -> Result<()> {
        let synced = if found == Found::SharedWriters { self.sync() } else { Ok(()) };
        match synced.and_then(|()| self.in_turn(|_| Ok(()))) {
            // A writer that is paused is no reason to stay closed.
            Err(Fault::HeldUp(_)) => Ok(()),
            outcome => outcome,
        }
    }
}
