//! Sums, extremes and moments. Sums first assume that no value is missing, and run again only if NaN comes out.

use super::find::position;
use super::{Number, Parts, extreme_values, length};

/// Independent accumulators: enough to hide the latency of an addition, few enough to stay in registers.
const LANES: usize = 16;
const WIDE_LANES: usize = 32;

/// For what is left over beside whole groups.
const EDGE_LANES: usize = 8;

/// Groups of floats start on a cache line, since a load that straddles two costs two. Integers are spared that code.
#[inline(always)]
fn groups<T: Number, const N: usize>(items: &[T]) -> (&[[T; N]], [&[T]; 2]) {
    let unaligned = if T::IS_FLOAT { items.as_ptr().align_offset(64).min(items.len()) } else { 0 };
    let (before, aligned) = items.split_at(unaligned);
    let (groups, after) = aligned.as_chunks();
    (groups, [before, after])
}

#[inline(always)]
fn reduce<T: Number, A: Copy, const N: usize>(
    parts: Parts<T>,
    start: A,
    term: impl Fn(T) -> A,
    join: impl Fn(A, A) -> A,
) -> A {
    let (mut lanes, mut edge_lanes, mut total) = ([start; N], [start; EDGE_LANES], start);
    for part in parts {
        let (groups, edges) = groups::<T, N>(part);
        for group in groups {
            for lane in 0..N {
                lanes[lane] = join(lanes[lane], term(group[lane]));
            }
        }
        for edge in edges {
            let (groups, rest) = edge.as_chunks::<EDGE_LANES>();
            for group in groups {
                for lane in 0..EDGE_LANES {
                    edge_lanes[lane] = join(edge_lanes[lane], term(group[lane]));
                }
            }
            for &item in rest {
                total = join(total, term(item));
            }
        }
    }
    join(join(total, join_lanes(edge_lanes, &join)), join_lanes(lanes, &join))
}

#[inline(always)]
fn join_lanes<A: Copy, const N: usize>(lanes: [A; N], join: impl Fn(A, A) -> A) -> A {
    // Opaque, or the compiler shapes the vectors of the hot loop after this narrow tail.
    let lanes = std::hint::black_box(lanes);
    // Only read from here on: halving it in place would wait on each store.
    let (fours, _) = lanes.as_chunks::<4>();
    let mut four = fours[0];
    for next in &fours[1..] {
        for lane in 0..4 {
            four[lane] = join(four[lane], next[lane]);
        }
    }
    join(join(four[0], four[2]), join(four[1], four[3]))
}

pub fn count<T: Number>(parts: Parts<T>) -> usize {
    if !T::IS_FLOAT {
        return length(parts);
    }
    simd!(reduce::<T, usize, LANES>(parts, 0, |item| usize::from(!item.is_missing()), |a, b| a + b))
}

/// The sum, and how many values went into it.
#[inline]
pub fn sum<T: Number>(parts: Parts<T>) -> (f64, usize) {
    let total = simd!(widest if T::IS_FLOAT, reduce::<T, f64, WIDE_LANES>(parts, 0.0, T::widen, |a, b| a + b));
    if !T::IS_FLOAT || total.is_finite() {
        return (total, length(parts));
    }
    let present = |item: T| if item.is_missing() { 0.0 } else { item.widen() };
    let total = simd!(reduce::<T, f64, LANES>(parts, 0.0, present, |a, b| a + b));
    (if total.is_finite() { total } else { extreme_values::sum(parts) }, count(parts))
}

/// Never outside the values, though rounding would put it there when they are nearly all the same.
pub fn mean<T: Number>(parts: Parts<T>) -> f64 {
    let (total, present) = sum(parts);
    let overflowed = T::IS_FLOAT && total.is_infinite() && min(parts).is_finite() && max(parts).is_finite();
    let mean = if overflowed { extreme_values::mean(parts, present) } else { total / present as f64 };
    // Nearly always the first few values, or in a trend the last, show that it is inside.
    let last = parts[1].last().or(parts[0].last());
    let witnesses = || parts.into_iter().flatten().take(8).chain(last).map(|item| item.widen());
    if !witnesses().any(|value| value >= mean) && mean > max(parts) {
        max(parts)
    } else if !witnesses().any(|value| value <= mean) && mean < min(parts) {
        min(parts)
    } else {
        mean
    }
}

/// `beats` is false for NaN, so NaN never wins. `zero` is the zero that wins a tie, as in `Math.min`.
#[inline(always)]
fn extreme<T: Number>(parts: Parts<T>, worst: T, zero: f64, beats: impl Fn(T, T) -> bool + Copy) -> f64 {
    let better = move |best, item| if beats(item, best) { item } else { best };
    let best = simd!(widest if T::IS_FLOAT, reduce::<T, T, WIDE_LANES>(parts, worst, |item| item, better));
    let is_zero = move |value: f64| value.to_bits() == zero.to_bits();
    if best == worst && count(parts) == 0 {
        f64::NAN
    } else if T::IS_FLOAT && is_zero(-best.widen()) && position(parts, move |item| is_zero(item.widen())).is_some() {
        zero
    } else {
        best.widen()
    }
}

