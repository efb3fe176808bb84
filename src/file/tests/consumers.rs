//! An outbox on the simulated disk, with 'reject' or with no overflow named: the shipped writers and places, through kills, power cuts and failed flushes.

use super::disk::*;
use super::folder::{PlaceFile, Places};
use super::ledger::demand;
use super::process::{Kernel, Simulated, open};
use crate::file::format::Format;
use crate::file::protocol::consumers::Folder;
use crate::file::protocol::place::Place;
use crate::file::protocol::writer::Found;
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

const LIVES: usize = 8;
const AREA: u64 = 8192;

fn job(sequence: u64) -> Vec<u8> {
    vec![sequence as u8; 1 + Random(sequence).below(1500) as usize]
}

/// What one consumer has been told.
#[derive(Default)]
struct Told {
    /// Once an `open` that named it has returned: the oldest job that had never been released by then.
    owed_from: Option<u64>,
    /// Where it may start after a kill, and after a power cut. Both are empty until it has first been read.
    after_kill: BTreeSet<u64>,
    after_power_cut: BTreeSet<u64>,
}

#[derive(Clone)]
struct Reader {
    place: Rc<Place<PlaceFile>>,
    file: PlaceFile,
    told: Rc<RefCell<Told>>,
    ring: Rc<Disk>,
}

impl Reader {
    fn commit(&self, sequence: u64) {
        let told = &mut *self.told.borrow_mut();
        self.place.commit(sequence).unwrap();
        if self.ring.is_alive() {
            told.after_kill.clear();
        }
        told.after_kill.insert(sequence);
        told.after_power_cut.insert(sequence);
    }

    fn sync(&self, meanwhile: Option<u64>) {
        let (goal, again) = (self.place.committed(), self.clone());
        self.file.meanwhile.set(meanwhile.map(|sequence| Box::new(move || again.commit(sequence)) as _));
        let is_good = self.place.sync().is_ok();
        self.file.meanwhile.take();
        let told = &mut *self.told.borrow_mut();
        told.after_kill.insert(self.place.committed());
        if is_good && self.ring.is_alive() {
            told.after_power_cut = [goal, self.place.committed()].into();
        }
    }
}

/// No other reader is alive. `sure` has the jobs that a sync has covered. It is `None` if a flush has failed.
fn take(
    writer: &Simulated,
    image: &Shared,
    name: &str,
    told: &Rc<RefCell<Told>>,
    sure: &BTreeSet<u64>,
) -> Result<Option<Reader>, String> {
    let (consumers, mark, ring) = (&writer.consumers, writer.mark(), image.storage.clone());
    let file = consumers.folder.open(name, true).unwrap().ok_or("the consumer has gone")?;
    demand!(consumers.folder.try_lock(&file).unwrap(), "a writer has kept the lock");
    let Some((place, was_damaged)) = consumers.take(&file, || Ok(mark), drop).ok().filter(|_| ring.is_alive()) else {
        consumers.folder.unlock(&file);
        return Ok(None);
    };
    let (start, known) = (place.committed(), &mut *told.borrow_mut());
    let is_expected = known.after_kill.is_empty() || (!was_damaged && known.after_kill.contains(&start));
    demand!(is_expected, "{name} starts at {start}, and not in {:?}", known.after_kill);
    let waiting = records_of(image, Some(start));
    for &sequence in sure.range(start.max(known.owed_from.unwrap_or_default())..) {
        demand!(waiting.contains(&(sequence, job(sequence))), "{name} misses job {sequence}");
    }
    demand!(start <= mark.synced, "{name} would skip the next jobs");
    (known.after_kill, known.after_power_cut) = ([start].into(), [start].into());
    Ok(Some(Reader { place: Rc::new(place), file, told: told.clone(), ring }))
}

