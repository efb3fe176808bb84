//! Exact quantiles by selection. The ring's own order is never touched.

use super::{Number, Parts, count, length};
use crate::error::{Result, try_vec};

/// Below this many items, or above this many quantiles, one copy of everything is the cheaper way.
const BRACKET_FROM: usize = 4096;
const BRACKET_AT_MOST: usize = 4;

/// Linear between neighbours. Each `q` must be in 0..=1.
pub fn quantiles<T: Number>(parts: Parts<T>, qs: &[f64], results: &mut [f64]) -> Result<()> {
    let present = count(parts);
    if present == 0 {
        results.fill(f64::NAN);
        return Ok(());
    }
    let mut left = try_vec(qs.len())?;
    for (&q, result) in qs.iter().zip(results) {
        let rank = q * (present - 1) as f64;
        let bracketed = present >= BRACKET_FROM && qs.len() <= BRACKET_AT_MOST;
        match if bracketed { select_in_bracket(parts, q, rank)? } else { None } {
            Some(value) => *result = value,
            None => left.push((rank, result)),
        }
    }
    if !left.is_empty() {
        let mut keys = try_vec(present)?;
        for part in parts {
            keys.extend(part.iter().filter(|item| !item.is_missing()).map(|item| key(item.widen())));
        }
        left.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        select_each(&mut keys, 0, &mut left);
    }
    Ok(())
}

/// Integers that order as the floats do, and compare faster. `flip` is its own inverse.
fn key(value: f64) -> i64 {
    flip(value.to_bits() as i64)
}

fn value(key: i64) -> f64 {
    f64::from_bits(flip(key) as u64)
}

fn flip(bits: i64) -> i64 {
    bits ^ ((bits >> 63) & i64::MAX)
}

/// The value at a fractional rank. Leaves `keys` partitioned about that rank and the next.
fn select(keys: &mut [i64], rank: f64) -> f64 {
    let (_, &mut low, above) = keys.select_nth_unstable(rank as usize);
    if above.is_empty() {
        return value(low);
    }
    interpolate(value(low), value(*above.select_nth_unstable(0).1), rank.fract())
}

/// Takes the middle rank first, so that each half of the ranks searches only its own side.
fn select_each(keys: &mut [i64], skipped: usize, wanted: &mut [(f64, &mut f64)]) {
    let (before, rest) = wanted.split_at_mut(wanted.len() / 2);
    let Some(((rank, result), after)) = rest.split_first_mut() else { return };
    **result = select(keys, *rank - skipped as f64);
    let index = *rank as usize - skipped;
    let end = keys.len().min(index + 2);
    select_each(&mut keys[..end], skipped, before);
    select_each(&mut keys[index..], skipped + index, after);
}

fn interpolate(low: f64, high: f64, fraction: f64) -> f64 {
    let gap = high - low;
    if fraction == 0.0 || low == high {
        low
    } else if !gap.is_finite() {
        low * (1.0 - fraction) + high * fraction
    } else if fraction < 0.5 {
        low + gap * fraction
    } else {
        high - gap * (1.0 - fraction)
    }
}

/// Two values from a sample between which quantile `q` very probably lies.
fn bracket<T: Number>(parts: Parts<T>, q: f64) -> Result<Option<(T, T)>> {
    let total = length(parts);
    let stride = total / (2 * total.isqrt());
    let mut sample = try_vec(total / stride)?;
    for step in 0..total / stride {
        // The jitter keeps a periodic signal from showing the sample one phase only.
        let index = step * stride + (step.wrapping_mul(0x9E37_79B9) >> 16) % stride;
        let item = parts[0].get(index).unwrap_or_else(|| &parts[1][index - parts[0].len()]);
        if !item.is_missing() {
            sample.push(*item);
        }
    }
    if sample.len() < 32 {
        return Ok(None);
    }
    let size = sample.len() as f64;
    let margin = 3.0 * (size * q * (1.0 - q)).sqrt() + 2.0;
    let mut at = |rank: f64, beyond: T| {
        if rank < 0.0 || rank >= size {
            return beyond;
        }
        *sample.select_nth_unstable_by_key(rank as usize, |item| key(item.widen())).1
    };
    Ok(Some((at(q * size - margin, T::LOWEST), at(q * size + margin, T::HIGHEST))))
}

/// Copies only the items inside a bracket, and selects among those. `None` when the bracket missed.
fn select_in_bracket<T: Number>(parts: Parts<T>, q: f64, rank: f64) -> Result<Option<f64>> {
    let Some((low, high)) = bracket(parts, q)? else { return Ok(None) };
    let mut keys = try_vec(length(parts) / 2)?;
    let mut below = 0;
    for part in parts {
        match simd!(gather(part, low, high, &mut keys)) {
            Some(count) => below += count,
            None => return Ok(None),
        }
    }
    let inside = rank >= below as f64 && rank.ceil() < (below + keys.len()) as f64;
    Ok(inside.then(|| select(&mut keys, rank - below as f64)))
}

/// Adds the items in `low..=high` to `keys` and counts those below. `None` when `keys` is full.
#[inline(always)]
fn gather<T: Number>(items: &[T], low: T, high: T, keys: &mut Vec<i64>) -> Option<usize> {
    let mut below = 0;
    for group in items.chunks(u64::BITS as usize) {
        let mut inside = 0u64;
        for (bit, &item) in group.iter().enumerate() {
            below += usize::from(item < low);
            inside |= u64::from((item >= low) & (item <= high)) << bit;
        }
        if keys.capacity() - keys.len() < group.len() {
            return None;
        }
        while inside != 0 {
            keys.push(key(group[inside.trailing_zeros() as usize].widen()));
            inside &= inside - 1;
        }
    }
    Some(below)
}
