//! The slow ways, for values so large or so small that a step of the quick way overflows or underflows.

use super::{Number, Parts, max, min};
use xsum::{Xsum, XsumSmall};

/// More than there can be values.
const HEADROOM: f64 = (1u64 << 32) as f64;

fn present<'a, T: Number>(parts: Parts<'a, T>) -> impl Iterator<Item = f64> + Clone + 'a {
    parts.into_iter().flatten().filter(|item| !item.is_missing()).map(|item| item.widen())
}

/// Rounded once, at the end.
pub fn exact_sum(terms: impl Iterator<Item = f64>) -> f64 {
    let (mut finite, mut others) = (XsumSmall::new(), 0.0);
    terms.for_each(|term| if term.is_finite() { finite.add(term) } else { others += term });
    if others == 0.0 { finite.sum() + 0.0 } else { others }
}

#[cold]
pub fn sum<T: Number>(parts: Parts<T>) -> f64 {
    // Infinities are far commoner than overflow, and need no more than this.
    match (min(parts), max(parts)) {
        (low @ f64::NEG_INFINITY, high) | (low, high @ f64::INFINITY) => low + high,
        _ => exact_sum(present(parts)),
    }
}

/// For finite values whose sum is not.
#[cold]
pub fn mean<T: Number>(parts: Parts<T>, count: usize) -> f64 {
    exact_sum(present(parts).map(|value| value / HEADROOM)) / count as f64 * HEADROOM
}

/// The variance is the first result times the square of the second, which is a power of two near the values.
#[cold]
pub fn scaled_variance<T: Number>(parts: Parts<T>, count: usize, divisor: f64) -> (f64, f64) {
    let (low, high) = (min(parts), max(parts));
    if !(low.is_finite() && high.is_finite()) {
        return (f64::NAN, 1.0);
    }
    if low == high {
        return (0.0, 1.0);
    }
    let exponent = f64::INFINITY.to_bits();
    let scale = f64::from_bits(low.abs().max(high.abs()).max(f64::MIN_POSITIVE).to_bits() & exponent);
    let scaled = present(parts).map(|value| value / scale);
    let mean = exact_sum(scaled.clone()) / count as f64;
    let distances = scaled.map(|value| value - mean);
    let (rest, squares) = (exact_sum(distances.clone()), exact_sum(distances.map(|distance| distance * distance)));
    ((squares - rest * rest / count as f64).max(0.0) / divisor, scale)
}
