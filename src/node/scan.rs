//! Statistics and search. Each function takes a ring's storage and header, as those of `ring` do.

use super::Result;
use super::arguments::{Bytes, Elements, Whole, cast, cast_mut};
use super::bound::Arguments;
use super::ring::ring_in;
use crate::error::{Kind, try_copy};
use crate::ring::{Ring, search};
use crate::stats::{self, Number, Parts};
use napi::sys::{self, TypedarrayType};
use napi_derive::napi;
use std::borrow::Cow;

/// Evaluates `$body` with `$T` as the item type of a typed array.
macro_rules! with_type {
    ($kind:expr, $T:ident => $body:expr) => {
        with_type!($kind, $T => $body; int8_array i8, int16_array i16, uint16_array u16, int32_array i32,
            uint32_array u32, float32_array f32, float64_array f64, bigint64_array i64, biguint64_array u64)
    };
    ($kind:expr, $T:ident => $body:expr; $($name:ident $type:ty),*) => {
        match $kind {
            $(TypedarrayType::$name => {
                type $T = $type;
                $body
            })*
            _ => {
                type $T = u8;
                $body
            }
        }
    };
}

/// The same without bigints, which have no statistics.
macro_rules! with_numbers {
    ($kind:expr, $T:ident => $body:expr) => {
        with_type!($kind, $T => $body; int8_array i8, int16_array i16, uint16_array u16, int32_array i32,
            uint32_array u32, float32_array f32, float64_array f64)
    };
}

fn items<'a, T: Number>(ring: &'a Ring) -> Result<Parts<'a, T>> {
    let [early, late] = ring.parts();
    Ok([cast(early)?, cast(late)?])
}

#[napi]
#[derive(Clone, Copy)]
pub enum Reduction {
    Count,
    Sum,
    Mean,
    Min,
    Max,
    Variance,
    Stddev,
}

fn reduced<T: Number>(parts: Parts<T>, reduction: Reduction, ddof: f64) -> f64 {
    match reduction {
        Reduction::Count => stats::count(parts) as f64,
        Reduction::Sum => stats::sum(parts).0,
        Reduction::Mean => stats::mean(parts),
        Reduction::Min => stats::min(parts),
        Reduction::Max => stats::max(parts),
        Reduction::Variance => stats::variance(parts, ddof),
        Reduction::Stddev => stats::stddev(parts, ddof),
    }
}

fn index_or_minus_one(found: Option<usize>) -> f64 {
    found.map_or(-1.0, |index| index as f64)
}

/// `needle` holds one item.
#[napi(catch_unwind)]
pub fn find(
    mut storage: Elements,
    slots: Whole,
    head: Whole,
    length: Whole,
    needle: Elements,
    last: bool,
) -> Result<f64> {
    with_type!(storage.kind, T => {
        let &[needle] = &*needle.source::<T>(&storage)? else {
            return Err(Kind::OutOfRange.error("the needle must be one item"));
        };
        let ring = ring_in(&mut storage, [slots, head, length])?;
        let find = if last { stats::find_last } else { stats::find_first };
        Ok(index_or_minus_one(find(items(&ring)?, needle)))
    })
}

/// The hottest call: storage, slots, head, length, type, reduction, and for a spread ddof. Asking Node-API for an array's
/// type takes as long as summing 1,000 doubles, so the caller passes Node-API's number for it. The bounds come from the
/// bytes, whatever that says.
pub(super) fn reduce(arguments: &Arguments<7>) -> Result<f64> {
    let storage = arguments.get::<Bytes>(0)?;
    let [slots, head, length] = [1, 2, 3].map(|index| arguments.index(index));
    let reduction = arguments.get::<Reduction>(5)?;
    let ddof = if matches!(reduction, Reduction::Variance | Reduction::Stddev) { arguments.get(6)? } else { 0.0 };
    with_numbers!(arguments.integer(4), T => {
        let items = cast::<T>(storage.get())?.get(..slots).filter(|_| head < slots && length <= slots);
        let items = items.ok_or_else(|| Kind::Corrupt.error("the ring's header does not fit its storage"))?;
        let early = length.min(slots - head);
        Ok(reduced([&items[head..head + early], &items[..length - early]], reduction, ddof))
    })
}

/// Storage, start, count, and an Int32Array for `list_ascii_lines`. Returns the
/// bytes as a string, or undefined if that refuses them.
pub(super) fn ascii_lines(arguments: &Arguments<4>) -> Result<sys::napi_value> {
    let (mut storage, mut feeds) = (arguments.get::<Bytes>(0)?, arguments.get::<Bytes>(3)?);
    let [storage, feeds] =
        storage.apart_from(&mut feeds).ok_or_else(|| Kind::InvalidValue.error("the list overlaps the bytes"))?;
    let [start, count] = [1, 2].map(|index| arguments.index(index));
    let mut text = std::ptr::null_mut();
    if let Some(bytes) = storage.get(start..start + count)
        && search::list_ascii_lines(bytes, cast_mut(feeds)?)
    {
        // SAFETY: the bytes are live for this call. If the string would be too long, `text` stays null.
        unsafe {
            sys::napi_create_string_latin1(arguments.env.raw(), bytes.as_ptr().cast(), count as isize, &mut text)
        };
    }
    Ok(text)
}

