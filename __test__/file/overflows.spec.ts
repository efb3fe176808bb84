// The overflow that a file remembers, and what a ring does until one has been named.
import test from 'ava'
import { readFileSync } from 'node:fs'
import { FileRing } from 'ringlet'
import { forward } from 'ringlet/redis'
import { parseFile } from '../support/file-format'
import { copyOfSample, fileOf, newRing, recordsOf, SMALL } from '../support/files'
import { commit, fill, JOB } from '../support/outboxes'
import { isPending, until } from '../support/polling'
import { warningsDuring } from '../support/warnings'

const storedIn = (path) => parseFile(readFileSync(path)).overflow
const joining = ({ path }, options) => FileRing.open(path, { shared: true, ...options })

/** A client of a Redis that never answers. */
const silent = { isOpen: true, eval: () => new Promise(() => {}) }
const forwardInVain = (ring, options) => forward(ring, { client: silent, stream: 'log', ...options })

test.serial('with consumers and no overflow, every job that was sent arrives, and at once', async (t) => {
  const warnings = warningsDuring(t)
  const ring = newRing({ consumers: ['mail'], codec: 'json' })
  const reader = FileRing.read(ring.path, { consumer: 'mail', codec: 'json' })
  const sending = (async () => {
    for (let id = 0; id < 2000; id++) await ring.send({ id, note: 'x'.repeat(100) })
  })()
  t.true(await isPending(sending))
  const ids = []
  while (ids.length < 2000) {
    ids.push(...(await reader.receiveMany(500)).map(({ value }) => value.id))
    await reader.commit()
  }
  t.deepEqual([ids, reader.missed, ring.dropped, warnings], [[...Array(2000).keys()], 0, 0, []])
  t.true(ring.used > 0.9 * SMALL)
  for (const one of [reader, ring]) one.close()
})

test.serial('a ring that has consumers syncs a job within milliseconds, and a log takes its time', async (t) => {
  const [outbox, log] = [FileRing.open(fileOf([], { consumers: ['mail'] })), newRing()]
  for (const ring of [log, outbox]) ring.push('a')
  await until(() => outbox.synced === 1)
  t.is(log.synced, 0)
  for (const ring of [log, outbox]) ring.close()
})

for (const [how, add] of Object.entries({
  push: (ring) => ring.push(JOB),
  pushAll: (ring) => ring.pushAll([JOB]),
  writable: (ring) => ring.writable().write(JOB),
})) {
  test.serial(`a refusal of ${how} starts a sync, and the first gives a warning`, async (t) => {
    const warnings = warningsDuring(t)
    const ring = newRing({ consumers: ['audit', 'mail'], syncAfter: 3_600_000 })
    ring.push(JOB)
    ring.syncSync()
    await commit(ring, 'audit', 1)
    for (let pushes = 0; pushes < 70; pushes++) add(ring)
    t.deepEqual([ring.offset, ring.next, warnings.length], [0, 64, 1])
    t.regex(warnings[0], /the consumer mail has yet to take.*'reject'.*'overwrite'/)
    await until(() => ring.synced === 64)
    ring.close()
  })
}

test.serial("a refusal starts no sync with a syncAfter of Infinity, and gives no warning under 'reject'", async (t) => {
  const warnings = warningsDuring(t)
  const rings = [newRing({ overflow: 'reject' }), newRing({ consumers: ['mail'], syncAfter: Infinity })]
  for (const ring of rings) t.is(ring.pushAll(Array(70).fill(JOB)), 64)
  await isPending(new Promise(() => {}))
  t.deepEqual([rings[1].synced, warnings.length], [0, 1])
  for (const ring of rings) ring.close()
})

test.serial('a writer that was there first keeps the records of a consumer, until that is removed', (t) => {
  warningsDuring(t)
  const ring = fill(newRing({ shared: true }))
  const { offset } = ring
  joining(ring, { consumers: ['mail'] }).close()
  t.deepEqual([ring.push(JOB), ring.offset], [false, offset])
  ring.removeConsumer('mail')
  t.true(ring.push(JOB))
  ring.close()
})

