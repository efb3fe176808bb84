// Forwarding as one of a ring's consumers.
import assert from 'node:assert/strict'
import { test } from 'node:test'
import { FileRing } from 'ringlet'
import { forward } from 'ringlet/redis'
import { recordsOf } from '../support/files'
import { commit, fill, JOB, newOutbox, positionsOf } from '../support/outboxes'
import { until } from '../support/polling'
import { entriesOf, forwardNew, startRedis } from '../support/redis'

const OUTBOX = { overflow: 'reject', consumers: ['mail', 'redis'] }
const numbersIn = async (admin) => (await entriesOf(admin, 'log')).map(({ sequence }) => Number(sequence))
const upTo = (end) => Array.from({ length: end }, (_, i) => i)

test('it commits what Redis has taken, and leaves it for the other consumers', async (t) => {
  const { admin } = await startRedis(t)
  const { ring, forwarder, errors } = forwardNew(t, admin, OUTBOX, { consumer: 'redis' })
  fill(ring)
  await forwarder.flush()
  assert.deepEqual([positionsOf(ring), ring.push(JOB)], [[0, 64], false])
  assert.throws(() => recordsOf(ring.path, { consumer: 'redis' }), { code: 'ERR_RING_IN_USE' })
  await commit(ring, 'mail', 64)
  fill(ring)
  await forwarder.flush()
  assert.deepEqual([await numbersIn(admin), positionsOf(ring), errors], [upTo(128), [64, 128], []])
  ring.removeConsumer('redis')
  await assert.rejects(forwarder.flush(), { code: 'ERR_RING_NOT_FOUND' })
})

test('on a ring with consumers it must be one of them, or release nothing', async (t) => {
  const [{ admin: client }, ring] = [await startRedis(t), newOutbox(['mail'])]
  const start = (options) => forward(ring, { client, stream: 'log', ...options })
  assert.throws(start, { name: 'TypeError', message: /consumer must be.*release is false/ })
  assert.throws(() => start({ consumer: 'Mail' }), { name: 'TypeError' })
  assert.throws(() => start({ consumer: 'redis' }), { code: 'ERR_RING_NOT_FOUND', message: /It has mail/ })
  await start({ release: false }).close()
  await start({ consumer: 'mail' }).close()
  assert.deepEqual(recordsOf(ring.path, { consumer: 'mail' }), [])
  ring.close()
})

test('one that releases does not pass a consumer that was added after it began', async (t) => {
  const { admin } = await startRedis(t)
  const { ring, forwarder } = forwardNew(t, admin, { overflow: 'reject', shared: true })
  FileRing.open(ring.path, { shared: true, consumers: ['mail'] }).close()
  await commit(fill(ring), 'mail', 5)
  await forwarder.flush()
  assert.deepEqual([await admin.xlen('log'), ring.offset], [64, 5])
})

test('when Redis falls back, what was committed is sent again, released or not', async (t) => {
  const server = await startRedis(t)
  const { ring, forwarder } = forwardNew(t, server.admin, OUTBOX, { consumer: 'redis' })
  ring.pushAll([JOB, JOB, JOB])
  await forwarder.flush()
  await server.admin.save()
  await commit(fill(ring), 'mail', 64)
  await forwarder.flush()
  assert.ok(ring.push(JOB) && ring.offset > 3)
  await server.stop()
  await server.start()
  await forwarder.flush()
  assert.deepEqual([await numbersIn(server.admin), positionsOf(ring), forwarder.missed], [upTo(65), [64, 65], 0])
})

test('of shared writers, whichever has the consumer commits, and another takes it over', async (t) => {
  const { admin: client } = await startRedis(t)
  const first = newOutbox(['redis'], { shared: true })
  const second = FileRing.open(first.path, { shared: true })
  t.after(() => second.close())
  const reader = FileRing.read(first.path, { consumer: 'redis' })
  const [leader, standby] = [first, second].map((ring) => forward(ring, { client, stream: 'log', consumer: 'redis' }))
  fill(first)
  await leader.flush()
  assert.deepEqual(positionsOf(first), [0])
  reader.close()
  await until(() => positionsOf(first)[0] === 64, 1)
  for (let number = 0; number < 200; number++) await first.send(JOB)
  await standby.flush()
  first.close()
  for (let number = 0; number < 200; number++) await second.send(JOB)
  await standby.flush()
  assert.deepEqual([await numbersIn(client), positionsOf(second)], [upTo(464), [464]])
})
