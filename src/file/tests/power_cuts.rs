//! Histories of many kills and power cuts in a row, at any write, during recovery too. In half of them flushes fail as
//! well, and blocks go bad.

use super::crowd::Crowd;
use super::disk::*;
use super::ledger::demand;
use super::process::{open, reopen};
use crate::file::format::*;
use crate::file::protocol::appender::Appender;
use crate::file::protocol::image::Storage;
use crate::file::protocol::writer::{FlushRules, Found};
use std::rc::Rc;

const LIVES: usize = 6;
const AREA: u64 = 8192;
/// From this seed on, the file has times.
const TIMED_SEEDS: u64 = 1 << 32;

fn history(seed: u64, without: Without) -> Result<(), String> {
    history_under(LINUX, seed, without)
}

fn history_under(rules: FlushRules, seed: u64, without: Without) -> Result<(), String> {
    let random = &mut Random(seed);
    let format = Format::new(AREA, seed.is_multiple_of(3), [1; 16], [seed as u8; 16]).with_times(seed >= TIMED_SEEDS);
    let (disk, block) = (&Disk::new(&format, without), [512, 4096][seed as usize % 2]);
    disk.follow(rules);
    let image = image_on(disk, format);
    let crowd = Crowd::new(&image, !seed);
    for life in 0..LIVES {
        disk.calls_left.set(1 + [12, 40, 200].map(|most| random.below(most))[random.below(3) as usize]);
        let is_failing = seed % 4 >= 2;
        disk.failing_flush.set((if is_failing { random.below(5) } else { 0 }, random.below(1 << 32)));
        disk.is_opening.set(true);
        let writer = open(&image, &crowd.kernel, if life == 0 { Found::Nothing } else { Found::NoWriter }, false);
        disk.is_opening.set(false);
        if let Some(writer) = writer.ok().filter(|_| disk.is_alive()) {
            crowd.ledger.borrow_mut().reopen(&writer.mark())?;
            crowd.writers.replace(vec![Rc::new(writer)]);
            let between_syncs = [3, 10, 1000][random.below(3) as usize];
            while crowd.is_working() {
                crowd.step(between_syncs);
                // A full ring that rejects writes nothing.
                disk.calls_left.set(disk.calls_left.get().saturating_sub(1));
            }
            // A writer whose sync has failed must do no more.
            (0..3).for_each(|_| crowd.step(2));
            crowd.kill_all();
            crowd.outcome()?;
            demand!(disk.faults.get() == 0, "the writer met a bad block that recovery had left");
        }
        disk.fault.set(None);
        disk.faults.set(0);
        let ledger = &mut *crowd.ledger.borrow_mut();
        if random.below(3) < 1 + u64::from(is_failing) {
            if random.below(4) == 0 && disk.evict(random) {
                ledger.next = ledger.synced;
            }
            ledger.check(&image, ledger.next, &[])?;
        } else {
            let mut spoiled: Vec<_> =
                disk.cut_power(block, !is_failing, random).into_iter().map(|at| at..at + block).collect();
            if is_failing && random.below(4) == 0 {
                let at = (RECORDS_AT + random.below(AREA / BLOCK) * BLOCK) as usize;
                disk.spoil(at / BLOCK as usize);
                spoiled.push(at..at + BLOCK as usize);
            }
            ledger.next = ledger.synced;
            ledger.check(&image, ledger.synced, &spoiled)?;
        }
    }
    Ok(())
}

#[test]
fn nothing_synced_is_lost_and_nothing_false_appears() {
    for seed in 0..4000 * effort() {
        assert_eq!(history(seed, Without::Nothing), Ok(()), "seed {seed}");
    }
}

