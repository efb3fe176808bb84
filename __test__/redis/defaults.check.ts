// A forwarder holds the records that it has yet to send, and reports those that it misses.
import assert from 'node:assert/strict'
import { test } from 'node:test'
import { FileRing } from 'ringlet'
import { forward } from 'ringlet/redis'
import { newPath, newRing, SMALL } from '../support/files'
import { run, textOf } from '../support/manual'
import { commit, fill, JOB } from '../support/outboxes'
import { until } from '../support/polling'
import { entriesOf, forwardNew, library, openClient, startRedis } from '../support/redis'

const LINE = 'x'.repeat(120)
const numbersIn = async (admin, stream = 'log') => (await entriesOf(admin, stream)).map((it) => Number(it.sequence))
const between = (from, to) => Array.from({ length: to - from }, (_, i) => from + i)
const quietly = (ring, client, options) => forward(ring, { client, stream: 'log', onError() {}, ...options })

process.removeAllListeners('warning')

test('with no overflow, every push of a burst that returned true arrives, and stays readable', async (t) => {
  const { admin } = await startRedis(t)
  const { ring, forwarder, errors } = forwardNew(t, admin, { capacity: 2 ** 20 })
  let accepted = 0
  for (let burst = 0; burst < 3; burst++) {
    for (let pushes = 0; pushes < 20_000; pushes++) accepted += Number(ring.push(LINE))
    await forwarder.flush()
    assert.ok(ring.used > 2 ** 20 - 300)
  }
  assert.deepEqual([await numbersIn(admin), forwarder.missed, errors], [between(0, accepted), 0, []])
  assert.equal(accepted, 3 * 7281)
})

test("under 'overwrite', each run that was missed is reported once, and the flush resolves", async (t) => {
  const { admin } = await startRedis(t)
  const { ring, forwarder, errors } = forwardNew(t, admin, { overflow: 'overwrite' })
  for (let burst = 0; burst < 2; burst++) {
    await forwarder.flush()
    ring.pushAll(Array(100).fill(JOB))
  }
  await forwarder.flush()
  await until(() => errors.length >= 2)
  assert.deepEqual(
    errors.map(({ code, message }) => `${code} ${/numbered (\d+ to \d+) left.*'reject'/.exec(message)[1]}`),
    ['ERR_RING_MISSED 0 to 35', 'ERR_RING_MISSED 100 to 135'],
  )
})

test('after a restart and a resize in an outage, it holds only what the stream lacks', async (t) => {
  const server = await startRedis(t)
  const before = newRing()
  const forwarder = quietly(before, server.admin)
  before.pushAll(Array(60).fill(JOB))
  await forwarder.flush()
  await server.admin.save()
  await server.stop()
  before.pushAll(Array(4).fill(JOB))
  before.close()
  const ring = FileRing.open(before.path, { capacity: SMALL + 8, resize: true })
  const again = quietly(ring, server.admin)
  assert.deepEqual([fill(ring).offset, again.position], [60, 60])
  await server.start()
  await again.flush()
  ring.close()
  assert.deepEqual(await numbersIn(server.admin), between(0, ring.next))
})

test('with no overflow, a forwarder beside consumers needs no consumer of its own', async (t) => {
  const { admin } = await startRedis(t)
  const { ring, forwarder } = forwardNew(t, admin, { consumers: ['mail'] })
  await commit(fill(ring), 'mail', 64)
  assert.ok(ring.offset <= forwarder.position)
  await forwarder.flush()
  assert.equal(fill(ring).next, 128)
  await forwarder.flush()
  assert.deepEqual([await numbersIn(admin), ring.push(JOB)], [between(0, 128), false])
})

test("under 'reject', a consumer that another writer adds does not release what a forwarder has yet to send", async (t) => {
  const server = await startRedis(t)
  const { ring, forwarder } = forwardNew(t, server.admin, { overflow: 'reject', shared: true })
  await forwarder.flush()
  const other = FileRing.open(ring.path, { shared: true, consumers: ['mail'] })
  t.after(() => other.close())
  server.signal('SIGSTOP')
  for (let round = 0; round < 3; round++) await commit(fill(other), 'mail', other.next)
  server.signal('SIGCONT')
  await forwarder.flush()
  assert.deepEqual(await numbersIn(server.admin), between(0, other.next))
})

test('one stream releases only what another has taken too, and does so soon after', async (t) => {
  const [main, audit] = [await startRedis(t), await startRedis(t)]
  const { ring, forwarder } = forwardNew(t, main.admin, { overflow: 'reject', shared: true })
  const other = FileRing.open(ring.path, { shared: true })
  t.after(() => other.close())
  audit.signal('SIGSTOP')
  const auditing = quietly(other, audit.admin, { stream: 'audit', release: false })
  fill(ring)
  await forwarder.flush()
  assert.equal(ring.offset, 0)
  audit.signal('SIGCONT')
  await auditing.flush()
  await until(() => ring.offset === 64, 1)
  assert.deepEqual(await numbersIn(audit.admin, 'audit'), between(0, 64))
})

test('a client that gives numbers as text is told of a record that is too long, and keeps its connection', async (t) => {
  const { port } = await startRedis(t, '--proto-max-bulk-len', '1mb')
  const client = await openClient(t, 'ioredis', port, { stringNumbers: true })
  const { ring, forwarder } = forwardNew(t, client, { capacity: 2 ** 23 })
  const id = await client.client('ID')
  ring.push(Buffer.alloc(2 ** 20 + 1))
  await assert.rejects(forwarder.flush(), { code: 'ERR_RING_FULL', message: /proto-max-bulk-len/ })
  assert.equal(await client.client('ID'), id)
})

test("the manual's program loses no accepted record through an outage that fills the ring", async (t) => {
  const server = await startRedis(t)
  const [, code] = /```ts\n([^]*?)```/.exec(textOf('docs/redis.md'))
  let accepted = 0
  async function outage(ring) {
    await server.stop()
    while (ring.push({ note: 'x'.repeat(10_000) })) accepted++
    await server.start()
  }
  assert.doesNotMatch(code, /overflow/)
  const program = code
    .replace("'orders.ring'", JSON.stringify(newPath()))
    .replace('2 ** 26', '2 ** 20')
    .replace('// At shutdown.', 'await outage(ring) //')
  await run(program, {
    outage,
    require: (name) => (name === 'ioredis' ? library : require)(name),
    process: { env: { REDIS_URL: `redis://127.0.0.1:${server.port}` } },
  })
  assert.ok(accepted > 100)
  assert.deepEqual(await numbersIn(server.admin, 'orders'), between(0, 1 + accepted))
})
