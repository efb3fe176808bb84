//! Where the event loop cannot read the doorbell (Windows, Bun, Deno), one thread does so for all its waiters.

use super::{Result, Route};
use crate::error::Kind;
use crate::node::cleanup::note_doorbell;
use crate::wake::doorbell::{Doorbell, TICK, TICK_EVERY};
use napi::bindgen_prelude::{Function, ToNapiValue};
use napi::{Env, JsValue, sys};
use std::ffi::c_void;
use std::ptr::null_mut;
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::thread::{self, JoinHandle};
use std::time::Instant;

/// The thread-safe function, until Node finalizes it. Node does that at teardown whoever still holds it, so it is
/// only ever used under this lock.
#[derive(Default)]
struct WakeCallback(Mutex<Option<Handle>>);

struct Handle(sys::napi_threadsafe_function);

// SAFETY: a thread-safe function is made to be called from any thread.
unsafe impl Send for Handle {}

impl WakeCallback {
    fn new(env: &Env, on_wake: &Function<u32, ()>) -> Result<Arc<Self>> {
        let wake_callback = Arc::new(Self::default());
        let mut function = null_mut();
        // SAFETY: the values are live, and `finalize` takes back the count that is leaked here.
        let status = unsafe {
            let name = <&str>::to_napi_value(env.raw(), "ringlet").unwrap_or_default();
            let hint = Arc::into_raw(wake_callback.clone()).cast_mut().cast();
            let env = env.raw();
            let callback = on_wake.raw();
            let none = null_mut();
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
            return Err(Kind::Unsupported.error("this runtime cannot be woken from another thread"));
        }
        wake_callback.with(|handle| *handle = Some(Handle(function)));
        Ok(wake_callback)
    }

    fn with<R>(&self, call: impl FnOnce(&mut Option<Handle>) -> R) -> R {
        call(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn report(&self, ticket: u32) {
        self.with(|handle| {
            let Some(Handle(function)) = *handle else { return };
            let (data, mode) =
                (std::ptr::without_provenance_mut(ticket as usize), sys::ThreadsafeFunctionCallMode::nonblocking);
            // SAFETY: the function has not been finalized, and cannot be while the lock is held.
            if unsafe { sys::napi_call_threadsafe_function(function, data, mode) } == sys::Status::napi_closing {
                // That answer gives up this side's hold on the function.
                *handle = None;
            }
        });
    }

    /// Until the doorbell is closed, or the function has gone.
    fn relay(&self, doorbell: &Doorbell) {
        let mut last_tick = Instant::now();
        while !doorbell.is_closed() && self.with(|handle| handle.is_some()) {
            let report = |ticket| {
                if !doorbell.is_closed() {
                    self.report(ticket);
                }
            };
            doorbell.inbox.wait(TICK_EVERY.saturating_sub(last_tick.elapsed()), report);
            if last_tick.elapsed() >= TICK_EVERY {
                last_tick = Instant::now();
                report(TICK);
            }
        }
    }
}

pub struct Relay {
    wake_callback: Arc<WakeCallback>,
    /// The thread owns it, since Deno never drops the `Relay` of a worker that it terminates.
    doorbell: Weak<Doorbell>,
    thread: Option<JoinHandle<()>>,
}

impl Relay {
    pub fn start(env: &Env, on_wake: &Function<u32, ()>, doorbell: Doorbell) -> Result<Self> {
        let doorbell = Arc::new(doorbell);
        let mut relay =
            Self { wake_callback: WakeCallback::new(env, on_wake)?, doorbell: Arc::downgrade(&doorbell), thread: None };
        relay.hold(env, false);
        let wake_callback = relay.wake_callback.clone();
        note_doorbell(&doorbell);
        let builder = thread::Builder::new().name("ringlet-wait".into()).stack_size(128 << 10);
        let thread = builder.spawn(move || wake_callback.relay(&doorbell));
        relay.thread =
            Some(thread.map_err(|cause| Kind::Alloc.error(format!("could not start a thread to wait on: {cause}")))?);
        Ok(relay)
    }
}

impl Route for Relay {
    fn hold(&self, env: &Env, alive: bool) {
        let change = if alive { sys::napi_ref_threadsafe_function } else { sys::napi_unref_threadsafe_function };
        // SAFETY: this is the function's own thread, and it has not been finalized.
        self.wake_callback
            .with(|handle| handle.as_ref().map(|Handle(function)| unsafe { change(env.raw(), *function) }));
    }

    fn is_direct(&self) -> bool {
        false
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        if let Some(Handle(function)) = self.wake_callback.with(Option::take) {
            // SAFETY: it has not been finalized, which happens on this thread, and nobody else has the handle now.
            unsafe { sys::napi_release_threadsafe_function(function, sys::ThreadsafeFunctionReleaseMode::release) };
        }
        if let Some(doorbell) = self.doorbell.upgrade() {
            doorbell.close();
        }
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}

unsafe extern "C" fn finalize(_env: sys::napi_env, wake_callback: *mut c_void, _hint: *mut c_void) {
    // SAFETY: this is the count that `new` leaked, and a finalizer runs once.
    unsafe { Arc::from_raw(wake_callback.cast::<WakeCallback>()) }.with(Option::take);
}

unsafe extern "C" fn deliver(
    env: sys::napi_env,
    callback: sys::napi_value,
    _context: *mut c_void,
    ticket: *mut c_void,
) {
    // With no environment, Node is only emptying the queue.
    if env.is_null() {
        return;
    }
    let mut this = null_mut();
    let mut argument = null_mut();
    let mut result = null_mut();
    // SAFETY: Node calls this on the environment's thread with a handle scope open.
    unsafe {
        sys::napi_get_undefined(env, &mut this);
        sys::napi_create_uint32(env, ticket.addr() as u32, &mut argument);
        sys::napi_call_function(env, this, callback, 1, &argument, &mut result);
    }
}