/// A typed array of any numbers as doubles, safe to read while `storage` is borrowed.
fn doubles<'a>(array: &'a Elements, storage: &Elements) -> Result<Cow<'a, [f64]>> {
    if array.kind == TypedarrayType::float64_array {
        return array.source(storage);
    }
    with_type!(array.kind, T => Ok(stats::widened([&array.source::<T>(storage)?, &[]], 0)?.into()))
}

#[napi(catch_unwind)]
pub fn dot(mut storage: Elements, slots: Whole, head: Whole, length: Whole, weights: Elements) -> Result<f64> {
    let kind = storage.kind;
    let weights = doubles(&weights, &storage)?;
    let ring = ring_in(&mut storage, [slots, head, length])?;
    if weights.len() != length.0 {
        return Err(Kind::OutOfRange.error("there must be one weight for each item"));
    }
    with_type!(kind, T => Ok(stats::dot(items::<T>(&ring)?, &weights)))
}

/// The header describes the items that the filter reaches. It works on copies, so any of the three arrays may overlap.
#[napi(catch_unwind)]
pub fn convolve(
    mut storage: Elements,
    slots: Whole,
    head: Whole,
    length: Whole,
    taps: Elements,
    mut target: Elements,
) -> Result<()> {
    let kind = storage.kind;
    let taps = try_copy(&doubles(&taps, &storage)?)?;
    let reach = (target.bytes().len() / target.width + taps.len()).checked_sub(1).filter(|_| !taps.is_empty());
    let zeros = reach.and_then(|reach| reach.checked_sub(length.0));
    let zeros = zeros.ok_or_else(|| Kind::OutOfRange.error("the taps and the target do not reach that many items"))?;
    let ring = ring_in(&mut storage, [slots, head, length])?;
    let signal = with_type!(kind, T => stats::widened(items::<T>(&ring)?, zeros)?);
    match target.kind {
        TypedarrayType::float32_array => stats::convolve::<f32>(&signal, &taps, cast_mut(target.bytes())?),
        _ => stats::convolve::<f64>(&signal, &taps, cast_mut(target.bytes())?),
    }
    Ok(())
}

/// There are as many buckets as `min` has room for.
#[napi(catch_unwind)]
pub fn envelope(
    mut storage: Elements,
    slots: Whole,
    head: Whole,
    length: Whole,
    mut min: Elements,
    mut max: Elements,
) -> Result<()> {
    // The two must not overlap each other either.
    min.target::<f64>(&max)?;
    let kind = storage.kind;
    let min = min.target(&storage)?;
    let max = max.target(&storage)?;
    let ring = ring_in(&mut storage, [slots, head, length])?;
    with_type!(kind, T => stats::envelope(items::<T>(&ring)?, min, max));
    Ok(())
}

/// Replaces each q in `values` with its quantile.
#[napi(catch_unwind)]
pub fn quantiles(mut storage: Elements, slots: Whole, head: Whole, length: Whole, mut values: Elements) -> Result<()> {
    let (kind, values) = (storage.kind, values.target::<f64>(&storage)?);
    if !values.iter().all(|q| (0.0..=1.0).contains(q)) {
        return Err(Kind::OutOfRange.error("each q must be from 0 to 1"));
    }
    let qs = try_copy(values)?;
    let ring = ring_in(&mut storage, [slots, head, length])?;
    with_numbers!(kind, T => Ok(stats::quantiles(items::<T>(&ring)?, &qs, values)?))
}

/// A bare function of the storage, its header and a needle.
pub fn find_bytes(arguments: &Arguments<5>) -> Result<f64> {
    let mut storage = arguments.get::<Elements>(0)?;
    let needle = arguments.get::<Elements>(4)?;
    let needle = needle.source(&storage)?;
    let ring = ring_in(&mut storage, [1, 2, 3].map(|index| Whole(arguments.index(index))))?;
    Ok(index_or_minus_one(search::find_bytes(items(&ring)?, &needle)?))
}

#[napi(catch_unwind)]
pub fn span(
    mut storage: Elements,
    slots: Whole,
    head: Whole,
    length: Whole,
    set: Elements,
    inside: bool,
) -> Result<f64> {
    let set = set.source(&storage)?;
    let ring = ring_in(&mut storage, [slots, head, length])?;
    Ok(search::span(items(&ring)?, &set, inside) as f64)
}

#[napi(catch_unwind)]
#[allow(clippy::too_many_arguments)]
pub fn summarize_suffixes(
    mut storage: Elements,
    slots: Whole,
    head: Whole,
    length: Whole,
    block: Whole,
    origin: f64,
    scale: f64,
    mut rows: Elements,
) -> Result<()> {
    let (rows, _) = rows.target::<f64>(&storage)?.as_chunks_mut();
    let ring = ring_in(&mut storage, [slots, head, length])?;
    stats::summarize_suffixes(items(&ring)?, block.0, origin, scale, rows);
    Ok(())
}
