// Servers and clients that will not take what the forwarder sends.
import assert from 'node:assert/strict'
import { test } from 'node:test'
import { setTimeout } from 'node:timers/promises'
import { textOf } from '../support/manual'
import { until } from '../support/polling'
import {
  CLIENTS,
  entriesOf,
  forwardNew,
  library,
  numberedTexts,
  openClient,
  startCluster,
  startRedis,
  textsOf,
} from '../support/redis'

/** A flush that would wait for ever fails with a TimeoutError. */
const flush = (forwarder) => forwarder.flush({ signal: AbortSignal.timeout(20_000) })
const lengthsOf = async (admin) => (await entriesOf(admin, 'log')).map(({ data }) => data.length)

/** A client that runs each script on `admin`, as `change` returns it. */
const changing = (admin, change) => ({
  isOpen: true,
  eval: async (script, { keys, arguments: args }) => admin.eval(change(script, args), keys.length, ...keys, ...args),
})

for (const [what, flags, prepare, message] of [
  ['has no XADD', ['--rename-command', 'XADD', ''], [], /unknown .*command/i],
  ['has used the last entry id', [], [['xadd', 'log', `${2n ** 64n - 1n}-${2n ** 64n - 1n}`, 'a', 'b']], /exhausted/],
]) {
  test(`flush rejects with the cause if the server ${what}`, async (t) => {
    const { admin } = await startRedis(t, ...flags)
    await admin.pipeline(prepare).exec()
    const { ring, forwarder } = forwardNew(t, admin)
    ring.push('a')
    await assert.rejects(flush(forwarder), message)
  })
}

for (const kind of Object.keys(CLIENTS)) {
  test(`${kind}: a record over client-query-buffer-limit is named, and the client goes on working`, async (t) => {
    const { port, admin } = await startRedis(t, '--client-query-buffer-limit', '1mb')
    const client = await openClient(t, kind, port)
    const { ring, forwarder } = forwardNew(t, client, { capacity: 2 ** 24, overflow: 'reject' })
    ring.pushAll([900_000, 900_000, 2 ** 21, 5].map((size) => Buffer.alloc(size)))
    const message = /^record 2 has 2097152 bytes.*client-query-buffer-limit.*release\(3\)/
    await assert.rejects(flush(forwarder), { code: 'ERR_RING_FULL', message })
    ring.release(3)
    await flush(forwarder)
    assert.deepEqual([await lengthsOf(admin), await client.ping()], [[900_000, 900_000, 5], 'PONG'])
  })

  test(`${kind}: a server that has become a replica is reported with the remedy, and flush waits`, async (t) => {
    const [{ port, admin }, master] = await Promise.all([startRedis(t), startRedis(t)])
    const { ring, forwarder, errors } = forwardNew(t, await openClient(t, kind, port))
    await admin.replicaof('127.0.0.1', master.port)
    ring.push('0')
    const flushed = flush(forwarder)
    await until(() => errors.length > 0)
    await admin.replicaof('NO', 'ONE')
    await flushed
    assert.match(errors[0].message, /READONLY.*must reconnect.*reconnectOnError.*connect\(\)/)
    assert.deepEqual(await textsOf(admin, 'log'), numberedTexts(1))
  })

  test(`${kind}: a client that has quit is reported as ERR_RING_CLOSED, with no flush`, async (t) => {
    const { ring, forwarder, client, errors } = forwardNew(t, await openClient(t, kind, (await startRedis(t)).port))
    await flush(forwarder)
    await client.quit()
    ring.push('a')
    ring.syncSync()
    await until(() => errors.length > 0)
    assert.deepEqual([errors[0].code, /has quit/.test(errors[0].message)], ['ERR_RING_CLOSED', true])
  })
}

