// Frames with a marker, on a wire that loses, adds and changes bytes.
import test from 'ava'
import { PassThrough } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import { frames } from 'ringlet'
import { crc } from '../support/file-format'
import { emulated } from '../support/programs'
import { fails, seeded } from '../support/storage'
import { chunked, outcomeOf } from '../support/streams'

const MARKER = Buffer.of(0xb5, 0x62)
/** Some start as another does, or lie inside one. */
const SEVERAL = [MARKER, Buffer.of(0xfe), Buffer.of(0xb5, 0xfe, 0x62), Buffer.of(0x62, 0xb5)]
const MOST = 120

/** The marker, the whole length, the data and a checksum. */
function frameOf(data, marker = MARKER) {
  const header = Buffer.alloc(4)
  header.set(marker)
  header[3] = Buffer.from(data).length + 8
  const frame = Buffer.concat([header, Buffer.from(data), Buffer.alloc(4)])
  frame.writeUInt32LE(crc(0, frame.subarray(0, -4)), frame.length - 4)
  return frame
}

const check = (frame) => frame.length >= 8 && frame.readUInt32LE(frame.length - 4) === crc(0, frame.subarray(0, -4))
const FRAMING = { marker: MARKER, header: 4, size: (header) => header[3], check, maxLength: MOST }

/** The frames, and before each the number of bytes that were skipped, if any. */
async function eventsOf(source, options) {
  const events = []
  try {
    for await (const frame of frames(source, { ...FRAMING, onSkip: (bytes) => events.push(bytes), ...options }))
      events.push(frame)
  } catch (error) {
    events.push(error.code ?? error)
  }
  return events
}

/** The same, by trying every place in a plain Buffer. */
function expectedOf(wire, markers) {
  const events = []
  for (let at = 0; at < wire.length;) {
    const frame = wire.subarray(at, at + wire[at + 3])
    const isMarked = markers.some((marker) => frame.indexOf(marker) === 0)
    const isTrue = isMarked && frame.length === wire[at + 3] && frame.length <= MOST && check(frame)
    events.push(isTrue ? frame : 1 + (typeof events.at(-1) === 'number' ? events.pop() : 0))
    at += isTrue ? frame.length : 1
  }
  return events
}

test('however the wire is cut and damaged, every whole frame is found, and the bytes add up', async (t) => {
  const random = seeded(3)
  const below = (end) => Math.floor(random() * end)
  const noise = (most) =>
    Buffer.from(Array.from({ length: below(most) }, () => [0xb5, 0x62, 0xfe, below(256)][below(4)]))
  const DAMAGE = [
    (frame, at) => Buffer.concat([frame.subarray(0, at), frame.subarray(at + 1)]),
    (frame, at) => frame.subarray(0, at),
    (frame, at) => frame.subarray(at + 1),
    (frame, at) => frame.fill(frame[at] ^ (1 << below(8)), at, at + 1),
    () => noise(40),
  ]
  for (let round = 0; round < (emulated ? 50 : 1000); round++) {
    const markers = round % 2 ? SEVERAL : [MARKER]
    const whole = []
    const parts = Array.from({ length: below(12) }, () => {
      const frame = frameOf(noise(60), markers[below(markers.length)])
      return random() < 0.4 ? DAMAGE[below(DAMAGE.length)](frame, below(frame.length)) : (whole.push(frame), frame)
    })
    const wire = Buffer.concat(parts)
    const events = await eventsOf(chunked(wire, random), { marker: round % 2 ? markers : MARKER })
    t.deepEqual(events, expectedOf(wire, markers))
    t.is(
      events.reduce((total, event) => total + (event.length ?? event), 0),
      wire.length,
    )
    // A frame that has lost its last byte is whole again if the next one starts with the same, and takes that from it.
    const missing = whole.filter((frame) => !events.some((event) => event.equals?.(frame)))
    t.true(missing.every((frame) => events.some((event) => event.at?.(-1) === frame[0])))
  }
})

