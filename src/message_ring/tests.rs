use super::{MessageRing, OVERHEAD};
use crate::error::Kind;
use crate::os::Region;
use crate::seeded;
use proptest::prelude::*;
use std::collections::VecDeque;

/// The same rules, on a deque of vectors.
#[derive(Default)]
struct Model {
    messages: VecDeque<Vec<u8>>,
    capacity: usize,
    max_length: usize,
    overwrites: bool,
    offset: u64,
    dropped: u64,
}

impl Model {
    fn used(&self) -> usize {
        self.messages.iter().map(|message| message.len() + 8).sum()
    }

    fn make_room(&mut self, size: usize) -> bool {
        while self.used() + size + 8 > self.capacity || self.messages.len() == self.max_length {
            if !self.overwrites {
                return false;
            }
            self.drop_first();
        }
        true
    }

    fn drop_first(&mut self) {
        self.messages.pop_front();
        (self.offset, self.dropped) = (self.offset + 1, self.dropped + 1);
    }

    fn push(&mut self, message: &[u8]) -> bool {
        self.make_room(message.len()).then(|| self.messages.push_back(message.to_vec())).is_some()
    }

    fn remove_first(&mut self, count: usize) -> usize {
        let removed = self.messages.drain(..count.min(self.messages.len())).count();
        self.offset += removed as u64;
        removed
    }

    fn set_capacity(&mut self, capacity: usize, keeps_first: bool) {
        self.capacity = capacity;
        while self.used() > capacity {
            match keeps_first {
                true => self.dropped += self.messages.pop_back().map_or(0, |_| 1),
                false => self.drop_first(),
            }
        }
    }
}

/// Claims room and fills it through the block, as a view does. Returns whether there was room.
fn claim_and_fill(ring: &mut MessageRing, message: &[u8]) -> bool {
    let Some(start) = ring.claim(message.len()).unwrap() else { return false };
    // SAFETY: the block is live, and nothing has it borrowed.
    unsafe { ring.block().bytes().as_mut()[start..][..message.len()].copy_from_slice(message) };
    true
}

fn follow_the_model(mut ring: MessageRing, steps: Vec<(u8, usize, usize)>) {
    let (capacity, max_length, overwrites) = (ring.capacity, ring.max_length, ring.overwrites);
    let mut model = Model { capacity, max_length, overwrites, ..Model::default() };
    let mut widest = capacity;
    for (step, (operation, a, b)) in steps.into_iter().enumerate() {
        let most = model.capacity - OVERHEAD;
        let size = [0, most, a % (most + 1), a % (most / 3 + 1), a % (most / 10 + 1), a % (most / 10 + 1)][b % 6];
        let message: Vec<u8> = (0..size).map(|index| (step + 7 * index) as u8).collect();
        match operation {
            0..=9 => assert_eq!(ring.push(&message).unwrap(), model.push(&message)),
            10 | 11 => {
                let all = [&message[..size / 2], &message, &message[size / 3..]];
                assert_eq!(ring.push_all(&all, false).unwrap(), all.iter().take_while(|one| model.push(one)).count());
            }
            12..=14 => {
                let has_room = claim_and_fill(&mut ring, &message);
                assert_eq!(has_room, model.make_room(size));
                assert_eq!(ring.remove_first(a % 2), model.remove_first(a % 2));
                if has_room && operation < 14 {
                    ring.commit(size - size.min(a % 3)).unwrap();
                    model.push(&message[..size - size.min(a % 3)]);
                }
            }
            15..=17 => assert_eq!(ring.remove_first(a % 4), model.remove_first(a % 4)),
            18 => assert_eq!(ring.clear(), model.remove_first(usize::MAX)),
            _ => {
                ring.set_capacity(8 + a, b % 2 == 0).unwrap();
                model.set_capacity(8 + a, b % 2 == 0);
                widest = widest.max(8 + a);
            }
        }
        assert!((0..).map_while(|index| ring.get(index)).eq(model.messages.iter().map(Vec::as_slice)));
        assert_eq!((ring.used(), ring.offset, ring.dropped), (model.used(), model.offset, model.dropped));
        assert!(ring.storage.size() <= 2 * widest.max(64));
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn random_calls_agree_with_a_deque(
        capacity in 8..1500usize,
        max_length in prop_oneof![1..6usize, Just(usize::MAX)],
        overwrites: bool,
        before_wrap in 0..3000u32,
        steps in prop::collection::vec((0..20u8, 0..1500usize, 0..6usize), 1..150),
    ) {
        let mut ring = MessageRing::new(capacity, max_length).unwrap();
        ring.reserve(1, capacity, capacity / 9).unwrap();
        (ring.overwrites, ring.head) = (overwrites, 0u32.wrapping_sub(before_wrap));
        follow_the_model(ring, steps.clone());
        follow_the_model(MessageRing::new(capacity, max_length).unwrap(), steps);
    }
}

#[test]
fn a_refused_call_changes_nothing() {
    let mut ring = MessageRing::new(20, usize::MAX).unwrap();
    ring.push(b"kept").unwrap();
    ring.claim(0).unwrap();
    let failures = [
        ring.push(&[0; 13]).err(),
        ring.push_all(&[&[0; 12][..], &[0; 13]], false).err(),
        ring.claim(13).err(),
        ring.commit(1).err(),
        ring.set_capacity(7, true).err(),
        ring.set_capacity((1 << 31) + 1, true).err(),
    ];
    assert_eq!(failures.map(|failure| failure.map(|error| error.kind)), [Some(Kind::OutOfRange); 6]);
    assert_eq!((ring.length(), ring.get(0), ring.claimed), (1, Some(&b"kept"[..]), Some(0)));
}

#[test]
fn storage_moves_only_a_few_times_and_never_holds_much_more_than_a_full_ring() {
    let capacity = 1_100_000;
    let mut ring = MessageRing::new(capacity, usize::MAX).unwrap();
    let mut sizes = vec![ring.storage.size()];
    for size in 0..5000 {
        ring.push(&vec![1; size]).unwrap();
        sizes.push(ring.storage.size());
    }
    sizes.dedup();
    let [.., before_last, last] = sizes[..] else { panic!("it never grew") };
    assert!(sizes.len() < 16 && 2 * before_last <= last && last <= capacity + capacity / 32, "{sizes:?}");
}