#[inline(never)]
pub fn min<T: Number>(parts: Parts<T>) -> f64 {
    extreme(parts, T::HIGHEST, -0.0, |item, best| item < best)
}

#[inline(never)]
pub fn max<T: Number>(parts: Parts<T>) -> f64 {
    extreme(parts, T::LOWEST, 0.0, |item, best| item > best)
}

/// The mean is `origin + mean`, kept apart so that a huge offset costs no digits.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moments {
    pub count: usize,
    pub origin: f64,
    pub mean: f64,
    /// The sum of squared distances from the mean.
    pub squares: f64,
}

/// Squares below this may have lost digits, or all of them, to underflow. TypeScript has the same bound.
const SMALLEST_SQUARES: f64 = 1e-280;
/// Two different values, one of them at least this large, have squares above that.
const SMALLEST_VALUE: f64 = 1e-120;

/// The variance is the first result times the square of the second.
#[inline(never)]
fn scaled_variance<T: Number>(parts: Parts<T>, ddof: f64) -> (f64, f64) {
    let Moments { count, origin, squares, .. } = moments(parts);
    let divisor = count as f64 - ddof;
    let usual = (squares / divisor).is_finite() && (squares >= SMALLEST_SQUARES || origin.abs() >= SMALLEST_VALUE);
    match count > 0 && divisor > 0.0 {
        false => (f64::NAN, 1.0),
        true if usual || !T::IS_FLOAT => (squares / divisor, 1.0),
        true => extreme_values::scaled_variance(parts, count, divisor),
    }
}

pub fn variance<T: Number>(parts: Parts<T>, ddof: f64) -> f64 {
    let (scaled, scale) = scaled_variance(parts, ddof);
    scaled * scale * scale
}

pub fn stddev<T: Number>(parts: Parts<T>, ddof: f64) -> f64 {
    let (scaled, scale) = scaled_variance(parts, ddof);
    scaled.sqrt() * scale
}

/// The sums of the distances and of their squares.
#[inline(always)]
fn distances<T: Number>(parts: Parts<T>, distance: impl Fn(T) -> f64) -> (f64, f64) {
    let (mut sums, mut squares) = ([0.0; LANES], [0.0; LANES]);
    let (mut sum, mut square) = (0.0, 0.0);
    for part in parts {
        let (groups, edges) = groups::<T, LANES>(part);
        for group in groups {
            for lane in 0..LANES {
                let step = distance(group[lane]);
                sums[lane] += step;
                squares[lane] += step * step;
            }
        }
        for edge in edges {
            for &item in edge {
                let step = distance(item);
                sum += step;
                square += step * step;
            }
        }
    }
    (sum + join_lanes(sums, |a, b| a + b), square + join_lanes(squares, |a, b| a + b))
}

fn moments_about<T: Number>(parts: Parts<T>, origin: f64) -> Moments {
    let mut present = length(parts);
    let (mut sum, mut square) = simd!(widest if T::IS_FLOAT, distances(parts, |item: T| item.widen() - origin));
    if T::IS_FLOAT && sum.is_nan() {
        present = count(parts);
        (sum, square) = simd!(distances(parts, |item: T| if item.is_missing() { 0.0 } else { item.widen() - origin }));
    }
    let mean = sum / present as f64;
    let squares = if square.is_finite() {
        (square - sum * mean).max(0.0)
    } else if min(parts).is_finite() && max(parts).is_finite() {
        f64::INFINITY
    } else {
        f64::NAN
    };
    Moments { count: present, origin, mean, squares }
}

/// One pass about the first value, which makes a constant series exactly 0; a second about the mean if that value
/// was so far out that the subtraction cancelled more than five bits.
pub fn moments<T: Number>(parts: Parts<T>) -> Moments {
    let Some(first) = parts.into_iter().flatten().find(|item| !item.is_missing()) else {
        return Moments::default();
    };
    let rough = moments_about(parts, first.widen());
    let cancelled = rough.mean * rough.mean * rough.count as f64 > 32.0 * rough.squares;
    if cancelled || rough.squares == f64::INFINITY && rough.mean.is_finite() {
        return moments_about(parts, rough.origin + rough.mean);
    }
    rough
}

#[inline(always)]
fn products<T: Number>(items: &[T], weights: &[f64]) -> f64 {
    let ((groups, rest), (weight_groups, weight_rest)) = (items.as_chunks::<LANES>(), weights.as_chunks::<LANES>());
    let mut lanes = [0.0; LANES];
    for (group, weights) in groups.iter().zip(weight_groups) {
        for lane in 0..LANES {
            lanes[lane] += group[lane].widen() * weights[lane];
        }
    }
    let tail = rest.iter().zip(weight_rest).fold(0.0, |total, (item, weight)| total + item.widen() * weight);
    tail + join_lanes(lanes, |a, b| a + b)
}

/// NaN spreads. There must be one weight for each item.
pub fn dot<T: Number>([early, late]: Parts<T>, weights: &[f64]) -> f64 {
    let (early_weights, late_weights) = weights.split_at(early.len());
    let total = simd!(products(early, early_weights) + products(late, late_weights));
    if total.is_finite() {
        return total;
    }
    extreme_values::exact_sum(early.iter().chain(late).zip(weights).map(|(item, weight)| item.widen() * weight))
}
