// ByteRing and RecordRing against a plain Buffer.
import test from 'ava'
import fc from 'fast-check'
import { deepEqual } from 'node:assert/strict'
import { byteRing, recordRing } from '../support/bytes'
import { check, outcome } from '../support/properties'
import { place, STORAGES, using } from '../support/storage'

const error = (code) => Object.assign(new Error(code), { code })

/** `all` is the history, then the contents. */
class Model {
  all = Buffer.alloc(0)
  history = 0
  dropped = 0
  position = 0

  constructor(capacity, overflow) {
    Object.assign(this, { capacity, overflow })
  }

  get bytes() {
    return this.all.subarray(this.history)
  }

  become(...parts) {
    this.all = Buffer.concat(parts)
    this.history = 0
  }

  write(data) {
    const free = this.capacity - this.bytes.length
    if (data.length > free && this.overflow === 'throw') throw error('ERR_RING_FULL')
    const accepted = this.overflow === 'reject' ? data.subarray(0, free) : data
    if (accepted.length > 0) this.become(this.bytes, accepted)
    const excess = Math.max(this.bytes.length - this.capacity, 0)
    this.tear(excess)
    this.all = this.all.subarray(excess)
    this.dropped += excess
    return accepted.length
  }

  fillClaim(data) {
    if (data.length > this.capacity - this.bytes.length) return false
    this.become(this.bytes, data)
    return true
  }

  poke(offset, data) {
    if (offset > this.bytes.length) throw error('ERR_OUT_OF_RANGE')
    if (offset + data.length > this.capacity) throw error('ERR_RING_FULL')
    if (data.length > 0) this.become(this.bytes.subarray(0, offset), data, this.bytes.subarray(offset + data.length))
  }

  unwrite(count) {
    if (count > this.bytes.length) throw error('ERR_OUT_OF_RANGE')
    if (count > 0) this.become(this.bytes.subarray(0, -count))
  }

  unread(count) {
    if (count > this.history) throw error('ERR_OUT_OF_RANGE')
    this.history -= count
    this.position -= count
  }

  peek(count, offset) {
    if (offset < -this.history) throw error('ERR_OUT_OF_RANGE')
    if (offset + count > this.capacity) throw error('ERR_RING_FULL')
    const start = this.history + offset
    return start + count > this.all.length ? undefined : this.all.subarray(start, start + count)
  }

  read(count) {
    const bytes = this.peek(count, 0)
    if (bytes) this.history += count
    if (bytes) this.position += count
    return bytes
  }

  setCapacity(capacity, keep) {
    const excess = Math.max(this.bytes.length - capacity, 0)
    if (excess > 0 && !keep && this.overflow !== 'overwrite') throw error('ERR_RING_FULL')
    if (keep !== 'first') this.tear(excess)
    this.become(keep === 'first' ? this.bytes.subarray(0, capacity) : this.bytes.subarray(excess))
    this.capacity = capacity
    this.dropped += excess
  }

  clear() {
    const { length } = this.bytes
    this.become()
    this.torn = undefined
    return length
  }

  /** Notes that the first `count` bytes are being dropped. */
  tear(count) {
    if (count === 0) return
    const earlier = this.torn?.at === this.position ? this.torn.text : ''
    this.position += count
    this.torn = { at: this.position, text: earlier + this.bytes.toString('latin1', 0, count) }
  }

  readUntil(delimiter) {
    if (this.torn?.at === this.position) {
      const { text } = this.torn
      const ends = (text + this.bytes).indexOf(delimiter, text.length - delimiter.length)
      if (ends >= 0) this.read(ends + delimiter.length - text.length)
    }
    const end = this.bytes.indexOf(delimiter)
    if (end >= 0) return this.read(end + delimiter.length).subarray(0, end)
    if (this.bytes.length === this.capacity && this.overflow !== 'overwrite') throw error('ERR_RING_FULL')
  }

  peekView = this.peek
  readView = this.read
  readString = (count) => this.read(count)?.toString()
  skip = (count) => this.read(Math.min(count, this.bytes.length)).length
  indexOf = (needle, from) => this.bytes.indexOf(needle, from)
  span = (set) => this.bytes.toString().match(`^[${set}]*`)[0].length
  spanNot = (set) => this.bytes.toString().match(`^[^${set}]*`)[0].length
}

const overflow = fc.constantFrom('overwrite', 'reject', 'throw')
const size = fc.oneof(fc.nat(6), fc.nat(400))
// Mostly one letter, so that searches run long enough to reach Rust.
const data = fc
  .tuple(fc.stringMatching(/^[ab;]{0,4}$/), size, fc.stringMatching(/^[ab;]{0,4}$/))
  .map(([start, run, end]) => Buffer.from(start + 'a'.repeat(run) + end))
const needle = fc.constantFrom(';', 'b;', ';;', 'ab', 'a')
const offset = fc.oneof(fc.integer({ min: -6, max: 6 }), fc.integer({ min: -300, max: 300 }))

const CALLS = [
  ...new Array(4).fill(['write', data]),
  ['fillClaim', data],
  ['poke', size, data],
  ['setCapacity', size, fc.constantFrom(undefined, 'first', 'last')],
  ['clear'],
  ['shrinkToFit'],
  ...['unwrite', 'unread', 'read', 'readView', 'readString', 'skip'].map((name) => [name, size]),
  ...['peek', 'peekView'].map((name) => [name, size, offset]),
  ...['readUntil', 'readUntil', 'span', 'spanNot'].map((name) => [name, needle]),
  ['indexOf', fc.oneof(needle, fc.constantFrom('', 59, 59 + 256)), offset],
].map(([name, ...args]) => fc.tuple(fc.constant(name), fc.tuple(...args)))

