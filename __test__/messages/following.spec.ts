// What is particular to a MessageRing's readers, and its `seal` and `writable`. __test__/history has what all readers do.
import test from 'ava'
import { isUtf8 } from 'node:buffer'
import { once } from 'node:events'
import { setImmediate } from 'node:timers/promises'
import { MessageRing, Ring, TypedRing } from 'ringlet'
import { isNode, when } from '../support/conditions'
import { between, numbersOf, outcomeOf } from '../support/histories'
import { isPending, until } from '../support/polling'
import { node, root } from '../support/programs'
import { seeded } from '../support/storage'
import { warningsDuring } from '../support/warnings'

function ringOf(messages, options, capacity = 1000) {
  const ring = new MessageRing(capacity, { codec: 'text', ...options })
  ring.pushAll(messages)
  return ring
}

test('slice is as an array has it, next follows the pushes, and since takes a limit on every ring', (t) => {
  const items = [1, 2, 3, 4]
  const messages = ringOf([0, ...items], { codec: 'json', offset: 9, maxLength: 4 })
  for (const bounds of [[], [1], [-2], [1, -1], [3, 1], [0, 99], ['1', NaN]]) {
    t.deepEqual(messages.slice(...bounds), items.slice(...bounds))
  }
  t.is(messages.next, 14)
  for (const ring of [messages, Ring.from(items, 4, { offset: 10 }), new TypedRing(Int8Array, 4, { offset: 10 })]) {
    if (ring.length === 0) ring.pushAll(items)
    const since = (...args) => ({ ...ring.since(...args), items: [...ring.since(...args).items] })
    t.deepEqual(since(8, 3), { items: [1, 2, 3], missed: 2, next: 13 })
    t.deepEqual([since(13, Infinity).next, since(11, 0).next, since(11, undefined).items], [14, 11, [2, 3, 4]])
    t.throws(() => ring.since(10, -1), { name: 'RangeError', message: /^max.*got -1/ })
  }
})

test("a push runs none of a reader's code, and the pushes of one tick come as one batch", async (t) => {
  let decoded = 0
  const ring = ringOf([], { offset: -2, codec: { encode: String, decode: () => ++decoded } })
  const batches = [0, 1].map(() => ring.reader({ from: -2 }).receiveMany(9))
  await setImmediate()
  ring.push('a')
  await null
  ring.pushAll(['b'])
  ring.claim(1)
  ring.commit()
  t.is(decoded, 0)
  for (const batch of batches) t.deepEqual(numbersOf(await batch), [-2, -1, 0])
})

test('seal ends every reader after the last message, and refuses more', async (t) => {
  const ring = ringOf(['a'])
  const early = outcomeOf(ring.reader().readable())
  const batch = ring.reader().receiveMany(9, { within: Infinity })
  t.true(await isPending(Promise.race([early, batch])))
  ring.claim(1)
  ring.seal()
  ring.seal(new Error('too late'))
  t.deepEqual(
    [await early, numbersOf(await batch), await ring.reader({ from: 1 }).receiveMany(1)],
    [{ text: 'a' }, [0], undefined],
  )
  for (const add of [() => ring.push('b'), () => ring.pushAll([]), () => ring.claim(1), () => ring.commit()]) {
    t.throws(add, { code: 'ERR_RING_CLOSED', message: /sealed/ })
  }
  t.deepEqual([ring.shift(), ring.next], ['a', 1])
})

test('a reason is thrown after the last message, by each way of reading', async (t) => {
  const [ring, reason] = [ringOf(['a', 'b']), new Error('the model failed')]
  ring.seal(reason)
  for (const follow of [true, false])
    t.deepEqual(await outcomeOf(ring.reader().readable({ follow })), { text: 'ab', error: reason })
  const reader = ring.reader()
  t.deepEqual(numbersOf(await reader.receiveMany(9)), [0, 1])
  await t.throwsAsync(reader.receiveMany(9), { is: reason })
  t.throws(() => [...reader], { is: reason })
})

test('when the ring closes, reads that wait and later ones fail', async (t) => {
  const ring = ringOf(['a'])
  const [reader, streaming] = [ring.reader({ from: 'next' }), ring.reader()]
  const [waiting, streamed] = [reader.receiveMany(1), outcomeOf(streaming.readable())]
  await until(() => streaming.position === 1)
  ring.close()
  await t.throwsAsync(waiting, { code: 'ERR_RING_CLOSED' })
  t.like(await streamed, { text: 'a', error: { code: 'ERR_RING_CLOSED' } })
  for (const call of [() => [...reader], () => reader.seek(0), () => ring.reader()])
    t.throws(call, { code: 'ERR_RING_CLOSED' })
  t.like(reader, { position: 1, next: 1 })
})

test('a reader moves back when setCapacity drops messages from the back, however many come after', (t) => {
  const ring = ringOf([...'abcd'])
  const [ahead, behind] = [ring.reader({ from: 4 }), ring.reader({ from: 1 })]
  ring.setCapacity(18, 'first')
  ring.setCapacity(1000)
  ring.pushAll([...'xyz'])
  t.deepEqual(
    [ahead.position, [...ahead].map(({ value }) => value).join(''), numbersOf(behind)],
    [2, 'xyz', [1, 2, 3, 4]],
  )
})

