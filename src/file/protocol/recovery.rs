//! What a file holds after its writer has gone, however it went.

use super::buffered::{Buffered, Device};
use super::headers;
use super::image::{Image, Storage};
use super::unwritten;
use crate::file::format::*;
use std::io;
use std::ops::Range;

/// Laps' worth of torn records that are searched for others. Real damage comes nowhere near it.
const MOST_TORN_LAPS: u64 = 8;

/// A file's marks, and the parts of its area that may hold anything but zeros.
pub struct Survey {
    /// How far the ring had got: the furthest of its marks and its records.
    pub mark: Mark,
    /// Indices, in order.
    written: Vec<Range<u64>>,
}

/// Changes nothing.
pub fn survey<D: Device>(image: &Image<Buffered<D>>) -> Survey {
    // A record that follows another is stepped over unread, which can hide later ones that no mark covers.
    let may_skim = image.live_mark().is_some();
    let marks = CHECKPOINTS_AT.into_iter().chain(LIVE_AT).filter_map(|at| image.mark_at(at));
    let mut mark = marks.fold(Mark::default(), Mark::furthest);
    let (area, written) = (image.format.area(), written_parts(image, mark.back));
    let (mut index, mut torn, mut expected) = (0, 0, None);
    for part in &written {
        index = index.max(part.start);
        while index < part.end && !image.storage.has_failed() {
            let Some(record) = image.header_at(index) else {
                index = image.step_from(index, part.end);
                continue;
            };
            // Any lap will do here, so one header in 2^32 holds by chance. It must follow a record, or be whole.
            let follows = expected == Some((record.position, record.sequence));
            let is_passed = (follows && may_skim) || image.is_whole(&record);
            if follows || is_passed {
                expected = Some((record.end(), record.sequence + 1));
                mark = mark.furthest(Mark { back: record.end(), next: record.sequence + 1, ..mark });
            }
            if is_passed {
                index += record.size();
            } else {
                // It may be an earlier lap's, with later records inside.
                torn += record.size();
                index += if torn <= MOST_TORN_LAPS * area { 8 } else { record.size() };
            }
        }
    }
    if mark.back - mark.front > area {
        mark.front = mark.back - area;
        mark.first = image.find(mark.front, mark.back, mark.first).map_or(mark.next, |oldest| oldest.sequence);
    }
    mark.next = mark.next.max(mark.first);
    Survey { mark, written }
}

/// All that the marks cover is read, whatever the file system says. It is asked only about what lies beyond them.
fn written_parts<D: Device>(image: &Image<Buffered<D>>, back: u64) -> Vec<Range<u64>> {
    let area = image.format.area();
    let index_of = |at: u64| at.saturating_sub(RECORDS_AT).next_multiple_of(8).min(area);
    let mut parts: Vec<_> = std::iter::once(0..back.min(area)).collect();
    if back < area {
        for data in image.storage.device.written(image.format.file_size()) {
            // A header may begin with zeros.
            let start = index_of(data.start).saturating_sub(RECORD_HEADER as u64);
            let covered = parts.last().map_or(0, |last| last.end);
            parts.extend(Some(start.max(covered)..index_of(data.end)).filter(|part| !part.is_empty()));
        }
    }
    parts
}

/// Runs of numbers that should have had records.
pub type Gaps = Vec<Range<u64>>;

pub struct Recovered {
    pub goal: Goal,
    /// Those that the last recovery had not found already.
    pub new_gaps: Gaps,
}

/// Leaves the whole records and nothing else, all on the disk. Under the writer's lock.
///
/// After a write to the disk has failed, Linux keeps the page in its cache and counts it as clean. So what a read gives
/// proves nothing, and all that no good sync has covered is written again.
pub fn recover<D: Device>(image: &Image<Buffered<D>>) -> io::Result<Recovered> {
    try_to_recover(image).inspect_err(|_| {
        if image.bytes(RECOVERING_AT) != [0] {
            image.storage.write(SYNC_STATE_AT, &[SYNC_FAILED]);
        }
    })
}

