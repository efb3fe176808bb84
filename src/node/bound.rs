//! Functions that carry their own state. A napi-rs method first checks and unwraps its `this`, through so much code that
//! with cold caches, as after a sleep, it costs microseconds.

use super::Result;
use crate::error::Kind;
use napi::bindgen_prelude::Unknown;
use napi::{Env, sys};
use std::ffi::c_void;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::null_mut;

/// A function of one integer. Any other argument counts as 0.
pub fn bound<'env, F: Fn(&Env, i32) + 'static>(env: &'env Env, body: F) -> Result<Unknown<'env>> {
    let (env, body, mut function) = (env.raw(), Box::into_raw(Box::new(body)).cast::<c_void>(), null_mut());
    // SAFETY: the box is freed only by the function's finalizer, after which it cannot be called. On failure it leaks.
    unsafe {
        let made = sys::napi_create_function(env, c"".as_ptr(), 0, Some(call::<F>), body, &mut function);
        if made != sys::Status::napi_ok {
            return Err(Kind::Alloc.error("could not make a function").into());
        }
        sys::napi_add_finalizer(env, function, body, Some(free::<F>), null_mut(), null_mut());
        Ok(Unknown::from_raw_unchecked(env, function))
    }
}

unsafe extern "C" fn call<F: Fn(&Env, i32)>(env: sys::napi_env, info: sys::napi_callback_info) -> sys::napi_value {
    let (mut count, mut argument, mut body, mut number) = (1, null_mut(), null_mut(), 0);
    // SAFETY: there is room for one argument, and the data is the box that `bound` made for an `F`.
    unsafe {
        if sys::napi_get_cb_info(env, info, &mut count, &mut argument, null_mut(), &mut body) == sys::Status::napi_ok {
            sys::napi_get_value_int32(env, argument, &mut number);
            let _ = catch_unwind(AssertUnwindSafe(|| (*body.cast::<F>())(&Env::from_raw(env), number)));
        }
    }
    null_mut()
}

unsafe extern "C" fn free<F>(_env: sys::napi_env, body: *mut c_void, _hint: *mut c_void) {
    // SAFETY: this is the box that `bound` leaked, and a finalizer runs once.
    drop(unsafe { Box::from_raw(body.cast::<F>()) });
}
