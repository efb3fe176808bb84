//! The writer and the readers of a ring's file. Numbers of records are below 2^53, so they cross as doubles.

use super::arguments::{Bytes, Elements, Packed};
use super::bound::{Arguments, bound, with_functions};
use super::table::{Listed, Table, subject_of};
use super::wake_runtime::Waker;
use super::{Result, live};
use crate::error::Error;
use crate::file::{FileWriter, Follower, Format, Leadership, Mark, Overflow, Settings};
use crate::os::file as os;
use napi::bindgen_prelude::{Array, AsyncTask, Object, Unknown};
use napi::{Env, Task};
use napi_derive::napi;
use std::cell::RefCell;
use std::sync::Arc;
use uuid::Uuid;

#[napi(string_enum = "lowercase")]
pub enum FileOverflow {
    Overwrite,
    Reject,
}

impl From<Overflow> for FileOverflow {
    fn from(overflow: Overflow) -> Self {
        if overflow == Overflow::Reject { Self::Reject } else { Self::Overwrite }
    }
}

impl From<FileOverflow> for Overflow {
    fn from(overflow: FileOverflow) -> Self {
        if matches!(overflow, FileOverflow::Reject) { Self::Reject } else { Self::Overwrite }
    }
}

#[napi(object)]
pub struct FileSettings {
    pub capacity: Option<f64>,
    pub overflow: Option<FileOverflow>,
    /// In milliseconds.
    pub sync_after: Option<f64>,
    pub mode: u32,
    pub shared: bool,
    pub resize: bool,
    pub times: bool,
    pub consumers: Option<Vec<String>>,
}

#[napi(object)]
pub struct Failure {
    pub code: String,
    pub message: String,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self { code: error.kind.code().into(), message: error.message }
    }
}

#[napi(object)]
pub struct FileState {
    pub id: String,
    pub capacity: f64,
    pub has_times: bool,
    pub longest_record: f64,
    /// Bytes from the oldest record to the end of the newest.
    pub used: f64,
    pub first: f64,
    pub next: f64,
    pub synced: f64,
}

fn state_of(format: &Format, mark: Mark) -> FileState {
    let numbers =
        [format.capacity, format.longest_record() as u64, format.used(&mark), mark.first, mark.next, mark.synced];
    let [capacity, longest_record, used, first, next, synced] = numbers.map(|number| number as f64);
    let id = Uuid::from_bytes(format.id).to_string();
    let has_times = format.has_times;
    FileState { id, capacity, has_times, longest_record, used, first, next, synced }
}

/// What a writer is like once it is open.
#[napi(object)]
pub struct Opening {
    /// What the bare functions know it by.
    pub id: u32,
    pub warning: Option<String>,
    pub state: FileState,
}

/// What `ringlet info` shows beside a file's state.
#[napi(object)]
pub struct FileFacts {
    pub writers: u32,
    pub overflow: Option<FileOverflow>,
    pub has_damaged_header: bool,
}

/// The counts of a writer, each of which is quicker to get alone than in a `FileState`.
#[napi]
pub enum Count {
    First,
    Next,
    Synced,
    Used,
    Dropped,
}

/// Puts the handler for SIGBUS back, after the host has added or removed one of its own.
#[napi(catch_unwind)]
pub fn renew_guards() {
    os::renew_guards();
}

/// Whether the reader of standard output has gone, where the system can tell without a write.
#[napi(catch_unwind)]
pub fn is_output_closed() -> bool {
    os::is_output_closed()
}

/// A sync on one of Node's threads. It resolves to its failure, or null.
pub struct SyncTask(Box<dyn Fn() -> Result<()> + Send>);

impl SyncTask {
    pub(super) fn start(work: impl Fn() -> Result<()> + Send + 'static) -> AsyncTask<Self> {
        AsyncTask::new(Self(Box::new(work)))
    }
}

impl Task for SyncTask {
    type Output = Option<Error>;
    type JsValue = Option<Failure>;

