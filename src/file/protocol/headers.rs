//! The two blocks that each hold a copy of the header, of the note of resizes and of the named overflow.

use super::buffered::{Buffered, Device};
use super::image::{Image, Storage};
use super::moves::Moves;
use crate::file::format::overflow::{CHOICE_AT, CHOICE_SIZE, Choice, Overflow};
use crate::file::format::{BLOCK, Format};
use std::io;

type Block = [u8; BLOCK as usize];

pub fn choice_of(image: &Image<impl Storage>) -> Option<Choice> {
    let copies = image.format.headers_at().map(|at| Choice::parse(image.bytes(at + CHOICE_AT), &image.format));
    copies.into_iter().flatten().max_by_key(|choice| choice.turn)
}

/// It is `None` until one has been named. Making a file with 'reject' names that, in the header itself.
pub fn overflow_of(image: &Image<impl Storage>) -> Option<Overflow> {
    choice_of(image).map(|choice| choice.overflow).or(image.format.rejects.then_some(Overflow::Reject))
}

pub fn block(format: &Format, moves: &Moves, choice: Option<Choice>) -> Block {
    let mut block = [0; BLOCK as usize];
    let start = [&format.header()[..], &moves.bytes(format)].concat();
    block[..start.len()].copy_from_slice(&start);
    if let Some(choice) = choice {
        block[CHOICE_AT as usize..][..CHOICE_SIZE].copy_from_slice(&choice.bytes(format));
    }
    block
}

/// Whether the blocks say `overflow` already, both of them.
pub fn have(image: &Image<impl Storage>, overflow: Option<Overflow>) -> bool {
    let current = block(&image.format, &Moves::of(image), choice_of(image));
    overflow == overflow_of(image) && image.format.headers_at().into_iter().all(|at| image.bytes(at) == current)
}

/// Puts both blocks on the disk, whole, with this overflow. A power cut can spoil a block that is being written, so they go one
/// at a time, and one that is damaged or out of date goes first.
pub fn write<D: Device>(image: &Image<Buffered<D>>, overflow: Option<Overflow>) -> io::Result<()> {
    let Image { format, storage } = image;
    let moves = Moves::of(image);
    let choice = choice_of(image);
    let turn = choice.map_or(0, |choice| choice.turn.saturating_add(1));
    let change = overflow.filter(|_| overflow != overflow_of(image)).map(|overflow| Choice { overflow, turn });
    let mut places = format.headers_at();
    places.sort_by_cached_key(|&at| image.bytes(at) == block(format, &moves, choice));
    for at in places {
        // The first flush is for a block that a killed writer may have left half way.
        storage.flush()?;
        storage.write(at, &block(format, &moves, change.or(choice)));
    }
    storage.flush()
}
