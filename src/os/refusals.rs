//! Why shared memory could not be made or opened.

use crate::error::{Error, Kind};
use std::io;

pub fn refused(cause: impl Into<io::Error>) -> Error {
    Kind::Alloc.error(format!("the system refused shared memory: {}", cause.into()))
}

pub fn not_found(name: &str) -> Error {
    Kind::NotFound.error(format!(
        "no live channel of this user has the name {name:?}; a name goes when its creator closes or ends"
    ))
}

pub fn in_use(name: &str) -> Error {
    Kind::InUse.error(format!("a live channel has the name {name:?}; open it, or choose another name"))
}