    fn compute(&mut self) -> napi::Result<Self::Output> {
        Ok(self.0().err())
    }

    fn resolve(&mut self, _env: Env, failure: Self::Output) -> napi::Result<Self::JsValue> {
        Ok(failure.map(Failure::from))
    }
}

thread_local! {
    static WRITERS: Table<Arc<FileWriter>> = Table::default();
}

/// The bare functions that add a record. Each takes a writer's id, the record, and a function that it calls if a sync in the
/// background has found that the file has lost its name. A push returns whether there was room. A send returns the record's number,
/// or null, and then the other writers keep room for it until `stop_waiting`.
#[napi(catch_unwind, ts_return_type = "import('./bare').FileCalls")]
pub fn file_calls(env: &Env) -> napi::Result<Object<'_>> {
    let send = |ring: &FileWriter, record: &[u8]| Ok(ring.send(record)?.map(|sequence| sequence as f64));
    let calls = [
        ("pushBytes", bound(env, |arguments| add_bytes(arguments, FileWriter::push))),
        ("pushText", bound(env, |arguments| add_text(arguments, FileWriter::push))),
        ("sendBytes", bound(env, move |arguments| add_bytes(arguments, send))),
        ("sendText", bound(env, move |arguments| add_text(arguments, send))),
    ];
    with_functions(Object::new(env)?, calls)
}

#[inline(always)]
fn add_bytes<R>(arguments: &Arguments<3>, add: impl Fn(&FileWriter, &[u8]) -> Result<R>) -> Result<R> {
    with_writer(arguments, |ring| add(ring, arguments.get::<Bytes>(1)?.get()))
}

#[inline(always)]
fn add_text<R>(arguments: &Arguments<3>, add: impl Fn(&FileWriter, &[u8]) -> Result<R>) -> Result<R> {
    with_writer(arguments, |ring| arguments.with_text(1, |text| add(ring, text)))
}

#[inline(always)]
fn with_writer<R>(arguments: &Arguments<3>, work: impl FnOnce(&FileWriter) -> Result<R>) -> Result<R> {
    let ring = subject_of(&WRITERS, arguments)?;
    let outcome = work(&ring)?;
    if ring.has_lost_its_name() {
        arguments.call(2);
    }
    Ok(outcome)
}

/// Dropping it, as when its worker ends, lets the next writer in.
#[napi]
pub struct NativeFileWriter {
    listed: RefCell<Option<Listed<Arc<FileWriter>>>>,
}

#[napi]
impl NativeFileWriter {
    #[napi(constructor, catch_unwind)]
    pub fn new(path: String, settings: FileSettings) -> Result<Self> {
        let FileSettings { capacity, overflow, sync_after, mode, shared, resize, times, consumers } = settings;
        let capacity = capacity.map(|bytes| bytes as u64);
        let settings =
            Settings { capacity, overflow: overflow.map(Into::into), sync_after, mode, shared, resize, times };
        let ring = FileWriter::open(path.as_ref(), settings, &consumers.unwrap_or_default())?;
        Ok(Self { listed: Some(Listed::new(&WRITERS, ring)).into() })
    }

    fn ring(&self) -> Result<Arc<FileWriter>> {
        live(self.listed.borrow().as_ref().map(|listed| Arc::clone(&listed.object)))
    }

    #[napi(catch_unwind)]
    pub fn opening(&self) -> Result<Opening> {
        let ring = self.ring()?;
        let id = live(self.listed.borrow().as_ref())?.id as u32;
        Ok(Opening { id, warning: ring.warning.clone(), state: state_of(ring.format(), ring.mark()) })
    }

    #[napi(catch_unwind)]
    pub fn count(&self, count: Count) -> Result<f64> {
        let ring = self.ring()?;
        Ok(match count {
            Count::First => ring.mark().first,
            Count::Next => ring.mark().next,
            Count::Synced => ring.mark().synced,
            Count::Used => ring.format().used(&ring.mark()),
            Count::Dropped => ring.dropped(),
        } as f64)
    }

