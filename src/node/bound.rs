//! Bare functions, for the few calls where napi-rs's own work would show. A method first checks and unwraps its `this`,
//! which with cold caches, as after a sleep, costs microseconds; even a function costs 60 ns more than these.

use super::Result;
use crate::error::{Kind, try_vec};
use napi::bindgen_prelude::{FromNapiValue, JsObjectValue, Object, ToNapiValue, Unknown};
use napi::{Env, JsError, sys};
use std::cell::RefCell;
use std::ffi::c_void;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::null_mut;

/// The arguments of a call; those that were left out are undefined.
pub struct Arguments<const N: usize> {
    pub env: Env,
    values: [sys::napi_value; N],
}

impl<const N: usize> Arguments<N> {
    /// Anything but a number counts as 0.
    #[inline]
    pub fn integer(&self, index: usize) -> i32 {
        let mut number = 0;
        // SAFETY: the value is live for this call.
        unsafe { sys::napi_get_value_int32(self.env.raw(), self.values[index], &mut number) };
        number
    }

    /// As much of a string as fits, as UTF-8.
    #[inline]
    fn text<'room>(&self, index: usize, room: &'room mut [u8]) -> Result<&'room [u8]> {
        let env = self.env.raw();
        let start = room.as_mut_ptr().cast();
        let mut length = 0;
        // SAFETY: the value is live for this call, which writes within the room that it is told of.
        match unsafe { sys::napi_get_value_string_utf8(env, self.values[index], start, room.len(), &mut length) } {
            sys::Status::napi_ok => Ok(&room[..length]),
            _ => Err(Kind::InvalidType.error("expected a string")),
        }
    }

    /// Anything but a number counts as 0, and a negative one as a large one.
    #[inline]
    pub fn index(&self, index: usize) -> usize {
        self.integer(index) as u32 as usize
    }

    /// Shows `work` a string as UTF-8. It must run no JavaScript.
    #[inline(always)]
    pub fn with_text<R>(&self, index: usize, work: impl FnOnce(&[u8]) -> Result<R>) -> Result<R> {
        const SHORT: usize = 16 * 1024;
        thread_local! {
            // A string that is cut leaves less than a character and a final zero unused, so it comes out longer than `SHORT`.
            static ROOM: RefCell<Vec<u8>> = RefCell::new(vec![0; SHORT + 8]);
        }
        ROOM.with_borrow_mut(|room| match self.text(index, room)? {
            text if text.len() <= SHORT => work(text),
            _ => work(&self.long_text(index)?),
        })
    }

    /// Calls a function with no arguments. What that throws is thrown once the addon's call has returned.
    pub fn call(&self, index: usize) {
        let function = self.values[index];
        // SAFETY: the value is live for this call, which refuses anything but a function.
        unsafe { sys::napi_call_function(self.env.raw(), function, function, 0, std::ptr::null(), &mut null_mut()) };
    }

    /// All of a string, as UTF-8.
    #[cold]
    fn long_text(&self, index: usize) -> Result<Vec<u8>> {
        let mut length = 0;
        // SAFETY: the value is live for this call. With no room, the call only measures it.
        unsafe { sys::napi_get_value_string_utf8(self.env.raw(), self.values[index], null_mut(), 0, &mut length) };
        // With room for a zero after it.
        let mut text = try_vec(length + 1)?;
        text.resize(length + 1, 0);
        length = self.text(index, &mut text)?.len();
        text.truncate(length);
        Ok(text)
    }

    #[inline]
    pub fn get<T: FromNapiValue>(&self, index: usize) -> Result<T> {
        // SAFETY: the value is live for this call.
        let value = unsafe { T::from_napi_value(self.env.raw(), self.values[index]) };
        value.map_err(|cause| Kind::InvalidType.error(cause.reason.clone()))
    }
}

pub fn bound<'env, const N: usize, R: ToNapiValue, F>(env: &'env Env, body: F) -> Result<Unknown<'env>>
where
    F: Fn(&Arguments<N>) -> Result<R> + 'static,
{
    let (env, body, mut function) = (env.raw(), Box::into_raw(Box::new(body)).cast::<c_void>(), null_mut());
    // SAFETY: the box is freed only by the function's finalizer, after which it cannot be called. On failure it leaks.
    unsafe {
        let made = sys::napi_create_function(env, c"".as_ptr(), 0, Some(call::<N, R, F>), body, &mut function);
        if made != sys::Status::napi_ok {
            return Err(Kind::Alloc.error("could not make a function"));
        }
        sys::napi_add_finalizer(env, function, body, Some(free::<F>), null_mut(), null_mut());
        Ok(Unknown::from_raw_unchecked(env, function))
    }
}

pub fn with_functions<'env, const N: usize>(
    mut object: Object<'env>,
    functions: [(&str, Result<Unknown>); N],
) -> napi::Result<Object<'env>> {
    for (name, function) in functions {
        object.set_named_property(name, function?)?;
    }
    Ok(object)
}

unsafe extern "C" fn call<const N: usize, R: ToNapiValue, F>(
    env: sys::napi_env,
    info: sys::napi_callback_info,
) -> sys::napi_value
where
    F: Fn(&Arguments<N>) -> Result<R>,
{
    let mut arguments = Arguments { env: Env::from_raw(env), values: [null_mut(); N] };
    let mut count = N;
    let mut body = null_mut();
    let mut result = null_mut();
    // SAFETY: there is room for `N` arguments, the data is the box that `bound` made for an `F`, and `env` is live.
    unsafe {
        let values = arguments.values.as_mut_ptr();
        if sys::napi_get_cb_info(env, info, &mut count, values, null_mut(), &mut body) != sys::Status::napi_ok {
            return result;
        }
        let outcome = catch_unwind(AssertUnwindSafe(|| (*body.cast::<F>())(&arguments)));
        match outcome {
            Ok(Ok(value)) => result = R::to_napi_value(env, value).unwrap_or_default(),
            Ok(Err(error)) => JsError::from(error).throw_into(env),
            Err(_) => JsError::from(napi::Error::from_reason("ringlet's core panicked")).throw_into(env),
        }
    }
    result
}

unsafe extern "C" fn free<F>(_env: sys::napi_env, body: *mut c_void, _hint: *mut c_void) {
    // SAFETY: this is the box that `bound` leaked, and a finalizer runs once.
    drop(unsafe { Box::from_raw(body.cast::<F>()) });
}