fn try_to_recover<D: Device>(image: &Image<Buffered<D>>) -> io::Result<Recovered> {
    let (file, area) = (&image.storage, image.format.area());
    // If the last recovery did not end, its zeros may be in the cache alone.
    let distrusts_zeros = image.bytes(RECOVERING_AT) != [0];
    file.write(RECOVERING_AT, &[1]);
    // A killed writer's last checkpoint may be only in memory, and then the other one is all that the disk has.
    file.flush()?;
    let Survey { mut mark, written } = survey(image);
    let mut changed_to = mark.back;
    let mut erase = |from: u64, until: u64| {
        for indices in image.format.indices_of(from..until) {
            let overlap = |part: &Range<u64>| part.start.max(indices.start)..part.end.min(indices.end);
            changed_to =
                written.iter().map(|part| erase(image, overlap(part), distrusts_zeros)).fold(changed_to, u64::max);
        }
    };

    // Left in place, half a record could be completed by later writes, and come back under a number given out again.
    let (mut kept_to, mut position, mut sequence) = (mark.front, mark.front, mark.first);
    let (mut oldest, mut is_rewritten, mut gaps, mut expected) = (None, false, Gaps::new(), mark.first);
    while let Some(record) = image.find(position, mark.back, sequence) {
        (position, sequence) = (record.end(), record.sequence + 1);
        if record.sequence >= mark.synced && !std::mem::replace(&mut is_rewritten, true) {
            image.format.indices_of(record.position..mark.back).into_iter().for_each(|part| rewrite(image, part));
        }
        if image.is_whole(&record) {
            if kept_to < record.position {
                erase(kept_to, record.position);
            }
            gaps.extend(Some(expected..record.sequence).filter(|gap| !gap.is_empty()));
            (kept_to, expected) = (record.end(), sequence);
            mark.next = mark.next.max(sequence);
            oldest.get_or_insert((record.position, record.sequence));
        }
    }
    erase(kept_to, mark.front + area);
    gaps.extend(Some(expected..mark.next).filter(|gap| !gap.is_empty()));
    (mark.front, mark.first) = oldest.unwrap_or((mark.back, mark.next));

    let overflow = headers::overflow_of(image);
    if distrusts_zeros || !headers::have(image, overflow) {
        headers::write(image, overflow)?;
    }
    let [one, other] = CHECKPOINTS_AT.map(|at| image.mark_at(at).map(|checkpoint| (checkpoint.next, checkpoint.first)));
    let older = usize::from(other < one);
    image.write_mark(CHECKPOINTS_AT[older], &mark);
    file.mend();
    file.flush()?;
    let may_have_failed = distrusts_zeros || image.bytes(SYNC_STATE_AT) != [0];
    if may_have_failed || unwritten::is_under_records(&file.device, &image.format, mark.back)? {
        unwritten::fill(&file.device, &image.format, changed_to)?;
    }
    file.write(RECOVERING_AT, &[0]);
    let new_gaps = remember(image, gaps);
    file.check()?;
    Ok(Recovered { goal: Goal { mark, checkpoint: older }, new_gaps })
}

/// Notes the gaps in the live page, as far as it has room, and returns those that were not there.
fn remember(image: &Image<impl Storage>, mut gaps: Gaps) -> Gaps {
    let sum_of = |gap: &Range<u64>| image.format.check_of(0, gap.start, gap.end);
    let known: [u32; 64] = bytemuck::cast(image.bytes::<256>(KNOWN_GAPS_AT));
    let now: [u32; 64] = std::array::from_fn(|index| gaps.get(index).map_or(0, sum_of));
    if now != known {
        image.storage.write(KNOWN_GAPS_AT, bytemuck::cast_slice(&now));
    }
    gaps.retain(|gap| !known.contains(&sum_of(gap)));
    gaps
}

/// Reads the bytes at these indices, no more than one block of the file at a time.
fn each_block(image: &Image<impl Storage>, indices: Range<u64>, mut visit: impl FnMut(u64, &mut [u8])) {
    let (mut index, mut block) = (indices.start, [0; BLOCK as usize]);
    while index < indices.end && !image.storage.has_failed() {
        let bytes = &mut block[..(indices.end - index).min(BLOCK - index % BLOCK) as usize];
        image.storage.read(RECORDS_AT + index, bytes);
        visit(RECORDS_AT + index, bytes);
        index += bytes.len() as u64;
    }
}

fn rewrite(image: &Image<impl Storage>, indices: Range<u64>) {
    each_block(image, indices, |at, bytes| image.storage.write(at, bytes));
}

/// Blocks that are zeros already are left clean, unless `always`. Returns the index after the last that it wrote, or 0.
fn erase(image: &Image<impl Storage>, indices: Range<u64>, always: bool) -> u64 {
    let mut end = 0;
    each_block(image, indices, |at, bytes| {
        if always || bytes.iter().fold(0, |bits, byte| bits | byte) != 0 {
            bytes.fill(0);
            image.storage.write(at, bytes);
            end = at - RECORDS_AT + bytes.len() as u64;
        }
    });
    end
}
