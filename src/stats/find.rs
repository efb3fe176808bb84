//! Finding an item. A NaN needle finds NaN, as `includes` does.

use super::{Number, Parts};

const GROUP: usize = 64;

/// No early exit, so that it is one run of vector comparisons.
#[inline(always)]
fn holds<T: Copy>(group: &[T], matches: impl Fn(T) -> bool) -> bool {
    group.iter().fold(false, |found, &item| found | matches(item))
}

#[inline(always)]
fn first<T: Copy>(items: &[T], matches: impl Fn(T) -> bool + Copy) -> Option<usize> {
    let mut start = 0;
    for group in items.as_chunks::<GROUP>().0 {
        if holds(group, matches) {
            break;
        }
        start += GROUP;
    }
    items[start..].iter().position(|&item| matches(item)).map(|index| start + index)
}

#[inline(always)]
fn last<T: Copy>(items: &[T], matches: impl Fn(T) -> bool + Copy) -> Option<usize> {
    let mut end = items.len();
    for group in items.as_rchunks::<GROUP>().1.iter().rev() {
        if holds(group, matches) {
            break;
        }
        end -= GROUP;
    }
    items[..end].iter().rposition(|&item| matches(item))
}

pub(super) fn position<T: Copy>([early, late]: Parts<T>, matches: impl Fn(T) -> bool + Copy) -> Option<usize> {
    let search = |items| simd!(first(items, matches));
    search(early).or_else(|| Some(early.len() + search(late)?))
}

fn last_position<T: Copy>([early, late]: Parts<T>, matches: impl Fn(T) -> bool + Copy) -> Option<usize> {
    let search = |items| simd!(last(items, matches));
    search(late).map(|index| early.len() + index).or_else(|| search(early))
}

pub fn find_first<T: Number>(parts: Parts<T>, needle: T) -> Option<usize> {
    if needle.is_missing() { position(parts, T::is_missing) } else { position(parts, move |item| item == needle) }
}

pub fn find_last<T: Number>(parts: Parts<T>, needle: T) -> Option<usize> {
    if needle.is_missing() {
        last_position(parts, T::is_missing)
    } else {
        last_position(parts, move |item| item == needle)
    }
}
