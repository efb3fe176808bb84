//! Named shared memory on Windows, where a named object lasts as long as any handle to it, and no longer.
//!
//! A channel's name must go with its creator while its endpoints carry on. So the name is a tiny section of its own,
//! which only the creator keeps open, and which holds a random id. The memory, an event for each held token and a
//! semaphore for each bell are named after that id. All are in the namespace of the Windows session.

use super::user::{Security, is_own};
use super::{map_pieces, map_view, own, section, unmap_view};
use crate::error::{Kind, Result};
use crate::os::refusals::{in_use, not_found, refused};
use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::ops::Range;
use std::os::windows::io::{AsRawHandle, OwnedHandle};
use std::ptr::{NonNull, null_mut};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;
use windows_sys::Win32::Foundation::*;
use windows_sys::Win32::Security::SECURITY_ATTRIBUTES;
use windows_sys::Win32::System::Memory::{FILE_MAP_READ, FILE_MAP_WRITE, OpenFileMappingW};
use windows_sys::Win32::System::Threading::*;

/// The id, which is 0 until the channel is announced, and the size.
type Entry = [AtomicU64; 2];

pub struct Lock {
    _event: OwnedHandle,
}

pub struct Object {
    id: u64,
    size: usize,
    memory: OwnedHandle,
    /// While this handle holds the name.
    entry: Mutex<Option<OwnedHandle>>,
    bells: Mutex<HashMap<usize, Arc<OwnedHandle>>>,
}

pub fn object_name(suffix: std::fmt::Arguments) -> Vec<u16> {
    format!("Local\\ringlet-{suffix}\0").encode_utf16().collect()
}

/// `None` if the object was there already.
pub fn if_new(create: impl FnOnce(&SECURITY_ATTRIBUTES) -> io::Result<OwnedHandle>) -> io::Result<Option<OwnedHandle>> {
    let security = Security::private()?;
    // SAFETY: this only sets a value of the thread's.
    unsafe { SetLastError(0) };
    let handle = create(&security.attributes())?;
    Ok((io::Error::last_os_error().raw_os_error() != Some(ERROR_ALREADY_EXISTS as i32)).then_some(handle))
}

fn create_section(name: &[u16], size: usize) -> io::Result<Option<OwnedHandle>> {
    // SAFETY: `object_name` terminates its strings, and `if_new` keeps the security alive.
    if_new(|security| unsafe { section(size, name.as_ptr(), security) })
}

/// A part of the channel `channel`. Another user's is out of reach, unless it was planted.
fn open_section(name: &[u16], channel: &str) -> Result<OwnedHandle> {
    let access = FILE_MAP_READ | FILE_MAP_WRITE | SYNCHRONIZATION_READ_CONTROL;
    // SAFETY: `object_name` terminates its strings.
    let section = unsafe { own(OpenFileMappingW(access, 0, name.as_ptr())) }.map_err(|_| not_found(channel))?;
    if is_own(&section).map_err(refused)? {
        return Ok(section);
    }
    Err(Kind::Corrupt.error(format!("the object named {channel:?} is another user's, so it is refused")))
}

fn with_entry<R>(entry: &OwnedHandle, call: impl FnOnce(&Entry) -> R) -> Result<R> {
    let view = map_view(entry, size_of::<Entry>()).map_err(refused)?;
    // SAFETY: the view is aligned and large enough, any bits are valid, and it is unmapped only after its last use.
    unsafe {
        let result = call(view.cast().as_ref());
        unmap_view(view, size_of::<Entry>());
        Ok(result)
    }
}

fn take_name(name: &str) -> Result<OwnedHandle> {
    // A process that is opening a channel keeps its name in being for a moment.
    for _ in 0..5 {
        match create_section(&object_name(format_args!("name-{name}")), size_of::<Entry>()) {
            Ok(Some(entry)) => return Ok(entry),
            Ok(None) => std::thread::sleep(Duration::from_millis(1)),
            // Another user's, or an object of another type.
            Err(cause)
                if matches!(
                    cause.raw_os_error().map(|code| code as u32),
                    Some(ERROR_ACCESS_DENIED | ERROR_INVALID_HANDLE)
                ) =>
            {
                break;
            }
            Err(cause) => return Err(refused(cause)),
        }
    }
    Err(in_use(name))
}