function fillClaim(bytes) {
  const room = this.claim(bytes.length)
  if (room) this.commit(bytes.copy(room))
  return room !== undefined
}

for (const storage of STORAGES) {
  test.serial(`ByteRing behaves as a plain Buffer does, ${storage}`, (t) => {
    const script = fc.array(fc.oneof(...CALLS), { maxLength: 80, size: 'max' })
    const property = fc.property(
      fc.oneof(fc.nat(12), fc.nat(1500)),
      overflow,
      size,
      script,
      (capacity, rule, start, calls) =>
        using(storage, () => {
          const preallocate = start % 2 === 0 || storage === 'mirrored' ? undefined : 0
          const ring = place(byteRing(storage, capacity, { overflow: rule, preallocate }), start, storage)
          const model = new Model(capacity, rule)
          let views = []
          for (const [call, args] of calls) {
            const result = outcome(Object.assign(ring, { fillClaim }), call, args)
            if (call !== 'shrinkToFit') deepEqual(result, outcome(model, call, args))
            // It forgets the history only if it had something to give back.
            else if (ring.history === 0) model.become(model.bytes)
            deepEqual([ring.peek(), ring.history, ring.dropped], [model.bytes, model.history, model.dropped])
            if (['write', 'fillClaim', 'poke', 'setCapacity', 'shrinkToFit'].includes(call)) views = []
            if (call.endsWith('View') && Buffer.isBuffer(result)) views.push([result, Buffer.from(result)])
            for (const [view, copy] of views) deepEqual(view, copy)
          }
        }),
    )
    return check(t, property)
  })

  test.serial(`lines are those of String.split, however the stream is chunked, ${storage}`, (t) => {
    const line = fc.array(fc.constantFrom('a', 'b', 'c', 'z'.repeat(61), 'é', '😀', '\u0a0a', '\rx', 'y'.repeat(150)), {
      maxLength: 4,
    })
    const lines = fc.array(fc.tuple(line, fc.constantFrom('\n', '\r\n')).map(([parts, end]) => parts.join('') + end))
    const cuts = fc.array(fc.oneof(fc.integer({ min: 1, max: 4 }), fc.integer({ min: 1, max: 300 })), { minLength: 1 })
    const property = fc.property(
      lines,
      cuts,
      fc.constantFrom('utf8', 'utf16le'),
      size,
      (text, sizes, encoding, start) =>
        using(storage, () => {
          const ring = place(byteRing(storage, 1600), start, storage)
          const [stream, seen] = [Buffer.from(text.join(''), encoding), []]
          for (let at = 0, i = 0; at < stream.length; i++) {
            at += ring.write(stream.subarray(at, at + sizes[i % sizes.length]))
            if (i % 2 === 0) seen.push(...ring.readLines(encoding))
            else for (let one; (one = ring.readLine(encoding)) !== undefined;) seen.push(one)
          }
          deepEqual(seen, text.join('').split(/\r?\n/).slice(0, -1))
        }),
    )
    return check(t, property)
  })

  test.serial(`RecordRing behaves as a plain Buffer does, ${storage}`, (t) => {
    const calls = ['push', 'pushAll', 'pushAll', 'claim', 'shift', 'pop', 'shiftInto', 'removeFirst', 'view', 'again']
    const script = fc.array(fc.tuple(fc.constantFrom(...calls), fc.nat(5)), { maxLength: 60, size: 'max' })
    const property = fc.property(
      fc.constantFrom(1, 3, 64),
      fc.nat(7),
      overflow,
      script,
      (width, capacity, rule, plan) =>
        using(storage, () => {
          const ring = recordRing(storage, width, capacity, { overflow: rule, preallocate: 2 })
          const model = new Model(capacity * width, rule)
          const records = (result) => (typeof result === 'number' ? result / width : result)
          let next = 0
          for (const [call, count] of plan) {
            const fresh = (n) => Buffer.from(Array.from({ length: n * width }, () => next++))
            const one = fresh(1)
            const at = (index) => (index >= 0 && index < ring.length ? model.peek(width, index * width) : undefined)
            if (call === 'push' || call === 'again') {
              const record = (call === 'again' && ring.view(0)) || one
              const expected = records(outcome(model, 'write', [Buffer.from(record)]))
              deepEqual(outcome(ring, 'push', [record]), typeof expected === 'number' ? expected === 1 : expected)
            } else if (call === 'pushAll') {
              const many = fresh(count)
              deepEqual(outcome(ring, call, [many]), records(outcome(model, 'write', [many])))
            } else if (call === 'claim') {
              const room = ring.claim()
              if (room) ring.commit(one.copy(room))
              deepEqual(room !== undefined, model.fillClaim(one))
            } else if (call === 'view') {
              deepEqual([ring.view(count), ring.view(-1 - count)], [at(count), at(ring.length - 1 - count)])
            } else if (call === 'shift' || call === 'pop') {
              const expected = at(call === 'pop' ? ring.length - 1 : 0)
              deepEqual(ring[call](), expected)
              if (expected) model[call === 'pop' ? 'unwrite' : 'skip'](width)
            } else if (call === 'shiftInto') {
              const target = Buffer.alloc((count + 1) * width - 1)
              const expected = model.read(Math.min(count * width, model.bytes.length))
              deepEqual(target.subarray(0, ring.shiftInto(target) * width), expected)
            } else {
              deepEqual(ring.removeFirst(count), records(model.skip(count * width)))
            }
            deepEqual([Buffer.concat([...ring]), ring.dropped], [model.bytes, records(model.dropped)])
          }
        }),
    )
    return check(t, property)
  })
}
