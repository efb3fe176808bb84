//! Setting a file's mode, and giving a new file the rights of the one that it replaces.

use super::access_list;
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
    let kept = match access_list::copy(from, to, has_group) {
        Ok(_) if has_group => mode,
        Ok(false) => mode & 0o700 | common << 3 | common,
        _ => mode & 0o700,
    };
    set_mode(to, if to.metadata()?.is_dir() { for_folder(kept & 0o777) | 0o700 } else { kept });
    Ok(())
}
