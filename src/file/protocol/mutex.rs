//! Locking between the threads of one process.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// A panic has been reported as an exception already, and must not make every later call panic too.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
