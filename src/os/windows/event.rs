//! A doorbell on Windows: a named event. It carries no ticket, so its owner looks at every waiter.

use super::object::{if_new, object_name};
use super::own;
use crate::error::{Kind, Result};
use crate::os::ANYONE;
use std::io;
use std::os::windows::io::{AsRawHandle, OwnedHandle};
use std::time::Duration;
use windows_sys::Win32::Foundation::WAIT_OBJECT_0;
use windows_sys::Win32::System::Threading::*;

fn name_of(address: u64) -> Vec<u16> {
    object_name(format_args!("bell-{address:016x}"))
}

pub struct Inbox(OwnedHandle);

impl Inbox {
    pub fn create(address: u64) -> Result<Self> {
        let name = name_of(address);
        // SAFETY: the name is terminated, and `if_new` keeps the security alive.
        let event = if_new(|security| unsafe { own(CreateEventW(security, 0, 0, name.as_ptr())) });
        let event = event.and_then(|event| event.ok_or(io::ErrorKind::AlreadyExists.into()));
        event.map(Self).map_err(|cause| Kind::Alloc.error(format!("the system refused an event to wait on: {cause}")))
    }

    /// For a thread of its own. May return early.
    pub fn wait(&self, timeout: Duration, mut each: impl FnMut(u32)) {
        // SAFETY: the handle is open.
        if unsafe { WaitForSingleObject(self.0.as_raw_handle(), super::milliseconds(timeout)) } == WAIT_OBJECT_0 {
            each(ANYONE);
        }
    }

    /// Ends a `wait`.
    pub fn interrupt(&self) {
        // SAFETY: the handle is open.
        unsafe { SetEvent(self.0.as_raw_handle()) };
    }

    /// The name goes with the last handle.
    pub fn unlink(&self) {}
}

pub struct Outlet(OwnedHandle);

impl Outlet {
    pub fn open(address: u64) -> Option<Self> {
        let name = name_of(address);
        // SAFETY: the name is terminated.
        unsafe { own(OpenEventW(EVENT_MODIFY_STATE, 0, name.as_ptr())) }.ok().map(Self)
    }

    pub fn send(&self, _ticket: u32) {
        // SAFETY: the handle is open.
        unsafe { SetEvent(self.0.as_raw_handle()) };
    }
}
