//! Access lists on macOS. `fcopyfile` will not do: it leaves out the inherited entries of the source, and keeps those of the target.

use std::ffi::{c_int, c_void};
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::ptr::{NonNull, null_mut};

// From <sys/acl.h>, which the libc crate leaves out.
const EXTENDED: c_int = 0x100;
const FIRST_ENTRY: c_int = 0;
const NEXT_ENTRY: c_int = -1;
const READ_DATA: u64 = 1 << 1;
const WRITE_DATA: u64 = 1 << 2;
const SEARCH: u64 = 1 << 3;
const DELETE_CHILD: u64 = 1 << 6;

unsafe extern "C" {
    fn acl_init(count: c_int) -> *mut c_void;
    fn acl_free(list: *mut c_void) -> c_int;
    fn acl_get_fd_np(file: c_int, kind: c_int) -> *mut c_void;
    fn acl_set_fd_np(file: c_int, list: *mut c_void, kind: c_int) -> c_int;
    fn acl_get_entry(list: *mut c_void, which: c_int, entry: *mut *mut c_void) -> c_int;
    fn acl_get_permset_mask_np(entry: *mut c_void, rights: *mut u64) -> c_int;
    fn acl_set_permset_mask_np(entry: *mut c_void, rights: u64) -> c_int;
}

struct List(NonNull<c_void>);

impl List {
    /// It is empty for a file that has none.
    fn of(file: &File) -> io::Result<Self> {
        // SAFETY: the descriptor is open, and each call gives null or a list that is ours to free.
        unsafe {
            let mut list = acl_get_fd_np(file.as_raw_fd(), EXTENDED);
            if list.is_null() && io::Error::last_os_error().kind() == io::ErrorKind::NotFound {
                list = acl_init(0);
            }
            NonNull::new(list).map(Self).ok_or_else(io::Error::last_os_error)
        }
    }

    /// Gives each entry what its rights over a file mean for a folder. On Linux, writing to a folder includes removing from it.
    fn adapt_to_folder(&mut self) {
        let mut which = FIRST_ENTRY;
        let mut entry = null_mut();
        let mut rights = 0;
        // SAFETY: the list is live, and so is each entry that it gives.
        unsafe {
            while acl_get_entry(self.0.as_ptr(), which, &mut entry) == 0
                && acl_get_permset_mask_np(entry, &mut rights) == 0
            {
                let search = if rights & READ_DATA != 0 { SEARCH } else { 0 };
                let delete = if rights & WRITE_DATA != 0 { DELETE_CHILD } else { 0 };
                acl_set_permset_mask_np(entry, rights | search | delete);
                which = NEXT_ENTRY;
            }
        }
    }

    /// In place of all that the file has.
    fn give_to(&self, file: &File) -> io::Result<()> {
        // SAFETY: the descriptor is open, and the list is live.
        match unsafe { acl_set_fd_np(file.as_raw_fd(), self.0.as_ptr(), EXTENDED) } {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    }
}

impl Drop for List {
    fn drop(&mut self) {
        // SAFETY: the list is ours, and nothing uses it again.
        unsafe { acl_free(self.0.as_ptr()) };
    }
}

/// `to` may have taken a list from its folder, and loses that. A list stands apart from the mode and the group, so this never
/// reports one.
pub fn copy(from: &File, to: &File, _has_group: bool) -> io::Result<bool> {
    let copied = List::of(from).and_then(|mut list| {
        if to.metadata()?.is_dir() {
            list.adapt_to_folder();
        }
        list.give_to(to)
    });
    match copied {
        Err(cause) if !matches!(cause.raw_os_error(), Some(libc::ENOTSUP | libc::EOPNOTSUPP)) => Err(cause),
        _ => Ok(false),
    }
}
