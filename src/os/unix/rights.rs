//! Setting a file's mode, and giving a new file the rights of the one that it replaces.

use std::fs::{DirBuilder, File, Permissions};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt, fchown};
use std::path::Path;

/// Whatever the umask. Some file systems have no modes.
pub fn set_mode(file: &File, mode: u32) {
    let _ = file.set_permissions(Permissions::from_mode(mode));
}

/// Makes a folder, unless it is there, and gives it the rights of a file.
pub fn make_folder(path: &Path, like: &File) -> io::Result<()> {
    match DirBuilder::new().mode(0o700).create(path) {
        Err(cause) if !path.is_dir() => Err(cause),
        // One that an operator has prepared is left as it is. A private one may be that of a maker who was killed.
        Err(_) if path.symlink_metadata()?.mode() & 0o777 != 0o700 => Ok(()),
        _ => copy_rights(like, &File::open(path)?),
    }
}

/// Whoever may read a file may enter a folder that has its rights.
fn for_folder(mode: u32) -> u32 {
    mode | (mode & 0o444) >> 2
}

/// The mode, the access list, and as much of the owner and the group as this user may give. Where some of that cannot be
/// kept, rights are taken away, so that no one gains any.
pub fn copy_rights(from: &File, to: &File) -> io::Result<()> {
    let rights = from.metadata()?;
    let _ = fchown(to, Some(rights.uid()), Some(rights.gid())).or_else(|_| fchown(to, None, Some(rights.gid())));
    let (mode, has_group) = (rights.mode() & 0o7777, to.metadata()?.gid() == rights.gid());
    // With another group, those of the old one become others, and some others become the group.
    let common = mode & mode >> 3 & 0o7;
    let kept = match copy_access_list(from, to, has_group) {
        Ok(_) if has_group => mode,
        Ok(false) => mode & 0o700 | common << 3 | common,
        _ => mode & 0o700,
    };
    set_mode(to, if to.metadata()?.is_dir() { for_folder(kept & 0o777) | 0o700 } else { kept });
    Ok(())
}

/// Returns whether `from` has a list. `to` may have taken one from its folder, and loses that. A list has an entry for the
/// file's group, so it is copied only if `has_group`.
#[cfg(target_os = "linux")]
fn copy_access_list(from: &File, to: &File, has_group: bool) -> io::Result<bool> {
    use rustix::fs::{XattrFlags, fgetxattr, fremovexattr, fsetxattr};
    use rustix::io::Errno;
    const NAME: &str = "system.posix_acl_access";
    let is_absent = |cause| matches!(cause, Errno::NODATA | Errno::OPNOTSUPP);
    fremovexattr(to, NAME).or_else(|cause| if is_absent(cause) { Ok(()) } else { Err(cause) })?;
    let mut list = vec![0; 1 << 16];
    let length = fgetxattr(from, NAME, &mut list[..]);
    if to.metadata()?.is_dir() {
        // After a header of 4 bytes, each entry has 8, and its rights are in the third.
        list.iter_mut().skip(6).step_by(8).for_each(|rights| *rights = for_folder((*rights).into()) as u8);
    }
    match length {
        Ok(length) if has_group => fsetxattr(to, NAME, &list[..length], XattrFlags::empty()).map(|()| true),
        Err(cause) if is_absent(cause) => Ok(false),
        outcome => outcome.map(|_| true),
    }
    .map_err(Into::into)
}

/// On macOS a list stands apart from the mode and the group, so it never counts as one here.
#[cfg(target_os = "macos")]
fn copy_access_list(from: &File, to: &File, _has_group: bool) -> io::Result<bool> {
    use std::os::fd::AsRawFd;
    // SAFETY: both descriptors are open, and the state may be null.
    match unsafe { libc::fcopyfile(from.as_raw_fd(), to.as_raw_fd(), std::ptr::null_mut(), libc::COPYFILE_ACL) } {
        0 => Ok(false),
        _ => Some(io::Error::last_os_error())
            .filter(|cause| cause.raw_os_error() != Some(libc::ENOTSUP))
            .map_or(Ok(false), Err),
    }
}