impl Object {
    pub fn create(name: &str, size: usize) -> Result<Self> {
        let entry = take_name(name)?;
        // The standard library seeds this from the system's random numbers.
        let id = RandomState::new().hash_one(name) | 1;
        let memory = create_section(&object_name(format_args!("{id:x}")), size).map_err(refused)?;
        let memory = memory.ok_or_else(|| refused(io::ErrorKind::AlreadyExists))?;
        Ok(Self { id, size, memory, entry: Mutex::new(Some(entry)), bells: Mutex::default() })
    }

    pub fn announce(&self) -> Result<()> {
        let Some(entry) = &*self.entry.lock().unwrap_or_else(PoisonError::into_inner) else { return Ok(()) };
        with_entry(entry, |[id, size]| {
            size.store(self.size as u64, SeqCst);
            id.store(self.id, SeqCst);
        })
    }

    pub fn open(name: &str) -> Result<Self> {
        let entry = open_section(&object_name(format_args!("name-{name}")), name)?;
        let (id, size) = with_entry(&entry, |[id, size]| (id.load(SeqCst), size.load(SeqCst) as usize))?;
        let memory = open_section(&object_name(format_args!("{id:x}")), name)?;
        Ok(Self { id, size, memory, entry: Mutex::new(None), bells: Mutex::default() })
    }

    pub fn unlink(&self) {
        self.entry.lock().unwrap_or_else(PoisonError::into_inner).take();
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// One after another. The first starts at 0, and they start and meet on multiples of the granularity.
    pub fn map(&self, pieces: &[Range<usize>], _lingers: bool) -> io::Result<NonNull<u8>> {
        if let [whole] = pieces { map_view(&self.memory, whole.end) } else { map_pieces(&self.memory, pieces) }
    }

    fn token_name(&self, token: u32) -> Vec<u16> {
        object_name(format_args!("{:x}-token-{token}", self.id))
    }

    /// `None` if another holds it.
    pub fn lock(&self, token: u32) -> Result<Option<Lock>> {
        let name = self.token_name(token);
        // SAFETY: the name is terminated, and `if_new` keeps the security alive.
        let event = if_new(|security| unsafe { own(CreateEventW(security, 0, 0, name.as_ptr())) }).map_err(refused)?;
        Ok(event.map(|event| Lock { _event: event }))
    }

    pub fn unlock(&self, _lock: Lock) {}

    pub fn is_locked(&self, token: u32) -> bool {
        let name = self.token_name(token);
        // SAFETY: the name is terminated.
        let event = unsafe { own(OpenEventW(SYNCHRONIZATION_SYNCHRONIZE, 0, name.as_ptr())) };
        !event.is_err_and(|cause| cause.raw_os_error() == Some(ERROR_FILE_NOT_FOUND as i32))
    }

    /// `WaitOnAddress` works within one process only. A semaphore keeps a wake-up that comes just before the sleep.
    fn bell(&self, at: usize) -> Option<Arc<OwnedHandle>> {
        let mut bells = self.bells.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(bell) = bells.get(&at) {
            return Some(bell.clone());
        }
        let name = object_name(format_args!("{:x}-bell-{at}", self.id));
        let security = Security::private().ok()?;
        // SAFETY: the name is terminated and the security is live. This opens the semaphore if the peer has made it.
        let bell = unsafe { own(CreateSemaphoreW(&security.attributes(), 0, 1, name.as_ptr())) }.ok()?;
        Some(bells.entry(at).or_insert(Arc::new(bell)).clone())
    }

    pub fn sleep(&self, word: &AtomicU32, at: usize, expected: u32, timeout: Duration) {
        match self.bell(at) {
            _ if word.load(SeqCst) != expected => {}
            Some(bell) => {
                // SAFETY: the handle is open.
                unsafe { WaitForSingleObject(bell.as_raw_handle(), super::milliseconds(timeout)) };
            }
            None => std::thread::sleep(timeout),
        }
    }

    pub fn wake(&self, _word: &AtomicU32, at: usize) {
        let Some(bell) = self.bell(at) else { return };
        // SAFETY: the handle is open. Past the maximum the call just fails.
        unsafe { ReleaseSemaphore(bell.as_raw_handle(), 1, null_mut()) };
    }
}
