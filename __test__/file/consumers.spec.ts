// Named consumers: their positions, the room that they make, and their readers.
import test from 'ava'
import { existsSync, readdirSync } from 'node:fs'
import { FileRing } from 'ringlet'
import { newPath, recordsOf, SMALL, texts } from '../support/files'
import { numbersOf } from '../support/histories'
import { commit, fill, JOB, newOutbox, positionsOf } from '../support/outboxes'
import { isPending } from '../support/polling'
import { warningsDuring } from '../support/warnings'

test('a consumer starts at the oldest record, reads only what is synced, and goes on from its commit', async (t) => {
  const ring = newOutbox(['mail'])
  ring.pushAll(['a', 'b', 'c'])
  ring.syncSync()
  ring.push('unsynced')
  const reader = FileRing.read(ring.path, { consumer: 'mail', codec: 'text' })
  t.deepEqual(numbersOf(await reader.receiveMany(2)), [0, 1])
  await reader.commit()
  t.deepEqual(numbersOf([...reader]), [2])
  await t.throwsAsync(reader.commit(4), { name: 'RangeError', message: /position.*0 to 3; got 4/ })
  reader.close()
  await t.throwsAsync(reader.commit(), { code: 'ERR_RING_CLOSED' })
  t.deepEqual(texts(ring.path, { consumer: 'mail' }), ['2:c'])
  ring.release(1)
  ring.close()
  const again = FileRing.open(ring.path, { consumers: ['audit', 'audit'] })
  t.deepEqual(again.consumers(), [
    { name: 'audit', position: 1, lag: 3 },
    { name: 'mail', position: 2, lag: 2 },
  ])
  again.close()
  t.throws(() => again.consumers(), { code: 'ERR_RING_CLOSED' })
})

for (const shared of [false, true]) {
  test(`room comes from what every consumer has committed, and only once it is needed (shared: ${shared})`, async (t) => {
    const made = newOutbox(['fast', 'slow'], { shared })
    if (!shared) made.close()
    const ring = fill(FileRing.open(made.path, { shared }))
    await commit(ring, 'fast', 64)
    t.false(ring.push(JOB))
    await commit(ring, 'slow', 10)
    t.is(recordsOf(ring.path).length, 64)
    t.deepEqual([ring.pushAll(Array(20).fill(JOB)), ring.offset], [10, 10])
    await commit(ring, 'slow', 60)
    t.true(ring.push(JOB))
    t.true(ring.offset < 40)
    await commit(ring, 'fast', 40)
    t.deepEqual([fill(ring).offset, ring.dropped], [40, 0])
    for (const writer of [ring, made]) writer.close()
  })
}

test('a consumer that another writer adds holds back what the others had committed', async (t) => {
  const ring = fill(newOutbox(['old'], { shared: true }))
  await commit(ring, 'old', 64)
  ring.push(JOB)
  const { offset } = ring
  FileRing.open(ring.path, { shared: true, consumers: ['new'] }).close()
  t.deepEqual([fill(ring).offset, positionsOf(ring)], [offset, [offset, 64]])
  ring.close()
})

test('a send, a stream and a resize all take the room that commits have made', async (t) => {
  const ring = fill(newOutbox(['mail'], { capacity: 2 * SMALL }))
  const sent = ring.send(JOB)
  t.true(await isPending(sent))
  await commit(ring, 'mail', 60)
  t.is(await sent, 128)
  ring.writable().write(Buffer.alloc(50_000))
  t.is(ring.dropped, 0)
  ring.close()
  const shrink = () => FileRing.open(ring.path, { capacity: SMALL, resize: true })
  t.throws(shrink, { code: 'ERR_RING_FULL' })
  await commit(ring, 'mail', ring.next)
  const smaller = shrink()
  t.deepEqual(smaller.consumers(), [{ name: 'mail', position: ring.next, lag: 0 }])
  smaller.close()
})

test.serial("under 'overwrite' a consumer holds nothing back, counts what it missed, and warns once a minute", (t) => {
  const warnings = warningsDuring(t)
  const ring = fill(newOutbox(['late'], { overflow: 'overwrite' }))
  t.deepEqual(ring.consumers(), [{ name: 'late', position: 0, lag: 64 }])
  const reader = FileRing.read(ring.path, { consumer: 'late' })
  t.deepEqual([[...reader].length, reader.missed], [64, 936])
  fill(ring)
  t.deepEqual([[...reader].length, reader.missed, warnings.length], [64, 2 * 936, 1])
  t.regex(warnings[0], /consumer late .* has missed the records numbered 0 to 935/)
  const { now } = Date
  t.teardown(() => (Date.now = now))
  Date.now = () => now() + 60_000
  fill(ring)
  t.deepEqual([[...reader].length, warnings.length], [64, 2])
  for (const one of [reader, ring]) one.close()
})