/// Returns how many jobs were synced.
fn history(seed: u64) -> Result<u64, String> {
    let (random, format) = (&mut Random(seed), Format::new(AREA, seed & 8 == 0, [1; 16], [seed as u8; 16]));
    let (disk, places) = (&Disk::new(&format, Without::Nothing), Rc::<Places>::default());
    let (block, is_shared, is_failing) = ([512, 4096][seed as usize % 2], seed & 2 != 0, seed & 4 != 0);
    let (image, names) = (image_on(disk, format), ["early".to_string(), "late".into()]);
    let (told, mut sure, mut released) = (<[Rc<RefCell<Told>>; 2]>::default(), BTreeSet::new(), 0);
    for life in 0..LIVES {
        disk.calls_left.set(1 + [20, 40, 100, 600].map(|most| random.below(most))[random.below(4) as usize]);
        let (kernel, named) = (Kernel::boot_with(&places), &names[..1 + usize::from(life > 1)]);
        let first = open(&image, &kernel, if life == 0 { Found::Nothing } else { Found::NoWriter }, is_shared);
        let add = |writer: &Simulated| writer.add_consumers(named, |name, bytes| places.put(name, bytes, disk)).is_ok();
        let mut writers = Vec::from_iter(first.ok().filter(add).filter(|_| disk.is_alive()));
        if !writers.is_empty() {
            told[..named.len()].iter().for_each(|told| _ = told.borrow_mut().owed_from.get_or_insert(released));
            writers.extend(is_shared.then(|| open(&image, &kernel, Found::SharedWriters, true).ok()).flatten());
        }
        let (mut readers, mut pushed) = ([None::<Reader>, None], Vec::new());
        while disk.is_alive() && !writers.is_empty() {
            let (writer, who) = (&writers[random.below(writers.len() as u64) as usize], random.below(2) as usize);
            let mark = writer.mark();
            // A power cut can bring released jobs back with gaps among them, which a commit to an earlier position would meet.
            let oldest = mark.first.max(released).min(mark.synced);
            let any_position = |random: &mut Random| match random.below(4) {
                0 => oldest + random.below(1 + mark.synced - oldest),
                _ => mark.synced,
            };
            sure.extend(pushed.extract_if(.., |sequence| *sequence < mark.synced));
            match (random.below(12), &readers[who]) {
                (0..5, _) => {
                    pushed.extend(writer.push(&job(mark.next)).is_ok_and(|had_room| had_room).then_some(mark.next))
                }
                (5 | 6, _) => drop(writer.sync()),
                (_, None) if told[who].borrow().owed_from.is_some() => {
                    readers[who] = take(writer, &image, &names[who], &told[who], &sure)?
                }
                (7 | 8, Some(reader)) => reader.commit(any_position(random)),
                (9 | 10, Some(reader)) => {
                    reader.file.disk.failing_flush.set((u64::from(is_failing && random.below(3) == 0), random.0));
                    reader.sync((random.below(3) == 0).then(|| any_position(random)));
                }
                (_, Some(reader)) if random.below(3) == 0 => {
                    places.unlock(&reader.file);
                    readers[who] = None;
                }
                _ => {}
            }
            released = released.max(writer.mark().first);
            disk.calls_left.set(disk.calls_left.get().saturating_sub(1));
        }
        places.kill_all();
        if random.below(3) > 0 {
            disk.cut_power(block, false, random);
            places.cut_power(block, !is_failing, random);
            for mut told in told.iter().map(|told| told.borrow_mut()) {
                told.after_kill = told.after_power_cut.clone();
            }
        }
    }
    Ok(sure.len() as u64)
}

#[test]
fn a_consumer_misses_no_synced_job_and_starts_where_it_had_committed() {
    let (seeds, mut synced) = (2000 * effort(), 0);
    for seed in 0..seeds {
        synced += history(seed).unwrap_or_else(|broken| panic!("seed {seed}: {broken}"));
    }
    // The ring holds about 10 jobs, so commits have made room.
    assert!(synced > 20 * seeds, "{synced}");
}

#[test]
fn a_push_with_room_looks_at_no_consumer_and_one_that_is_refused_again_looks_at_one() {
    let (format, places) = (Format::new(AREA, true, [1; 16], [2; 16]), Rc::<Places>::default());
    let disk = Disk::new(&format, Without::Nothing);
    let writer = open(&image_on(&disk, format), &Kernel::boot_with(&places), Found::Nothing, false).unwrap();
    let names: Vec<_> = (0..64).map(|number| format!("c{number}")).collect();
    writer.add_consumers(&names, |name, bytes| places.put(name, bytes, &disk)).unwrap();
    let looks = [0; 11].map(|_| {
        places.opened.set(0);
        (writer.push(&[0; 1000]).unwrap(), places.opened.get())
    });
    assert_eq!(looks[..], [&[(true, 0); 8][..], &[(false, 64), (false, 1), (false, 1)]].concat());
}
