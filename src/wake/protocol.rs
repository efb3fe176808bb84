//! Publishing, sleeping and waking. Generic over the atomics, so that loom checks this very code.
//!
//! A *bell* is a word that says how its one owner may be waiting. The owner arms it, looks once more for what it wants,
//! and only then sleeps. A peer that publishes finds it armed, and wakes the owner. TypeScript does `publish`, and `arm` for
//! promises, itself with sequentially consistent atomics, and calls in for the rest.

use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};

pub trait Word {
    fn load(&self, order: Ordering) -> u32;
    fn store(&self, value: u32, order: Ordering);
    fn fetch_or(&self, bits: u32, order: Ordering) -> u32;
    fn swap(&self, value: u32, order: Ordering) -> u32;
    fn fetch_add(&self, value: u32, order: Ordering) -> u32;
    /// Whether it was `expected`, and so is now `value`.
    fn replace(&self, expected: u32, value: u32, order: Ordering) -> bool;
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
            fn swap(&self, value: u32, order: Ordering) -> u32 {
                self.swap(value, order)
            }
            fn fetch_add(&self, value: u32, order: Ordering) -> u32 {
                self.fetch_add(value, order)
            }
            fn replace(&self, expected: u32, value: u32, order: Ordering) -> bool {
                self.compare_exchange(expected, value, order, Relaxed).is_ok()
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
    /// Wakes an owner that sleeps on the word.
    fn unblock(&self);
    /// Sends a ticket to the doorbell that the owner named before it armed the word.
    fn call(&self);
}

/// The owner's thread may be asleep on the word.
pub const BLOCKED: u32 = 1;
/// The owner has a promise pending, and its event loop listens to a doorbell.
pub const LISTENING: u32 = 2;

pub fn publish<B: Bell>(position: &B::Word, value: u32, bell: &B) {
    // Release: whoever acquires the position sees the bytes before it.
    position.store(value, Release);
    notify(bell);
}

/// Follows any change that the bell's owner may be waiting for.
pub fn notify<B: Bell>(bell: &B) {
    // Pairs with the fence in `arm`: either the owner sees the change, or this sees its flag.
    B::Word::fence();
    if bell.word().load(Relaxed) != 0 {
        wake(bell);
    }
}

/// Of several peers that do this at once, only the first makes a system call.
pub fn wake(bell: &impl Bell) {
    // Acquire: to see the doorbell's address.
    let armed = bell.word().swap(0, Acquire);
    if armed & BLOCKED != 0 {
        bell.unblock();
    }
    if armed & LISTENING != 0 {
        bell.call();
    }
}

/// Returns the word, which stays as it is until a peer wakes it. An owner that then need not wait leaves it armed, at the
/// cost of one needless wake-up.
pub fn arm<W: Word>(word: &W, how: u32) -> u32 {
    // Release: a peer that wakes the owner must see the doorbell's address.
    let armed = word.fetch_or(how, Release) | how;
    W::fence();
    armed
}

#[cfg(test)]
mod tests {
    use super::*;
    use loom::cell::UnsafeCell;
    use loom::sync::atomic::AtomicU32;
    use loom::sync::{Arc, Condvar, Mutex};

    word!(loom::sync::atomic);

    const ADDRESS: u32 = 7;

    /// A futex and a pipe that never time out, so that loom reports a lost wake-up as a deadlock.
    #[derive(Default)]
    struct ModelBell {
        word: AtomicU32,
        address: AtomicU32,
        tickets: Mutex<u32>,
        woken: Condvar,
    }

    impl Bell for ModelBell {
        type Word = AtomicU32;

        fn word(&self) -> &AtomicU32 {
            &self.word
        }
        fn unblock(&self) {
            let _queue = self.tickets.lock().unwrap();
            self.woken.notify_all();
        }
        fn call(&self) {
            assert_eq!(self.address.load(Relaxed), ADDRESS);
            *self.tickets.lock().unwrap() += 1;
            self.woken.notify_all();
        }
    }