for (const shared of [false, true]) {
  test.serial(`a forwarder holds the records while it is open, and no longer (shared: ${shared})`, async (t) => {
    const warnings = warningsDuring(t)
    const ring = newRing({ shared })
    const other = shared ? joining(ring) : ring
    const forwarder = forwardInVain(other)
    t.like(fill(ring), { offset: 0, next: 64 })
    t.regex(warnings[0], shared ? /another writer's forwarder/ : /its forwarder/)
    const sent = ring.send(JOB)
    t.true(await isPending(sent))
    await forwarder.close()
    t.deepEqual([await sent, ring.offset, ring.dropped], [64, 1, 1])
    forwardInVain(other)
    t.false(ring.push(JOB))
    ring.release(2)
    t.true(ring.push(JOB))
    for (const writer of [ring, other]) writer.close()
    t.is(fill(FileRing.open(ring.path)).next, 1066)
  })
}

test.serial("under 'overwrite' a forwarder holds nothing back", (t) => {
  const ring = newRing({ overflow: 'overwrite' })
  forwardInVain(ring)
  t.is(fill(ring).next, 1000)
  ring.close()
})

test.serial('a ring is forwarded to 64 streams at a time, and a closed one leaves room for another', async (t) => {
  const ring = newRing({ shared: true })
  const writers = Array.from({ length: 64 }, () => joining(ring))
  const forwarders = writers.map((writer, index) => forwardInVain(writer, { stream: `s${index}` }))
  t.throws(() => forwardInVain(ring), { code: 'ERR_RING_IN_USE', message: /64 streams/ })
  await forwarders[30].close()
  forwardInVain(ring)
  for (const writer of [ring, ...writers]) writer.close()
})

test.serial('an overflow that is named stays, for every later writer and through a resize', async (t) => {
  const path = fileOf(['a'], { consumers: ['mail'] })
  const reader = FileRing.read(path)
  await reader.receiveMany(1)
  t.is(storedIn(path), null)
  for (const overflow of ['reject', 'overwrite', 'reject', 'overwrite']) {
    const pending = reader.receiveMany(1)
    const ring = FileRing.open(path, { overflow })
    ring.push(overflow)
    ring.close()
    t.is(String((await pending)[0].value), overflow)
    t.is(storedIn(path), overflow)
  }
  reader.close()
  const ring = FileRing.open(path, { capacity: 2 * SMALL, resize: true })
  t.deepEqual([fill(ring).next, storedIn(path)], [1005, 'overwrite'])
  ring.close()
})

test.serial('beside live writers, only an overflow that changes nothing for them can be named', (t) => {
  const inUse = { code: 'ERR_RING_IN_USE', message: /have named none.*stop them all/ }
  const [log, outbox] = [newRing({ shared: true }), newRing({ shared: true, consumers: ['mail'] })]
  t.throws(() => joining(log, { overflow: 'reject' }), inUse)
  t.throws(() => joining(outbox, { overflow: 'overwrite' }), inUse)
  t.deepEqual([storedIn(log.path), storedIn(outbox.path)], [null, null])
  joining(log, { overflow: 'overwrite', consumers: ['late'] }).close()
  joining(outbox, { overflow: 'reject' }).close()
  outbox.removeConsumer('mail')
  t.deepEqual([fill(log).next, fill(outbox).next], [1000, 64])
  for (const ring of [log, outbox]) ring.close()
})

test.serial('a resize does not drop a job that a consumer has yet to commit', async (t) => {
  const path = fileOf(Array(100).fill(JOB), { capacity: 2 * SMALL, consumers: ['mail'] })
  const shrink = () => FileRing.open(path, { capacity: SMALL, resize: true })
  await commit({ path }, 'mail', 30)
  t.throws(shrink, { code: 'ERR_RING_FULL', message: /oldest 6 .*a consumer has yet to take/ })
  await commit({ path }, 'mail', 36)
  shrink().close()
  t.is(recordsOf(path, { consumer: 'mail' }).length, 64)
})

test.serial("in a file of 453352c, 'reject' counts as named and 'overwrite' does not", (t) => {
  warningsDuring(t)
  t.deepEqual(['reject', 'shared'].map(copyOfSample).map(storedIn), ['reject', null])
  const ring = FileRing.open(copyOfSample('consumers-unnamed'))
  t.is(fill(ring).offset, 700)
  ring.close()
})
