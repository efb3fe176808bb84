//! Decoders for every encoding but UTF-8.

use super::Result;
use super::arguments::Bytes;
use crate::error::try_copy;
use crate::text;
use napi::bindgen_prelude::Utf16String;
use napi_derive::napi;

#[napi(catch_unwind)]
pub fn encoding_name(label: String) -> Option<String> {
    text::name_of(&label)
}

#[napi]
pub struct StandardDecoder {
    decoder: text::Decoder,
}

#[napi]
impl StandardDecoder {
    #[napi(constructor, catch_unwind)]
    pub fn new(label: String, strict: bool) -> Result<Self> {
        Ok(Self { decoder: text::Decoder::new(&label, strict)? })
    }

    #[napi(catch_unwind)]
    pub fn decode(&mut self, bytes: Bytes, last: bool) -> Result<Utf16String> {
        // Another thread may change shared memory, and the crate trusts a byte to stay as it has checked it.
        let own = try_copy(bytes.get())?;
        Ok(self.decoder.decode(&own, last)?.into())
    }

    #[napi(catch_unwind)]
    pub fn failed_encoding(&self) -> Option<String> {
        self.decoder.failed_encoding()
    }
}
