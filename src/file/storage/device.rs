//! A real file, through ordinary calls.

use crate::file::protocol::buffered::Device;
use crate::os::file as os;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::Arc;

impl Device for Arc<File> {
    fn read_at(&self, at: u64, target: &mut [u8]) -> io::Result<()> {
        os::read_at(self, at, target)
    }
    fn read_past_cache(&self, at: u64, block: &mut [u8]) -> io::Result<()> {
        os::read_past_cache(self, at, block)
    }
    fn write_at(&self, at: u64, bytes: &[u8]) -> io::Result<()> {
        os::write_at(self, at, bytes)
    }
    fn write_past_cache(&self, at: u64, blocks: &[u8]) -> io::Result<()> {
        os::write_past_cache(self, at, blocks)
    }
    fn unwritten(&self, end: u64) -> io::Result<Vec<Range<u64>>> {
        os::unwritten(self, end)
    }
    fn flush(&self) -> io::Result<()> {
        os::sync_data(self)
    }
    fn size(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }
    fn written(&self, size: u64) -> Vec<Range<u64>> {
        os::written(self, size)
    }
    fn is_unreadable(cause: &io::Error) -> bool {
        os::is_unreadable(cause)
    }
}
