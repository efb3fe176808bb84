//! Waiting on a thread of its own. A wait on a libuv pool thread would stall `fs`, `process.exit` and `terminate`.

use super::Endpoint;
use crate::error::{Kind, Result};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::thread::{self, JoinHandle};
use std::time::Duration;

/// Any other order is a goal to wait for.
const IDLE: u64 = u64::MAX;
const STOP: u64 = u64::MAX - 1;

pub struct Watcher {
    endpoint: Arc<Endpoint>,
    order: Arc<AtomicU64>,
    thread: Option<JoinHandle<()>>,
}

impl Watcher {
    /// `report` runs on the watcher's thread, once for each `watch` whose wait is over or has failed.
    pub fn start(endpoint: Arc<Endpoint>, report: impl Fn() + Send + 'static) -> Result<Self> {
        let order = Arc::new(AtomicU64::new(IDLE));
        let (watched, orders) = (endpoint.clone(), order.clone());
        let run = move || {
            loop {
                match orders.load(SeqCst) {
                    STOP => return,
                    IDLE => thread::park(),
                    goal => {
                        let over = watched.sleep(goal as u32, Duration::MAX, || orders.load(SeqCst) != goal);
                        if over.unwrap_or(true) && orders.compare_exchange(goal, IDLE, SeqCst, SeqCst).is_ok() {
                            report();
                        }
                    }
                }
            }
        };
        let thread = thread::Builder::new().name("ringlet-wait".into()).stack_size(128 << 10).spawn(run);
        let thread =
            thread.map_err(|cause| Kind::Alloc.error(format!("could not start a thread to wait on: {cause}")))?;
        Ok(Self { endpoint, order, thread: Some(thread) })
    }

    fn give(&self, order: u64) {
        match (self.order.swap(order, SeqCst), &self.thread) {
            (previous, _) if previous == order => {}
            (IDLE, Some(thread)) => thread.thread().unpark(),
            _ => self.endpoint.interrupt(),
        }
    }

    /// Replaces any earlier goal.
    pub fn watch(&self, goal: u32) {
        self.give(goal.into());
    }

    pub fn cancel(&self) {
        self.give(IDLE);
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        self.give(STOP);
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}