test('a codec that changes the ring makes no reader repeat a message, or skip one uncounted', async (t) => {
  const random = seeded(3)
  const counts = { read: 0, missed: 0, closed: 0 }
  for (let round = 0; round < 300; round++) {
    const changes = [
      () => ring.push(ring.next),
      () => ring.pushAll(between(ring.next, ring.next + 30)),
      () => ring.clear(),
      () => ring.removeFirst(2),
      () => ring.setCapacity(50 + Math.floor(200 * random())),
      () => random() < 0.1 && (counts.closed++, ring.close()),
      () => JSON.parse('{'),
    ]
    const decode = (bytes) => (changes[Math.floor(random() * 12)]?.(), Number(bytes))
    const ring = ringOf(between(0, 20), { codec: { encode: String, decode } }, 250)
    const reader = ring.reader()
    const seen = []
    for (let step = 0; step < 10 && !ring.isEmpty && reader.position < ring.next; step++) {
      try {
        const records = step % 2 ? await reader.receiveMany(4) : [reader[Symbol.iterator]().next().value ?? []].flat()
        for (const { sequence, value } of records) t.is(value, seen[seen.push(sequence) - 1])
      } catch (error) {
        if (error.code !== 'ERR_RING_CLOSED') seen.push(error.sequence)
      }
    }
    t.true(seen.every((sequence, i) => i === 0 || sequence > seen[i - 1]))
    t.is(seen.length + reader.missed, reader.position)
    counts.read += seen.length
    counts.missed += reader.missed
  }
  t.true(
    Object.values(counts).every((count) => count > 5),
    JSON.stringify(counts),
  )
})

when(isNode)('a reader that waits keeps no process alive, and one that does not wait is collected', async (t) => {
  const code = `const ring = new (require('ringlet').MessageRing)(100, { codec: 'text' })
    ring.reader().receiveMany(1).then(() => ring.reader({ from: 'next' }).receiveMany(1))
    const reads = []
    const signals = [new AbortController(), new AbortController()].map((stop, index) => {
      reads.push(ring.reader({ signal: stop.signal }).receiveMany(1).catch(() => {}))
      if (index === 0) stop.abort()
      return new WeakRef(stop.signal)
    })
    const count = () => (gc(), signals.filter((signal) => signal.deref()).length)
    // What deref has returned is kept until the timers of that turn have all run.
    Promise.all(reads).then(() => setImmediate(() => console.log(count())))
    setTimeout(() => (console.log(count()), ring.push('a')), 5)`
  t.is(await node(['--expose-gc', '-e', code], { cwd: root }), '1\n0\n')
})

test('writable keeps the tail of a chunk that is longer than the ring, in whole characters', (t) => {
  const ring = new MessageRing(50 * 1024)
  const text = between(0, 12_000)
    .map((i) => `${i}😀`)
    .join('')
  ring.writable().write(text)
  const parts = ring.toArray()
  t.true(parts.every((part) => isUtf8(part) && part.length <= ring.capacity / 4))
  t.true(text.endsWith(parts.join('')) && ring.used > 0.7 * ring.capacity)
  t.throws(() => ringOf([]).writable(), { name: 'TypeError', message: /no codec/ })
})

test('with lines, each line is a message, and seal stores the start of the last', (t) => {
  const ring = new MessageRing(400)
  const stream = ring.writable({ lines: true })
  for (const chunk of ['one\ntw', 'o\n', 'x'.repeat(90)]) stream.write(chunk)
  t.deepEqual(ring.toArray().map(String), ['one\n', 'two\n'])
  ring.setCapacity(200)
  ring.seal()
  t.deepEqual(ring.toArray().map(String), ['one\n', 'two\n', 'x'.repeat(50), 'x'.repeat(40)])
})

test('a tiny ring takes any bytes', (t) => {
  for (const lines of [false, true]) {
    const ring = new MessageRing(12)
    ring.writable({ lines }).write(Buffer.concat([Buffer.alloc(9, 0x80), Buffer.from('a😀😀')]))
    t.is(String(ring.at(-1)), '😀')
  }
})

test.serial(
  "a chunk with no room is counted under 'reject', an error under 'throw', and a warning after seal",
  async (t) => {
    const warnings = warningsDuring(t)
    const ring = new MessageRing(100, { overflow: 'reject' })
    const stream = ring.writable()
    for (const size of [40, 60, 20]) stream.write('x'.repeat(size))
    t.deepEqual([ring.toArray().join('').length, ring.dropped], [60, 1])
    ring.overflow = 'throw'
    const throwing = ring.writable()
    throwing.write('x'.repeat(20))
    t.is((await once(throwing, 'error'))[0].code, 'ERR_RING_FULL')
    ring.seal()
    stream.write('late')
    await setImmediate()
    t.deepEqual([ring.dropped, warnings.length], [2, 1])
  },
)
