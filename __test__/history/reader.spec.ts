// What every reader does, in memory and on disk.
import test from 'ava'
import { getEventListeners, once } from 'node:events'
import { Writable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { setImmediate } from 'node:timers/promises'
import { AsyncQueue } from 'ringlet'
import { between, HISTORIES, numbersOf, outcomeOf } from '../support/histories'
import { isPending, until } from '../support/polling'

const KB = 'x'.repeat(1000)

for (const [kind, make] of Object.entries(HISTORIES)) {
  const filled = (t, records, options) => {
    const history = make(t, options)
    history.ring.pushAll(records)
    return history
  }

  test(`${kind}: a reader starts where from or last says, and seek moves it either way`, async (t) => {
    const { ring, read, removeBelow } = filled(t, [...'abcdef'], { codec: 'text' })
    removeBelow(2)
    const starts = [{}, { from: 0 }, { from: 4 }, { from: 'next' }, { last: 1 }, { last: 0 }, { last: Infinity }]
    t.deepEqual(
      starts.map((options) => read(options).position),
      [2, 0, 4, 6, 5, 6, 2],
    )
    const reader = read({ from: 'next' })
    const waiting = reader.receiveMany(9)
    reader.seek(4)
    t.deepEqual(numbersOf(await waiting), [4, 5])
    reader.seek(1)
    t.deepEqual([reader.missed, numbersOf(reader), reader.missed, reader.next], [0, [2, 3, 4, 5], 1, 6])
    ring.push('g')
    t.like((await reader[Symbol.asyncIterator]().next()).value, { sequence: 6, value: 'g' })
  })

  test(`${kind}: bad input is named, and the reader stays where it was`, async (t) => {
    const { read } = filled(t, [...'abc'])
    const reader = read({ from: 1 })
    for (const bad of [4, -1, 1.5, NaN, '1', undefined]) t.throws(() => reader.seek(bad), { message: /^position.*got/ })
    for (const bad of [0, -1, 0.5, '1', null]) {
      await t.throwsAsync(reader.receiveMany(1, { maxBytes: bad }), { message: /^maxBytes.*got/ })
    }
    await t.throwsAsync(reader.receiveMany(1, { bytes: 1 }), { message: /^option.*'maxBytes'.*got 'bytes'/ })
    for (const bad of [{ follow: 1 }, { tail: true }, 7]) t.throws(() => reader.readable(bad), { name: 'TypeError' })
    for (const bad of [{ from: 4 }, { from: 'end' }, { last: -1 }, { from: 0, last: 1 }, { signal: {} }, { form: 0 }]) {
      t.throws(() => read(bad), { message: /must be.*got/ })
    }
    t.deepEqual(numbersOf(reader), [1, 2])
    reader.close()
    for (const call of [() => reader.seek(0), () => reader.readable()]) t.throws(call, { code: 'ERR_RING_CLOSED' })
  })

  test(`${kind}: a batch is bounded in bytes and in records, and one that is full does not wait`, async (t) => {
    const { ring, read } = filled(t, Array(70_000).fill('x'), { capacity: 2 ** 24 })
    const reader = read()
    t.is((await reader.receiveMany(Infinity)).length, 65_536)
    reader.seek(ring.next)
    ring.pushAll(Array(5000).fill(KB))
    t.is((await reader.receiveMany(Infinity)).length, Math.floor(2 ** 22 / 1000))
    t.is((await reader.receiveMany(9, { maxBytes: 1 })).length, 1)
    t.is((await reader.receiveMany(9, { maxBytes: 3000 })).length, 3)
    reader.seek(ring.next)
    const batch = reader.receiveMany(Infinity, { maxBytes: 100_500, within: Infinity })
    for (const count of [60, 40]) {
      ring.pushAll(Array(count).fill(KB))
      t.true(await isPending(batch))
    }
    ring.push(KB)
    t.is((await batch).length, 100)
  })

  test(`${kind}: a record that does not decode is named by its number, and the next loop goes on`, async (t) => {
    const codec = { encode: String, decode: (bytes) => JSON.parse(String(bytes)) }
    const reader = filled(t, ['1', '{', '3'], { codec }).read()
    t.deepEqual(numbersOf(await reader.receiveMany(9)), [0])
    t.like(await t.throwsAsync(reader.receiveMany(9)), { code: 'ERR_RING_ENCODING', sequence: 1 })
    t.deepEqual(numbersOf(reader), [2])
  })

  test(`${kind}: a codec cannot read from its own reader, and may close it`, async (t) => {
    const codes = []
    const decode = (bytes) => {
      for (const call of [() => [...reader], () => reader.seek(0), () => reader.readable()]) {
        codes.push(t.throws(call).code)
      }
      if (String(bytes) === 'b') reader.close()
      return String(bytes)
    }
    const reader = filled(t, [...'abc'], { codec: { encode: String, decode } }).read()
    t.deepEqual([numbersOf(await reader.receiveMany(9)), codes], [[0, 1], Array(6).fill('ERR_RING_IN_USE')])
  })

  test(`${kind}: a stream has whole records in chunks of 64 KiB, whatever the codec`, async (t) => {
    const records = between(0, 900).map((i) => (i % 7 === 0 ? '' : `${'é'.repeat(i % 300 === 5 ? 50_000 : i)}\n`))
    const reader = filled(t, records, { capacity: 2 ** 21, codec: 'text' }).read()
    const stream = reader.readable({ follow: false })
    const chunks = []
    await once(
      stream.on('data', (chunk) => chunks.push(chunk)),
      'close',
    )
    t.is(chunks.join(''), records.join(''))
    t.true(chunks.every((chunk) => chunk.at(-1) === 10 && (chunk.length <= 65_536 || chunk.length === 100_001)))
    t.true(chunks.length < 25)
    t.throws(() => [...reader], { code: 'ERR_RING_CLOSED' })
  })

  test(`${kind}: a stream reads no further than it is asked, and owns its reader`, async (t) => {
    const reader = filled(t, Array(1000).fill(KB), { capacity: 2 ** 21 }).read()
    const waiting = reader.receiveMany(Infinity, { within: Infinity, signal: AbortSignal.timeout(1) })
    t.throws(() => reader.readable(), { code: 'ERR_RING_IN_USE' })
    await t.throwsAsync(waiting, { any: true })
    const stream = reader.readable()
    t.is(reader.position, 0)
    stream.pipe(new Writable({ write() {} }))
    await until(() => reader.position > 0)
    t.true(await isPending(once(stream, 'end')))
    t.true(reader.position <= 2 * 65, `${reader.position}`)
    for (const call of [() => [...reader], () => reader.seek(0), () => reader.readable()]) {
      t.throws(call, { code: 'ERR_RING_IN_USE', message: /its stream/ })
    }
    await t.throwsAsync(reader.receiveMany(1), { code: 'ERR_RING_IN_USE' })
  })

  for (const follow of [true, false]) {
    test(`${kind}: what came before a gap is delivered, and the stream then fails (follow: ${follow})`, async (t) => {
      const { read, removeBelow } = filled(t, Array(200).fill(KB), { capacity: 2 ** 18 })
      const stream = read().readable({ follow })
      await once(stream, 'readable')
      const { readableLength } = stream
      removeBelow(200)
      const { text, error } = await outcomeOf(stream)
      t.deepEqual([text.length, error.code], [readableLength, 'ERR_RING_MISSED'])
      t.regex(error.message, new RegExp(`numbered ${readableLength / 1000} to 199 .*larger capacity`))
    })
  }

  test(`${kind}: a caller who reads by size gets the bytes before a gap too`, async (t) => {
    const { read, removeBelow } = filled(t, Array(100).fill(KB), { capacity: 2 ** 18 })
    const stream = read().readable()
    await once(stream, 'readable')
    const { readableLength } = stream
    removeBelow(100)
    let bytes = 0
    stream.on('readable', () => {
      for (let chunk; (chunk = stream.read(999)) !== null;) bytes += chunk.length
    })
    t.deepEqual([(await once(stream, 'error'))[0].code, bytes], ['ERR_RING_MISSED', readableLength])
  })

  test(`${kind}: records that leave before the first byte are a gap only for one who had a place`, async (t) => {
    const { read, removeBelow } = filled(t, [...'abcd'])
    const [hasRead, hasSought] = [read(), read()]
    await hasRead.receiveMany(1)
    hasSought.seek(0)
    const readers = [read(), read({ last: 3 }), read({ from: 0 }), hasRead, hasSought]
    const streams = readers.map((reader) => reader.readable({ follow: false }))
    removeBelow(2)
    const outcomes = await Promise.all(streams.map(outcomeOf))
    t.deepEqual(
      outcomes.map(({ text, error }) => error?.code ?? text),
      ['cd', 'cd', ...Array(3).fill('ERR_RING_MISSED')],
    )
  })

  test(`${kind}: a destination that is destroyed while the stream waits ends the pipeline`, async (t) => {
    const { ring, read } = filled(t, ['a'])
    const { signal } = new AbortController()
    const reader = read({ signal })
    const chunks = []
    const destination = new Writable({ write: (chunk, _, done) => done(void chunks.push(String(chunk))) })
    const piped = pipeline(reader.readable(), destination)
    await until(() => chunks.length === 1)
    ring.push('b')
    await until(() => chunks.length === 2 && getEventListeners(signal, 'abort').length === 1)
    destination.destroy()
    await t.throwsAsync(piped, { code: 'ERR_STREAM_PREMATURE_CLOSE' })
    await setImmediate()
    t.throws(() => reader.seek(0), { code: 'ERR_RING_CLOSED' })
    t.deepEqual([chunks, getEventListeners(signal, 'abort')], [['a', 'b'], []])
  })

  test(`${kind}: a stream that waits ends with its reader, and fails with its signal`, async (t) => {
    const { read } = filled(t, ['a'])
    const stop = new AbortController()
    const readers = [read(), read({ signal: stop.signal })]
    const outcomes = Promise.all(readers.map((reader) => outcomeOf(reader.readable())))
    await until(() => readers.every(({ position }) => position === 1))
    t.true(await isPending(outcomes))
    readers[0].close()
    stop.abort()
    t.deepEqual(await outcomes, [{ text: 'a' }, { text: 'a', error: stop.signal.reason }])
  })

  test.serial(`${kind}: close lets go of the signal at once, though a turn of the event loop is due`, async (t) => {
    const { signal } = new AbortController()
    const reader = filled(t, []).read({ signal })
    const waiting = reader.receiveMany(1)
    await until(() => getEventListeners(signal, 'abort').length === 1)
    const busy = new AsyncQueue(1, { overflow: 'overwrite' })
    for (const end = performance.now() + 20; performance.now() < end;) void busy.send(0)
    reader.close()
    t.deepEqual(getEventListeners(signal, 'abort'), [])
    t.is(await waiting, undefined)
  })
}
