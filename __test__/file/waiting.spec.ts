// A writer's `send`, and a reader's `receiveMany`.
import test from 'ava'
import { setTimeout } from 'node:timers/promises'
import { FileRing } from 'ringlet'
import { fileOf, newRing, texts } from '../support/files'
import { isPending, until } from '../support/polling'
import { node, root } from '../support/programs'

const LARGE = 16_000

function fullRing(options) {
  const ring = newRing({ overflow: 'reject', syncAfter: Infinity, ...options })
  ring.pushAll(Array(4).fill(Buffer.alloc(LARGE)))
  return ring
}

const valuesOf = (batch) => batch.map(({ value }) => value)

test('sends wait in order, hold pushes back, and store what they were given at the call', async (t) => {
  const [ring, bytes] = [fullRing(), Buffer.alloc(LARGE, 'a')]
  t.is(await ring.send('fits'), 4)
  const sends = [ring.send(bytes), ring.send('b')]
  bytes.fill('z')
  t.deepEqual([ring.push('c'), ring.pushAll(['c']), await isPending(sends[1])], [false, 0, true])
  await until(() => ring.synced === 5)
  ring.release(4)
  t.deepEqual([await Promise.all(sends), ring.push('c')], [[5, 6], true])
  t.deepEqual(texts(ring.path), ['4:fits', `5:${'a'.repeat(LARGE)}`, '6:b', '7:c'])
  ring.close()
})

test('a send goes on after another writer releases, and gives its own number', async (t) => {
  const ring = fullRing({ shared: true })
  const [other, sent] = [FileRing.open(ring.path, { shared: true }), ring.send(Buffer.alloc(LARGE))]
  t.true(await isPending(sent))
  t.false(other.push('theirs'))
  other.release(2)
  t.true(other.push('theirs'))
  t.is(await sent, 5)
  for (const writer of [ring, other]) writer.close()
})

test('a large send gets the next room, though another writer sends small records all the time', async (t) => {
  const ring = newRing({ overflow: 'reject', shared: true })
  const other = FileRing.open(ring.path, { shared: true })
  const small = Buffer.alloc(200)
  while (other.push(small));
  const [full, stop] = [ring.next, new AbortController()]
  const crowding = (async () => {
    for (;;) await other.send(small, { signal: stop.signal })
  })().catch(() => {})
  let sequence
  void ring.send(Buffer.alloc(1000)).then((number) => (sequence = number))
  // Each release makes room for one small record, and five do for the large one.
  for (let releases = 0; releases < 12 && sequence === undefined; releases++) {
    other.release(other.offset + 1)
    await setTimeout(60)
  }
  t.true(sequence <= full + 6)
  other.release(other.offset + 1)
  await until(() => other.next > sequence + 1)
  stop.abort()
  await crowding
  for (const writer of [ring, other]) writer.close()
})

test('the room that is kept for a send is free again once that is aborted, or its process is killed', async (t) => {
  const [ring, stop] = [fullRing({ shared: true }), new AbortController()]
  const other = FileRing.open(ring.path, { shared: true })
  const aborted = t.throwsAsync(other.send(Buffer.alloc(LARGE), { signal: stop.signal }), { any: true })
  t.false(ring.push('small'))
  stop.abort()
  t.true(ring.push('small'))
  await aborted
  const code = `require('ringlet').FileRing.open(process.argv.at(-1), { shared: true }).send(Buffer.alloc(${LARGE}))
    process.kill(process.pid, 'SIGKILL')`
  await t.throwsAsync(node(['-e', code, ring.path], { cwd: root }))
  await until(() => ring.push('small'), 2)
  for (const writer of [ring, other]) writer.close()
})

test('a send that is aborted, closed or bad rejects, and stores nothing', async (t) => {
  const [ring, controller] = [fullRing(), new AbortController()]
  const [aborted, behind] = [ring.send(Buffer.alloc(LARGE), { signal: controller.signal }), ring.send('small')]
  controller.abort(new Error('enough'))
  await t.throwsAsync(aborted, { message: 'enough' })
  t.is(await behind, 4)
  await t.throwsAsync(ring.send('a', { signal: controller.signal }), { message: 'enough' })
  await t.throwsAsync(ring.send(7), { name: 'TypeError', message: /record/ })
  await t.throwsAsync(ring.send(Buffer.alloc(ring.maxRecordSize + 1)), { name: 'RangeError' })
  const waiting = ring.send(Buffer.alloc(LARGE))
  ring.close()
  await t.throwsAsync(waiting, { code: 'ERR_RING_CLOSED' })
  await t.throwsAsync(ring.send('a'), { code: 'ERR_RING_CLOSED' })
  t.is(ring.next, 5)
})

test('a send that waits keeps its process alive, and goes on after a release in another', async (t) => {
  const ring = fullRing({ shared: true })
  const code = `const ring = require('ringlet').FileRing.open(process.argv.at(-1), { shared: true })
    ring.send(Buffer.alloc(${LARGE})).then((sequence) => console.log(String(sequence)))`
  const printed = node(['-e', code, ring.path], { cwd: root })
  await until(() => ring.synced === 4)
  await setTimeout(200)
  ring.release(1)
  t.is(await printed, '4\n')
  ring.close()
})

test('receiveMany gives what there is, waits for the first, and ends with the reader', async (t) => {
  const ring = newRing()
  const reader = FileRing.read(ring.path, { codec: 'text' })
  ring.pushAll([...'abcde'])
  t.deepEqual(valuesOf(await reader.receiveMany(2)), [...'ab'])
  t.deepEqual(valuesOf(await reader.receiveMany(Infinity)), [...'cde'])
  const pending = reader.receiveMany(5)
  t.true(await isPending(pending))
  ring.push('f')
  t.deepEqual(await pending, [{ sequence: 5, value: 'f' }])
  await t.throwsAsync(reader.receiveMany(0), { name: 'RangeError', message: /max/ })
  await t.throwsAsync(reader.receiveMany(1, { within: -1 }), { message: /within/ })
  const last = [reader.receiveMany(5, { within: 60_000 }), reader.receiveMany(5)]
  reader.close()
  t.deepEqual(await Promise.all([...last, reader.receiveMany(5)]), [undefined, undefined, undefined])
  ring.close()
})

test('with within, a batch comes when it is full or due, and an abort takes nothing', async (t) => {
  const [ring, controller] = [newRing(), new AbortController()]
  const reader = FileRing.read(ring.path, { codec: 'text' })
  ring.push('a')
  const aborted = reader.receiveMany(3, { within: Infinity, signal: controller.signal })
  t.true(await isPending(aborted))
  controller.abort(new Error('enough'))
  await t.throwsAsync(aborted, { message: 'enough' })
  const full = reader.receiveMany(3, { within: Infinity })
  ring.pushAll([...'bcd'])
  t.deepEqual(valuesOf(await full), [...'abc'])
  t.deepEqual(valuesOf(await reader.receiveMany(3, { within: 20 })), ['d'])
  reader.close()
  ring.close()
})

test('the records before one that does not decode come first, and then its error', async (t) => {
  const reader = FileRing.read(fileOf(['1', '2', '{', '4']), { codec: 'json' })
  t.deepEqual([valuesOf(await reader.receiveMany(9)), reader.position], [[1, 2], 2])
  await t.throwsAsync(reader.receiveMany(9), { code: 'ERR_RING_ENCODING', message: /record 2 of/ })
  t.deepEqual([valuesOf(await reader.receiveMany(9)), reader.missed], [[4], 0])
  reader.close()
})
