//! Publishing, sleeping and waking. Generic over the atomics, so that loom checks this very code.
//!
//! A *bell* is a word whose low bit says that its owner may be asleep, and whose other bits count rings. TypeScript
//! does `publish` itself with sequentially consistent atomics, and calls in only for `ring`.

use std::sync::atomic::Ordering::{self, Relaxed, Release};
use std::time::Duration;

pub trait Word {
    fn load(&self, order: Ordering) -> u32;
    fn store(&self, value: u32, order: Ordering);
    fn fetch_or(&self, bits: u32, order: Ordering) -> u32;
    fn fetch_add(&self, count: u32, order: Ordering) -> u32;
    /// Sequentially consistent.
    fn fence();
}

/// Implements `Word` for the `AtomicU32` of a module like `std::sync::atomic`.
macro_rules! word {
    ($($module:ident)::+) => {
        impl Word for $($module)::+::AtomicU32 {
            fn load(&self, order: Ordering) -> u32 {
                self.load(order)
            }
            fn store(&self, value: u32, order: Ordering) {
                self.store(value, order)
            }
            fn fetch_or(&self, bits: u32, order: Ordering) -> u32 {
                self.fetch_or(bits, order)
            }
            fn fetch_add(&self, count: u32, order: Ordering) -> u32 {
                self.fetch_add(count, order)
            }
            fn fence() {
                $($module)::+::fence(Ordering::SeqCst)
            }
        }
    };
}

word!(std::sync::atomic);

pub trait Bell {
    type Word: Word;

    fn word(&self) -> &Self::Word;
    /// Sleeps in the kernel, unless the word is no longer `expected`. May return early.
    fn sleep(&self, expected: u32, timeout: Duration);
    fn wake_all(&self);
}

const ASLEEP: u32 = 1;

pub fn publish<B: Bell>(position: &B::Word, value: u32, bell: &B) {
    // Release: whoever acquires the position sees the bytes before it.
    position.store(value, Release);
    notify(bell);
}

/// Follows any change that the bell's owner may be waiting for.
pub fn notify<B: Bell>(bell: &B) {
    // Pairs with the fence in `sleep_unless`: either it sees the change, or this sees its flag.
    B::Word::fence();
    if bell.word().load(Relaxed) & ASLEEP != 0 {
        ring(bell);
    }
}

pub fn ring(bell: &impl Bell) {
    // Adding clears the flag and leaves a new value, so one that is about to sleep does not, even if a second waiter
    // has set the flag again. Relaxed: a woken waiter passes the fence before it could sleep again.
    bell.word().fetch_add(1, Relaxed);
    bell.wake_all();
}

/// Sleeps once, unless `ready`. The flag stays set, since another waiter may share the bell; it costs one needless ring.
pub fn sleep_unless<B: Bell>(bell: &B, ready: impl FnOnce() -> bool, timeout: Duration) {
    let expected = bell.word().fetch_or(ASLEEP, Relaxed) | ASLEEP;
    B::Word::fence();
    if !ready() {
        bell.sleep(expected, timeout);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use loom::cell::UnsafeCell;
    use loom::sync::atomic::AtomicU32;
    use loom::sync::{Arc, Condvar, Mutex};
    use std::sync::atomic::Ordering::Acquire;

    word!(loom::sync::atomic);

    /// A futex that never times out, so that loom reports a lost wake-up as a deadlock.
    #[derive(Default)]
    struct Futex {
        word: AtomicU32,
        queue: Mutex<()>,
        woken: Condvar,
    }

    impl Bell for Futex {
        type Word = AtomicU32;

        fn word(&self) -> &AtomicU32 {
            &self.word
        }
        fn sleep(&self, expected: u32, _timeout: Duration) {
            let queue = self.queue.lock().unwrap();
            if self.word.load(Relaxed) == expected {
                drop(self.woken.wait(queue));
            }
        }
        fn wake_all(&self) {
            let _queue = self.queue.lock().unwrap();
            self.woken.notify_all();
        }
    }

    #[derive(Default)]
    struct Shared {
        positions: [AtomicU32; 2],
        bells: [Futex; 2],
        slot: UnsafeCell<u32>,
    }

    fn until(bell: &Futex, ready: impl Fn() -> bool) {
        while !ready() {
            sleep_unless(bell, &ready, Duration::MAX);
        }
    }

    fn model(threads: &'static [fn(&Shared)]) {
        let mut builder = loom::model::Builder::new();
        builder.preemption_bound = Some(3);
        builder.check(move || {
            let shared = Arc::new(Shared::default());
            let spawn = |&thread: &'static fn(&Shared)| {
                let shared = shared.clone();
                loom::thread::spawn(move || thread(&shared))
            };
            let others: Vec<_> = threads[1..].iter().map(spawn).collect();
            threads[0](&shared);
            others.into_iter().for_each(|other| other.join().unwrap());
        });
    }

    #[test]
    fn messages_cross_a_ring_of_one_slot_with_both_sides_sleeping() {
        model(&[
            |Shared { positions: [write, read], bells, slot }| {
                for message in 1..=2 {
                    until(&bells[0], || read.load(Acquire) == message - 1);
                    // SAFETY: loom fails the test if this races with the read below.
                    slot.with_mut(|slot| unsafe { *slot = message });
                    publish(write, message, &bells[1]);
                }
            },
            |Shared { positions: [write, read], bells, slot }| {
                for message in 1..=2 {
                    until(&bells[1], || write.load(Acquire) == message);
                    // SAFETY: as above.
                    assert_eq!(slot.with(|slot| unsafe { *slot }), message);
                    publish(read, message, &bells[0]);
                }
            },
        ]);
    }

    #[test]
    fn a_receiver_hears_both_of_two_senders() {
        model(&[
            |shared| until(&shared.bells[0], || shared.positions.iter().all(|write| write.load(Acquire) == 1)),
            |shared| publish(&shared.positions[0], 1, &shared.bells[0]),
            |shared| publish(&shared.positions[1], 1, &shared.bells[0]),
        ]);
    }

    #[test]
    fn two_waiters_can_share_a_bell() {
        fn wait(shared: &Shared) {
            until(&shared.bells[0], || shared.positions[0].load(Acquire) == 1);
        }
        model(&[|shared| publish(&shared.positions[0], 1, &shared.bells[0]), wait, wait]);
    }

    #[test]
    #[should_panic(expected = "deadlock")]
    fn the_model_notices_a_lost_wake_up() {
        loom::model(|| {
            let shared = std::rc::Rc::new(Shared::default());
            let other = shared.clone();
            loom::thread::spawn(move || other.positions[0].store(1, Release));
            until(&shared.bells[0], || shared.positions[0].load(Acquire) == 1);
        });
    }
}
