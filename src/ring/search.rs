//! Searching the two parts of a ring of bytes.

use crate::error::{Result, try_vec};
use memchr::memmem;
use wide::u8x16;

/// Writes how many line feeds there are, and then for each twice its index, plus 1 if a CR precedes it. False if the
/// bytes are not ASCII, have a CR elsewhere, or `list` may be too short. Lines are too short for a call of memchr each to pay.
pub fn list_ascii_lines(bytes: &[u8], list: &mut [u32]) -> bool {
    const GROUP: usize = u64::BITS as usize;
    let (groups, rest) = bytes.as_chunks::<GROUP>();
    let mut padded = [0; GROUP];
    padded[..rest.len()].copy_from_slice(rest);
    let (mut count, mut returns) = (0, 0);
    for (index, group) in groups.iter().chain([&padded]).enumerate() {
        let lanes: [u8x16; 4] = bytemuck::cast(*group);
        let Some(room) = list.get_mut(1 + count..1 + count + GROUP) else { return false };
        let unusual = |lane: usize| lanes[lane] | lanes[lane].simd_eq(u8x16::splat(b'\r'));
        if (unusual(0) | unusual(1) | unusual(2) | unusual(3)).to_bitmask() != 0 {
            if !group.is_ascii() {
                return false;
            }
            returns += group.iter().map(|&byte| u8::from(byte == b'\r')).sum::<u8>() as u32;
        }
        let feeds_in = |lane: usize| u64::from(lanes[lane].simd_eq(u8x16::splat(b'\n')).to_bitmask()) << (16 * lane);
        let mut feeds = feeds_in(0) | feeds_in(1) | feeds_in(2) | feeds_in(3);
        // The first is written whether it is there or not, since that is a coin toss.
        for slot in room {
            *slot = (index * GROUP) as u32 + feeds.trailing_zeros();
            count += usize::from(feeds != 0);
            feeds &= feeds.wrapping_sub(1);
            if feeds == 0 {
                break;
            }
        }
    }
    for feed in &mut list[1..=count] {
        *feed = 2 * *feed + u32::from(bytes.get((*feed as usize).wrapping_sub(1)) == Some(&b'\r'));
        returns -= *feed & 1;
    }
    list[0] = count as u32;
    returns == 0
}

/// Where `needle` first starts, even if it lies across the seam.
pub fn find_bytes([early, late]: [&[u8]; 2], needle: &[u8]) -> Result<Option<usize>> {
    if let &[byte] = needle {
        return Ok(memchr::memchr(byte, early).or_else(|| Some(early.len() + memchr::memchr(byte, late)?)));
    }
    let finder = memmem::Finder::new(needle);
    let find = |haystack: &[u8]| finder.find(haystack);
    if let Some(index) = find(early) {
        return Ok(Some(index));
    }
    if needle.len() > 1 && !late.is_empty() {
        let start = early.len().saturating_sub(needle.len() - 1);
        let (before, after) = (&early[start..], &late[..late.len().min(needle.len() - 1)]);
        let mut seam = try_vec(before.len() + after.len())?;
        seam.extend_from_slice(before);
        seam.extend_from_slice(after);
        if let Some(index) = find(&seam) {
            return Ok(Some(start + index));
        }
    }
    Ok(find(late).map(|index| early.len() + index))
}

/// The length of the leading run of bytes that are in `set`, or, unless `inside`, not in it.
pub fn span([early, late]: [&[u8]; 2], set: &[u8], inside: bool) -> usize {
    let mut ends_run = [inside; 256];
    for &byte in set {
        ends_run[usize::from(byte)] = !inside;
    }
    let end = |part: &[u8]| match (inside, set) {
        (false, &[a]) => memchr::memchr(a, part),
        (false, &[a, b]) => memchr::memchr2(a, b, part),
        (false, &[a, b, c]) => memchr::memchr3(a, b, c, part),
        _ => part.iter().position(|&byte| ends_run[usize::from(byte)]),
    };
    end(early).unwrap_or_else(|| early.len() + end(late).unwrap_or(late.len()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::collection::vec;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::seeded(2000))]

        #[test]
        fn searches_match_a_flat_scan(early in vec(0..3u8, 0..20), late in vec(0..3u8, 0..20), needle in vec(0..3u8, 1..6)) {
            let flat = [&early[..], &late].concat();
            let found = flat.windows(needle.len()).position(|window| window == needle);
            prop_assert_eq!(find_bytes([&early, &late], &needle).unwrap(), found);
            for inside in [true, false] {
                let run = flat.iter().take_while(|byte| needle.contains(byte) == inside).count();
                prop_assert_eq!(span([&early, &late], &needle, inside), run);
            }
        }
    }
}
