//! Reductions, search and selection over the two parts of a ring. NaN is a missing value.
//!
//! The kernels are loops over fixed groups of lanes, which the compiler turns into vector code once for the baseline
//! (SSE2, NEON) and once for AVX2; the hottest ones, on floats, also for AVX-512. `pulp` picks between them at run time.

/// Runs a kernel with the best instructions that this CPU has. All that it calls must be `#[inline(always)]`.
macro_rules! simd {
    (widest if $wanted:expr, $kernel:expr) => {
        $crate::stats::dispatch_widest(
            $wanted,
            #[inline(always)]
            || $kernel,
        )
    };
    ($kernel:expr) => {
        $crate::stats::dispatch(
            #[inline(always)]
            || $kernel,
        )
    };
}

mod extreme_values;
mod find;
mod reduce;
mod select;
mod signal;
mod summary;
#[cfg(test)]
mod tests;

pub use find::{find_first, find_last};
pub use reduce::{Moments, count, dot, max, mean, min, moments, stddev, sum, variance};
pub use select::quantiles;
pub use signal::{convolve, envelope, widened};
pub use summary::summarize_suffixes;

/// The items of a ring, in order.
pub type Parts<'a, T> = [&'a [T]; 2];

pub trait Number: bytemuck::Pod + PartialOrd {
    const IS_FLOAT: bool;
    const LOWEST: Self;
    const HIGHEST: Self;

    fn widen(self) -> f64;
    /// The inverse of `widen`.
    fn narrow(value: f64) -> Self;

    #[inline(always)]
    fn is_missing(self) -> bool {
        Self::IS_FLOAT && self.partial_cmp(&self).is_none()
    }
}

macro_rules! numbers {
    ($is_float:literal, $lowest:ident, $highest:ident: $($type:ty),*) => {$(
        impl Number for $type {
            const IS_FLOAT: bool = $is_float;
            const LOWEST: Self = <$type>::$lowest;
            const HIGHEST: Self = <$type>::$highest;

            #[inline(always)]
            fn widen(self) -> f64 {
                self as f64
            }

            #[inline(always)]
            fn narrow(value: f64) -> Self {
                value as Self
            }
        }
    )*};
}

numbers!(false, MIN, MAX: i8, u8, i16, u16, i32, u32, i64, u64);
numbers!(true, NEG_INFINITY, INFINITY: f32, f64);

#[derive(Clone, Copy, PartialEq, PartialOrd)]
#[allow(dead_code, reason = "only the tests name the baseline, and only x86 has the others")]
enum Instructions {
    Baseline,
    Avx2,
    Avx512,
}

/// The tests hold the kernels to each narrower set of instructions in turn.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn allows(_instructions: Instructions) -> bool {
    #[cfg(test)]
    return _instructions <= tests::WIDEST.get();
    #[cfg(not(test))]
    true
}

/// The `FnOnce` bound matters: a closure of another kind is called through a shim, which is compiled for the baseline.
#[inline(always)]
fn dispatch<R>(kernel: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if allows(Instructions::Avx2)
        && let Some(avx2) = pulp::x86::V3::try_new()
    {
        return avx2.vectorize(kernel);
    }
    on_baseline(kernel)
}

/// Not inlined, or each caller would carry a copy of the kernel.
#[inline(never)]
fn on_baseline<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}

/// `wanted` is a constant, so that the other types get no third copy of the kernel.
#[inline(always)]
fn dispatch_widest<R>(wanted: bool, kernel: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if wanted
        && allows(Instructions::Avx512)
        && let Some(avx512) = pulp::x86::V4::try_new()
    {
        return avx512.vectorize(kernel);
    }
    let _ = wanted;
    dispatch(kernel)
}

/// The items from index `start` up to `end`.
fn between<T>([early, late]: Parts<T>, start: usize, end: usize) -> Parts<T> {
    let seam = early.len();
    [&early[start.min(seam)..end.min(seam)], &late[start.max(seam) - seam..end.max(seam) - seam]]
}

fn length<T>(parts: Parts<T>) -> usize {
    parts[0].len() + parts[1].len()
}
