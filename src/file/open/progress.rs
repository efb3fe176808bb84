//! A shared writer's `open` waits while another makes, resizes or recovers the file, for as long as that one gets on.

use crate::error::Result;
use crate::file::format::STEPS_AT;
use crate::file::open::faults;
use crate::file::protocol::buffered::Device;
use crate::file::protocol::sharing::DISK_TIMEOUT;
use crate::os::file as os;
use std::cell::Cell;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

const SHOWN_EVERY: Duration = Duration::from_millis(250);
const PAUSE: Duration = Duration::from_millis(2);

/// A file that counts its steps in the live page while it is being read.
pub struct ShowingProgress {
    file: Arc<File>,
    steps: Cell<u32>,
    shown_at: Cell<Instant>,
}

impl ShowingProgress {
    pub fn new(file: &Arc<File>) -> Self {
        Self { file: file.clone(), steps: Cell::new(0), shown_at: Cell::new(Instant::now()) }
    }
}

impl Device for ShowingProgress {
    fn read_at(&self, at: u64, target: &mut [u8]) -> io::Result<()> {
        if self.shown_at.get().elapsed() >= SHOWN_EVERY {
            self.shown_at.set(Instant::now());
            let _ = self.file.write_at(STEPS_AT, &self.steps.replace(self.steps.get() + 1).to_le_bytes());
        }
        self.file.read_at(at, target)
    }
    fn read_past_cache(&self, at: u64, block: &mut [u8]) -> io::Result<()> {
        self.file.read_past_cache(at, block)
    }
    fn write_at(&self, at: u64, bytes: &[u8]) -> io::Result<()> {
        self.file.write_at(at, bytes)
    }
    fn write_past_cache(&self, at: u64, blocks: &[u8]) -> io::Result<()> {
        self.file.write_past_cache(at, blocks)
    }
    fn unwritten(&self, end: u64) -> io::Result<Vec<Range<u64>>> {
        self.file.unwritten(end)
    }
    fn flush(&self) -> io::Result<()> {
        self.file.flush()
    }
    fn size(&self) -> io::Result<u64> {
        self.file.size()
    }
    fn is_unreadable(cause: &io::Error) -> bool {
        os::is_unreadable(cause)
    }
    fn written(&self, size: u64) -> Vec<Range<u64>> {
        self.file.written(size)
    }
}

/// A file's size, which grows while it is being made, and its counts of steps and of joins.
type Sign = Option<(u64, [u8; 8])>;

fn sign_of(path: &Path) -> Sign {
    let (file, mut counts) = (os::options().read(true).open(path).ok()?, [0; 8]);
    let _ = os::read_at(&file, STEPS_AT, &mut counts);
    Some((file.metadata().ok()?.len(), counts))
}

#[derive(Default)]
pub struct Waiting {
    last_signs: [Sign; 2],
    /// The time since the signs last changed, and what that will be at the next look.
    waited: Duration,
    next_look: Duration,
}

impl Waiting {
    pub fn pause(&mut self, path: &Path, draft: &Path) -> Result<()> {
        let start = Instant::now();
        // Seldom, since each look has the file open, and on Windows that holds up its replacement.
        if self.waited >= self.next_look {
            let signs = [path, draft].map(sign_of);
            if std::mem::replace(&mut self.last_signs, signs) != signs {
                self.waited = Duration::ZERO;
            } else if self.waited >= DISK_TIMEOUT {
                return Err(faults::held_up(path, "opening it", DISK_TIMEOUT));
            }
            self.next_look = self.waited + SHOWN_EVERY;
        }
        std::thread::sleep(PAUSE);
        // If this process was stopped too, that time is not held against the other.
        self.waited += start.elapsed().min(50 * PAUSE);
        Ok(())
    }
}
