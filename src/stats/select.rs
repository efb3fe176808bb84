//! Exact quantiles by selection. The ring's own order is never touched.

use super::{Number, Parts, count, length};
use crate::error::{Result, try_vec};

/// Below this many items, or above this many quantiles, one copy of everything is the cheaper way.
const BRACKET_FROM: usize = 4096;
const BRACKET_AT_MOST: usize = 4;

/// Linear between neighbours. Each `q` must be in 0..=1.
pub fn quantiles<T: Number>(parts: Parts<T>, qs: &[f64], results: &mut [f64]) -> Result<()> {
    let add_keys = |keys: &mut Vec<i64>| {
        for part in parts {
            keys.extend(part.iter().filter(|item| !item.is_missing()).map(|item| key(item.widen())));
        }
    };
    select_all(count(parts), &|q, rank| select_in_bracket(parts, q, rank), &add_keys, qs, results)
}

/// What is the same for every type of item.
fn select_all(
    present: usize,
    in_bracket: &dyn Fn(f64, f64) -> Result<Option<f64>>,
    add_keys: &dyn Fn(&mut Vec<i64>),
    qs: &[f64],
    results: &mut [f64],
) -> Result<()> {
    if present == 0 {
        results.fill(f64::NAN);
        return Ok(());
    }
    let mut left = try_vec(qs.len())?;
    for (&q, result) in qs.iter().zip(results) {
        let rank = rank_of(q, present);
        let bracketed = present >= BRACKET_FROM && qs.len() <= BRACKET_AT_MOST;
        match if bracketed { in_bracket(q, rank)? } else { None } {
            Some(value) => *result = value,
            None => left.push((rank, result)),
        }
    }
    if !left.is_empty() {
        let mut keys = try_vec(present)?;
        add_keys(&mut keys);
        let mut needed = try_vec(2 * left.len())?;
        needed.extend(left.iter().flat_map(|(rank, _)| neighbours(*rank)));
        needed.sort_unstable();
        needed.dedup();
        settle(&mut keys, 0, &needed);
        left.into_iter().for_each(|(rank, result)| *result = value_at(&keys, rank));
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

/// A rank within rounding of a whole one is that one: 0.07 * 100 is not 7, and the next value may be infinite.
/// lib/window/ranking.ts does the same.
fn rank_of(q: f64, count: usize) -> f64 {
    let rank = q * (count - 1) as f64;
    if (rank - rank.round()).abs() <= 2.0 * f64::EPSILON * rank { rank.round() } else { rank }
}

fn neighbours(rank: f64) -> [usize; 2] {
    [rank as usize, rank.ceil() as usize]
}

/// Puts the keys of these rising `ranks` where a sort would. The middle goes first, and each half keeps to its own side.
fn settle(keys: &mut [i64], skipped: usize, ranks: &[usize]) {
    let (lower, rest) = ranks.split_at(ranks.len().saturating_sub(1) / 2);
    let Some((&rank, higher)) = rest.split_first() else { return };
    let (below, _, above) = keys.select_nth_unstable(rank - skipped);
    settle(below, skipped, lower);
    settle(above, rank + 1, higher);
}

/// The rank's neighbours have been settled.
fn value_at(keys: &[i64], rank: f64) -> f64 {
    let [low, high] = neighbours(rank).map(|index| value(keys[index]));
    interpolate(low, high, rank.fract())
}

fn select(keys: &mut [i64], rank: f64) -> f64 {
    let ranks = neighbours(rank);
    settle(keys, 0, &ranks[..=ranks[1] - ranks[0]]);
    value_at(keys, rank)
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
            sample.push(key(item.widen()));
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
        T::narrow(select(&mut sample, rank.floor()))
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
