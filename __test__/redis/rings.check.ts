// What happens to the ring's side: losses, copies, closes.
import assert from 'node:assert/strict'
import { once } from 'node:events'
import { copyFileSync, rmSync } from 'node:fs'
import { test } from 'node:test'
import { setTimeout } from 'node:timers/promises'
import { FileRing } from 'ringlet'
import { forward } from 'ringlet/redis'
import { fileOf, newPath, newRing, recordsOf, SMALL } from '../support/files'
import { examplesOf, run, textOf } from '../support/manual'
import { until } from '../support/polling'
import { forwardNew, library, startRedis, textsOf } from '../support/redis'

const quietly = (ring, client, options) => forward(ring, { client, stream: 'log', onError() {}, ...options })

async function send(path, client, records, options) {
  const ring = FileRing.open(path, options)
  try {
    ring.pushAll(records)
    await quietly(ring, client).flush()
  } finally {
    ring.close()
  }
}

test('only synced records go, without a flush, and so do those that Redis loses while all is quiet', async (t) => {
  const [{ admin }, ring] = [await startRedis(t), newRing({ syncAfter: Infinity })]
  const forwarder = quietly(ring, admin)
  ring.push('a')
  ring.syncSync()
  ring.push('b')
  for (const lose of [() => admin.flushall(), () => admin.del('log'), () => setTimeout(250)]) {
    await until(async () => (await admin.xlen('log')) > 0)
    await lose()
  }
  assert.deepEqual([await textsOf(admin, 'log'), forwarder.position], [['0:a'], 1])
  ring.close()
})

test('records that left the ring unsent are counted, once', async (t) => {
  const [{ admin }, ring] = [await startRedis(t), newRing({ syncAfter: Infinity, overflow: 'overwrite' })]
  let forwarder = quietly(ring, admin)
  for (let round = 1; round <= 3; round++) {
    ring.pushAll(Array.from({ length: 5000 }, () => 'x'))
    if (round === 3) await admin.flushall()
    await forwarder.flush()
    assert.deepEqual([forwarder.position, forwarder.missed + (await admin.xlen('log'))], [ring.next, ring.next])
  }
  await forwarder.close()
  forwarder = quietly(ring, admin, { maxLength: 10 })
  ring.pushAll(['a', 'b'])
  ring.release(ring.next - 1)
  await forwarder.flush()
  assert.deepEqual([forwarder.missed, (await textsOf(admin, 'log')).at(-1)], [1, '15001:b'])
  assert.ok((await admin.xlen('log')) <= 200)
  ring.close()
})

for (const added of [[], ['x'], ['x', 'y'], ['x', 'y', 'z']]) {
  test(`an older copy of the file with ${added.length} new records is refused, and the remedy works`, async (t) => {
    const [{ admin }, path, copy] = [await startRedis(t), fileOf(['a'], { overflow: 'reject' }), newPath()]
    copyFileSync(path, copy)
    await send(path, admin, ['b', 'c'])
    copyFileSync(copy, path)
    const ring = FileRing.open(path)
    ring.pushAll(added)
    ring.syncSync()
    const forwarder = quietly(ring, admin)
    const { code, message } = await forwarder.flush().catch((error) => error)
    assert.deepEqual([code, ring.offset, await admin.xlen('log')], ['ERR_RING_CORRUPT', 0, 3])
    await admin.call(...message.split('run: ')[1].split(' '))
    await forwarder.flush()
    assert.deepEqual(
      (await textsOf(admin, 'log')).slice(3),
      ['a', ...added].map((text, i) => `${i}:${text}`),
    )
    ring.close()
  })
}

test('a file that is deleted and made again has its records arrive too', async (t) => {
  const [{ admin }, path] = [await startRedis(t), fileOf([])]
  await send(path, admin, ['a'])
  await send(path, admin, ['b'])
  rmSync(path)
  await send(path, admin, ['c', 'd'], { capacity: SMALL })
  assert.deepEqual(await textsOf(admin, 'log'), ['0:a', '1:b', '0:c', '1:d'])
})

