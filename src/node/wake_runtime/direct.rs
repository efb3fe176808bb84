//! The event loop reads the doorbell's pipe itself, so that a wake-up passes through no other thread.
//!
//! It does so as a libuv stream, since on macOS libuv refuses to `uv_poll` a named pipe. Everything here runs on the
//! environment's own thread.

use super::{Result, Route};
use crate::error::Kind;
use crate::os::pipe::{Name, READ_SIZE, tickets};
use crate::wake::doorbell::{Doorbell, TICK, TICK_EVERY};
use napi::bindgen_prelude::Function;
use napi::{Env, JsValue, sys};
use std::cell::{Cell, UnsafeCell};
use std::ffi::{CStr, c_int, c_void};
use std::os::fd::{AsRawFd, IntoRawFd};
use std::ptr::{NonNull, null_mut};
use std::rc::Rc;
use std::sync::LazyLock;

type Handle = *mut c_void;
type Callback = unsafe extern "C" fn(Handle);
type Allocate = unsafe extern "C" fn(Handle, usize, *mut libc::iovec);
type Read = unsafe extern "C" fn(Handle, isize, *const libc::iovec);

const UV_NAMED_PIPE: c_int = 7;
const UV_TIMER: c_int = 13;

/// Declares functions of <uv.h>, which are looked up so that the binary also loads where there is no libuv.
macro_rules! libuv {
    ($($name:ident($($argument:ty),*) $(-> $result:ty)?;)*) => {
        struct Libuv {
            $($name: unsafe extern "C" fn($($argument),*) $(-> $result)?,)*
        }

        static LIBUV: LazyLock<Option<Libuv>> = LazyLock::new(|| {
            Some(Libuv { $($name: {
                let name = CStr::from_bytes_with_nul(concat!(stringify!($name), "\0").as_bytes()).ok()?;
                // SAFETY: the name is a C string, and libuv 1.x keeps these signatures.
                unsafe {
                    let found = NonNull::new(libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()))?;
                    std::mem::transmute::<NonNull<c_void>, unsafe extern "C" fn($($argument),*) $(-> $result)?>(found)
                }
            },)* })
        });
    };
}

libuv! {
    uv_handle_size(c_int) -> usize;
    uv_handle_set_data(Handle, *const State);
    uv_handle_get_data(Handle) -> *const State;
    uv_pipe_init(*mut sys::uv_loop_s, Handle, c_int) -> c_int;
    uv_pipe_open(Handle, c_int) -> c_int;
    uv_read_start(Handle, Allocate, Read) -> c_int;
    uv_timer_init(*mut sys::uv_loop_s, Handle) -> c_int;
    uv_timer_start(Handle, Callback, u64, u64) -> c_int;
    uv_ref(Handle);
    uv_unref(Handle);
    uv_close(Handle, Callback);
}

pub fn is_possible() -> bool {
    LIBUV.is_some()
}

fn uv() -> &'static Libuv {
    LIBUV.as_ref().expect("the caller has asked `is_possible`")
}

/// Zeroed and aligned room for a handle, which libuv writes to through pointers of its own.
struct Room(Box<[UnsafeCell<u128>]>);

impl Room {
    fn new(kind: c_int) -> Self {
        // SAFETY: the kind is one of libuv's.
        let size = unsafe { (uv().uv_handle_size)(kind) };
        Self((0..size.div_ceil(16)).map(|_| UnsafeCell::new(0)).collect())
    }

    fn handle(&self) -> Handle {
        UnsafeCell::raw_get(self.0.as_ptr()).cast()
    }
}

/// Each handle owns one count of it, from `start` until `closed`.
struct State {
    env: sys::napi_env,
    on_wake: sys::napi_ref,
    /// Keeps an ending worker's loop running until both handles have closed.
    cleanup: Cell<sys::napi_async_cleanup_hook_handle>,
    open_handles: Cell<u8>,
    name: Cell<Option<Name>>,
    closing: Cell<bool>,
    pipe: Room,
    timer: Room,
    buffer: UnsafeCell<[u8; READ_SIZE]>,
}

pub struct Direct(Rc<State>);

