//! The one place where an error of the core becomes one of JavaScript's. napi-rs converts it once the call has returned, so
//! nothing of the core's is borrowed while the wrapper's function runs.

use crate::error::Error;
use napi::bindgen_prelude::{FnArgs, Function, FunctionRef, Unknown};
use napi::{Env, JsError};
use napi_derive::napi;
use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::rc::Rc;

type Words = FnArgs<(&'static str, String)>;

struct Maker {
    env: Env,
    function: FunctionRef<Words, Unknown<'static>>,
}

thread_local! {
    /// The environment's cleanup drops it. At `process.exit` there is none, and no reference may be touched.
    static MAKER: ManuallyDrop<RefCell<Option<Rc<Maker>>>> = ManuallyDrop::default();
}

/// From now on, this thread's calls throw what `make` returns. The latest one counts, as a test runner loads the wrapper anew for each file.
#[napi(catch_unwind, ts_args_type = "make: (code: string, message: string) => Error")]
pub fn make_errors_with(env: Env, make: Function<Words, Unknown<'static>>) -> napi::Result<()> {
    let function = make.create_ref()?;
    MAKER.with(|latest| latest.replace(Some(Rc::new(Maker { env, function }))));
    env.add_env_cleanup_hook(env.raw(), |ending| {
        MAKER.with(|latest| latest.borrow_mut().take_if(|maker| maker.env.raw() == ending));
    })?;
    Ok(())
}

impl From<Error> for napi::Error {
    fn from(error: Error) -> Self {
        let Some(maker) = MAKER.with(|latest| latest.borrow().clone()) else { return Self::from_reason(error.message) };
        let words = (error.kind.code(), error.message).into();
        maker.function.borrow_back(&maker.env).and_then(|make| make.call(words)).map_or_else(|cause| cause, Self::from)
    }
}

impl From<Error> for JsError {
    fn from(error: Error) -> Self {
        napi::Error::from(error).into()
    }
}
