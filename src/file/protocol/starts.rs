//! The table of the latest recoveries, by which a reader tells that an older copy has been written over its file.
//!
//! Each entry is a random number, and the `next` from which the writers went on. A file's own recovery never goes on from below
//! what a reader has seen. That of a copy does, and then gives those numbers to other records.

use super::image::{Image, Storage};
use crate::file::format::STARTS_AT;

#[derive(Clone, Copy)]
pub struct Starts([[u64; 2]; 8]);

impl Starts {
    pub fn of(image: &Image<impl Storage>) -> Self {
        Self(bytemuck::cast(image.bytes::<128>(STARTS_AT)))
    }

    /// It replaces the earliest entry, or one that cannot be this file's.
    pub fn add(image: &Image<impl Storage>, random: u64, next: u64) {
        let entries = (STARTS_AT..).step_by(16).zip(Self::of(image).0);
        let earliest = entries.min_by_key(|&(_, [id, start])| (id != 0 && start <= next).then_some(start));
        earliest.into_iter().for_each(|(at, _)| image.storage.write(at, bytemuck::cast_slice(&[random, next])));
    }

    /// Whether a recovery that was not in the `earlier` table has gone on from below `next`.
    pub fn go_back_from(&self, earlier: &Self, next: u64) -> bool {
        self.0.iter().zip(earlier.0).any(|(&[id, start], [earlier_id, _])| id != 0 && id != earlier_id && start < next)
    }
}
