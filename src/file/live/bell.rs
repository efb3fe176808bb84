//! Waking the readers that wait, by the protocol of a channel's bells. Each leaves the address of its doorbell in a
//! slot of the live page, and the writer empties the slots as it wakes them, so a killed reader takes up none for long.

use crate::file::format::{BELL_AT, DOORBELLS_AT, RECORDS_AT};
use crate::file::protocol::image::Words;
use crate::file::protocol::mutex::lock;
use crate::file::storage::mapped::Mapped;
use crate::wake::doorbell::{ANYONE, Line};
use crate::wake::protocol::{Bell, LISTENING, arm};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::sync::{Arc, Mutex};

/// The lines to readers' doorbells that are kept open between wake-ups.
pub type Lines = Mutex<Vec<Arc<Line>>>;
const MOST_LINES: usize = 64;

fn slots(file: &Mapped) -> impl Iterator<Item = &AtomicU64> {
    (DOORBELLS_AT..RECORDS_AT).step_by(8).map(|at| file.double_word(at))
}

/// False if every slot is taken. The caller must then look once more for what it waits for.
pub fn listen(file: &Mapped, address: u64) -> bool {
    let is_listed = slots(file)
        .any(|slot| slot.compare_exchange(0, address, SeqCst, SeqCst).err().is_none_or(|held| held == address));
    arm(file.word(BELL_AT), LISTENING);
    is_listed
}

pub struct FileBell<'a> {
    pub file: &'a Mapped,
    pub lines: &'a Lines,
}

impl Bell for FileBell<'_> {
    type Word = AtomicU32;

    fn word(&self) -> &AtomicU32 {
        self.file.word(BELL_AT)
    }

    /// No reader blocks.
    fn unblock(&self) {}

    fn call(&self) {
        let mut lines = lock(self.lines);
        for address in slots(self.file).filter(|slot| slot.load(Relaxed) != 0).map(|slot| slot.swap(0, SeqCst)) {
            if let Some(line) = lines.iter().find(|line| line.address == address) {
                line.send(ANYONE);
            } else if let Some(line) = Line::to(address) {
                line.send(ANYONE);
                lines.truncate(MOST_LINES - 1);
                lines.insert(0, line);
            }
        }
    }
}
