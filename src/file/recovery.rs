//! What a file holds after its writer has gone, however it went.

use super::format::*;
use super::image::{Image, Storage};
use std::io;

/// Laps' worth of torn records that are searched for others. Real damage comes nowhere near it.
const PATIENCE: u64 = 8;

/// How far the ring had got: the furthest of its marks and its records. Changes nothing.
pub fn survey(image: &Image<impl Storage>) -> Mark {
    let marks = FLOORS_AT.into_iter().chain(LIVE_AT).filter_map(|at| image.mark_at(at));
    let mut mark = marks.fold(Mark::default(), Mark::furthest);
    let area = image.format.area();
    // A record that follows another is stepped over unread, which can hide later ones that no mark covers.
    let may_skim = image.live_mark().is_some();
    let (mut index, mut torn, mut expected) = (0, 0, None);
    while index < area {
        let Some(record) = image.header_at(index) else {
            index = image.step_from(index);
            continue;
        };
        // Any lap will do here, so one header in 2^32 holds by chance. It must follow a record, or be whole.
        let follows = expected == Some((record.position, record.sequence));
        let is_passed = (follows && may_skim) || image.is_whole(&record);
        if follows || is_passed {
            expected = Some((record.end(), record.sequence + 1));
            mark = mark.furthest(Mark { head: record.end(), next: record.sequence + 1, ..mark });
        }
        if is_passed {
            index += record.size();
        } else {
            // It may be an earlier lap's, with later records inside.
            torn += record.size();
            index += if torn <= PATIENCE * area { 8 } else { record.size() };
        }
    }
    if mark.head - mark.tail > area {
        mark.tail = mark.head - area;
        mark.first = image.find(mark.tail, mark.head, mark.first).map_or(mark.next, |oldest| oldest.sequence);
    }
    mark.next = mark.next.max(mark.first);
    mark
}

/// Leaves the whole records and nothing else, all on the disk. Under the writer's lock.
pub fn recover(image: &Image<impl Storage>) -> io::Result<Mark> {
    // A killed writer's last floor may be only in memory, and then the other one is all that the disk has.
    image.storage.flush()?;
    let mut mark = survey(image);
    // Left in place, half a record could be completed by later writes, and come back under a number given out again.
    let (mut kept_to, mut position, mut sequence) = (mark.tail, mark.tail, mark.first);
    while let Some(record) = image.find(position, mark.head, sequence) {
        (position, sequence) = (record.end(), record.sequence + 1);
        if image.is_whole(&record) {
            if kept_to < record.position {
                image.erase(kept_to, record.position);
            }
            kept_to = record.end();
            mark.next = mark.next.max(sequence);
        }
    }
    image.erase(kept_to, mark.tail + image.format.area());
    for at in image.format.headers_at() {
        if image.bytes(at) != image.format.header() {
            image.storage.write(at, &image.format.header());
        }
    }
    Ok(mark)
}
