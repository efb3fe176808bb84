//! What can happen to a file under its writer: a bad block, or another program's hand.

use super::Mapping;
use crate::file::protocol::buffered::{Buffered, Device};
use crate::file::protocol::fault::{Fault, Result, failed};
use crate::file::protocol::image::{Image, Storage};
use std::cmp::Ordering;

/// The same file, for ordinary reads and writes.
pub fn unmapped<M: Mapping>(&Image { format, ref storage }: &Image<M>) -> Image<Buffered<M::Device>> {
    Buffered::image(storage.device(), format)
}

fn check_size(Image { format, storage }: &Image<impl Mapping>) -> Result<()> {
    match storage.device().size().map(|size| size.cmp(&format.file_size())) {
        Ok(Ordering::Less) => Err(Fault::Truncated),
        Ok(Ordering::Greater) => Err(Fault::Lengthened(format.file_size())),
        _ => Ok(()),
    }
}

/// Whether the file would still open as this ring, without which a sync promises nothing.
pub fn check_identity(image: &Image<impl Mapping>) -> Result<()> {
    check_size(image)?;
    let (format, file) = (image.format, unmapped(image));
    let has_header = format.headers_at().into_iter().any(|at| file.bytes(at) == format.header());
    file.storage.check().map_err(failed("read"))?;
    if has_header { Ok(()) } else { Err(Fault::Overwritten) }
}

/// After a fault at `at`. If bad blocks were its cause, this replaces them with zeros and maps the file again.
#[cold]
pub fn mend(image: &Image<impl Mapping>, at: u64) -> Result<()> {
    check_size(image)?;
    let file = unmapped(image);
    let mended = file.storage.mend_around(at, 1);
    for at in image.format.headers_at() {
        if mended > 0 && file.bytes(at) != image.format.header() {
            file.storage.write(at, &image.format.header());
        }
    }
    file.storage.check().map_err(failed("use"))?;
    if mended > 0 && image.storage.restore().is_ok() { Ok(()) } else { Err(Fault::PageRefused) }
}
