//! Copying a recovered ring into a file of another size. It works on any `Device`, so that the tests can cut the power.

use super::buffered::{Buffered, Device};
use super::headers;
use super::image::{Image, Storage};
use super::moves::{Move, Moves};
use crate::file::format::checksum::of_words;
use crate::file::format::*;
use std::io;

/// How much is written at a time, and between flushes. Those who wait see no progress during a flush.
const PIECE: usize = 1 << 20;
const FLUSHED_EVERY: u64 = 64 << 20;

/// Which records a resize keeps, and where it puts them.
pub struct Plan {
    /// From its front on, in the old file's positions.
    pub kept: Mark,
    moved: Move,
    pub left_out: u64,
}

/// The newest records that fit, with no gap in their numbers that was not there before.
pub fn plan(old: &Image<impl Storage>, mark: Mark, new: &Format) -> Plan {
    let lap_of = |record: &Record| old.format.place_of(record.position).0;
    let (mut last, mut gap, mut longest_fits_from) = (None::<Record>, mark.front..mark.front, 0);
    for record in old.records(mark) {
        if let Some(before) = last.replace(record).filter(|before| lap_of(before) < lap_of(&record)) {
            gap = before.end()..record.position;
        }
        if record.length > new.longest_payload() {
            longest_fits_from = record.end();
        }
    }
    let end = last.map_or(mark.back, |last| last.end());
    let size_from = |start: u64| end - start - if start < gap.start { gap.end - gap.start } else { 0 };
    let fits = |record: &Record| record.position >= longest_fits_from && size_from(record.position) <= new.area();
    let mut left_out = 0;
    let oldest = old.records(mark).find(|record| {
        left_out += u64::from(!fits(record));
        fits(record)
    });
    let (front, first) = oldest.map_or((end, mark.next), |oldest| (oldest.position, oldest.sequence));
    let moved = Move {
        old_capacity: old.format.capacity,
        next: mark.next,
        back: size_from(front),
        split: gap.start.saturating_sub(front),
        old_start: front,
        old_split: gap.end.max(front),
    };
    Plan { kept: Mark { front, first, back: end, ..mark }, moved, left_out }
}

/// Makes a whole ring of `draft`, which is all zeros, and puts it on the disk. Only then may it take the old file's place.
pub fn copy<D: Device>(old: &Image<Buffered<D>>, plan: &Plan, new: &Format, draft: &impl Device) -> io::Result<()> {
    let (mut piece, mut piece_at, mut flushed_to) = (Vec::new(), 0, 0);
    for record in old.records(plan.kept) {
        let position = plan.moved.new_position(record.position);
        if piece.len() >= PIECE || position != piece_at + piece.len() as u64 {
            draft.write_at(RECORDS_AT + piece_at, &piece)?;
            piece.clear();
            piece_at = position;
        }
        if piece_at - flushed_to >= FLUSHED_EVERY {
            draft.flush()?;
            flushed_to = piece_at;
        }
        let start = piece.len();
        piece.try_reserve(record.size() as usize)?;
        piece.resize(start + record.size() as usize, 0);
        let (header, padded) = piece[start..].split_at_mut(RECORD_HEADER);
        old.storage.read(record.payload_at(), padded);
        // A record that has been damaged since the recovery must not get a good checksum.
        if of_words(record.check, padded) == record.checksum
            && let Some(moved) = new.record_after(position, record.sequence, record.length)
        {
            header.copy_from_slice(&new.record_header(&Record { checksum: of_words(moved.check, padded), ..moved }));
        }
    }
    draft.write_at(RECORDS_AT + piece_at, &piece)?;

    let Mark { next, first, .. } = plan.kept;
    let mark = Mark { back: plan.moved.back, next, front: 0, first, synced: next };
    for at in CHECKPOINTS_AT.into_iter().chain(LIVE_AT) {
        draft.write_at(at, &new.mark_bytes(&mark))?;
    }
    let mut moves = Moves::of(old);
    moves.add(plan.moved);
    for at in new.headers_at() {
        draft.write_at(at, &headers::block(new, &moves, headers::choice_of(old)))?;
    }
    let streams: [u8; (STREAMS_AT.end - STREAMS_AT.start) as usize] = old.bytes(STREAMS_AT.start);
    draft.write_at(STREAMS_AT.start, &streams)?;
    old.storage.check()?;
    draft.flush()
}
