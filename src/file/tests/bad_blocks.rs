//! Blocks that cannot be read, a disk that is away for a while, and what is never read at all.

use super::disk::*;
use super::process::reopen;
use crate::file::format::*;
use crate::file::protocol::appender::Appender;
use crate::file::protocol::reader::Reader;

const LENGTH: u64 = 1000;

/// A synced ring with `count` records, each filled with its number.
fn ring_of(capacity: u64, count: u8) -> Shared {
    let format = Format::new(capacity, false, [1; 16], [2; 16]);
    let image = image_on(&Disk::new(&format, Without::Nothing), format);
    let mut writer = Appender::new(image.clone());
    (0..count).for_each(|number| writer.push(0, &[number; LENGTH as usize]).unwrap());
    reopen(&image).unwrap();
    image
}

fn numbers_in(image: &Shared) -> Vec<u64> {
    let is_whole = |(sequence, payload): &(u64, Vec<u8>)| *payload == [*sequence as u8; LENGTH as usize];
    records_of(image, None).iter().inspect(|record| assert!(is_whole(record))).map(|record| record.0).collect()
}

#[test]
fn any_one_bad_block_costs_only_its_records_and_a_writer_goes_round_it() {
    let size = size_of_record(LENGTH);
    for page in 0..21 {
        let image = ring_of(64 << 10, 50);
        image.storage.spoil(page as usize);
        let is_spared = |number: &u64| (RECORDS_AT + number * size) / BLOCK != page;
        let spared: Vec<_> = (0..50).filter(is_spared).collect();
        assert_eq!(numbers_in(&image), spared, "block {page}");

        let writer = reopen(&image).unwrap();
        assert_eq!((numbers_in(&image), writer.mark().next), (spared, 50), "block {page}");
        (50..200).for_each(|number| assert!(writer.push(&[number; LENGTH as usize]).unwrap()));
        assert!(image.storage.faults.get() == 0 && image.storage.bad.borrow().is_empty());
        assert_eq!(numbers_in(&image), Vec::from_iter(136..200));
    }
}

#[test]
fn a_disk_that_is_away_is_an_error_and_costs_nothing() {
    let image = ring_of(64 << 10, 50);
    let before = image.storage.cache.borrow().clone();
    let mut reader = Reader::new(buffered(&image), false, false);
    image.storage.is_away.set(true);
    assert!(reopen(&image).is_err());
    reader.read(&mut [0; 4096]);
    assert!(reader.image.storage.check().is_err());
    image.storage.is_away.set(false);
    assert!(*image.storage.cache.borrow() == before);
    reader.rewind(0);
    assert!(reader.read(&mut [0; 4096]).used > 0 && reader.image.storage.check().is_ok());
}

#[test]
fn a_push_that_met_a_bad_block_is_made_again_with_the_same_number() {
    for page in 3..20 {
        let image = ring_of(64 << 10, 100);
        let (writer, disk) = (reopen(&image).unwrap(), &image.storage);
        disk.spoil(page);
        (100..200).for_each(|number| assert!(writer.push(&[number; LENGTH as usize]).unwrap()));
        assert_eq!((disk.faults.get(), numbers_in(&image)), (1, Vec::from_iter(136..200)), "block {page}");
    }
}

#[test]
fn what_was_never_written_is_not_read() {
    let image = ring_of(16 << 20, 5);
    image.storage.bytes_read.set(0);
    assert_eq!(numbers_in(&image), [0, 1, 2, 3, 4]);
    assert_eq!(reopen(&image).unwrap().mark().next, 5);
    assert!(image.storage.bytes_read.get() < 256 << 10, "{} bytes were read", image.storage.bytes_read.get());
}

#[test]
fn a_bad_block_is_mended_before_anything_else_in_its_large_page_is_written() {
    const SIZE: u64 = 528;
    for page in 0..21 {
        let image = ring_of(64 << 10, 0);
        let writer = reopen(&image).unwrap();
        (0..120).for_each(|_| assert!(writer.push(&[7; 500]).unwrap()));
        writer.sync().unwrap();
        image.storage.cut_power(512, false, &mut Random(page));
        image.storage.pages_together.set(8);
        image.storage.spoil(page as usize);
        let is_spared = |at: u64| !(at / BLOCK..=(at + SIZE - 1) / BLOCK).contains(&page);
        let spared: Vec<_> = (0..120).filter(|number| is_spared(RECORDS_AT + number * SIZE)).collect();
        assert_eq!(reopen(&image).unwrap().mark().next, 120, "block {page}");
        assert_eq!(records_of(&image, None).iter().map(|record| record.0).collect::<Vec<_>>(), spared, "block {page}");
    }
}
