//! The note of the overflow that was last named for a ring, which ends each header's block. All numbers are little-endian.
//!
//! ```text
//! 0 the overflow: 1 for 'reject', 2 for 'overwrite'   4 turn   8 checksum
//! ```

use super::Format;

/// From the start of a header. The note of resizes ends here at the latest.
pub const CHOICE_AT: u64 = 4064;
pub const CHOICE_SIZE: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overflow {
    Reject = 1,
    Overwrite = 2,
}

impl Overflow {
    pub fn name(self) -> &'static str {
        match self {
            Self::Reject => "reject",
            Self::Overwrite => "overwrite",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Choice {
    pub overflow: Overflow,
    /// It rises with each change, so the copy with the higher one counts.
    pub turn: u32,
}

impl Choice {
    pub fn bytes(self, format: &Format) -> [u8; CHOICE_SIZE] {
        let words = [self.overflow as u32, self.turn];
        bytemuck::cast([words[0], words[1], format.checksum_of(bytemuck::cast_slice(&words))])
    }

    pub fn parse(bytes: [u8; CHOICE_SIZE], format: &Format) -> Option<Self> {
        let [_, turn, _]: [u32; 3] = bytemuck::cast(bytes);
        let choices = [Overflow::Reject, Overflow::Overwrite].map(|overflow| Self { overflow, turn });
        choices.into_iter().find(|choice| choice.bytes(format) == bytes)
    }
}
