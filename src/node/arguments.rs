//! Arguments that napi-rs would convert too loosely or too slowly.

use crate::error::{Kind, Result, try_copy, try_vec};
use napi::bindgen_prelude::{Array, FromNapiValue, Unknown};
use napi::{Status, check_status, sys};
use std::borrow::Cow;
use std::ptr::{self, NonNull};

/// A whole number below 2^32. napi-rs's own integers wrap and truncate.
#[derive(Clone, Copy)]
pub struct Whole(pub usize);

impl FromNapiValue for Whole {
    unsafe fn from_napi_value(env: sys::napi_env, value: sys::napi_value) -> napi::Result<Self> {
        // SAFETY: the caller passes a live value of this environment.
        let number = unsafe { f64::from_napi_value(env, value) }?;
        if f64::from(number as u32) != number {
            return Err(napi::Error::new(Status::InvalidArg, format!("expected a whole number; got {number}")));
        }
        Ok(Self(number as usize))
    }
}

/// The memory of a typed array, looked up afresh for each call: a detached or shrunken array is simply empty.
///
/// It is valid for that call only. No conversion of an argument and no method here runs JavaScript, so nothing can
/// detach it meanwhile. Another thread may write to a SharedArrayBuffer, which can spoil a result but not a bound:
/// no index is ever taken from the contents.
pub struct Elements {
    pub kind: sys::napi_typedarray_type,
    /// Bytes in one element.
    pub width: usize,
    start: NonNull<u8>,
    size: usize,
}

impl FromNapiValue for Elements {
    unsafe fn from_napi_value(env: sys::napi_env, value: sys::napi_value) -> napi::Result<Self> {
        use sys::TypedarrayType::*;
        let mut kind = -1;
        let mut length = 0;
        let mut data = ptr::null_mut();
        check_status!(
            // SAFETY: the caller passes a live value of this environment; null asks for no buffer and no offset.
            unsafe {
                sys::napi_get_typedarray_info(
                    env,
                    value,
                    &mut kind,
                    &mut length,
                    &mut data,
                    ptr::null_mut(),
                    ptr::null_mut(),
                )
            },
            "expected a typed array"
        )?;
        #[allow(non_upper_case_globals)]
        let width = match kind {
            int8_array | uint8_array | uint8_clamped_array => 1,
            int16_array | uint16_array => 2,
            int32_array | uint32_array | float32_array => 4,
            float64_array | bigint64_array | biguint64_array => 8,
            _ => return Err(napi::Error::new(Status::InvalidArg, "unknown kind of typed array")),
        };
        Ok(match NonNull::new(data.cast()).filter(|_| length > 0) {
            Some(start) => Self { kind, width, start, size: length * width },
            None => Self { kind, width, start: NonNull::<u64>::dangling().cast(), size: 0 },
        })
    }
}

impl Elements {
    /// For one argument of a call only. The others go through `source` and `target`, which rule out overlap.
    pub fn bytes(&mut self) -> &mut [u8] {
        // SAFETY: valid for this call (see the type), and no other reference reaches it (see above).
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.size) }
    }

    fn overlaps(&self, other: &Self) -> bool {
        let start = self.start.addr().get();
        let other_start = other.start.addr().get();
        start < other_start + other.size && other_start < start + self.size
    }

    /// To read while `storage` is borrowed: a copy if they overlap. Mirrored storage spans both its halves.
    pub fn source<T: bytemuck::Pod>(&self, storage: &Self) -> Result<Cow<'_, [T]>> {
        // SAFETY: valid for this call, and the reference is kept only if `storage` does not reach it.
        let items = cast(unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.size) })?;
        if !self.overlaps(storage) {
            return Ok(Cow::Borrowed(items));
        }
        Ok(Cow::Owned(try_copy(items)?))
    }

    /// To write while `storage` is borrowed.
    pub fn target<T: bytemuck::Pod>(&mut self, storage: &Self) -> Result<&mut [T]> {
        if self.overlaps(storage) {
            return Err(Kind::InvalidValue.error("the target overlaps the ring's storage"));
        }
        cast_mut(self.bytes())
    }
}

/// The bytes of any view, without its type. All that is said of `Elements` holds.
pub struct Bytes(NonNull<[u8]>);

