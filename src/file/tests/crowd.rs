//! Random work for shipped writers on the simulated disk, with a ledger of what they have been told.

use super::disk::{Random, Shared, records_of};
use super::ledger::{Ledger, any_payload, demand};
use super::process::{Kernel, NOW, Simulated, open};
use crate::file::protocol::fault::Fault;
use crate::file::protocol::writer::Found;
use std::cell::{Cell, RefCell};
use std::rc::Rc;

/// Its state is in cells, since one writer pushes in the middle of another's sync.
pub struct Crowd {
    pub image: Shared,
    pub kernel: Rc<Kernel>,
    pub writers: RefCell<Vec<Rc<Simulated>>>,
    pub ledger: RefCell<Ledger>,
    pub random: RefCell<Random>,
    /// If set, a writer that dies is replaced by one that lives for up to so many stores.
    pub longest_life: Cell<Option<u64>>,
    pub deaths: Cell<u64>,
    /// The first broken promise.
    broken: RefCell<Option<String>>,
}

impl Crowd {
    pub fn new(image: &Shared, seed: u64) -> Rc<Self> {
        let crowd = Rc::new(Self {
            image: image.clone(),
            kernel: Kernel::boot(),
            random: RefCell::new(Random(seed)),
            writers: Default::default(),
            ledger: Default::default(),
            longest_life: Default::default(),
            deaths: Default::default(),
            broken: Default::default(),
        });
        let weak = Rc::downgrade(&crowd);
        let others = move || weak.upgrade().iter().for_each(|crowd| (0..crowd.below(3)).for_each(|_| crowd.push()));
        crowd.kernel.meanwhile.replace(Some(Rc::new(others)));
        crowd
    }

    pub fn below(&self, end: u64) -> u64 {
        self.random.borrow_mut().below(end)
    }

    pub fn outcome(&self) -> Result<(), String> {
        self.broken.take().map_or(Ok(()), Err)
    }

    fn note(&self, outcome: Result<(), String>) {
        if let Err(promise) = outcome {
            self.broken.borrow_mut().get_or_insert(promise);
        }
    }

    pub fn is_working(&self) -> bool {
        self.image.storage.is_alive() && self.writers.borrow().iter().all(|writer| writer.check().is_ok())
    }

    pub fn kill_all(&self) {
        self.writers.take().iter().for_each(|writer| writer.image.storage.kill());
    }

    pub fn join(&self) -> Simulated {
        open(&self.image, &self.kernel, Found::SharedWriters, true).unwrap()
    }

    /// Has some writer do `work`. It is `None` if that has died or failed.
    fn call<R>(&self, work: impl FnOnce(&Simulated) -> Result<R, Fault>) -> Option<R> {
        let who = self.below(self.writers.borrow().len() as u64) as usize;
        let writer = Some(self.writers.borrow()[who].clone()).filter(|writer| writer.image.storage.is_alive())?;
        let outcome = work(&writer);
        if writer.image.storage.is_alive() {
            let is_expected = matches!(outcome, Ok(_) | Err(Fault::System("sync", _) | Fault::FailedForAnother));
            self.note(is_expected.then_some(()).ok_or_else(|| format!("{:?}", outcome.as_ref().err())));
            return outcome.ok();
        }
        if let Some(longest) = self.longest_life.get().filter(|_| Rc::ptr_eq(&writer, &self.writers.borrow()[who])) {
            writer.image.storage.kill();
            self.deaths.set(self.deaths.get() + 1);
            self.image.storage.calls_left.set(u64::MAX);
            self.writers.borrow_mut()[who] = Rc::new(self.join());
            self.note(self.check_after_death());
            self.image.storage.calls_left.set(1 + self.below(longest));
        }
        None
    }

    fn check_after_death(&self) -> Result<(), String> {
        let ledger = &mut *self.ledger.borrow_mut();
        ledger.check(&self.image, ledger.next, &[])?;
        ledger.next = records_of(&self.image, None).last().map_or(0, |last| last.0 + 1).max(ledger.next);
        // A writer that has died in its sync has promised only what the others can read of it.
        ledger.synced =
            ledger.synced.max(self.image.last_sync().next).max(self.image.live_mark().unwrap_or_default().synced);
        Ok(())
    }

    fn check_next(&self, next: u64) -> Result<(), String> {
        let seen = self.ledger.borrow().next;
        demand!(next == seen, "record {next} follows {seen} that a reader could see");
        Ok(())
    }

    pub fn push(&self) {
        let data = any_payload(&mut self.random.borrow_mut());
        let payload = [&NOW.to_le_bytes()[..self.image.format.time_size() as usize], &data].concat();
        self.call(|writer| {
            // Any repair is over after this turn, so the mark says where the record will go.
            writer.in_turn(|_| Ok(()))?;
            let (before, process) = (writer.mark(), &writer.image.storage);
            if !process.is_alive() {
                return Ok(());
            }
            self.note(self.check_next(before.next));
            if writer.push(&data)? {
                let ledger = &mut *self.ledger.borrow_mut();
                ledger.note_push(&self.image.format, &before, payload);
                ledger.first = ledger.first.max(writer.mark().first);
                ledger.next += u64::from(process.is_alive());
            }
            Ok(())
        });
    }

    fn release(&self) {
        let (first, next) = (self.ledger.borrow().first, self.ledger.borrow().next);
        let below = next - self.below(1 + next.saturating_sub(first));
        self.ledger.borrow_mut().first = first.max(below);
        self.call(|writer| writer.release(below));
    }

    fn sync(&self) {
        let pushed = self.image.live_mark().map_or(0, |published| published.next);
        self.kernel.kills_on_failure.set(self.longest_life.get().is_some() && self.below(3) > 0);
        if let Some(synced) = self.call(|writer| writer.sync().map(|()| writer.mark().synced)) {
            self.note((synced >= pushed).then_some(()).ok_or(format!("a sync has covered {synced} of {pushed}")));
            self.ledger.borrow_mut().synced = synced;
        }
    }

    pub fn step(&self, between_syncs: u64) {
        match (self.below(between_syncs), self.below(8)) {
            (0, _) => self.sync(),
            (_, 0) => self.release(),
            _ => self.push(),
        }
    }
}
