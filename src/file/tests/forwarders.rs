//! Forwarders and a consumer on the simulated disk, among shared writers that come, die at any store, and lose power.

use super::disk::*;
use super::folder::Places;
use super::ledger::{any_payload, demand};
use super::process::{Kernel, Simulated, open};
use crate::file::format::Format;
use crate::file::protocol::consumers::Folder;
use crate::file::protocol::streams::Stream;
use crate::file::protocol::writer::Found;
use std::rc::Rc;

const AREA: u64 = 8192;

struct Member {
    writer: Simulated,
    /// Its forwarder's stream, and the index of that stream's entry.
    forwarder: Option<(usize, usize)>,
}

/// Returns how many pushes were stored, and how many were refused.
fn history(seed: u64) -> Result<[u64; 2], String> {
    let random = &mut Random(seed);
    let format = Format::new(AREA, seed.is_multiple_of(2), [1; 16], [seed as u8; 16]);
    let disk = Disk::new(&format, Without::Nothing);
    let image = image_on(&disk, format);
    let places = Rc::<Places>::default();
    let mut kernel = Kernel::boot_with(&places);
    let mut members: Vec<Member> = Vec::new();
    // What each of two streams has taken, and what the consumer has committed once there is one.
    let mut taken = [0; 2];
    let mut committed: Option<u64> = None;
    let mut counts = [0; 2];
    for _ in 0..300 {
        disk.calls_left.set(u64::MAX);
        if members.is_empty() || (members.len() < 3 && random.below(8) == 0) {
            let found = if members.is_empty() { Found::NoWriter } else { Found::SharedWriters };
            let writer = open(&image, &kernel, found, true).unwrap();
            let named = Vec::from_iter((seed % 4 >= 2 && random.below(4) == 0).then(|| "mail".to_string()));
            writer.add_consumers(&named, |name, bytes| places.put(name, bytes, &disk)).unwrap();
            committed = committed.or(named.first().map(|_| 0));
            members.push(Member { writer, forwarder: None });
        }
        let who = random.below(members.len() as u64) as usize;
        let open_streams = members.iter().filter_map(|member| member.forwarder.map(|(stream, _)| taken[stream]));
        let held_from = open_streams.chain(committed).min();
        let Member { writer, forwarder } = &mut members[who];
        // Any repair is over after this turn.
        writer.in_turn(|_| Ok(())).unwrap();
        let before = writer.mark();
        let oldest_held =
            image.records(before).map(|it| it.sequence).find(|&it| held_from.is_some_and(|from| it >= from));
        disk.calls_left.set(if random.below(12) == 0 { 1 + random.below(6) } else { u64::MAX });
        match (random.below(12), *forwarder) {
            (0, None) => {
                let stream = random.below(2) as usize;
                *forwarder = writer.open_stream(stream as u32).ok().map(|index| (stream, index));
            }
            (0, Some(_)) if random.below(3) == 0 => {
                writer.close_stream();
                *forwarder = None;
            }
            (1 | 2, Some((stream, index))) => {
                // It may fall back, as after a failover.
                taken[stream] = before.synced - random.below(4).min(before.synced);
                Stream::at(&writer.image.storage, index).note(taken[stream]);
            }
            (3, Some((stream, _))) if format.rejects => drop(writer.release_taken(taken[stream])),
            (4, _) => drop(writer.sync()),
            (5, _) if committed.is_some() => {
                disk.calls_left.set(u64::MAX);
                let file = places.open("mail", true).unwrap().unwrap();
                let (place, _) = writer.consumers.take(&file, || Ok(before), drop).unwrap();
                place.commit(before.synced).and_then(|()| place.sync()).unwrap();
                committed = Some(before.synced);
            }
            _ => {
                let had_room = writer.push(&any_payload(random)).unwrap_or(true);
                demand!(had_room || !disk.is_alive() || format.rejects || held_from.is_some(), "refused for no one");
                counts[usize::from(!had_room)] += 1;
            }
        }
        let first = image.live_mark().unwrap().first;
        demand!(oldest_held.is_none_or(|held| first <= held), "{oldest_held:?} has gone");
        if random.below(60) == 0 {
            members.clear();
            disk.cut_power(512, false, random);
            places.kill_all();
            places.cut_power(512, false, random);
            kernel = Kernel::boot_with(&places);
        } else if !disk.is_alive() {
            members.remove(who).writer.image.storage.kill();
            places.kill_all();
        }
    }
    Ok(counts)
}

#[test]
fn no_push_takes_the_room_of_a_record_that_someone_is_waiting_for() {
    let (mut stored, mut refused) = (0, 0);
    for seed in 0..400 * effort() {
        let counts = history(seed).unwrap_or_else(|broken| panic!("seed {seed}: {broken}"));
        stored += counts[0];
        refused += counts[1];
    }
    // A ring holds about 20 records.
    assert!(stored > 400 * 60 && refused > 400 * 20, "{stored} stored, {refused} refused");
}

#[test]
fn a_plain_log_looks_at_nobody_once_its_forwarder_has_gone() {
    let format = Format::new(AREA, false, [1; 16], [2; 16]);
    let image = image_on(&Disk::new(&format, Without::Nothing), format);
    let kernel = Kernel::boot();
    let [first, second] =
        [Found::Nothing, Found::SharedWriters].map(|found| open(&image, &kernel, found, true).unwrap());
    second.open_stream(7).unwrap();
    assert_eq!((0..20).filter(|_| first.push(&[0; 1000]).unwrap()).count(), 8);
    second.image.storage.kill();
    assert!((0..20).all(|_| first.push(&[0; 1000]).unwrap()));
    assert_eq!((crate::file::protocol::holds::read(&first.image.storage), first.dropped()), (0, 20));
}
