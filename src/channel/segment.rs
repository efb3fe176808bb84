//! A named segment: making it, checking it on opening, and its words.

use super::layout::*;
use super::places::{State, Status};
use crate::error::{Error, Kind, Result};
use crate::os::{Shared, SharedView};
use crate::wake::doorbell::Line;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::sync::{Arc, Mutex};

const GEOMETRY_AT: [usize; 3] = [CAPACITY_AT, SENDERS_AT, FLAGS_AT];

/// The line that each bell last needed, the receiver's first and then each place's.
type Lines = Mutex<Vec<Option<Arc<Line>>>>;

/// A segment, as Rust maps it. It touches only the header and the places.
pub struct Segment {
    pub geometry: Geometry,
    pub shared: Arc<Shared>,
    pub view: Arc<SharedView>,
    pub(super) lines: Lines,
}

pub fn corrupt(what: &str) -> Error {
    Kind::Corrupt.error(format!("the channel's memory is corrupt: {what}"))
}

impl Segment {
    pub fn create(name: &str, geometry: Geometry) -> Result<Self> {
        let shared = Arc::new(Shared::create(name, geometry.checked()?.size())?);
        let view = Arc::new(SharedView::new(&shared, geometry.size())?);
        let segment = Self { geometry, shared, view, lines: Lines::default() };
        // Relaxed: nobody can open the segment before the system call below.
        for (at, value) in GEOMETRY_AT.into_iter().zip(geometry.words()) {
            segment.word(at).store(value, Relaxed);
        }
        segment.word(VERSION_AT).store(VERSION, Relaxed);
        segment.word(MAGIC_AT).store(MAGIC, Relaxed);
        segment.shared.announce()?;
        Ok(segment)
    }

    pub fn open(name: &str) -> Result<Self> {
        let shared = Arc::new(Shared::open(name)?);
        if shared.size() < HEADER_SIZE {
            return Err(corrupt("it has no header"));
        }
        let view = Arc::new(SharedView::new(&shared, shared.size())?);
        let geometry = Geometry::from_words(GEOMETRY_AT.map(|at| view.word(at).load(Relaxed)));
        let version = view.word(VERSION_AT).load(Relaxed);
        if view.word(MAGIC_AT).load(Relaxed) == MAGIC && version != VERSION {
            return Err(Kind::Corrupt.error(format!(
                "the channel has layout version {version} and this ringlet uses {VERSION}; run one release on both sides"
            )));
        }
        if !geometry.checked().is_ok_and(|geometry| geometry.size() <= shared.size()) {
            return Err(corrupt("its header does not fit its size"));
        }
        let segment = Self { geometry, shared, view, lines: Lines::default() };
        segment.check_header()?;
        Ok(segment)
    }

    /// Another handle on the same mapping, with lines of its own.
    pub(super) fn share(&self) -> Self {
        Self { geometry: self.geometry, shared: self.shared.clone(), view: self.view.clone(), lines: Lines::default() }
    }

    /// A mapping for JavaScript. The receiver's is of all the segment, and a sender's only of the header, its place and its ring.
    pub(super) fn map_for(&self, place: Option<usize>) -> Result<Arc<SharedView>> {
        let geometry = self.geometry;
        let own = |place| [place_at(place)..place_at(place + 1), geometry.ring_at(place)..geometry.ring_at(place + 1)];
        let [places, rings] =
            place.map_or([HEADER_SIZE..geometry.ring_at(0), geometry.ring_at(0)..geometry.size()], own);
        Ok(Arc::new(SharedView::lingering(&self.shared, &[0..HEADER_SIZE, places, rings])?))
    }

    pub(super) fn check_header(&self) -> Result<()> {
        let intact = [MAGIC_AT, VERSION_AT].map(|at| self.word(at).load(Relaxed)) == [MAGIC, VERSION]
            && GEOMETRY_AT.map(|at| self.word(at).load(Relaxed)) == self.geometry.words();
        if intact { Ok(()) } else { Err(corrupt("its header has changed, or a peer found damage")) }
    }

    pub fn word(&self, at: usize) -> &AtomicU32 {
        self.view.word(at)
    }

    pub(super) fn state(&self, place: usize) -> &AtomicU64 {
        self.view.double_word(place_at(place) + STATE_AT)
    }

    /// Acquire, to see the bytes or the room that it stands for. Without the drop count in its low bits.
    pub fn position(&self, place: usize, at: usize) -> u32 {
        self.word(place_at(place) + at).load(Acquire) & !7
    }

    /// Whether anyone could still take a place.
    pub fn has_vacancy(&self) -> bool {
        let Geometry { senders, keep_open, .. } = self.geometry;
        let receiver = State(self.word(RECEIVER_AT).load(Relaxed).into()).status();
        let may_admit = |place| State(self.state(place).load(Relaxed)).may_admit(keep_open);
        receiver == Status::Free || keep_open && receiver != Status::Closed || (0..senders).any(may_admit)
    }
}