    /// Whether a sync has found that the path no longer leads to the file.
    #[napi(catch_unwind)]
    pub fn has_lost_its_name(&self) -> Result<bool> {
        Ok(self.ring()?.has_lost_its_name())
    }

    #[napi(catch_unwind)]
    pub fn stop_waiting(&self) {
        self.ring().iter().for_each(|ring| ring.stop_waiting());
    }

    /// Returns how many had room.
    #[napi(catch_unwind)]
    pub fn push_all(&self, blocks: Array, sizes: Unknown, all_or_none: bool) -> Result<u32> {
        let packed = Packed::of(&blocks, &sizes)?;
        Ok(self.ring()?.push_all(&packed.messages()?, all_or_none)? as u32)
    }

    #[napi(catch_unwind)]
    pub fn release(&self, below: f64) -> Result<()> {
        self.ring()?.release(below as u64)
    }

    /// As `release`, but it stops at the first record that a consumer or a forwarder is waiting for.
    #[napi(catch_unwind)]
    pub fn release_taken(&self, below: f64) -> Result<()> {
        self.ring()?.release_taken(below as u64)
    }

    /// Null until one has been named.
    #[napi(catch_unwind)]
    pub fn overflow(&self) -> Result<Option<FileOverflow>> {
        Ok(self.ring()?.overflow()?.map(Into::into))
    }

    /// Starts a sync and returns true, if no overflow has been named.
    #[napi(catch_unwind)]
    pub fn hurry_after_refusal(&self) -> Result<bool> {
        Ok(self.ring()?.hurry_after_refusal())
    }

    #[napi(catch_unwind)]
    pub fn warning_of_refusal(&self) -> Result<String> {
        Ok(self.ring()?.warning_of_refusal())
    }

    /// Throws if it has failed.
    #[napi(catch_unwind)]
    pub fn check(&self) -> Result<()> {
        self.ring()?.check()
    }

    #[napi(catch_unwind, ts_return_type = "Promise<Failure | null>")]
    pub fn sync(&self) -> Result<AsyncTask<SyncTask>> {
        let ring = Arc::downgrade(&self.ring()?);
        Ok(SyncTask::start(move || ring.upgrade().map_or(Ok(()), |ring| ring.sync())))
    }

    #[napi(catch_unwind)]
    pub fn sync_sync(&self) -> Result<()> {
        self.ring()?.sync()
    }

    #[napi(catch_unwind)]
    pub fn synced_records(&self) -> Result<NativeCursor> {
        Ok(NativeCursor { follower: Some(Follower::of(&*self.ring()?)?) })
    }

    #[napi(catch_unwind)]
    pub fn leadership(&self, stream: String, releases: bool) -> Result<NativeLeadership> {
        Ok(NativeLeadership { own: Some(self.ring()?.leadership(&stream, releases)?) })
    }

    /// Syncs nothing. It must not take `&mut self`, since napi-rs keeps `self` borrowed while a `sync` is pending.
    #[napi(catch_unwind)]
    pub fn close(&self) {
        self.listed.take().iter().for_each(|listed| listed.object.stop());
    }
}

impl Drop for NativeFileWriter {
    fn drop(&mut self) {
        self.close();
    }
}

#[napi]
pub struct NativeLeadership {
    own: Option<Leadership>,
}

#[napi]
impl NativeLeadership {
    #[napi(catch_unwind)]
    pub fn try_to_lead(&self) -> bool {
        self.own.as_ref().is_some_and(Leadership::try_to_lead)
    }

    #[napi(catch_unwind)]
    pub fn step_down(&self) {
        self.own.iter().for_each(Leadership::step_down);
    }

    #[napi(catch_unwind)]
    pub fn position(&self) -> f64 {
        self.own.as_ref().map_or(0, Leadership::position) as f64
    }

    #[napi(catch_unwind)]
    pub fn note(&self, position: f64) {
        self.own.iter().for_each(|own| own.note(position as u64));
    }

