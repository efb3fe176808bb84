import test from 'ava'
import { deepEqual } from 'node:assert/strict'
import { deserialize, serialize } from 'node:v8'
import { Channel } from 'ringlet'
import { pair } from '../support/channels'
import { fileOf, recordsOf } from '../support/files'

const circle = { name: 'me' }
circle.self = circle
const VIEWS = [
  Float64Array.of(1.5, NaN),
  Buffer.from('abc'),
  Int16Array.of(1, 2, 3).subarray(1),
  new DataView(new ArrayBuffer(3)),
]
const VALUES = [new Date(5), new Map([[1n, new Set(['é'])]]), circle, null, 0, '', /a/g, { views: VIEWS }, ...VIEWS]

const WAYS = {
  receive(t) {
    const { sender, receiver } = pair(t, { codec: 'v8' })
    return VALUES.map((value) => (sender.trySend(value), receiver.tryReceive()))
  },
  poll(t) {
    const [{ sender, receiver }, values] = [pair(t, { codec: 'v8' }), []]
    sender.trySendAll(VALUES)
    receiver.poll((value) => values.push(value))
    // These go over the memory that the values came through.
    for (let round = 0; round < 8; round++) void (sender.trySend('x'.repeat(1000)), receiver.tryReceive())
    return values
  },
  file: () => recordsOf(fileOf(VALUES, { codec: 'v8' }), { codec: 'v8' }).map(({ value }) => value),
}

for (const [name, carry] of Object.entries(WAYS)) {
  test(`through ${name}, values come back as they were, and own their memory`, (t) => {
    const values = carry(t)
    deepEqual(values, VALUES)
    const views = [...values.at(-5).views, ...values.slice(-4)]
    t.is(new Set(views.map(({ buffer }) => buffer)).size, views.length)
    // Bun's own format carries the whole of a view's buffer.
    if (!process.versions.bun) for (const view of views) t.is(view.buffer.byteLength, view.byteLength)
  })
}

test('an error keeps its type', (t) => {
  const { sender, receiver } = pair(t, { codec: 'v8', capacity: 2 ** 16 })
  sender.trySend(new RangeError('far'))
  const error = receiver.tryReceive()
  t.deepEqual([error instanceof RangeError, error.message], [true, 'far'])
})

test('its messages are those of v8.serialize, and one that is not is skipped', (t) => {
  const channel = Channel.create()
  t.teardown(() => channel.close())
  const [sender, receiver] = [channel.sender(), channel.receiver({ codec: 'v8' })]
  sender.trySendAll(['junk', '', serialize(undefined), serialize(new Date(1))])
  for (let bad = 0; bad < 3; bad++) t.throws(() => receiver.tryReceive(), { code: 'ERR_RING_ENCODING' })
  t.deepEqual(
    [receiver.tryReceive(), deserialize(recordsOf(fileOf([1n], { codec: 'v8' }))[0].value)],
    [new Date(1), 1n],
  )
})

test('what it cannot write is a TypeError with the cause, and nothing is sent', (t) => {
  const { sender, receiver } = pair(t, { codec: 'v8' })
  for (const value of [() => {}, { deep: Symbol() }, new WeakMap()]) {
    t.truthy(t.throws(() => sender.trySendAll([1, value]), { instanceOf: TypeError, message: /v8.serialize/ }).cause)
  }
  t.throws(() => sender.trySend(undefined), { instanceOf: TypeError })
  t.is(receiver.tryReceive(), undefined)
})

test('an object with no codec is refused with the remedy', (t) => {
  t.throws(() => pair(t).sender.trySend({}), { instanceOf: TypeError, message: /codec: 'json' or 'v8'.*got \{\}/ })
  t.throws(() => fileOf([{}]), { instanceOf: TypeError, message: /codec/ })
})

test('large values keep their own memory, however they lie in their messages', (t) => {
  const { sender, receiver } = pair(t, { codec: 'v8', capacity: 2 ** 22 })
  // Each name is one byte longer, so that the arrays are aligned in some messages and not in others.
  const sent = Array.from({ length: 16 }, (_, i) => ({
    name: 'x'.repeat(i),
    samples: new Float64Array(8000 - i).fill(i),
    bytes: Buffer.alloc(20_000, i),
  }))
  t.is(sender.trySendAll(sent), 16)
  const received = sent.slice(8).map(() => receiver.tryReceive())
  receiver.poll((value) => received.push(value))
  t.deepEqual(received, sent)
  for (const { samples, bytes } of received)
    t.deepEqual([samples.buffer.byteLength, bytes.buffer.byteLength], [samples.byteLength, 20_000])
})
