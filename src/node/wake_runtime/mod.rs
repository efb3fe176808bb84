//! Connects a doorbell to the event loop, and gives waiting a clock that no test tool can replace.

#[cfg(unix)]
mod direct;
mod relay;

use super::Result;
use super::bound::{Arguments, bound};
use crate::wake::doorbell::Doorbell;
use napi::Env;
use napi::bindgen_prelude::{Function, Unknown};
use napi_derive::napi;
use std::rc::{Rc, Weak};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

/// A way for tickets and ticks to reach JavaScript. Dropping it stops them and removes the doorbell.
trait Route {
    fn hold(&self, env: &Env, alive: bool);
    fn is_direct(&self) -> bool;
}

/// Calls `on_wake` with each ticket that its doorbell gets, and with `TICK`.
#[napi]
pub struct Waker {
    pub(super) address: u64,
    route: Option<Rc<dyn Route>>,
}

#[napi]
impl Waker {
    /// Only Node has libuv; Bun's stand-ins for it end the process.
    #[napi(constructor, catch_unwind)]
    pub fn new(env: &Env, on_wake: Function<u32, ()>, has_libuv: bool) -> Result<Self> {
        let doorbell = Doorbell::new()?;
        let address = doorbell.address;
        let route: Rc<dyn Route> = match has_libuv {
            #[cfg(unix)]
            true if direct::is_possible() => Rc::new(direct::Direct::start(env, &on_wake, doorbell)?),
            _ => Rc::new(relay::Relay::start(env, &on_wake, doorbell)?),
        };
        Ok(Self { address, route: Some(route) })
    }

    /// Whether the loop itself reads the doorbell, so that each call of `on_wake` shows that it has turned.
    #[napi(catch_unwind)]
    pub fn is_direct(&self) -> bool {
        self.route.as_ref().is_some_and(|route| route.is_direct())
    }

    /// A function that says, by 1 or 0, whether to keep the event loop alive.
    #[napi(catch_unwind, ts_return_type = "(alive: 0 | 1) => void")]
    pub fn holder<'env>(&self, env: &'env Env) -> Result<Unknown<'env>> {
        let route = self.route.as_ref().map(Rc::downgrade);
        bound(env, move |arguments: &Arguments<1>| {
            if let Some(route) = route.as_ref().and_then(Weak::upgrade) {
                route.hold(&arguments.env, arguments.integer(0) != 0);
            }
            Ok(())
        })
    }

    #[napi(catch_unwind)]
    pub fn close(&mut self) {
        self.route = None;
    }
}

/// Milliseconds since some moment.
#[napi]
pub fn now() -> f64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed().as_secs_f64() * 1e3
}

/// One step of a spin, which returns `now`. Each look at a peer's position takes its cache line away, so looks must be
/// some way apart. Yielding instead could lose the core for milliseconds.
#[napi]
pub fn pause() -> f64 {
    let start = Instant::now();
    while start.elapsed() < Duration::from_nanos(1000) {
        std::hint::spin_loop();
    }
    now()
}
