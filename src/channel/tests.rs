use super::layout::*;
use super::*;
use crate::error::{Kind, Result};
use crate::wake::doorbell::Doorbell;
use crate::wake::protocol::{LISTENING, arm, publish};
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

fn create(test: &str, keep_open: bool) -> (String, Segment) {
    let name = format!("{test}-{}", std::process::id());
    let segment = Segment::create(&name, Geometry { capacity: 4096, senders: 2, keep_open, overwrite: false });
    (name, segment.unwrap())
}

fn refusal<T>(result: Result<T>) -> Option<Kind> {
    result.err().map(|error| error.kind)
}

#[test]
fn each_place_is_taken_once_and_the_stream_ends_when_all_have_left() {
    let (name, segment) = create("places", false);
    let receiver = Endpoint::receiver(&Segment::open(&name).unwrap()).unwrap();
    let [closed, dropped] = [(); 2].map(|()| Endpoint::sender(&segment).unwrap());
    closed.leave(false);
    assert_eq!(refusal(Endpoint::sender(&segment)), Some(Kind::InUse));
    assert_eq!(refusal(Endpoint::receiver(&segment)), Some(Kind::InUse));
    receiver.check_peers().unwrap();
    assert!(!receiver.progress().finished);
    drop(dropped);
    assert!(matches!(receiver.progress(), Progress { finished: true, lost_senders: 1 }));
}

#[test]
fn a_kept_place_is_free_again_once_read_empty_and_until_sealed() {
    let (_, segment) = create("kept", true);
    let (receiver, _stays) = (Endpoint::receiver(&segment).unwrap(), Endpoint::sender(&segment).unwrap());
    let leaves = Endpoint::sender(&segment).unwrap();
    segment.word(place_at(1) + WRITE_AT).store(8, Relaxed);
    drop(leaves);
    assert_eq!(refusal(Endpoint::sender(&segment)), Some(Kind::InUse));
    segment.word(place_at(1) + READ_AT).store(8, Relaxed);
    assert_eq!(Endpoint::sender(&segment).unwrap().place, Some(1));
    receiver.seal();
    assert_eq!(refusal(Endpoint::sender(&segment)), Some(Kind::InUse));
}

#[test]
fn a_header_is_checked_on_opening() {
    for (at, value) in [(MAGIC_AT, 0), (VERSION_AT, 1), (CAPACITY_AT, 1 << 20), (CAPACITY_AT, 4097), (SENDERS_AT, 0)] {
        let (name, segment) = create("header", false);
        segment.word(at).store(value, Relaxed);
        assert_eq!(refusal(Segment::open(&name)), Some(Kind::Corrupt));
    }
}

#[test]
fn a_half_made_segment_is_not_found_but_its_name_is_taken() {
    let name = format!("half-{}", std::process::id());
    let _unannounced = crate::os::Shared::create(&name, 8192).unwrap();
    assert_eq!(refusal(Segment::open(&name)), Some(Kind::NotFound));
    assert_eq!(refusal(crate::os::Shared::create(&name, 8192)), Some(Kind::InUse));
}

#[test]
fn a_listener_is_rung_once_for_each_time_that_it_listens() {
    let (_, segment) = create("listener", false);
    let (receiver, doorbell) = (Endpoint::receiver(&segment).unwrap(), Doorbell::new().unwrap());
    let wake_ups = |position| {
        publish(segment.word(place_at(1) + WRITE_AT), position, &segment.bell(None));
        let mut count = 0;
        doorbell.inbox.wait(Duration::from_millis(20), |_| count += 1);
        count
    };
    assert_eq!(wake_ups(8), 0);
    receiver.announce(doorbell.address, 2).unwrap();
    arm(segment.word(RECEIVER_BELL_AT), LISTENING);
    assert_eq!([wake_ups(16), wake_ups(24)], [1, 0]);
}

#[test]
fn there_is_a_vacancy_until_every_place_has_been_used() {
    let (_, segment) = create("vacancy", false);
    let _senders = [(); 2].map(|()| Endpoint::sender(&segment).unwrap());
    assert!(segment.has_vacancy());
    let _receiver = Endpoint::receiver(&segment).unwrap();
    assert!(!segment.has_vacancy());
}