impl Direct {
    pub fn start(env: &Env, on_wake: &Function<u32, ()>, doorbell: Doorbell) -> Result<Self> {
        let refused = || Kind::Unsupported.error("the event loop refused to watch a pipe");
        let uv = uv();
        let env = env.raw();
        let inbox = doorbell.inbox;
        let mut event_loop = null_mut();
        let mut reference = null_mut();
        // SAFETY: the environment and the function are live.
        if unsafe {
            sys::napi_get_uv_event_loop(env, &mut event_loop) != sys::Status::napi_ok
                || sys::napi_create_reference(env, on_wake.raw(), 1, &mut reference) != sys::Status::napi_ok
        } {
            return Err(refused());
        }
        let direct = Self(Rc::new(State {
            env,
            on_wake: reference,
            cleanup: Cell::new(null_mut()),
            open_handles: Cell::new(2),
            name: Cell::new(Some(inbox.name)),
            closing: Cell::new(false),
            pipe: Room::new(UV_NAMED_PIPE),
            timer: Room::new(UV_TIMER),
            buffer: UnsafeCell::new([0; READ_SIZE]),
        }));
        let state = &direct.0;
        let period = TICK_EVERY.as_millis() as u64;
        let [pipe, timer] = [state.pipe.handle(), state.timer.handle()];
        // SAFETY: this is the loop's thread, and neither `init` can fail. The counts leaked here keep the handles and
        // the hook's argument in place until `closed`, which dropping `direct` or the hook leads to.
        unsafe {
            (uv.uv_pipe_init)(event_loop, pipe, 0);
            (uv.uv_timer_init)(event_loop, timer);
            for handle in [pipe, timer] {
                (uv.uv_handle_set_data)(handle, Rc::into_raw(state.clone()));
                (uv.uv_unref)(handle);
            }
            let argument = Rc::as_ptr(state).cast_mut().cast();
            sys::napi_add_async_cleanup_hook(env, Some(clean_up), argument, state.cleanup.as_ptr());
            if (uv.uv_pipe_open)(pipe, inbox.pipe.as_raw_fd()) != 0 {
                return Err(refused());
            }
            // libuv closes it now.
            let _ = inbox.pipe.into_raw_fd();
            if (uv.uv_read_start)(pipe, allocate, read) != 0 || (uv.uv_timer_start)(timer, tick, period, period) != 0 {
                return Err(refused());
            }
        }
        Ok(direct)
    }
}

impl Route for Direct {
    fn hold(&self, _env: &Env, alive: bool) {
        if !self.0.closing.get() {
            // SAFETY: the handle is open.
            unsafe { (if alive { uv().uv_ref } else { uv().uv_unref })(self.0.pipe.handle()) };
        }
    }

    fn is_direct(&self) -> bool {
        true
    }
}

impl Drop for Direct {
    fn drop(&mut self) {
        self.0.close();
    }
}

impl State {
    fn close(&self) {
        if self.closing.replace(true) {
            return;
        }
        drop(self.name.take());
        // SAFETY: this runs once, and before the environment ends, since the cleanup hook calls it at the latest.
        unsafe {
            sys::napi_delete_reference(self.env, self.on_wake);
            (uv().uv_close)(self.pipe.handle(), closed);
            (uv().uv_close)(self.timer.handle(), closed);
        }
    }

    /// Calls JavaScript as Node does from its own loop: promises run afterwards, and what is thrown is uncaught.
    fn deliver(&self, ticket: u32) {
        if self.closing.get() {
            return;
        }
        let env = self.env;
        let mut scope = null_mut();
        let mut function = null_mut();
        let mut argument = null_mut();
        let mut result = null_mut();
        // SAFETY: until `close`, the environment and the reference are live. The values stay inside the scope.
        unsafe {
            if sys::napi_open_handle_scope(env, &mut scope) != sys::Status::napi_ok {
                return;
            }
            sys::napi_get_reference_value(env, self.on_wake, &mut function);
            sys::napi_create_uint32(env, ticket, &mut argument);
            let status = sys::napi_make_callback(env, null_mut(), function, function, 1, &argument, &mut result);
            let mut threw = false;
            if status != sys::Status::napi_ok {
                sys::napi_is_exception_pending(env, &mut threw);
            }
            if threw {
                sys::napi_get_and_clear_last_exception(env, &mut result);
                sys::napi_fatal_exception(env, result);
            }
            sys::napi_close_handle_scope(env, scope);
        }
    }
}

/// # Safety
/// `handle` is one of a state's, in a callback before `closed`. That runs in a later phase of the loop, not within this.
unsafe fn state_of<'a>(handle: Handle) -> &'a State {
    // SAFETY: the handle still owns its count.
    unsafe { &*(uv().uv_handle_get_data)(handle) }
}

unsafe extern "C" fn allocate(pipe: Handle, _suggested: usize, buffer: *mut libc::iovec) {
    // SAFETY: libuv passes our handle, and a `uv_buf_t`, which on Unix is laid out as an `iovec`.
    unsafe { buffer.write(libc::iovec { iov_base: state_of(pipe).buffer.get().cast(), iov_len: READ_SIZE }) };
}

unsafe extern "C" fn read(pipe: Handle, length: isize, _buffer: *const libc::iovec) {
    // SAFETY: libuv passes our handle, and reads into the buffer again only after this has returned.
    let (state, buffer) = unsafe { (state_of(pipe), &*state_of(pipe).buffer.get()) };
    tickets(&buffer[..usize::try_from(length).unwrap_or(0)]).for_each(|ticket| state.deliver(ticket));
}

unsafe extern "C" fn tick(timer: Handle) {
    // SAFETY: libuv passes our handle.
    unsafe { state_of(timer) }.deliver(TICK);
}

unsafe extern "C" fn clean_up(_hook: sys::napi_async_cleanup_hook_handle, state: *mut c_void) {
    // SAFETY: the hook is removed before the handles' last count goes.
    unsafe { &*state.cast::<State>() }.close();
}

unsafe extern "C" fn closed(handle: Handle) {
    // SAFETY: this takes back the handle's count, and libuv touches a handle no more after this callback.
    unsafe {
        let state = Rc::from_raw((uv().uv_handle_get_data)(handle));
        if state.open_handles.replace(state.open_handles.get() - 1) == 1 {
            sys::napi_remove_async_cleanup_hook(state.cleanup.get());
        }
    }
}
