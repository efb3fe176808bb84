//! Summaries of a window's suffixes, one for each block of values, for RollingWindow.

use super::{Parts, between, length, max, min, moments, sum};

/// Count, sum, mean less the origin, sum of squared distances from the mean, min, max. TypeScript has the same order.
pub type Row = [f64; 6];

const EMPTY: Row = [0.0, 0.0, 0.0, 0.0, f64::INFINITY, f64::NEG_INFINITY];

fn summarize(parts: Parts<f64>, origin: f64) -> Row {
    let moments = moments(parts);
    let mean = (moments.origin - origin) + moments.mean;
    [moments.count as f64, sum(parts).0, mean, moments.squares, min(parts), max(parts)]
}

#[cold]
fn summarize_scaled(parts: Parts<f64>, origin: f64, scale: f64) -> Row {
    let mut scaled = [0.0; 256];
    parts.into_iter().flat_map(|part| part.chunks(256)).fold(EMPTY, |row, values| {
        scaled.iter_mut().zip(values).for_each(|(slot, value)| *slot = value * scale);
        join(row, summarize([&scaled[..values.len()], &[]], origin))
    })
}

fn join(a: Row, b: Row) -> Row {
    if a[0] == 0.0 || b[0] == 0.0 {
        return if a[0] == 0.0 { b } else { a };
    }
    let (count, gap) = (a[0] + b[0], b[2] - a[2]);
    let share = b[0] / count;
    // Of two zeros, Math.min and Math.max tell which is negative.
    let least = std::cmp::min_by(a[4], b[4], f64::total_cmp);
    let most = std::cmp::max_by(a[5], b[5], f64::total_cmp);
    [count, a[1] + b[1], a[2] + gap * share, a[3] + b[3] + gap * gap * a[0] * share, least, most]
}

/// Row `i` gets the summary of all values from index `i * block` on, each times `scale`. Rows past the values are empty.
pub fn summarize_suffixes(parts: Parts<f64>, block: usize, origin: f64, scale: f64, rows: &mut [Row]) {
    let total = length(parts);
    let mut suffix = EMPTY;
    for (index, row) in rows.iter_mut().enumerate().rev() {
        let [start, end] = [index, index + 1].map(|index| index.saturating_mul(block).min(total));
        let values = between(parts, start, end);
        let own = if scale == 1.0 { summarize(values, origin) } else { summarize_scaled(values, origin, scale) };
        suffix = join(own, suffix);
        *row = suffix;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_row_describes_its_suffix() {
        let mut rows = [[9.0; 6]; 4];
        summarize_suffixes([&[1e17, f64::NAN, 1.0], &[3.0, 5.0]], 2, 5.0, 1.0, &mut rows);
        assert_eq!([rows[0][0], rows[0][4], rows[0][5]], [4.0, 1.0, 1e17]);
        assert_eq!(rows[1..], [[3.0, 9.0, -2.0, 8.0, 1.0, 5.0], [1.0, 5.0, 0.0, 0.0, 5.0, 5.0], EMPTY]);
    }
}