// The replies in the next two tests are those that Upstash documents.
test("batches shrink to a hosted server's limit on a request, and a record that is over it is named", async (t) => {
  const { admin } = await startRedis(t)
  const client = changing(admin, (script, args) => {
    if (args.reduce((sum, { length }) => sum + length, 0) > 20_000) throw new Error('ERR max request size exceeded')
    return script
  })
  const { ring, forwarder, errors } = forwardNew(t, client, { capacity: 2 ** 20 })
  const sizes = [...Array(300).fill(1000), ...Array(3000).fill(1)]
  ring.pushAll(sizes.map((size) => Buffer.alloc(size)))
  await flush(forwarder)
  assert.deepEqual([await lengthsOf(admin), errors], [sizes, []])
  ring.push(Buffer.alloc(30_000))
  await assert.rejects(flush(forwarder), { code: 'ERR_RING_FULL', message: /^record 3300 has 30000 .*release\(3301/ })
})

test("flush rejects on a hosted server's quota, and waits out its limit on connections", async (t) => {
  const [{ admin }, replies] = [await startRedis(t), []]
  const client = changing(admin, (script) => (replies.length > 0 ? assert.fail(new Error(replies[0])) : script))
  const { ring, forwarder, errors } = forwardNew(t, client)
  ring.push('0')
  for (const limit of ['max requests limit', 'max single record size', 'DB capacity quota']) {
    replies[0] = `ERR ${limit} exceeded`
    await assert.rejects(flush(forwarder), { message: replies[0] })
  }
  replies[0] = 'ERR max concurrent connections exceeded'
  const flushed = flush(forwarder)
  await until(() => errors.at(-1).message === replies[0])
  replies.pop()
  await flushed
  assert.deepEqual(await textsOf(admin, 'log'), numberedTexts(1))
})

test('on a cluster', async (t) => {
  const port = await startCluster(t)

  await t.test(
    "the program's own commands work beside a forwarder, with the auto-pipelining of ioredis 5.10",
    async (t) => {
      const { Cluster } = library('ioredis-5.10')
      const client = new Cluster([{ host: '127.0.0.1', port }], { enableAutoPipelining: true, keyPrefix: 'app:' })
      t.after(() => client.disconnect())
      const senders = [...'abcd'].map((stream) => forwardNew(t, client, {}, { stream }))
      for (const { ring } of senders) ring.push('0')
      const flushed = Promise.all(senders.map(({ forwarder }) => flush(forwarder)))
      flushed.catch(() => {})
      for (let round = 0; round < 50; round++) await Promise.all([...'efghijkl'].map((key) => client.incr(key)))
      await flushed
      for (const stream of 'abcd') assert.deepEqual(await textsOf(client, stream), numberedTexts(1))
      assert.deepEqual(
        senders.flatMap(({ errors }) => errors),
        [],
      )
    },
  )

  await t.test('a long record arrives through each client', async (t) => {
    const admin = await openClient(t, 'ioredis', port, {}, 'openCluster')
    for (const kind of Object.keys(CLIENTS)) {
      const client = await openClient(t, kind, port, {}, 'openCluster')
      const { ring, forwarder } = forwardNew(t, client, { capacity: 2 ** 23 })
      ring.push(Buffer.alloc(2 ** 21))
      await flush(forwarder)
    }
    assert.deepEqual(await lengthsOf(admin), Array(4).fill(2 ** 21))
  })

  await t.test('flush rejects if a client of one node is sent to another', async (t) => {
    const { forwarder } = forwardNew(t, await openClient(t, 'ioredis', port), {}, { stream: 'a' })
    await assert.rejects(flush(forwarder), /MOVED/)
  })
})

test('without the count of entries that Redis 7 added, a stream that is made again is noticed only while empty', async (t) => {
  const { admin } = await startRedis(t)
  const { ring, forwarder } = forwardNew(
    t,
    changing(admin, (script) => script.replaceAll('entries-added', 'missing')),
  )
  ring.push('0')
  for (const [remake, texts] of [
    [['xgroup', 'CREATE', 'log', 'group', '$', 'MKSTREAM'], ['0:0']],
    [['xadd', 'log', '*', 'source', 'another', 'sequence', '0', 'data', 'x'], ['0:x']],
  ]) {
    await flush(forwarder)
    await setTimeout(2)
    await admin.multi([['del', 'log'], remake]).exec()
    await flush(forwarder)
    assert.deepEqual(await textsOf(admin, 'log'), texts)
  }
  assert.match(textOf('docs/internals/forwarding.md'), /Redis 6\.2\s+notices/)
})
