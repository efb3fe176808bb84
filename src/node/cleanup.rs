//! What a thread has made, for when no finalizer runs: at `process.exit`, and when Deno terminates a worker.

use crate::channel::Endpoint;
use crate::os::Shared;
use crate::wake::doorbell::Doorbell;
use napi_derive::napi;
use std::cell::RefCell;
use std::sync::{Arc, Weak};

#[derive(Default)]
struct ThreadResources {
    names: Vec<Weak<Shared>>,
    doorbells: Vec<Weak<Doorbell>>,
    endpoints: Vec<Weak<Endpoint>>,
}

thread_local! {
    static RESOURCES: RefCell<ThreadResources> = RefCell::default();
}

fn remember<T>(list: &mut Vec<Weak<T>>, item: &Arc<T>) {
    if list.len() == list.capacity() {
        list.retain(|earlier| earlier.strong_count() > 0);
        // Room for as many again keeps this amortised O(1).
        list.reserve(list.len());
    }
    list.push(Arc::downgrade(item));
}

impl ThreadResources {
    fn unlink(&self) {
        self.names.iter().filter_map(Weak::upgrade).for_each(|shared| shared.unlink());
        self.doorbells.iter().filter_map(Weak::upgrade).for_each(|doorbell| doorbell.inbox.unlink());
    }
}

impl Drop for ThreadResources {
    fn drop(&mut self) {
        self.unlink();
        self.doorbells.iter().filter_map(Weak::upgrade).for_each(|doorbell| doorbell.close());
        self.endpoints.iter().filter_map(Weak::upgrade).for_each(|endpoint| endpoint.leave(true));
    }
}

pub(super) fn note_name(shared: &Arc<Shared>) {
    RESOURCES.with_borrow_mut(|resources| remember(&mut resources.names, shared));
}

pub(super) fn note_doorbell(doorbell: &Arc<Doorbell>) {
    RESOURCES.with_borrow_mut(|resources| remember(&mut resources.doorbells, doorbell));
}

pub(super) fn note_endpoint(endpoint: &Arc<Endpoint>) {
    RESOURCES.with_borrow_mut(|resources| remember(&mut resources.endpoints, endpoint));
}

/// Gives up the names that this thread made. Not every way to exit drops a thread's values.
#[napi(catch_unwind)]
pub fn unlink_all() {
    RESOURCES.with_borrow(ThreadResources::unlink);
}
