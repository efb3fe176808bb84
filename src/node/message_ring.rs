//! The class that owns a ring of messages, and bare functions for its hot calls, which take the ring's `id` first.
//!
//! No call here runs JavaScript while it has the ring. Sizes and places are Rust's own, so whatever is written through
//! a view, even from another thread, can spoil a message but not a bound.

use super::Result;
use super::arguments::{Bytes, Packed, Whole, cast_mut};
use super::bound::{Arguments, bound, with_functions};
use super::lend::lend;
use super::table::{Listed, Table, subject_of};
use crate::error::{Kind, try_copy, try_vec};
use crate::message_ring::MessageRing;
use napi::bindgen_prelude::{Array, Object, ObjectFinalize, Unknown};
use napi::{Env, sys};
use napi_derive::napi;
use std::borrow::Cow;
use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

thread_local! {
    static RINGS: Table<RefCell<MessageRing>> = Table::default();
}

#[napi(custom_finalize)]
pub struct NativeMessageRing {
    listed: Listed<RefCell<MessageRing>>,
}

#[napi]
impl NativeMessageRing {
    #[napi(constructor, catch_unwind)]
    pub fn new(env: &Env, capacity: Whole, max_length: Whole) -> Result<Self> {
        let ring = MessageRing::new(capacity.0, max_length.0)?;
        report(env, 0, ring.footprint());
        Ok(Self { listed: Listed::new(&RINGS, ring.into()) })
    }

    #[napi(catch_unwind)]
    pub fn id(&self) -> u32 {
        self.listed.id as u32
    }

    #[napi(catch_unwind)]
    pub fn used(&self) -> f64 {
        self.listed.object.borrow().used() as f64
    }

    #[napi(catch_unwind)]
    pub fn dropped(&self) -> f64 {
        self.listed.object.borrow().dropped as f64
    }

    #[napi(catch_unwind)]
    pub fn set_overwrites(&self, overwrites: bool) {
        self.listed.object.borrow_mut().overwrites = overwrites;
    }

    #[napi(catch_unwind)]
    pub fn push_all(&self, env: &Env, blocks: Array, sizes: Unknown, all_or_none: bool) -> Result<u32> {
        let packed = Packed::of(&blocks, &sizes)?;
        change(env, &self.listed.object, |ring| {
            let given = packed.messages()?;
            let mut messages = try_vec(given.len())?;
            for message in given {
                messages.push(apart_from(ring, message)?);
            }
            Ok(ring.push_all(&messages, all_or_none)? as u32)
        })
    }

    /// An ArrayBuffer over the present storage, which it keeps alive. It is null where the runtime refuses that.
    #[napi(catch_unwind, ts_return_type = "ArrayBuffer | null")]
    pub fn lend<'env>(&self, env: &'env Env, on_node: bool) -> Option<Unknown<'env>> {
        let block = self.listed.object.borrow().block().clone();
        lend(env, block, on_node)
    }

    #[napi(catch_unwind)]
    pub fn clear(&self) -> u32 {
        self.listed.object.borrow_mut().clear() as u32
    }

    #[napi(catch_unwind)]
    pub fn set_capacity(&self, env: &Env, capacity: Whole, keeps_first: bool) -> Result<()> {
        change(env, &self.listed.object, |ring| ring.set_capacity(capacity.0, keeps_first))
    }

    /// Gives up the messages and their storage, and keeps the counts.
    #[napi(catch_unwind)]
    pub fn close(&self, env: &Env) -> Result<()> {
        change(env, &self.listed.object, |ring| ring.keep_only(0..0))
    }
}

impl ObjectFinalize for NativeMessageRing {
    fn finalize(self, env: Env) -> napi::Result<()> {
        report(&env, self.listed.object.borrow().footprint(), 0);
        Ok(())
    }
}

/// V8 collects dropped rings in time only if it knows what they weigh.
fn report(env: &Env, before: usize, after: usize) {
    if after != before {
        let _ = env.adjust_external_memory(after as i64 - before as i64);
    }
}

/// Makes a change that may allocate or free memory.
#[inline(always)]
fn change<R>(env: &Env, ring: &RefCell<MessageRing>, change: impl FnOnce(&mut MessageRing) -> Result<R>) -> Result<R> {
    let mut ring = ring.borrow_mut();
    let before = ring.footprint();
    let outcome = change(&mut ring);
    let after = ring.footprint();
    drop(ring);
    report(env, before, after);
    outcome
}