impl FromNapiValue for Bytes {
    unsafe fn from_napi_value(env: sys::napi_env, value: sys::napi_value) -> napi::Result<Self> {
        let mut data = ptr::null_mut();
        let mut size = 0;
        let mut is_view = false;
        // SAFETY: the caller passes a live value of this environment. Node 20 aborts unless the second gets a view.
        unsafe {
            sys::napi_is_typedarray(env, value, &mut is_view);
            if !is_view || sys::napi_get_buffer_info(env, value, &mut data, &mut size) != sys::Status::napi_ok {
                return Err(napi::Error::new(Status::InvalidArg, "expected a typed array"));
            }
        }
        let start = NonNull::new(data.cast()).filter(|_| size > 0);
        Ok(Self(NonNull::slice_from_raw_parts(
            start.unwrap_or(NonNull::<u64>::dangling().cast()),
            start.map_or(0, |_| size),
        )))
    }
}

impl Bytes {
    pub fn get(&self) -> &[u8] {
        // SAFETY: valid for this call (see the type).
        unsafe { self.0.as_ref() }
    }

    /// For one view of a call only, which nothing else that is borrowed overlaps.
    pub fn get_mut(&mut self) -> &mut [u8] {
        // SAFETY: valid for this call (see the type), and no other reference reaches it (see above).
        unsafe { self.0.as_mut() }
    }

    /// Both of a call's two views, unless they overlap.
    pub fn apart_from<'a>(&'a mut self, other: &'a mut Self) -> Option<[&'a mut [u8]; 2]> {
        let [(start, size), (other_start, other_size)] =
            [self.0, other.0].map(|bytes| (bytes.addr().get(), bytes.len()));
        if start < other_start + other_size && other_start < start + size {
            return None;
        }
        // SAFETY: both are valid for this call, and neither reaches the other.
        Some(unsafe { [self.0.as_mut(), other.0.as_mut()] })
    }
}

/// Messages that lie side by side in some blocks, none of them in two. All that is said of `Elements` holds.
pub struct Packed {
    blocks: Vec<Bytes>,
    sizes: Bytes,
}

impl Packed {
    /// Reading the array can run JavaScript, so no bytes are looked up until all of it has been read.
    pub fn of(blocks: &Array, sizes: &Unknown) -> Result<Self> {
        let mut values = try_vec(blocks.len() as usize)?;
        for index in 0..blocks.len() {
            let value = blocks.get::<Unknown>(index).ok().flatten();
            values.push(value.ok_or_else(|| Kind::InvalidType.error("expected an array of blocks"))?);
        }
        // SAFETY: the conversion checks the type of the value, which is live for this call.
        let bytes_of =
            |value: &Unknown| unsafe { value.cast() }.map_err(|cause| Kind::InvalidType.error(&cause.reason));
        Ok(Self { blocks: values.iter().map(bytes_of).collect::<Result<_>>()?, sizes: bytes_of(sizes)? })
    }

    pub fn messages(&self) -> Result<Vec<&[u8]>> {
        let sizes = cast::<u32>(self.sizes.get())?;
        let mut messages = try_vec(sizes.len())?;
        let mut blocks = self.blocks.iter().map(Bytes::get).filter(|block| !block.is_empty());
        let mut rest: &[u8] = &[];
        for &size in sizes {
            if rest.is_empty() && size > 0 {
                rest = blocks.next().unwrap_or_default();
            }
            let message = rest.split_off(..size as usize);
            messages.push(message.ok_or_else(|| Kind::InvalidValue.error("a message has changed its size"))?);
        }
        Ok(messages)
    }
}

pub fn cast<T: bytemuck::Pod>(bytes: &[u8]) -> Result<&[T]> {
    bytemuck::try_cast_slice(bytes).map_err(miscast)
}

pub fn cast_mut<T: bytemuck::Pod>(bytes: &mut [u8]) -> Result<&mut [T]> {
    bytemuck::try_cast_slice_mut(bytes).map_err(miscast)
}

fn miscast(cause: bytemuck::PodCastError) -> crate::error::Error {
    Kind::InvalidType.error(format!("the array does not hold this type of item: {cause}"))
}
