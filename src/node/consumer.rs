//! A ring's consumers. Numbers of records are below 2^53, so they cross as doubles.

use super::file::{Failure, NativeCursor, SyncTask};
use super::{Result, live};
use crate::file::{Consumer, consumer};
use napi::bindgen_prelude::AsyncTask;
use napi_derive::napi;
use std::cell::RefCell;

#[napi(object)]
pub struct ConsumerState {
    pub name: String,
    pub position: f64,
    pub lag: f64,
    pub bytes: f64,
    pub oldest: Option<f64>,
    pub live: bool,
}

#[napi(catch_unwind)]
pub fn list_consumers(ring: &mut NativeCursor) -> Result<Vec<ConsumerState>> {
    let state_of = |consumer::Summary { name, committed, lag, bytes, oldest, is_being_read }| ConsumerState {
        name,
        position: committed as f64,
        lag: lag as f64,
        bytes: bytes as f64,
        oldest: oldest.map(|time| time as f64),
        live: is_being_read,
    };
    Ok(consumer::list(ring.follower()?)?.into_iter().map(state_of).collect())
}

#[napi(catch_unwind)]
pub fn remove_consumer(ring: &mut NativeCursor, name: String) -> Result<bool> {
    consumer::remove(ring.follower()?, &name)
}

#[napi(object)]
pub struct Taken {
    pub position: f64,
    pub warning: Option<String>,
}

/// No method takes `&mut self`, since napi-rs keeps `self` borrowed while a `sync` is pending.
#[napi]
pub struct NativeConsumer {
    own: RefCell<Option<Consumer>>,
}

#[napi]
impl NativeConsumer {
    #[napi(constructor, catch_unwind)]
    pub fn new(ring: &mut NativeCursor, name: String) -> Result<Self> {
        Ok(Self { own: Some(Consumer::open(ring.follower()?, &name)?).into() })
    }

    fn with<R>(&self, call: impl FnOnce(&mut Consumer) -> R) -> Result<R> {
        live(self.own.borrow_mut().as_mut()).map(call)
    }

    #[napi(catch_unwind)]
    pub fn start(&self) -> Result<f64> {
        self.with(|own| own.start as f64)
    }

    /// Throws if the consumer has been removed.
    #[napi(catch_unwind)]
    pub fn check(&self) -> Result<()> {
        self.with(|own| own.check())?
    }

    /// Null if another reader has the consumer.
    #[napi(catch_unwind)]
    pub fn try_to_take(&self, ring: &mut NativeCursor) -> Result<Option<Taken>> {
        let ring = ring.follower()?;
        let taken = self.with(|own| own.try_to_take(ring))??;
        Ok(taken.map(|taken| Taken { position: taken.committed as f64, warning: taken.warning }))
    }

    #[napi(catch_unwind)]
    pub fn commit(&self, position: f64) -> Result<()> {
        self.with(|own| own.commit(position as u64))?
    }

    #[napi(catch_unwind, ts_return_type = "Promise<Failure | null>")]
    pub fn sync(&self) -> Result<AsyncTask<SyncTask>> {
        self.with(|own| SyncTask::start(own.sync()))
    }

    /// Syncs, and stands by again. Returns the failure of that sync, or null.
    #[napi(catch_unwind)]
    pub fn leave(&self) -> Result<Option<Failure>> {
        self.with(|own| own.leave().err().map(Failure::from))
    }

    #[napi(catch_unwind)]
    pub fn close(&self) {
        self.own.take();
    }
}