test('a second reader stands by, and goes on from the last commit of the first', async (t) => {
  const ring = fill(newOutbox(['mail']))
  const [first, second, third] = [0, 1, 2].map(() => FileRing.read(ring.path, { consumer: 'mail' }))
  t.throws(() => [...second], { code: 'ERR_RING_IN_USE', message: /mail.*another reader/ })
  await t.throwsAsync(second.commit(), { code: 'ERR_RING_IN_USE' })
  const batch = second.receiveMany(2, { within: 5 })
  await first.receiveMany(10)
  t.true(await isPending(batch))
  const pending = first.commit(7)
  first.close()
  t.deepEqual([await pending, numbersOf(await batch), second.missed], [undefined, [7, 8], 0])
  const record = third[Symbol.asyncIterator]().next()
  await second.commit()
  t.true(await isPending(record))
  second.close()
  t.is((await record).value.sequence, 9)
  for (const one of [third, ring]) one.close()
})

test('commits that are not awaited keep their order', async (t) => {
  const ring = fill(newOutbox(['mail']))
  const reader = FileRing.read(ring.path, { consumer: 'mail' })
  const commits = [5, 60, 20].map((position) => reader.commit(position))
  t.deepEqual([positionsOf(ring), ring.push(JOB)], [[20], false])
  await Promise.all(commits)
  t.deepEqual([fill(ring).offset, reader.position], [20, 0])
  for (const one of [reader, ring]) one.close()
})

test('a consumer that is removed holds nothing back, and its readers are told', async (t) => {
  const ring = fill(newOutbox(['gone', 'kept']))
  const readers = [0, 1].map(() => FileRing.read(ring.path, { consumer: 'gone' }))
  await readers[0].receiveMany(Infinity)
  const waits = readers.map((reader) => t.throwsAsync(reader.receiveMany(1), { code: 'ERR_RING_NOT_FOUND' }))
  await commit(ring, 'kept', 1)
  const sent = ring.send(JOB)
  t.deepEqual([ring.removeConsumer('gone'), ring.removeConsumer('never')], [true, false])
  await Promise.all(waits)
  await t.throwsAsync(readers[0].commit(), { code: 'ERR_RING_NOT_FOUND', message: /gone.*removed/ })
  for (const reader of readers) reader.close()
  t.deepEqual([await sent, ring.removeConsumer('gone')], [64, false])
  t.throws(() => recordsOf(ring.path, { consumer: 'gone' }), { code: 'ERR_RING_NOT_FOUND', message: /It has kept\./ })
  await commit(ring, 'kept', 64)
  ring.removeConsumer('kept')
  t.false(ring.push(JOB))
  ring.close()
})

test('a name is never a path, and a bad one makes no file', (t) => {
  const ring = newOutbox(['nul', 'a', 'a.', '0-_..', 'x'.repeat(64)])
  t.deepEqual(
    ring.consumers().map(({ name }) => name),
    ['0-_..', 'a', 'a.', 'nul', 'x'.repeat(64)],
  )
  const path = newPath()
  for (const name of [
    '',
    '.',
    '..',
    '../a',
    'a/b',
    'a\\b',
    '/a',
    '.draft',
    'A',
    'é',
    'a\n',
    'a\0',
    'x'.repeat(65),
    7,
  ]) {
    const refusal = { name: 'TypeError', message: /must be a name of up to 64.*got/ }
    t.throws(() => FileRing.open(path, { capacity: SMALL, consumers: [name] }), refusal)
    t.throws(() => FileRing.read(ring.path, { consumer: name }), refusal)
    t.throws(() => ring.removeConsumer(name), refusal)
  }
  t.throws(() => FileRing.open(path, { capacity: SMALL, consumers: 'mail' }), { message: /an array.*'mail'/ })
  t.false(existsSync(path))
  ring.close()
})

test('a ring has up to 64 consumers, and one with none has no folder', (t) => {
  const names = Array.from({ length: 65 }, (_, number) => `c${number}`)
  t.throws(() => newOutbox(names), { name: 'RangeError', message: /at most 64; got 65/ })
  const ring = newOutbox([])
  ring.close()
  t.false(existsSync(`${ring.path}.consumers`))
  FileRing.open(ring.path, { consumers: names.slice(2) }).close()
  t.throws(() => FileRing.open(ring.path, { consumers: names.slice(0, 3) }), { name: 'RangeError', message: /got 65/ })
  FileRing.open(ring.path, { consumers: names.slice(1) }).close()
  t.is(readdirSync(`${ring.path}.consumers`).length, 64)
})

test('options that choose where to start are refused beside consumer, and commit needs one', async (t) => {
  const ring = newOutbox(['mail'], { times: true })
  for (const [name, value] of Object.entries({ from: 0, last: 1, since: 0, until: 0, synced: false })) {
    const read = () => FileRing.read(ring.path, { consumer: 'mail', [name]: value })
    t.throws(read, { name: 'TypeError', message: new RegExp(`^${name} must be`) })
  }
  t.deepEqual(recordsOf(ring.path, { consumer: 'mail', id: ring.id, synced: true, from: undefined }), [])
  const consumer = FileRing.read(ring.path, { consumer: 'mail' })
  t.throws(() => consumer.readable(), { name: 'TypeError', message: /reads ahead/ })
  consumer.close()
  const reader = FileRing.read(ring.path)
  await t.throwsAsync(reader.commit(), { name: 'TypeError', message: /consumer/ })
  for (const one of [reader, ring]) one.close()
})