#[test]
fn each_safeguard_is_needed() {
    use Without::*;
    for without in [Zeroing, Checkpoints, SyncOnOpening, RewritingRecords, Mending, WritingPastCache] {
        let failure = (0..100_000).find_map(|seed| Some((seed, history(seed, without).err()?)));
        println!("without {without:?}: {failure:?}");
        let (seed, _) = failure.unwrap_or_else(|| panic!("the histories pass without {without:?}"));
        assert_eq!(history(seed, Without::Nothing), Ok(()), "seed {seed} fails with {without:?} too");
    }
}

/// A sole writer on Windows does just what one on Linux does.
#[test]
fn nothing_synced_is_lost_where_a_flush_is_silent_about_mapped_pages() {
    for seed in 0..2000 * effort() {
        assert_eq!(history_under(MACOS, seed, Without::Nothing), Ok(()), "seed {seed}");
    }
    assert!((0..2000).any(|seed| history_under(MACOS, seed, Without::WritingAgain).is_err()));
}

#[test]
fn a_sync_writes_records_again_in_runs() {
    let format = Format::new(AREA, false, [1; 16], [2; 16]);
    let disk = Disk::new(&format, Without::Nothing);
    disk.follow(MACOS);
    let writer = reopen(&image_on(&disk, format)).unwrap();
    (0..200).for_each(|_| assert!(writer.push(&[7; 8]).unwrap()));
    let before = disk.write_calls.get();
    writer.sync().unwrap();
    // The simulated stride is 250 bytes, which is 8 of these records.
    assert!((25..30).contains(&(disk.write_calls.get() - before)));
}

/// The histories meet this only once in a million.
#[test]
fn zeros_that_a_failed_recovery_left_in_the_cache_are_written_again() {
    let leaves_zeros = |seed: u64, without: Without| {
        let format = Format::new(AREA, false, [1; 16], [2; 16]);
        let disk = Disk::new(&format, without);
        let image = image_on(&disk, format);
        disk.write(RECORDS_AT, &[7; AREA as usize]);
        disk.is_opening.set(true);
        disk.failing_flush.set((2, seed));
        assert!(reopen(&image).is_err() && reopen(&image).is_ok());
        disk.cut_power(512, false, &mut Random(seed));
        image.bytes(RECORDS_AT) == [0; AREA as usize]
    };
    assert!((0..20).all(|seed| leaves_zeros(seed, Without::Nothing)));
    assert!(!(0..20).all(|seed| leaves_zeros(seed, Without::RewritingZeros)));
}

#[test]
fn nothing_of_an_earlier_lap_appears_as_new() {
    for seed in 0..200 {
        let format = Format::new(AREA, false, [1; 16], [2; 16]);
        let disk = Disk::new(&format, Without::Nothing);
        let mut writer = Appender::new(image_on(&disk, format));
        (0..3 * 64 + seed % 7).for_each(|_| writer.push(0, &[7; 104]).unwrap());
        disk.cut_power(512, true, &mut Random(seed));
        let next = reopen(&image_on(&disk, format)).unwrap().mark().next;
        let records = records_of(&image_on(&disk, format), None);
        assert!(
            next <= writer.mark.next && records.iter().all(|&(sequence, _)| sequence < next && sequence + 64 >= next)
        );
    }
}

#[test]
fn a_file_with_times_is_as_safe() {
    for seed in TIMED_SEEDS..TIMED_SEEDS + 400 {
        assert_eq!(history(seed, Without::Nothing), Ok(()), "seed {seed}");
    }
}

#[test]
fn a_sync_leaves_the_checkpoint_of_the_one_before_alone() {
    let format = Format::new(AREA, false, [1; 16], [2; 16]);
    let image = image_on(&Disk::new(&format, Without::Nothing), format);
    let writer = reopen(&image).unwrap();
    for next in 1..6 {
        assert!(writer.push(b"more").unwrap());
        writer.sync().unwrap();
        let mut nexts = CHECKPOINTS_AT.map(|at| image.mark_at(at).map(|mark| mark.next));
        nexts.sort();
        assert_eq!(nexts, [Some(next - 1), Some(next)]);
    }
}
