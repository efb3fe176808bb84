//! Fuzzing the parser: random damage, and files made to mislead it.

use super::disk::*;
use super::process::reopen;
use crate::file::format::*;
use crate::file::protocol::appender::Appender;

const AREA: u64 = 64 << 10;

#[test]
fn damage_costs_only_the_records_that_it_touches() {
    // In 1826 the marks are lost, and an earlier lap's header covers the newest records.
    for seed in (0..150 * effort()).chain([1826]) {
        let random = &mut Random(seed);
        let format = Format::new(AREA - seed % 8, false, [1; 16], [seed as u8; 16]);
        let disk = Disk::new(&format, Without::Nothing);
        let image = image_on(&disk, format);
        let (mut writer, mut pushed) = (Appender::new(image.clone()), Vec::new());
        for _ in 0..random.below(200) {
            let most = [30, 600, 4000][random.below(3) as usize];
            let mut payload = vec![0; random.below(most) as usize];
            let at = (RECORDS_AT + format.position_after(writer.mark.back, payload.len() as u64) % AREA) as usize;
            // Often the very bytes that it will replace, which are other records.
            let source = [at + RECORD_HEADER, 8 * random.below(AREA / 8) as usize][random.below(2) as usize];
            let length = payload.len();
            match random.below(3) {
                0 => random.fill(&mut payload),
                _ => payload.copy_from_slice(&disk.cache.borrow()[source..source + length]),
            }
            writer.push(0, &payload).unwrap();
            pushed.push((at..at + size_of_record(length as u64) as usize, payload));
        }

        let before = disk.cache.borrow().clone();
        for _ in 0..random.below(6) {
            let mut bytes = disk.cache.borrow_mut();
            let length = [1, 8, 512, 9000][random.below(4) as usize];
            let [at, other] = [(); 2].map(|()| random.below((bytes.len() - length) as u64) as usize);
            match random.below(4) {
                0 => bytes[at..at + length].fill([0, 0xff][other % 2]),
                1 => bytes.copy_within(other & !7..(other & !7) + length, at & !7),
                2 => random.fill(&mut bytes[BLOCK as usize..RECORDS_AT as usize]),
                _ => random.fill(&mut bytes[at..at + length]),
            }
        }
        disk.count_all_as_written();
        let after = disk.cache.borrow().clone();
        let untouched = |&(sequence, (place, _)): &(u64, &(std::ops::Range<usize>, _))| {
            sequence >= writer.mark.first && before[place.clone()] == after[place.clone()]
        };
        let expected: Vec<_> =
            (0..).zip(&pushed).filter(untouched).map(|(n, (_, payload))| (n, payload.clone())).collect();
        let from = random.below(pushed.len() as u64 + 1);
        for has_recovered in [false, true] {
            // With its marks gone, a dropped record that was not overwritten may be back.
            let (back, found): (Vec<_>, Vec<_>) =
                records_of(&image, None).into_iter().partition(|it| it.0 < writer.mark.first);
            assert!(back.iter().all(|(sequence, payload)| pushed[*sequence as usize].1 == *payload), "seed {seed}");
            assert!(found == expected, "seed {seed}, recovered: {has_recovered}");
            let later = records_of(&image, Some(from.max(writer.mark.first)));
            assert!(later.iter().eq(expected.iter().filter(|record| record.0 >= from)), "seed {seed}, from {from}");
            reopen(&image).unwrap();
        }
    }
}

/// Whoever can read the salt can forge anything. That must still cost no more than a few passes.
#[test]
fn forged_headers_and_marks_take_linear_time() {
    for seed in 0..12 * effort() {
        let random = &mut Random(seed);
        let format = Format::new(AREA, false, [1; 16], [2; 16]);
        let disk = Disk::new(&format, Without::Nothing);
        let image = image_on(&disk, format);
        let mut number =
            |end: u64| [0, 1, end - 1, random.below(end)][(seed / 3 + random.below(1 + seed % 3 * 2)) as usize % 4];
        for index in (0..AREA - 32).step_by(RECORD_HEADER) {
            let length = (AREA - index - 32).min(number(AREA / 4).max(4000 * (seed % 2)));
            let record = format.record_after(number((1 << 40) - 1) * AREA + index, number((1 << 53) - 1), length);
            let header = record.map_or([0xff; RECORD_HEADER], |record| format.record_header(&record));
            disk.cache.borrow_mut()[(RECORDS_AT + index) as usize..][..RECORD_HEADER].copy_from_slice(&header);
        }
        disk.count_all_as_written();
        let [back, front, next, first] = [1 << 53; 4].map(&mut number);
        image.write_mark(LIVE_AT[0], &Mark { back: 8 * back, next, front: 8 * front, first, synced: first });
        assert!(records_of(&image, None).is_sorted_by(|a, b| a.0 < b.0));
        let _ = reopen(&image).unwrap().push(b"more");
        assert!(disk.bytes_read.get() < 60 * AREA, "seed {seed}: {} bytes were read", disk.bytes_read.get());
    }
}

#[test]
fn any_change_to_a_header_is_noticed() {
    let format = Format::new(AREA, true, [1; 16], [2; 16]);
    assert_eq!(Format::parse(&format.header()), Ok(format));
    for bit in 0..8 * HEADER_SIZE {
        let mut header = format.header();
        header[bit / 8] ^= 1 << (bit % 8);
        assert!(Format::parse(&header).is_err());
    }
}
