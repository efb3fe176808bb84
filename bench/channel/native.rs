//! The same segment, frames and protocol driven from Rust alone: the limit for the TypeScript path.
//! `native-channel SIZE COUNT` prints the nanoseconds for each message.

use ringlet::channel::layout::*;
use ringlet::channel::{Endpoint, Segment};
use ringlet::os::Region;
use ringlet::wake::protocol::publish;
use std::time::{Duration, Instant};

const CAPACITY: usize = 1 << 20;

/// Where the header and the message of a frame are in the ring, and how far the next frame is.
fn frame(position: u32, size: usize) -> (usize, usize, u32) {
    let (offset, padded) = (position as usize % CAPACITY, size.next_multiple_of(8));
    let wraps = offset + 8 + size > CAPACITY;
    (offset, if wraps { 0 } else { offset + 8 }, (padded + if wraps { CAPACITY - offset } else { 8 }) as u32)
}

fn ring(segment: &Segment) -> *mut u8 {
    segment.view.bytes().cast::<u8>().as_ptr().wrapping_add(segment.geometry.ring_at(0))
}

/// Long enough for the peer to get on, since each look takes its cache line away.
fn pause() {
    let start = Instant::now();
    while start.elapsed() < Duration::from_micros(1) {
        std::hint::spin_loop();
    }
}

fn send(sender: &Endpoint, size: usize, count: u32) {
    let (segment, mut message) = (&sender.segment, vec![0; size]);
    let (mut write, mut read) = (0u32, 0u32);
    for sequence in 0..count {
        let (header, start, step) = frame(write, size);
        while write.wrapping_sub(read) + step > CAPACITY as u32 {
            pause();
            read = segment.position(0, READ_AT);
        }
        message[..4].copy_from_slice(&sequence.to_le_bytes());
        let word = 2 * size as u32 + u32::from(start == 0);
        // SAFETY: `frame` keeps both inside the ring and aligned, and the receiver has given this room back.
        unsafe {
            ring(segment).add(header).cast::<[u32; 2]>().write([word, write ^ word ^ FRAME_CHECK]);
            ring(segment).add(start).copy_from_nonoverlapping(message.as_ptr(), size);
        }
        write = write.wrapping_add(step);
        publish(segment.word(place_at(0) + WRITE_AT), write, &segment.bell(None));
    }
}

fn receive(receiver: &Endpoint, count: u32) {
    let segment = &receiver.segment;
    let (mut taken, mut sequence) = (0u32, 0);
    while sequence < count {
        pause();
        let end = segment.position(0, WRITE_AT);
        while taken != end {
            // SAFETY: the sender above has published these frames, and `frame` keeps them inside the ring.
            unsafe {
                let [word, check] = ring(segment).add(taken as usize % CAPACITY).cast::<[u32; 2]>().read();
                assert_eq!(check, taken ^ word ^ FRAME_CHECK);
                let (_, start, step) = frame(taken, word as usize / 2);
                assert_eq!(u32::from_le(ring(segment).add(start).cast::<u32>().read()), sequence);
                taken = taken.wrapping_add(step);
            }
            sequence += 1;
        }
        segment.word(place_at(0) + TAKEN_AT).store(taken, std::sync::atomic::Ordering::Relaxed);
        publish(segment.word(place_at(0) + READ_AT), taken, &segment.bell(Some(0)));
    }
}

fn main() {
    let [size, count] = [1, 2].map(|index| std::env::args().nth(index).unwrap().parse::<u32>().unwrap());
    let geometry = Geometry { capacity: CAPACITY, senders: 1, keep_open: false, overwrite: false };
    let segment = Segment::create(&format!("native-{}", std::process::id()), geometry).unwrap();
    let (sender, receiver) = (Endpoint::sender(&segment).unwrap(), Endpoint::receiver(&segment).unwrap());
    let start = Instant::now();
    std::thread::scope(|scope| {
        scope.spawn(|| send(&sender, size as usize, count));
        receive(&receiver, count);
    });
    println!("{}", start.elapsed().as_nanos() as f64 / f64::from(count));
}
