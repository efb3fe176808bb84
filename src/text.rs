//! Decoding by the tables of the WHATWG Encoding Standard, from which Node's own TextDecoder departs.

use crate::error::{Kind, Result, try_vec};
use encoding_rs::{DecoderResult, Encoding};

/// The standard's name for a label, in lower case.
pub fn name_of(label: &str) -> Option<String> {
    Encoding::for_label_no_replacement(label.as_bytes()).map(|encoding| encoding.name().to_ascii_lowercase())
}

pub struct Decoder {
    decoder: encoding_rs::Decoder,
    strict: bool,
    has_failed: bool,
}

impl Decoder {
    /// A byte order mark overrides the label, and is skipped.
    pub fn new(label: &str, strict: bool) -> Result<Self> {
        let encoding = Encoding::for_label_no_replacement(label.as_bytes());
        let encoding = encoding.ok_or_else(|| Kind::InvalidValue.error(format!("{label:?} names no encoding")))?;
        Ok(Self { decoder: encoding.new_decoder(), strict, has_failed: false })
    }

    /// The name of the encoding, once it has met bytes that are not of it. Only a strict decoder does.
    pub fn failed_encoding(&self) -> Option<String> {
        self.has_failed.then(|| self.decoder.encoding().name().to_ascii_lowercase())
    }

    /// As UTF-16, up to the first fault. A character that is cut off waits for the next piece, unless this is the `last`.
    pub fn decode(&mut self, bytes: &[u8], last: bool) -> Result<Vec<u16>> {
        let most = self.decoder.max_utf16_buffer_length(bytes.len()).unwrap_or(usize::MAX);
        let mut text = try_vec(most)?;
        text.resize(most, 0);
        let length = if self.strict {
            let (result, _, length) = self.decoder.decode_to_utf16_without_replacement(bytes, &mut text, last);
            self.has_failed |= result != DecoderResult::InputEmpty;
            length
        } else {
            self.decoder.decode_to_utf16(bytes, &mut text, last).2
        };
        if last {
            self.decoder = self.decoder.encoding().new_decoder_without_bom_handling();
        }
        text.truncate(length);
        Ok(text)
    }
}
