//! Windows: keeping named objects to one user, in a namespace that all users of a session share.
//!
//! The default security would not do. An elevated process's objects would shut out the same user's other processes.

use super::own;
use std::ffi::c_void;
use std::io;
use std::os::windows::io::{AsRawHandle, OwnedHandle};
use std::ptr::null_mut;
use windows_sys::Win32::Foundation::{ERROR_SUCCESS, LocalFree};
use windows_sys::Win32::Security::Authorization::*;
use windows_sys::Win32::Security::*;
use windows_sys::Win32::System::Threading::{GetCurrentProcess, OpenProcessToken};
use windows_sys::core::BOOL;

/// Memory that a system call allocated.
struct Local(*mut c_void);

impl Drop for Local {
    fn drop(&mut self) {
        // SAFETY: this is null, or the one pointer to what the system allocated with `LocalAlloc`.
        unsafe { LocalFree(self.0) };
    }
}

fn succeeded(result: BOOL) -> io::Result<()> {
    if result == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

/// Such as "S-1-5-18".
///
/// # Safety
/// `sid` is a valid one.
unsafe fn sid_text(sid: PSID) -> io::Result<String> {
    let mut text = Local(null_mut());
    // SAFETY: the caller's promise. On success the text is a terminated string.
    unsafe {
        succeeded(ConvertSidToStringSidA(sid, (&raw mut text.0).cast()))?;
        Ok(std::ffi::CStr::from_ptr(text.0.cast()).to_string_lossy().into())
    }
}

/// `TokenUser` or `TokenOwner` of this process.
fn own_sid(class: TOKEN_INFORMATION_CLASS) -> io::Result<String> {
    // Both answers start with a pointer to the SID that follows them, which takes 68 bytes at most.
    let mut answer: [PSID; 16] = [null_mut(); 16];
    let (mut token, mut length, size) = (null_mut(), 0, size_of_val(&answer) as u32);
    // SAFETY: the token is a new handle, the call writes at most `size` bytes, and `answer` outlives the SID's use.
    unsafe {
        succeeded(OpenProcessToken(GetCurrentProcess(), TOKEN_QUERY, &mut token))?;
        let (token, start) = (own(token)?, answer.as_mut_ptr());
        succeeded(GetTokenInformation(token.as_raw_handle(), class, start.cast(), size, &mut length))?;
        sid_text(*start)
    }
}

/// The security of the objects that this process makes.
pub struct Security(Local);

impl Security {
    /// Owned by the user, and open to the user and the system alone.
    pub fn private() -> io::Result<Self> {
        let user = own_sid(TokenUser)?;
        Self::parse(&format!("O:{user}D:P(A;;GA;;;{user})(A;;GA;;;SY)"))
    }

    fn parse(definition: &str) -> io::Result<Self> {
        let text: Vec<u16> = definition.encode_utf16().chain([0]).collect();
        let mut descriptor = Local(null_mut());
        // SAFETY: the text is terminated, and null asks for no size.
        succeeded(unsafe {
            ConvertStringSecurityDescriptorToSecurityDescriptorW(
                text.as_ptr(),
                SDDL_REVISION_1,
                &mut descriptor.0,
                null_mut(),
            )
        })?;
        Ok(Self(descriptor))
    }

    /// Good while `self` lives.
    pub fn attributes(&self) -> SECURITY_ATTRIBUTES {
        let length = size_of::<SECURITY_ATTRIBUTES>() as u32;
        SECURITY_ATTRIBUTES { nLength: length, lpSecurityDescriptor: self.0.0, bInheritHandle: 0 }
    }
}

/// Whether this user made the object, whose handle needs `READ_CONTROL`. Only an administrator can forge an owner. An
/// elevated process also trusts its default owner, the administrators.
pub fn is_own(object: &OwnedHandle) -> io::Result<bool> {
    let (mut owner, mut descriptor) = (null_mut(), Local(null_mut()));
    // SAFETY: the handle is open, null asks for nothing more, and the owner lies in the descriptor, which outlives it.
    let owner = unsafe {
        let (handle, wanted) = (object.as_raw_handle(), OWNER_SECURITY_INFORMATION);
        let (group, access, audit) = (null_mut(), null_mut(), null_mut());
        match GetSecurityInfo(handle, SE_KERNEL_OBJECT, wanted, &mut owner, group, access, audit, &mut descriptor.0) {
            ERROR_SUCCESS if owner.is_null() => return Ok(false),
            ERROR_SUCCESS => sid_text(owner)?,
            code => return Err(io::Error::from_raw_os_error(code as i32)),
        }
    };
    Ok(owner == own_sid(TokenUser)? || owner == own_sid(TokenOwner)?)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Kind;
    use crate::os::Shared;
    use crate::os::platform::section;
    use std::ptr::null;
    use windows_sys::Win32::Foundation::ERROR_INVALID_OWNER;

    #[test]
    fn a_private_object_is_this_users_own() {
        let private = Security::private().unwrap();
        // SAFETY: the name is null, and the attributes are live.
        let made = unsafe { section(4096, null(), &private.attributes()) };
        assert!(is_own(&made.unwrap()).unwrap());
    }

    #[test]
    fn a_name_that_another_user_planted_is_refused() {
        let name = format!("planted-{}", std::process::id());
        let path: Vec<u16> = format!("Local\\ringlet-name-{name}\0").encode_utf16().collect();
        // The anonymous user's, and open to everyone.
        let foreign = Security::parse("O:AND:(A;;GA;;;WD)").unwrap();
        // SAFETY: the name is terminated, and the attributes are live.
        let _planted = match unsafe { section(4096, path.as_ptr(), &foreign.attributes()) } {
            Ok(planted) => planted,
            // Wine lets anyone give an object away. Windows takes a privilege for it, which is what `is_own` rests on.
            Err(cause) => return assert_eq!(cause.raw_os_error(), Some(ERROR_INVALID_OWNER as i32)),
        };
        assert_eq!(Shared::open(&name).err().map(|error| error.kind), Some(Kind::Corrupt));
        assert_eq!(Shared::create(&name, 4096).err().map(|error| error.kind), Some(Kind::InUse));
    }
}
