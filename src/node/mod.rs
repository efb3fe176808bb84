//! The napi-rs classes and functions: check, convert, call. Any argument may be hostile, and a panic becomes an exception.

mod arguments;
mod bound;
pub mod channel;
pub mod cleanup;
pub mod consumer;
pub mod errors;
pub mod file;
mod lend;
pub mod memory;
pub mod message_ring;
pub mod ring;
pub mod scan;
mod table;
pub mod text;
pub mod wake_runtime;

use crate::error::{Kind, Result};
use bound::{bound, with_functions};
use napi::Env;
use napi::bindgen_prelude::Object;
use napi_derive::napi;

fn live<T>(part: Option<T>) -> Result<T> {
    part.ok_or_else(|| Kind::Closed.error("it has been closed"))
}

/// The wrapper refuses a binary of any version but its own.
#[napi]
pub fn version() -> &'static str {
    env!("CARGO_PKG_VERSION")
}

#[napi(module_exports)]
pub fn export_bare_functions(exports: Object, env: Env) -> napi::Result<()> {
    let functions = [
        ("reduce", bound(&env, scan::reduce)),
        ("asciiLines", bound(&env, scan::ascii_lines)),
        ("findBytes", bound(&env, scan::find_bytes)),
    ];
    with_functions(exports, functions).map(drop)
}
