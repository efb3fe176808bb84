//! Access lists on Linux.

use rustix::fs::{XattrFlags, fgetxattr, fremovexattr, fsetxattr};
use rustix::io::Errno;
use std::fs::File;
use std::io;

const NAME: &str = "system.posix_acl_access";
const READ: u8 = 0o4;

/// Returns whether `from` has a list. `to` may have taken one from its folder, and loses that. A list has an entry for the
/// file's group, so it is copied only if `has_group`.
pub fn copy(from: &File, to: &File, has_group: bool) -> io::Result<bool> {
    let is_absent = |cause| matches!(cause, Errno::NODATA | Errno::OPNOTSUPP);
    fremovexattr(to, NAME).or_else(|cause| if is_absent(cause) { Ok(()) } else { Err(cause) })?;
    let mut list = vec![0; 1 << 16];
    let length = fgetxattr(from, NAME, &mut list[..]);
    if to.metadata()?.is_dir() {
        // After a header of 4 bytes, each entry has 8, and its rights are in the third. Whoever may read may enter.
        list.iter_mut().skip(6).step_by(8).for_each(|rights| *rights |= (*rights & READ) >> 2);
    }
    match length {
        Ok(length) if has_group => fsetxattr(to, NAME, &list[..length], XattrFlags::empty()).map(|()| true),
        Err(cause) if is_absent(cause) => Ok(false),
        outcome => outcome.map(|_| true),
    }
    .map_err(Into::into)
}