    #[napi(catch_unwind)]
    pub fn has_writer_left(&self) -> bool {
        self.own.as_ref().is_some_and(Leadership::has_writer_left)
    }

    #[napi(catch_unwind)]
    pub fn close(&mut self) {
        self.own = None;
    }
}

#[napi(object)]
pub struct Gathered {
    /// In bytes.
    pub size: u32,
    pub position: f64,
}

#[napi]
pub struct NativeCursor {
    follower: Option<Follower>,
}

#[napi]
impl NativeCursor {
    #[napi(constructor, catch_unwind)]
    pub fn new(path: String, synced_only: bool) -> Result<Self> {
        Ok(Self { follower: Some(Follower::open(path.as_ref(), synced_only)?) })
    }

    pub(super) fn follower(&mut self) -> Result<&mut Follower> {
        live(self.follower.as_mut())
    }

    #[napi(catch_unwind)]
    pub fn state(&mut self) -> Result<FileState> {
        self.follower()?.ask(|reader| state_of(&reader.image.format, reader.mark))
    }

    #[napi(catch_unwind)]
    pub fn facts(&mut self) -> Result<FileFacts> {
        let file = self.follower()?;
        Ok(FileFacts {
            writers: file.count_writers(),
            overflow: file.overflow()?.map(Into::into),
            has_damaged_header: file.has_damaged_header()?,
        })
    }

    #[napi(catch_unwind)]
    pub fn end(&mut self) -> Result<f64> {
        Ok(self.follower()?.end()? as f64)
    }

    /// In a file with times, it leaves out the records outside this period. The bounds are whole milliseconds, or infinite.
    #[napi(catch_unwind)]
    pub fn set_period(&mut self, since: f64, until: f64) -> Result<()> {
        self.follower()?.ask(|reader| reader.period = Some(since as u64..until as u64))
    }

    #[napi(catch_unwind)]
    pub fn seek(&mut self, sequence: f64) -> Result<()> {
        self.follower()?.ask(|reader| reader.seek(sequence as u64))
    }

    #[napi(catch_unwind)]
    pub fn read(&mut self, mut batch: Elements) -> Result<u32> {
        Ok(self.follower()?.read(batch.bytes())? as u32)
    }

    /// Fills `chunk` with the records' own bytes. With `longest_line`, it ends each with a line feed, and stops before a longer one.
    #[napi(catch_unwind)]
    pub fn gather(&mut self, mut chunk: Elements, limit: f64, longest_line: Option<u32>) -> Result<Gathered> {
        let (size, position) = self.follower()?.gather(chunk.bytes(), limit as u64, longest_line.map(u64::from))?;
        Ok(Gathered { size: size as u32, position: position as f64 })
    }

    #[napi(catch_unwind)]
    pub fn has_bytes(&mut self, count: f64) -> Result<bool> {
        self.follower()?.ask(|reader| reader.has_bytes(count as u64))
    }

    #[napi(catch_unwind)]
    pub fn listen(&mut self, waker: &Waker) -> Result<bool> {
        Ok(self.follower()?.listen(waker.address))
    }

    /// For a consumer. Returns a warning if it has to wait for a writer.
    #[napi(catch_unwind)]
    pub fn flush_without_writer(&mut self) -> Result<Option<String>> {
        Ok(self.follower()?.flush_without_writer())
    }

    #[napi(catch_unwind)]
    pub fn is_gone(&mut self) -> Result<bool> {
        self.follower()?.is_gone()
    }

    #[napi(catch_unwind)]
    pub fn had_checksum(&mut self, sequence: f64, checksum: u32) -> Result<bool> {
        self.follower()?.ask(|reader| reader.had_checksum(sequence as u64, checksum))
    }

    #[napi(catch_unwind)]
    pub fn longest_record_at(&mut self, sequence: f64) -> Result<f64> {
        Ok(self.follower()?.ask(|reader| reader.longest_record_at(sequence as u64))? as f64)
    }

    #[napi(catch_unwind)]
    pub fn close(&mut self) {
        self.follower = None;
    }
}
