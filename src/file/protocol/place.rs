//! One consumer's place: reading what it says, committing, and putting a commit on the disk.

use super::buffered::Device;
use super::fault::{Fault, Result, failed};
use super::mutex::lock;
use crate::file::format::place::{Entry, NOTE_AT, PLACE_SIZE, SLOTS_AT};
use crate::file::format::{BLOCK, Mark, Refusal};
use std::io::{self, ErrorKind};
use std::sync::Mutex;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Standing {
    At(Entry),
    /// No one can tell what has been committed, so nothing counts as that.
    Damaged,
}

impl Standing {
    /// The entry, unless it is past the ring's end, as after the ring was restored from a copy. The mark must have been read
    /// after the place.
    pub fn within(self, mark: &Mark) -> Option<Entry> {
        match self {
            Self::At(entry) if entry.committed <= mark.next => Some(entry),
            _ => None,
        }
    }

    /// Where the consumer's next reader starts.
    pub fn start(self, mark: &Mark) -> u64 {
        self.within(mark).map_or(oldest_start(mark), |entry| entry.committed)
    }
}

/// A number past what is synced could be given out again after a power cut, so no place is ever put there.
pub fn oldest_start(mark: &Mark) -> u64 {
    mark.first.min(mark.synced)
}

/// A block that the disk cannot read stays zeros.
fn fetch<D: Device>(file: &D, bytes: &mut [u8; PLACE_SIZE]) -> io::Result<()> {
    match file.read_at(0, bytes) {
        Err(cause) if D::is_unreadable(&cause) => {}
        outcome => return outcome,
    }
    let blocks = (0..).step_by(BLOCK as usize).zip(bytes.chunks_mut(BLOCK as usize));
    let outcomes = blocks.map(|(at, block)| file.read_past_cache(at, block).inspect_err(|_| block.fill(0)));
    outcomes.filter(|outcome| !outcome.as_ref().is_err_and(D::is_unreadable)).collect()
}

/// It is `None` if the place is another ring's.
pub fn read(file: &impl Device, ring: [u8; 16]) -> Result<Option<Standing>> {
    let mut bytes = [0; PLACE_SIZE];
    match fetch(file, &mut bytes) {
        Err(cause) if cause.kind() == ErrorKind::UnexpectedEof => return Ok(Some(Standing::Damaged)),
        outcome => outcome.map_err(failed("read"))?,
    }
    let (mut latest, mut is_stale) = (None::<Entry>, false);
    for at in [NOTE_AT, SLOTS_AT[0], SLOTS_AT[1]] {
        match Entry::parse(&bytes[at as usize..]) {
            Err(Refusal::Version(version)) => return Err(Fault::LaterPlace(version)),
            Ok(entry) if entry.ring != ring => is_stale = true,
            Ok(entry) if latest.is_none_or(|other| other.turn < entry.turn) => {
                // A slot that is ahead of the note has come from the disk, so the next sync must spare it.
                latest = Some(if at == NOTE_AT { entry } else { Entry { next_slot: usize::from(at == 0), ..entry } });
            }
            _ => {}
        }
    }
    Ok(latest.map(Standing::At).or((!is_stale).then_some(Standing::Damaged)))
}

struct State {
    note: Entry,
    /// What the last good sync has covered.
    synced: u64,
    /// The lowest number that the note has had since the last sync began. The disk may have any of them.
    lowest: u64,
    /// Why the latest commit is not on the disk, and never will be.
    failure: Option<Fault>,
}

/// A place that no one else writes. Commits go on while it is being synced.
pub struct Place<D> {
    file: D,
    state: Mutex<State>,
    /// Held for the whole of a sync.
    syncing: Mutex<()>,
}

impl<D: Device> Place<D> {
    /// `sync` must succeed before the first commit, since the note may be the only whole entry that the disk has.
    pub fn new(file: D, note: Entry) -> Self {
        let state = State { note, synced: note.committed, lowest: note.committed, failure: None };
        Self { file, state: Mutex::new(state), syncing: Mutex::new(()) }
    }

    pub fn committed(&self) -> u64 {
        lock(&self.state).note.committed
    }

    fn write_note(&self, state: &mut State, note: Entry) -> Result<()> {
        let note = Entry { turn: note.turn + 1, ..note };
        self.file.write_at(NOTE_AT, &note.block()).map_err(failed("write"))?;
        state.note = note;
        Ok(())
    }

    fn move_to(&self, state: &mut State, committed: u64) -> Result<()> {
        state.lowest = state.lowest.min(committed);
        let releasable = state.note.releasable.min(committed);
        self.write_note(state, Entry { committed, releasable, is_settled: false, ..state.note })
    }

    /// Once this has returned, the commit survives the death of the process.
    pub fn commit(&self, sequence: u64) -> Result<()> {
        let state = &mut *lock(&self.state);
        if sequence != state.note.committed {
            self.move_to(state, sequence)?;
        }
        state.failure = None;
        Ok(())
    }

    /// Puts the latest commit on the disk. If that fails, the last one that is there stands again.
    pub fn sync(&self) -> Result<()> {
        let _one_at_a_time = lock(&self.syncing);
        let goal = {
            let mut state = lock(&self.state);
            state.failure.clone().map_or(Ok(()), Err)?;
            state.lowest = state.note.committed;
            state.note
        };
        if goal.is_settled {
            return Ok(());
        }
        let flushed = self.file.write_at(SLOTS_AT[goal.next_slot], &goal.block()).and_then(|()| self.file.flush());
        let state = &mut *lock(&self.state);
        // A commit that came meanwhile has a sync of its own to come.
        let is_latest = state.note.turn == goal.turn;
        let outcome = flushed.map_err(failed("sync")).and_then(|()| {
            // The slots take turns only after a good sync, so the one that the disk is sure to have is never written over.
            (state.synced, state.note.next_slot) = (goal.committed, goal.next_slot ^ 1);
            self.write_note(state, Entry { releasable: state.lowest, is_settled: is_latest, ..state.note })
        });
        if let Err(fault) = &outcome
            && is_latest
        {
            state.failure = Some(fault.clone());
            if state.synced != goal.committed {
                // If this fails too, the commit stays, and it is one that its reader had asked for.
                let _ = self.move_to(state, state.synced);
            }
        }
        outcome
    }
}