#[inline(always)]
fn ring_of<const N: usize>(arguments: &Arguments<N>) -> Result<Rc<RefCell<MessageRing>>> {
    subject_of(&RINGS, arguments)
}

/// The bare functions, in an object of their own. V8 finds a name more slowly among all of the addon's exports.
#[napi(catch_unwind, ts_return_type = "import('./bare').MessageCalls")]
pub fn message_calls(env: &Env) -> napi::Result<Object<'_>> {
    let calls = [
        ("pushBytes", bound(env, push_bytes)),
        ("pushText", bound(env, push_text)),
        ("claim", bound(env, claim)),
        ("commit", bound(env, commit)),
        ("count", bound(env, count)),
        ("offset", bound(env, offset)),
        ("countWithin", bound(env, count_within)),
        ("removeFirst", bound(env, remove_first)),
        ("isLent", bound(env, is_lent)),
        ("size", bound(env, size)),
        ("sizes", bound(env, sizes)),
        ("start", bound(env, start)),
        ("copy", bound(env, copy)),
        ("copyOne", bound(env, copy_one)),
        ("text", bound(env, text)),
        ("shiftText", bound(env, shift_text)),
    ];
    with_functions(Object::new(env)?, calls)
}

/// Making room for a message that is a view of the ring may write over it, so such a one is copied.
#[inline(always)]
fn apart_from<'a>(ring: &MessageRing, message: &'a [u8]) -> Result<Cow<'a, [u8]>> {
    Ok(if ring.block().holds(message) { Cow::Owned(try_copy(message)?) } else { Cow::Borrowed(message) })
}

/// Returns how many messages were dropped for this one, or -1 if it was refused.
#[inline(always)]
fn push(arguments: &Arguments<2>, message: &[u8]) -> Result<i32> {
    change(
        &arguments.env,
        &*ring_of(arguments)?,
        #[inline(always)]
        |ring| {
            let before = ring.dropped;
            let message = apart_from(ring, message)?;
            Ok(if ring.push(&message)? { (ring.dropped - before) as i32 } else { -1 })
        },
    )
}

fn push_bytes(arguments: &Arguments<2>) -> Result<i32> {
    push(arguments, arguments.get::<Bytes>(1)?.get())
}

fn push_text(arguments: &Arguments<2>) -> Result<i32> {
    arguments.with_text(1, |text| push(arguments, text))
}

/// Where in the storage the claimed room starts, or null if there is none.
fn claim(arguments: &Arguments<2>) -> Result<Option<u32>> {
    let start = change(&arguments.env, &*ring_of(arguments)?, |ring| ring.claim(arguments.index(1)))?;
    Ok(start.map(|start| start as u32))
}

fn commit(arguments: &Arguments<2>) -> Result<()> {
    ring_of(arguments)?.borrow_mut().commit(arguments.index(1))
}

fn count(arguments: &Arguments<1>) -> Result<u32> {
    Ok(ring_of(arguments)?.borrow().length() as u32)
}

fn offset(arguments: &Arguments<1>) -> Result<f64> {
    Ok(ring_of(arguments)?.borrow().offset as f64)
}

fn remove_first(arguments: &Arguments<2>) -> Result<u32> {
    Ok(ring_of(arguments)?.borrow_mut().remove_first(arguments.index(1)) as u32)
}

/// Whether an ArrayBuffer from `lend` is still over the present storage.
fn is_lent(arguments: &Arguments<1>) -> Result<bool> {
    Ok(ring_of(arguments)?.borrow().block().is_lent())
}

/// The second and third arguments of a call are an index and a count.
fn indices_of<const N: usize>(arguments: &Arguments<N>) -> Range<usize> {
    let index = arguments.index(1);
    index..index + arguments.index(2)
}

/// The bytes of some messages together, or null if they are not all there.
fn size(arguments: &Arguments<3>) -> Result<Option<u32>> {
    Ok(ring_of(arguments)?.borrow().sizes(indices_of(arguments)).map(|sizes| sizes.sum::<usize>() as u32))
}

/// Fills a Uint32Array with the sizes of some messages, as far as both go.
fn sizes(arguments: &Arguments<4>) -> Result<()> {
    let ring = ring_of(arguments)?;
    let mut target = arguments.get::<Bytes>(3)?;
    let sizes = cast_mut::<u32>(target.get_mut())?;
    ring.borrow()
        .sizes(indices_of(arguments))
        .into_iter()
        .flatten()
        .zip(sizes)
        .for_each(|(size, slot)| *slot = size as u32);
    Ok(())
}

