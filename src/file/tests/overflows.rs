//! Naming an overflow on the simulated disk, through kills, power cuts and failed flushes.

use super::disk::*;
use super::process::{Kernel, open, open_with};
use crate::file::format::Format;
use crate::file::format::overflow::Overflow::{self, Overwrite, Reject};
use crate::file::protocol::fault::Fault;
use crate::file::protocol::headers::overflow_of;
use crate::file::protocol::writer::Found;

#[test]
fn a_change_leaves_the_old_choice_or_the_new_and_a_header() {
    let mut changes = 0;
    for seed in 0..3000 * effort() {
        let random = &mut Random(seed);
        let format = Format::new(8192, seed.is_multiple_of(3), [1; 16], [seed as u8; 16]);
        let disk = Disk::new(&format, Without::Nothing);
        let image = image_on(&disk, format);
        let is_failing = seed % 4 >= 2;
        // What the disk may have: the last choice whose `open` returned, and any that were tried since.
        let mut possible: Vec<Option<Overflow>> = vec![format.rejects.then_some(Reject)];
        for _ in 0..12 {
            let named = [None, Some(Reject), Some(Overwrite)][random.below(3) as usize];
            disk.calls_left.set(1 + random.below(30));
            disk.failing_flush.set((if is_failing { random.below(8) } else { 0 }, random.below(1 << 32)));
            let opened = open_with(&image, &Kernel::boot(), Found::NoWriter, seed.is_multiple_of(5), named);
            if let Some(writer) = opened.ok().filter(|_| disk.is_alive()) {
                let seen = overflow_of(&buffered(&image));
                assert_eq!(writer.rejects(), seen == Some(Reject), "seed {seed}");
                assert!(named.map_or(possible.contains(&seen), |_| named == seen), "seed {seed}");
                changes += u64::from(!possible.contains(&seen));
                possible = vec![seen];
            } else {
                possible.extend(named.map(Some));
            }
            if random.below(2) == 0 {
                disk.cut_power([512, 4096][seed as usize % 2], !is_failing, random);
                assert!(format.headers_at().into_iter().any(|at| image.bytes(at) == format.header()), "seed {seed}");
            }
            assert!(possible.contains(&overflow_of(&buffered(&image))), "seed {seed}: it is not in {possible:?}");
        }
    }
    assert!(changes > 1000, "{changes}");
}

#[test]
fn beside_live_writers_only_an_overflow_that_changes_nothing_can_be_named() {
    for (has_forwarder, named, is_taken) in [(false, Overwrite, true), (true, Overwrite, false), (false, Reject, false)]
    {
        let format = Format::new(8192, false, [1; 16], [2; 16]);
        let image = image_on(&Disk::new(&format, Without::Nothing), format);
        let kernel = Kernel::boot();
        let first = open(&image, &kernel, Found::Nothing, true).unwrap();
        if has_forwarder {
            first.open_stream(7).unwrap();
        }
        let second = open_with(&image, &kernel, Found::SharedWriters, true, Some(named));
        assert_eq!(matches!(second, Err(Fault::OtherOverflow { .. })), !is_taken);
        assert_eq!(first.overflow().unwrap(), is_taken.then_some(named));
    }
}
