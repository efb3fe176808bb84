//! CRC-32C of the few words of a mark or a record's header. A push takes four, and the crate that checks payloads
//! spends longer on setting up than they need.

#[inline]
pub fn of_words<const N: usize>(start: u32, words: [u64; N]) -> u32 {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("sse4.2") {
        // SAFETY: the CPU has the instruction.
        return unsafe { with_sse(start, words) };
    }
    crc32c::crc32c_append(start, bytemuck::cast_slice(&words))
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "sse4.2")]
fn with_sse<const N: usize>(start: u32, words: [u64; N]) -> u32 {
    let mut sum = u64::from(!start);
    for word in words {
        sum = std::arch::x86_64::_mm_crc32_u64(sum, word);
    }
    !(sum as u32)
}

#[test]
fn it_agrees_with_the_crate() {
    let words = [0, u64::MAX, 0x0123_4567_89ab_cdef];
    assert_eq!(of_words(7, words), crc32c::crc32c_append(7, bytemuck::cast_slice(&words)));
}