/// How many of some messages have no more bytes together than the last argument.
fn count_within(arguments: &Arguments<4>) -> Result<u32> {
    let ring = ring_of(arguments)?;
    let take = |left: &mut usize, size| left.checked_sub(size).map(|rest| *left = rest);
    let count =
        ring.borrow().sizes(indices_of(arguments)).map_or(0, |sizes| sizes.scan(arguments.index(3), take).count());
    Ok(count as u32)
}

/// Where in the storage the message at an index starts, or null if there is none.
fn start(arguments: &Arguments<2>) -> Result<Option<u32>> {
    Ok(ring_of(arguments)?.borrow().start_of(arguments.index(1)).map(|start| start as u32))
}

/// Copies some messages into a view of just their size. With a last argument of 1, each is padded to a multiple of 8 bytes.
fn copy(arguments: &Arguments<5>) -> Result<()> {
    let ring = ring_of(arguments)?;
    let mut target = arguments.get::<Bytes>(3)?;
    let ring = ring.borrow();
    let indices = indices_of(arguments);
    let unit = if arguments.integer(4) == 1 { 8 } else { 1 };
    let needed = ring.sizes(indices.clone()).map(|sizes| sizes.map(|size| size.next_multiple_of(unit)).sum());
    if needed != Some(target.get().len()) || ring.block().holds(target.get()) {
        return Err(Kind::InvalidValue.error("the target is not room for those messages"));
    }
    if unit == 1 {
        ring.copy(indices, target.get_mut());
    } else {
        ring.copy_padded(indices, target.get_mut());
    }
    Ok(())
}

/// Returns the size of the message at an index, and copies it into a view from some byte on if it fits there.
fn copy_one(arguments: &Arguments<4>) -> Result<u32> {
    let ring = ring_of(arguments)?;
    let mut target = arguments.get::<Bytes>(2)?;
    let ring = ring.borrow();
    let message = ring.get(arguments.index(1)).filter(|_| !ring.block().holds(target.get()));
    let message = message.ok_or_else(|| Kind::InvalidValue.error("there is no such message to copy"))?;
    if let Some(room) = target.get_mut().get_mut(arguments.index(3)..).and_then(|rest| rest.get_mut(..message.len())) {
        room.copy_from_slice(message);
    }
    Ok(message.len() as u32)
}

/// The message at an index as a string, or null if it is not UTF-8. It is undefined for one that is longer than the last argument.
fn text(arguments: &Arguments<3>) -> Result<sys::napi_value> {
    let ring = ring_of(arguments)?;
    let ring = ring.borrow();
    string_of(&arguments.env, ring.get(arguments.index(1)).filter(|message| message.len() <= arguments.index(2)))
}

/// Gives the oldest message as `text` does, and removes it unless that is undefined.
fn shift_text(arguments: &Arguments<2>) -> Result<sys::napi_value> {
    let ring = ring_of(arguments)?;
    let mut ring = ring.borrow_mut();
    let text = string_of(&arguments.env, ring.get(0).filter(|message| message.len() <= arguments.index(1)))?;
    ring.remove_first(usize::from(!text.is_null()));
    Ok(text)
}

#[inline(always)]
fn string_of(env: &Env, message: Option<&[u8]>) -> Result<sys::napi_value> {
    let Some(bytes) = message else { return Ok(std::ptr::null_mut()) };
    let env = env.raw();
    let length = bytes.len() as isize;
    let mut string = std::ptr::null_mut();
    // V8 measures UTF-8 and then decodes it, so it gets a copy that no pending write through a view can change between.
    let own = if bytes.is_ascii() { None } else { Some(try_copy(bytes)?) };
    // SAFETY: the bytes are live for each call, and are as many as it is told.
    let status = unsafe {
        match own.as_deref().map(str::from_utf8) {
            None => sys::napi_create_string_latin1(env, bytes.as_ptr().cast(), length, &mut string),
            Some(Ok(text)) => sys::napi_create_string_utf8(env, text.as_ptr().cast(), length, &mut string),
            Some(Err(_)) => sys::napi_get_null(env, &mut string),
        }
    };
    if status != sys::Status::napi_ok {
        return Err(Kind::Alloc.error("a message is too long for a string; take its view"));
    }
    Ok(string)
}
