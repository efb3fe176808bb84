//! Lends a region to JavaScript as an ArrayBuffer. Only that buffer's finalizer gives up the addresses.
//!
//! An ending worker finalizes all its buffers, even one whose memory was detached and posted to another thread, and
//! by then Node has detached them all. So each loan has a sentinel: a newer buffer, finalized just before it, that
//! looks whether the memory may have escaped. If so, the addresses stay mapped for good.
//!
//! Bun and Deno get no sentinel. Deno finalizes in the middle of a collection, where no reference may be touched. There,
//! all that is finalized while its worker ends stays mapped.

use crate::os::Region;
use napi::bindgen_prelude::Unknown;
use napi::{Env, sys};
use std::cell::Cell;
use std::ffi::c_void;
use std::ptr::{NonNull, null_mut};
use std::rc::Rc;
use std::sync::Arc;

struct Loan {
    region: Cell<Option<Arc<dyn Region>>>,
    /// Weak.
    buffer: Cell<sys::napi_ref>,
    /// Strong, so that only the end of the environment finalizes the sentinel while the loan lasts.
    sentinel: Cell<sys::napi_ref>,
    sentinel_byte: Cell<u8>,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Unwatched,
    Running,
    Ending,
}

thread_local! {
    /// Of this thread's environment, where there are no sentinels.
    static STAGE: Cell<Stage> = const { Cell::new(Stage::Unwatched) };
}

extern "C" fn note_ending(_argument: *mut c_void) {
    STAGE.set(Stage::Ending);
}

/// `None` where the runtime refuses external memory (Electron). napi-rs would copy silently there.
pub fn lend<'env>(env: &'env Env, region: Arc<dyn Region>, on_node: bool) -> Option<Unknown<'env>> {
    let bytes = region.bytes();
    let env = env.raw();
    let loan = Rc::new(Loan {
        region: Cell::new(Some(region)),
        buffer: Cell::new(null_mut()),
        sentinel: Cell::new(null_mut()),
        sentinel_byte: Cell::new(0),
    });
    let sentinel_bytes = NonNull::slice_from_raw_parts(NonNull::from(&loan.sentinel_byte).cast(), 1);
    // SAFETY: the loan keeps the region until `end_loan`, and its own byte for as long as either buffer lives.
    unsafe {
        let buffer = external(env, bytes, Some(end_loan), &loan)?;
        if on_node {
            sys::napi_create_reference(env, buffer, 0, loan.buffer.as_ptr());
            let sentinel = external(env, sentinel_bytes, Some(check_for_escape), &loan)?;
            sys::napi_create_reference(env, sentinel, 1, loan.sentinel.as_ptr());
        } else if STAGE.replace(Stage::Running) != Stage::Running {
            sys::napi_add_env_cleanup_hook(env, Some(note_ending), null_mut());
        }
        Some(Unknown::from_raw_unchecked(env, buffer))
    }
}

/// # Safety
/// `bytes` stay valid until `finalize` runs, which takes over one count of the loan.
unsafe fn external(
    env: sys::napi_env,
    bytes: NonNull<[u8]>,
    finalize: sys::napi_finalize,
    loan: &Rc<Loan>,
) -> Option<sys::napi_value> {
    let hint = Rc::into_raw(loan.clone()).cast_mut();
    let mut buffer = null_mut();
    // SAFETY: the caller's promise. The count is taken back only after the one failure that is known to come before
    // the finalizer is registered.
    unsafe {
        let data = bytes.as_ptr().cast();
        let status = sys::napi_create_external_arraybuffer(env, data, bytes.len(), finalize, hint.cast(), &mut buffer);
        if status == sys::Status::napi_no_external_buffers_allowed {
            drop(Rc::from_raw(hint));
        }
        (status == sys::Status::napi_ok).then_some(buffer)
    }
}

unsafe extern "C" fn check_for_escape(env: sys::napi_env, _data: *mut c_void, hint: *mut c_void) {
    // SAFETY: the hint is the count that `external` leaked; a finalizer runs once, on the environment's thread, with
    // a handle scope open. The reference is used only while `end_loan` has not deleted it.
    unsafe {
        let loan = Rc::from_raw(hint.cast::<Loan>());
        if loan.buffer.get().is_null() {
            return;
        }
        let mut buffer = null_mut();
        let mut escaped = true;
        sys::napi_get_reference_value(env, loan.buffer.get(), &mut buffer);
        if !buffer.is_null() {
            sys::napi_is_detached_arraybuffer(env, buffer, &mut escaped);
        }
        if escaped && let Some(region) = loan.region.take() {
            // A collected buffer looks the same whether it had escaped or was plain garbage. Workers often end with such
            // garbage, so its pages go, and only the addresses stay.
            if buffer.is_null() {
                region.release();
            }
            std::mem::forget(region);
        }
    }
}

unsafe extern "C" fn end_loan(env: sys::napi_env, _data: *mut c_void, hint: *mut c_void) {
    // SAFETY: as above, and each reference is deleted once. With no sentinel this is the only count and there is no
    // reference, so any thread will do.
    unsafe {
        let loan = Rc::from_raw(hint.cast::<Loan>());
        let region = loan.region.take();
        if STAGE.get() == Stage::Ending {
            std::mem::forget(region);
        }
        for reference in [&loan.buffer, &loan.sentinel].map(|reference| reference.replace(null_mut())) {
            if !reference.is_null() {
                sys::napi_delete_reference(env, reference);
            }
        }
    }
}
