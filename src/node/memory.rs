//! Storage for rings.

use super::arguments::{Elements, Whole};
use super::lend::lend;
use crate::os::{self, Region};
use napi::Env;
use napi::bindgen_prelude::Unknown;
use napi_derive::napi;
use std::sync::{Arc, Weak};

/// A handle on mirrored pages. The ArrayBuffer owns them; this can only give them back early.
#[napi]
#[derive(Default)]
pub struct Mirror {
    region: Weak<os::Mirror>,
}

#[napi]
impl Mirror {
    #[napi(constructor)]
    pub fn new() -> Self {
        Self::default()
    }

    /// An ArrayBuffer over both halves, or null where the heap must serve instead.
    #[napi(catch_unwind, ts_return_type = "ArrayBuffer | null")]
    pub fn map<'env>(&mut self, env: &'env Env, bytes: Whole, on_node: bool) -> Option<Unknown<'env>> {
        let region = Arc::new(os::Mirror::new(bytes.0)?);
        self.region = Arc::downgrade(&region);
        lend(env, region, on_node)
    }

    #[napi(catch_unwind)]
    pub fn release(&self) {
        if let Some(region) = self.region.upgrade() {
            region.release();
        }
    }
}

/// Gives back the pages of heap storage now. Detaching would too, but would free them under a pending `fs.read`.
#[napi(catch_unwind)]
pub fn discard(mut storage: Elements) {
    os::discard(storage.bytes());
}