test('an impossible length is a false start, and a header may grow', async (t) => {
  const wire = Buffer.from('$1$2$3$4$5$6$7$.a')
  const size = (header) => ({ 1: 0, 2: 1, 3: -4, 4: NaN, 5: 2.5, 6: Infinity, 7: 121, a: 3 })[String(header).at(-1)]
  t.deepEqual(await eventsOf([wire], { marker: '$', header: 2, size, check: undefined }), [14, Buffer.from('$.a')])
  t.deepEqual(await eventsOf([`$${'.'.repeat(200)}`], { marker: '$', header: 2, size }), [201])
})

test('the frames inside a false start come before a fault or a time-out', async (t) => {
  const [frame, falseStart] = [frameOf('a'), Buffer.of(...MARKER, 0, 100)]
  const failing = new PassThrough()
  failing.write(Buffer.concat([falseStart, frame, MARKER]))
  setImmediate(() => failing.destroy('unplugged'))
  t.deepEqual(await eventsOf(failing), [4, frame, 2, 'unplugged'])
  const silent = new PassThrough()
  silent.write(Buffer.concat([falseStart, frame]))
  t.deepEqual([await eventsOf(silent, { idleTimeout: 20 }), silent.destroyed], [[4, frame, 'ERR_RING_TIMEOUT'], true])
})

test('with keepOpen, what was neither delivered nor skipped is handed back, even after an abort by onSkip', async (t) => {
  const [stream, controller] = [new PassThrough(), new AbortController()]
  stream.end(Buffer.concat([frameOf('a'), Buffer.from('xyz'), frameOf('b')]))
  const options = { keepOpen: true, signal: controller.signal, onSkip: (bytes) => controller.abort(bytes) }
  t.deepEqual([await eventsOf(stream, options), await buffer(stream)], [[frameOf('a'), 3], frameOf('b')])
})

test('noise with no end is reported at an abort', async (t) => {
  const controller = new AbortController()
  function* noise() {
    for (let chunk = 0; chunk < 100; chunk++) yield Buffer.alloc(1000)
    controller.abort('enough')
  }
  t.deepEqual(await eventsOf(noise(), { signal: controller.signal }), [100_000, 'enough'])
})

test('a callback that throws or gives the wrong type ends the loop, and wrong options are refused', async (t) => {
  const wire = [Buffer.concat([frameOf('a'), Buffer.of(0)])]
  const fail = () => {
    throw 'mine'
  }
  for (const name of ['size', 'check']) t.deepEqual(await eventsOf(wire, { [name]: fail }), ['mine'])
  t.deepEqual(await outcomeOf(frames(wire, { ...FRAMING, onSkip: fail })), [frameOf('a'), 'mine'])
  for (const name of ['size', 'check'])
    t.deepEqual(await eventsOf(wire, { [name]: async () => 8 }), ['ERR_INVALID_ARG_TYPE'])
  for (const [options, message] of [
    [{ prefix: 'uint8', marker: 1 }, /^marker must be left out/],
    [{ delimiter: 0, onSkip() {} }, /^onSkip must be left out/],
    [{ ...FRAMING, marker: undefined }, /^check must be left out/],
    [{ ...FRAMING, marker: '' }, /^marker must be at least one byte/],
    [{ ...FRAMING, marker: ['a', ''] }, /^marker\[1\] must be at least one byte/],
    [{ ...FRAMING, rest: 'keep' }, /^rest must be left out/],
  ])
    fails(() => frames([], options), 'ERR_INVALID_ARG_VALUE', message)
  fails(() => frames([], { ...FRAMING, check: true }), 'ERR_INVALID_ARG_TYPE', /^check/)
  for (const marker of [[], Array(17).fill(1)])
    fails(() => frames([], { ...FRAMING, marker }), 'ERR_OUT_OF_RANGE', /^marker.length .* 1 to 16/)
})

test("a long marker does not hold back a short one's frame while the peer is silent", async (t) => {
  const wire = new PassThrough()
  wire.write('$2')
  const found = frames(wire, { marker: ['a long marker', '$'], header: 2, size: (header) => header[1] - 48 })
  t.is(String((await found.next()).value), '$2')
})