test('there is one forwarder at a time, and closing or aborting does not wait for Redis', async (t) => {
  const [server, ring] = [await startRedis(t), newRing()]
  await server.stop()
  ring.push('a')
  for (const close of [(it) => it.close(), (it) => it[Symbol.asyncDispose](), () => ring.close()]) {
    const forwarder = quietly(ring, server.admin)
    assert.throws(() => quietly(ring, server.admin), { code: 'ERR_RING_IN_USE' })
    await assert.rejects(forwarder.flush({ signal: AbortSignal.timeout(20) }), { name: 'TimeoutError' })
    const pending = assert.rejects(forwarder.flush(), { code: 'ERR_RING_CLOSED' })
    await close(forwarder)
    await pending
    await assert.rejects(forwarder.flush(), { code: 'ERR_RING_CLOSED' })
  }
  assert.throws(() => quietly(ring, server.admin), { code: 'ERR_RING_CLOSED' })
})

test('each outage gives one warning', async (t) => {
  const [{ admin }, ring, warnings] = [await startRedis(t), newRing(), []]
  process.removeAllListeners('warning').on('warning', (warning) => warnings.push(warning.message))
  const forwarder = forward(ring, { client: admin, stream: 'log' })
  for (let outage = 1; outage <= 2; outage++) {
    await admin.set('log', 'text')
    ring.push('a')
    const warned = once(process, 'warning')
    for (let tries = 0; tries < 3; tries++) await assert.rejects(forwarder.flush(), /WRONGTYPE/)
    await Promise.all([warned, admin.del('log')])
    await forwarder.flush()
    assert.equal(warnings.length, outage)
  }
  assert.match(warnings[0], /cannot forward to log.*WRONGTYPE/)
  ring.close()
})

test('bad arguments are named', async (t) => {
  const [{ admin: client }, ring] = [await startRedis(t), newRing()]
  assert.throws(() => forward({}, { client, stream: 'log' }), /^TypeError: ring must be a FileRing/)
  for (const bad of [{ client: {} }, { stream: '' }, { stream: 1 }, { maxLength: 0 }, { onError: 1 }, { release: 0 }]) {
    assert.throws(() => forward(ring, { client, stream: 'log', ...bad }), {
      message: new RegExp(`^${Object.keys(bad)}`),
    })
  }
  assert.equal((await import('ringlet/redis')).forward, forward)
  ring.close()
})

test("the manual's example works, and the reference's", async (t) => {
  const { port, admin } = await startRedis(t)
  const given = {
    require: (name) => (name === 'ioredis' ? library : require)(name),
    process: { env: { REDIS_URL: `redis://127.0.0.1:${port}` } },
  }
  const runOnNewFile = (code) => run(code.replace("'orders.ring'", JSON.stringify(newPath())), given)
  assert.equal(await runOnNewFile(examplesOf('redis.d.ts').forward), 1)
  const [forwarding, consuming] = Array.from(textOf('docs/redis.md').matchAll(/```ts\n([^]*?)```/g), ([, code]) => code)
  await runOnNewFile(forwarding)
  assert.deepEqual(await textsOf(admin, 'orders'), ['0:order 1', '0:{"id":1,"cents":4200}'])
  await admin.xtrim('orders', 'MAXLEN', 1)
  assert.equal(await run(consuming, given, true), 1)
  // The second time, the group is there, and has an entry that was taken and not acknowledged.
  await runOnNewFile(forwarding)
  await admin.xreadgroup('GROUP', 'billing', 'worker-1', 'STREAMS', 'orders', '>')
  assert.equal(await run(consuming, given, true), 1)
  assert.equal((await admin.xpending('orders', 'billing'))[0], 0)
})

test('the entries of a ring with times have the field time after the others, across a restart', async (t) => {
  const { admin: client } = await startRedis(t)
  const { ring, forwarder } = forwardNew(t, client, { times: true })
  ring.pushAll(['one', ''])
  await forwarder.flush()
  ring.close()
  const again = FileRing.open(ring.path)
  again.push('three')
  await forward(again, { client, stream: 'log' }).flush()
  again.close()
  const expected = recordsOf(ring.path).map(({ sequence, value, time }) =>
    ['source', ring.id, 'sequence', sequence, 'data', value, 'time', time].map(String),
  )
  const entries = await client.xrange('log', '-', '+')
  assert.deepEqual([entries.length, entries.map(([, fields]) => fields)], [3, expected])
})
