//! Segments and their endpoints. Dropping one, by collection or with its worker, frees its name or its place.

use super::arguments::Whole;
use super::bound::{Arguments, bound};
use super::lend::lend;
use super::wake_runtime::Waker;
use super::{Result, cleanup, live};
use crate::channel;
use crate::channel::layout::{Geometry, MIN_CAPACITY, OFFSETS, place_at};
use crate::error::Kind;
use napi::Env;
use napi::bindgen_prelude::Unknown;
use napi_derive::napi;
use std::sync::Arc;
use std::time::Duration;

/// Loading `node:crypto` for this would take longer than loading all of ringlet.
#[napi(catch_unwind)]
pub fn random_name() -> String {
    uuid::Uuid::new_v4().to_string()
}

#[napi]
pub fn channel_offsets() -> Vec<u32> {
    OFFSETS.map(|offset| offset as u32).into()
}

#[napi(object)]
pub struct Shape {
    pub capacity: u32,
    pub senders: u32,
    pub keep_open: bool,
    pub overwrite: bool,
}

/// A sender's own place, or the receiver's first, and where that and its ring are in the endpoint's memory.
#[napi(object)]
pub struct LaneLayout {
    pub place: u32,
    pub at: u32,
    pub ring_at: u32,
}

#[napi]
pub struct Segment {
    segment: Option<channel::Segment>,
}

#[napi]
impl Segment {
    #[napi(factory, catch_unwind)]
    pub fn create(name: String, capacity: Whole, senders: Whole, keep_open: bool, overwrite: bool) -> Result<Self> {
        let capacity = capacity.0.max(MIN_CAPACITY).next_power_of_two();
        let segment = channel::Segment::create(&name, Geometry { capacity, senders: senders.0, keep_open, overwrite })?;
        cleanup::note_name(&segment.shared);
        Ok(Self { segment: Some(segment) })
    }

    #[napi(factory, catch_unwind)]
    pub fn open(name: String) -> Result<Self> {
        Ok(Self { segment: Some(channel::Segment::open(&name)?) })
    }

    #[napi(catch_unwind)]
    pub fn shape(&self) -> Result<Shape> {
        let geometry = live(self.segment.as_ref())?.geometry;
        let Geometry { keep_open, overwrite, .. } = geometry;
        let [capacity, senders, _] = geometry.words();
        Ok(Shape { capacity, senders, keep_open, overwrite })
    }

    #[napi(catch_unwind)]
    pub fn join(&self, as_sender: bool) -> Result<Endpoint> {
        let join = if as_sender { channel::Endpoint::sender } else { channel::Endpoint::receiver };
        let endpoint = Arc::new(join(live(self.segment.as_ref())?)?);
        cleanup::note_endpoint(&endpoint);
        Ok(Endpoint { endpoint: Some(endpoint) })
    }

    #[napi(catch_unwind)]
    pub fn has_vacancy(&self) -> bool {
        self.segment.as_ref().is_some_and(channel::Segment::has_vacancy)
    }

    /// Does now what collection would.
    #[napi(catch_unwind)]
    pub fn abandon(&mut self) {
        self.segment = None;
    }

    /// Without this, the name lasts until the segment and all its endpoints have been dropped.
    #[napi(catch_unwind)]
    pub fn close(&mut self) {
        if let Some(segment) = self.segment.take() {
            segment.shared.unlink();
        }
    }
}

#[napi]
pub struct Endpoint {
    endpoint: Option<Arc<channel::Endpoint>>,
}

#[napi]
impl Endpoint {
    /// It starts with the header.
    #[napi(catch_unwind, ts_return_type = "ArrayBuffer")]
    pub fn memory<'env>(&self, env: &'env Env, on_node: bool) -> Result<Unknown<'env>> {
        let buffer = lend(env, live(self.endpoint.as_ref())?.memory()?, on_node);
        buffer.ok_or_else(|| Kind::Unsupported.error("channels need external buffers, which this runtime refuses"))
    }

    #[napi(catch_unwind)]
    pub fn first_lane(&self) -> Result<LaneLayout> {
        let endpoint = live(self.endpoint.as_ref())?;
        let view = endpoint.memory()?;
        let place = endpoint.place.unwrap_or(0);
        let [at, ring_at] =
            [place_at(place), endpoint.segment.geometry.ring_at(place)].map(|at| view.index_of(at) as u32);
        Ok(LaneLayout { place: place as u32, at, ring_at })
    }

    /// A function that wakes the sender of a place, or with -1 the receiver.
    #[napi(catch_unwind, ts_return_type = "(place: number) => void")]
    pub fn peer_waker<'env>(&self, env: &'env Env) -> Result<Unknown<'env>> {
        let endpoint = Arc::downgrade(live(self.endpoint.as_ref())?);
        bound(env, move |arguments: &Arguments<1>| {
            if let Some(endpoint) = endpoint.upgrade() {
                let place = usize::try_from(arguments.integer(0)).ok();
                endpoint.wake(place.filter(|&place| place < endpoint.segment.geometry.senders));
            }
            Ok(())
        })
    }

    /// A function that calls `patrol`, and keeps nothing alive.
    #[napi(catch_unwind, ts_return_type = "() => boolean")]
    pub fn patroller<'env>(&self, env: &'env Env) -> Result<Unknown<'env>> {
        let endpoint = Arc::downgrade(live(self.endpoint.as_ref())?);
        bound(env, move |_: &Arguments<0>| Ok(endpoint.upgrade().is_none_or(|endpoint| endpoint.patrol())))
    }

    #[napi(catch_unwind)]
    pub fn check_peers(&self, now: bool) -> Result<()> {
        let endpoint = live(self.endpoint.as_ref())?;
        if now { endpoint.check_peers() } else { endpoint.check_peers_if_due() }
    }

    #[napi(catch_unwind)]
    pub fn finished(&self) -> Result<bool> {
        Ok(live(self.endpoint.as_ref())?.progress().finished)
    }

    #[napi(catch_unwind)]
    pub fn lost_senders(&self) -> Result<f64> {
        Ok(live(self.endpoint.as_ref())?.progress().lost_senders as f64)
    }

    #[napi(catch_unwind)]
    pub fn seal(&self) -> Result<()> {
        live(self.endpoint.as_ref()).map(|endpoint| endpoint.seal())
    }

    #[napi(catch_unwind)]
    pub fn poison(&self) -> Result<()> {
        live(self.endpoint.as_ref()).map(|endpoint| endpoint.poison())
    }

    #[napi(catch_unwind)]
    pub fn announce(&self, waker: &Waker, ticket: u32) -> Result<()> {
        live(self.endpoint.as_ref())?.announce(waker.address, ticket)
    }

    #[napi(catch_unwind)]
    pub fn arm(&self) -> Result<u32> {
        live(self.endpoint.as_ref())?.arm()
    }

    #[napi(catch_unwind)]
    pub fn sleep(&self, armed: u32, milliseconds: f64) -> Result<()> {
        let timeout = Duration::try_from_secs_f64(milliseconds.clamp(0.0, 1e6) / 1e3).unwrap_or_default();
        live(self.endpoint.as_ref()).map(|endpoint| endpoint.sleep(armed, timeout))
    }

    #[napi(catch_unwind)]
    pub fn leave(&mut self, lost: bool) {
        if let Some(endpoint) = self.endpoint.take() {
            endpoint.leave(lost);
        }
    }
}
