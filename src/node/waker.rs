//! Carries "a wait is over" from the watchers' threads to the event loop.

use super::Result;
use crate::error::Kind;
use napi::bindgen_prelude::{Function, ToNapiValue};
use napi::{Env, JsValue, sys};
use napi_derive::napi;
use std::ffi::c_void;
use std::ptr::null_mut;
use std::sync::{Arc, Mutex, PoisonError};

/// The thread-safe function, until Node finalizes it. Node does that at teardown whoever still holds it, so it is
/// only ever used under this lock.
#[derive(Default)]
pub struct Line(Mutex<Option<Handle>>);

struct Handle(sys::napi_threadsafe_function);

// SAFETY: a thread-safe function is made to be called from any thread.
unsafe impl Send for Handle {}

impl Line {
    fn with<R>(&self, call: impl FnOnce(&mut Option<Handle>) -> R) -> R {
        call(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn report(&self, id: u32) {
        self.with(|handle| {
            let Some(Handle(function)) = *handle else { return };
            let (data, mode) =
                (std::ptr::without_provenance_mut(id as usize), sys::ThreadsafeFunctionCallMode::nonblocking);
            // SAFETY: the function has not been finalized, and cannot be while the lock is held.
            if unsafe { sys::napi_call_threadsafe_function(function, data, mode) } == sys::Status::napi_closing {
                // That answer gives up this side's hold on the function.
                *handle = None;
            }
        });
    }
}

/// One for each environment. It calls `on_wake` with the id of an endpoint whose wait is over.
#[napi]
pub struct Waker {
    pub(super) line: Arc<Line>,
}

#[napi]
impl Waker {
    #[napi(constructor, catch_unwind)]
    pub fn new(env: &Env, on_wake: Function<u32, ()>) -> Result<Self> {
        let (line, mut function) = (Arc::new(Line::default()), null_mut());
        // SAFETY: the values are live, and `finalize` takes back the count of `line` that is leaked here.
        let status = unsafe {
            let name = <&str>::to_napi_value(env.raw(), "ringlet").unwrap_or_default();
            let hint = Arc::into_raw(line.clone()).cast_mut().cast();
            let (env, callback, none) = (env.raw(), on_wake.raw(), null_mut());
            sys::napi_create_threadsafe_function(
                env,
                callback,
                null_mut(),
                name,
                0,
                1,
                hint,
                Some(finalize),
                none,
                Some(deliver),
                &mut function,
            )
        };
        if status != sys::Status::napi_ok {
            return Err(Kind::Unsupported.error("this runtime cannot be woken from another thread").into());
        }
        line.with(|handle| *handle = Some(Handle(function)));
        Ok(Self { line })
    }

    /// Whether to keep the event loop alive.
    #[napi(catch_unwind)]
    pub fn hold(&self, env: &Env, alive: bool) {
        let change = if alive { sys::napi_ref_threadsafe_function } else { sys::napi_unref_threadsafe_function };
        // SAFETY: this is the function's own thread, and it has not been finalized.
        self.line.with(|handle| handle.as_ref().map(|Handle(function)| unsafe { change(env.raw(), *function) }));
    }
}

unsafe extern "C" fn finalize(_env: sys::napi_env, line: *mut c_void, _hint: *mut c_void) {
    // SAFETY: this is the count that `new` leaked, and a finalizer runs once.
    unsafe { Arc::from_raw(line.cast::<Line>()) }.with(Option::take);
}

unsafe extern "C" fn deliver(env: sys::napi_env, callback: sys::napi_value, _context: *mut c_void, id: *mut c_void) {
    // With no environment, Node is only emptying the queue.
    if env.is_null() {
        return;
    }
    let (mut this, mut argument, mut result) = (null_mut(), null_mut(), null_mut());
    // SAFETY: Node calls this on the environment's thread with a handle scope open.
    unsafe {
        sys::napi_get_undefined(env, &mut this);
        sys::napi_create_uint32(env, id.addr() as u32, &mut argument);
        sys::napi_call_function(env, this, callback, 1, &argument, &mut result);
    }
}