    #[derive(Default)]
    struct Shared {
        positions: [AtomicU32; 2],
        bells: [ModelBell; 2],
        slot: UnsafeCell<u32>,
    }

    fn block_until(bell: &ModelBell, ready: impl Fn() -> bool) {
        while !ready() {
            let armed = arm(&bell.word, BLOCKED);
            if ready() {
                return;
            }
            let queue = bell.tickets.lock().unwrap();
            if bell.word.load(Relaxed) == armed {
                drop(bell.woken.wait(queue));
            }
        }
    }

    fn listen(bell: &ModelBell) {
        bell.address.store(ADDRESS, Relaxed);
        arm(&bell.word, LISTENING);
    }

    fn take_tickets(bell: &ModelBell) {
        let mut tickets = bell.tickets.lock().unwrap();
        while *tickets == 0 {
            tickets = bell.woken.wait(tickets).unwrap();
        }
        *tickets = 0;
    }

    fn listen_until(bell: &ModelBell, ready: impl Fn() -> bool) {
        while !ready() {
            listen(bell);
            if !ready() {
                take_tickets(bell);
            }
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

    type Until = fn(&ModelBell, &dyn Fn() -> bool);
    const BLOCK: Until = |bell, ready| block_until(bell, ready);
    const LISTEN: Until = |bell, ready| listen_until(bell, ready);

    fn send(Shared { positions: [write, read], bells, slot }: &Shared, until: Until) {
        for message in 1..=2 {
            until(&bells[0], &|| read.load(Acquire) == message - 1);
            // SAFETY: loom fails the test if this races with the read below.
            slot.with_mut(|slot| unsafe { *slot = message });
            publish(write, message, &bells[1]);
        }
    }

    fn receive(Shared { positions: [write, read], bells, slot }: &Shared, until: Until) {
        for message in 1..=2 {
            until(&bells[1], &|| write.load(Acquire) == message);
            // SAFETY: as above.
            assert_eq!(slot.with(|slot| unsafe { *slot }), message);
            publish(read, message, &bells[0]);
        }
    }

    #[test]
    fn messages_cross_a_ring_of_one_slot_with_both_sides_waiting() {
        model(&[|shared| send(shared, BLOCK), |shared| receive(shared, BLOCK)]);
        model(&[|shared| send(shared, LISTEN), |shared| receive(shared, LISTEN)]);
        model(&[|shared| send(shared, BLOCK), |shared| receive(shared, LISTEN)]);
    }

    #[test]
    fn a_receiver_hears_both_of_two_senders() {
        fn both(shared: &Shared, until: Until) {
            until(&shared.bells[0], &|| shared.positions.iter().all(|write| write.load(Acquire) == 1));
        }
        fn sender<const PLACE: usize>(shared: &Shared) {
            publish(&shared.positions[PLACE], 1, &shared.bells[0]);
        }
        model(&[|shared| both(shared, BLOCK), sender::<0>, sender::<1>]);
        model(&[|shared| both(shared, LISTEN), sender::<0>, sender::<1>]);
    }

    #[test]
    fn a_blocking_call_does_not_use_up_the_wake_up_that_a_pending_promise_needs() {
        model(&[
            |Shared { positions: [write, _], bells: [bell, _], .. }| {
                listen(bell);
                if write.load(Acquire) == 0 {
                    block_until(bell, || write.load(Acquire) == 1);
                    take_tickets(bell);
                }
            },
            |shared| publish(&shared.positions[0], 1, &shared.bells[0]),
        ]);
    }

    #[test]
    #[should_panic(expected = "deadlock")]
    fn the_model_notices_a_lost_wake_up() {
        loom::model(|| {
            let shared = std::rc::Rc::new(Shared::default());
            let other = shared.clone();
            loom::thread::spawn(move || other.positions[0].store(1, Release));
            listen_until(&shared.bells[0], || shared.positions[0].load(Acquire) == 1);
        });
    }
}
