//! Shared writers that die at any store, each followed by another's repair, among failed flushes and power cuts.

use super::crowd::Crowd;
use super::disk::*;
use super::process::{Simulated, open};
use crate::file::format::*;
use crate::file::protocol::fault::Fault;
use crate::file::protocol::lock::Which;
use crate::file::protocol::writer::{FlushRules, Found};
use std::rc::Rc;

const AREA: u64 = 8192;

/// In each of its lives the first death comes at the store numbered `first_death`. Returns whether it did.
fn history(seed: u64, first_death: u64, lives: u64) -> Result<bool, String> {
    history_under(LINUX, Without::Nothing, seed, first_death, lives)
}

fn history_under(rules: FlushRules, without: Without, seed: u64, first_death: u64, lives: u64) -> Result<bool, String> {
    let random = &mut Random(seed);
    let format = Format::new(AREA, seed.is_multiple_of(3), [1; 16], [seed as u8; 16]);
    let (disk, block) = (&Disk::new(&format, without), [512, 4096][seed as usize % 2]);
    disk.follow(rules);
    let (image, is_failing) = (&image_on(disk, format), seed % 4 >= 2);
    let crowd = Crowd::new(image, !seed);
    for _ in 0..lives {
        disk.failing_flush.set((0, 0));
        let first = open(image, &crowd.kernel, Found::NoWriter, true).unwrap();
        crowd.ledger.borrow_mut().reopen(&first.mark())?;
        crowd.writers.replace([first, crowd.join(), crowd.join()].map(Rc::new).into());
        disk.failing_flush.set((if is_failing { 1 + random.below(4) } else { 0 }, random.below(1 << 32)));
        crowd.longest_life.set(Some([4, 30, 1 << 30][random.below(3) as usize]));
        disk.calls_left.set(first_death);
        (0..random.below(50)).for_each(|_| crowd.step(8));
        // A life of releases alone would have no store to die at.
        crowd.push();
        crowd.kill_all();
        crowd.outcome()?;
        disk.calls_left.set(u64::MAX);
        let ledger = &mut *crowd.ledger.borrow_mut();
        ledger.check(image, ledger.next, &[])?;
        if random.below(3) > 0 {
            let garbled: Vec<_> = disk.cut_power(block, !is_failing, random).iter().map(|&at| at..at + block).collect();
            ledger.next = ledger.synced;
            ledger.check(image, ledger.synced, &garbled)?;
        }
    }
    Ok(crowd.deaths.get() > 0)
}

#[test]
fn a_death_at_every_store_is_repaired() {
    for seed in 0..12 * effort() {
        let outcome_at =
            |store| history(seed, store, 1).unwrap_or_else(|fault| panic!("seed {seed}, store {store}: {fault}"));
        assert!((1..10_000).take_while(|&store| outcome_at(store)).count() > 0);
    }
}

#[test]
fn deaths_among_power_cuts_lose_nothing_and_leave_no_gap() {
    for seed in 0..1500 * effort() {
        assert_eq!(history(seed, 1 + seed % 20, 4).err(), None, "seed {seed}");
    }
}

#[test]
fn nothing_is_lost_where_a_flush_covers_only_its_own_mapping() {
    for (system, rules) in [("Windows", WINDOWS), ("macOS", MACOS)] {
        let failure = |without, seed| history_under(rules, without, seed, 1 + seed % 20, 4).err();
        for seed in 0..750 * effort() {
            assert_eq!(failure(Without::Nothing, seed), None, "{system}, seed {seed}");
        }
        assert!((0..750).any(|seed| failure(Without::WritingAgain, seed).is_some()));
    }
}

/// Two writers, of which the first has pushed three records that are not synced. No one pushes during a sync.
fn pair() -> (Rc<Crowd>, [Simulated; 2]) {
    let format = Format::new(AREA, false, [1; 16], [2; 16]);
    let crowd = Crowd::new(&image_on(&Disk::new(&format, Without::Nothing), format), 0);
    crowd.kernel.meanwhile.take();
    let writers = [open(&crowd.image, &crowd.kernel, Found::Nothing, true).unwrap(), crowd.join()];
    (0..3).for_each(|_| assert!(writers[0].push(&[7; 40]).unwrap()));
    (crowd, writers)
}

/// The writer dies half way through the last of so many stores.
fn die_in<R>(crowd: &Crowd, writer: &Simulated, stores: u64, call: impl FnOnce(&Simulated) -> R) {
    crowd.image.storage.calls_left.set(stores);
    call(writer);
    writer.image.storage.kill();
    crowd.image.storage.calls_left.set(u64::MAX);
}

#[test]
fn a_sync_that_is_taken_over_fails_if_the_cache_has_lost_a_record() {
    for at in [64, 64 + 30, 128] {
        let (crowd, [first, second]) = pair();
        die_in(&crowd, &first, 1, Simulated::sync);
        crowd.image.storage.cache.borrow_mut()[RECORDS_AT as usize + at] ^= 1;
        assert!(matches!(second.sync(), Err(Fault::UnsyncedLost)));
    }
}

#[test]
fn a_failed_sync_is_final_for_all_until_a_new_writer_has_recovered_the_file() {
    let (crowd, [first, second]) = pair();
    let disk = &crowd.image.storage;
    disk.failing_flush.set((1, 1));
    assert!(matches!(first.sync(), Err(Fault::System("sync", _))));
    assert!(matches!(second.sync(), Err(Fault::FailedForAnother)));
    let third = crowd.join();
    assert!(third.push(b"more").unwrap() && first.push(b"").is_err() && second.push(b"").is_err());
    assert_eq!(third.mark().synced, 3);
    disk.cut_power(512, false, &mut Random(1));
    assert!(records_of(&crowd.image, None).len() >= 3);
}

#[test]
fn half_a_header_is_erased() {
    let (crowd, [first, second]) = pair();
    let header_at = RECORDS_AT + first.mark().back;
    die_in(&crowd, &first, 2, |writer| writer.push(&[7; 8]));
    assert_ne!(crowd.image.bytes(header_at), [0; RECORD_HEADER]);
    second.release(0).unwrap();
    assert_eq!((crowd.image.bytes(header_at), records_of(&crowd.image, None).len()), ([0; RECORD_HEADER], 3));
}

#[test]
fn a_time_out_is_not_held_against_a_later_holder_whose_lock_looks_the_same() {
    let (crowd, [first, second]) = pair();
    let naps_behind_first = || {
        let (turn, before) = (first.sharing.as_ref().unwrap().acquire(Which::Push, &|| true), crowd.kernel.naps.get());
        assert!(matches!(second.push(b""), Err(Fault::HeldUp(_))));
        turn.unwrap().release();
        crowd.kernel.naps.get() - before
    };
    assert_eq!(naps_behind_first(), 5);
    first.push(b"").unwrap();
    (2..1 << 17).for_each(|_| first.release(0).unwrap());
    assert_eq!(naps_behind_first(), 5);
}
