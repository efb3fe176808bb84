// A Redis that loses entries, evicts them, or does not answer.
import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, test } from 'node:test'
import { setTimeout } from 'node:timers/promises'
import { FileRing } from 'ringlet'
import { forward } from 'ringlet/redis'
import { copyOfSample } from '../support/files'
import { until } from '../support/polling'
import { root } from '../support/programs'
import {
  CLIENTS,
  entriesOf,
  forwardNew,
  library,
  numberedTexts,
  openClient,
  startProxy,
  startRedis,
  textsOf,
} from '../support/redis'

const REJECTING = { overflow: 'reject' }
const MARKS = 'log:marks:{log}'
const codesOf = (errors) => errors.map(({ code }) => code)

async function sendUpTo({ ring, forwarder }, end) {
  while (ring.next < end) if (!ring.push(`${ring.next}`)) await forwarder.flush()
  await forwarder.flush()
}

/** Returns a function that puts Redis back as it is now, as a failover to a replica that had got this far would. */
async function snapshot(admin) {
  const dumps = await Promise.all(['log', MARKS].map(async (key) => [key, await admin.dumpBuffer(key)]))
  return () => admin.multi(dumps.map(([key, dump]) => ['restore', key, 0, dump, 'REPLACE'])).exec()
}

describe('a server that gives no answer', { concurrency: true }, () => {
  for (const kind of Object.keys(CLIENTS)) {
    test(`${kind}: a frozen server is reported, and flush waits until it has caught up`, async (t) => {
      const server = await startRedis(t)
      const sender = forwardNew(t, await openClient(t, kind, server.port), REJECTING)
      await sendUpTo(sender, 1)
      server.signal('SIGSTOP')
      const sent = sendUpTo(sender, 5)
      await until(() => codesOf(sender.errors).includes('ERR_RING_TIMEOUT'))
      server.signal('SIGCONT')
      await sent
      assert.deepEqual(await textsOf(server.admin, 'log'), numberedTexts(5))
    })
  }

  test('a command that the client never settles is given up', async (t) => {
    let cuts = 0
    const { port, admin } = await startRedis(t)
    const proxy = await startProxy(t, port, (isReply, chunk) => !isReply && chunk.includes('a record') && cuts++ === 0)
    const client = await openClient(t, 'ioredis 5', proxy, { autoResendUnfulfilledCommands: false })
    const { ring, forwarder, errors } = forwardNew(t, client, REJECTING)
    ring.push('a record')
    await forwarder.flush()
    assert.deepEqual([await textsOf(admin, 'log'), codesOf(errors)], [['0:a record'], ['ERR_RING_TIMEOUT']])
  })

  test('a backlog that is evicted is sent ever more rarely, with the remedy', async (t) => {
    const { admin } = await startRedis(t, '--maxmemory', '6mb', '--maxmemory-policy', 'allkeys-lru')
    const { ring, forwarder, errors } = forwardNew(t, admin, { capacity: 2 ** 24 })
    while (ring.next < 3000) ring.push(Buffer.alloc(4000))
    ring.syncSync()
    const holds = () => errors.flatMap(({ message }) => /next try is in (\d+).*noeviction/.exec(message)?.[1] ?? [])
    await until(() => holds().length >= 2)
    const added = async () => Number(/cmdstat_xadd:calls=(\d+)/.exec(await admin.info('commandstats'))[1])
    assert.deepEqual([holds(), await added()], [['2', '4'], await setTimeout(500).then(added)])
    await admin.config('SET', 'maxmemory', '0')
    await admin.flushall()
    await forwarder.flush()
    assert.equal(await admin.xlen('log'), 3000)
  })
})

test('after a fall back, just the released records that the stream had taken go again, from a new forwarder too', async (t) => {
  const { admin } = await startRedis(t)
  const sender = forwardNew(t, admin, REJECTING)
  const { ring, errors } = sender
  await sendUpTo(sender, 3)
  const fallBack = await snapshot(admin)
  await sendUpTo(sender, 6)
  ring.pushAll(['released', 'by the user'])
  ring.release(8)
  await sendUpTo(sender, 10)
  const expected = numberedTexts(10).toSpliced(6, 2)
  await fallBack()
  await sender.forwarder.flush()
  assert.deepEqual([await textsOf(admin, 'log'), sender.forwarder.missed, ring.offset], [expected, 2, 10])

  await sender.forwarder.close()
  await fallBack()
  await forward(ring, { client: admin, stream: 'log', onError: (error) => errors.push(error) }).flush()
  assert.deepEqual([await textsOf(admin, 'log'), codesOf(errors)], [expected, ['ERR_RING_MISSED']])
})

test('what was overwritten before a fall back is counted and reported, and the rest goes again', async (t) => {
  const { admin } = await startRedis(t)
  const sender = forwardNew(t, admin, REJECTING)
  await sendUpTo(sender, 10)
  const fallBack = await snapshot(admin)
  // The file has room for 2,048 of these.
  await sendUpTo(sender, 3000)
  await fallBack()
  await sender.forwarder.flush()
  assert.deepEqual(await textsOf(admin, 'log'), numberedTexts(3000).toSpliced(10, 942))
  assert.deepEqual([sender.forwarder.missed, codesOf(sender.errors)], [942, ['ERR_RING_PEER_LOST']])
  assert.match(sender.errors[0].message, /numbered 10 to 951,/)
})

const OTHER = ['*', 'source', 'another', 'sequence', '0', 'data', 'x']

for (const [how, remake] of Object.entries({
  'stays deleted': [],
  'is made again by a consumer': [['xgroup', 'CREATE', 'log', 'group', '$', 'MKSTREAM']],
  'is made again by another producer': [['xadd', 'log', ...OTHER]],
  'is made again, and soon has more entries than it had': Array.from({ length: 9 }, () => ['xadd', 'log', ...OTHER]),
})) {
  test(`a stream that ${how} gets the unreleased records again, and the others are reported`, async (t) => {
    const { admin } = await startRedis(t)
    const sender = forwardNew(t, admin, REJECTING, { release: false })
    await sendUpTo(sender, 5)
    assert.equal(sender.ring.offset, 0)
    sender.ring.release(2)
    await setTimeout(2)
    await admin.multi([['del', 'log'], ...remake]).exec()
    await sender.forwarder.flush()
    assert.deepEqual(
      (await textsOf(admin, 'log')).filter((text) => text !== '0:x'),
      numberedTexts(5).slice(2),
    )
    assert.deepEqual([sender.forwarder.missed, codesOf(sender.errors)], [2, ['ERR_RING_PEER_LOST']])
    assert.match(sender.errors[0].message, /numbered 0 to 1,/)
  })
}

test('a stream that is trimmed or emptied gets nothing again', async (t) => {
  const { admin } = await startRedis(t)
  const sender = forwardNew(t, admin)
  const lastId = async () => (await admin.xrevrange('log', '+', '-', 'COUNT', 1))[0][0]
  for (const remove of [
    async () => admin.xdel('log', await lastId()),
    () => admin.xtrim('log', 'MAXLEN', 0),
    () =>
      admin
        .multi([
          ['xadd', 'log', ...OTHER],
          ['xtrim', 'log', 'MAXLEN', 1],
        ])
        .exec(),
  ]) {
    await sendUpTo(sender, sender.ring.next + 3)
    await remove()
    const left = await textsOf(admin, 'log')
    await sender.forwarder.flush()
    assert.deepEqual([await textsOf(admin, 'log'), sender.errors], [left, []])
  }
})

test('rings that share a stream each send again once, whichever of them makes it again', async (t) => {
  const { admin } = await startRedis(t)
  const senders = [0, 1].map(() => forwardNew(t, admin))
  for (const sender of senders) await sendUpTo(sender, 2)
  await admin.del('log')
  senders.unshift(forwardNew(t, admin))
  for (const sender of [...senders, ...senders]) await sendUpTo(sender, 2)
  assert.deepEqual(
    (await textsOf(admin, 'log')).sort(),
    numberedTexts(2).flatMap((text) => [text, text, text]),
  )
})

test('without onError each new cause is warned of once', async (t) => {
  const [server, warnings] = [await startRedis(t), []]
  process.removeAllListeners('warning').on('warning', ({ message }) => warnings.push(message))
  const client = await openClient(t, 'ioredis', server.port, { lazyConnect: true })
  const { ring, forwarder } = forwardNew(t, client, {}, { onError: undefined })
  await forwarder.flush()
  await server.stop()
  ring.push('a')
  await assert.rejects(forwarder.flush({ signal: AbortSignal.timeout(500) }))
  await server.start('--user', 'default', 'on', 'nopass', '~*', '+@all', '-eval')
  for (let tries = 0; tries < 3; tries++) await assert.rejects(forwarder.flush(), /NOPERM/)
  await setTimeout(10)
  assert.deepEqual(
    warnings.map((warning) => /ECONNREFUSED|NOPERM/.exec(warning)?.[0]),
    ['ECONNREFUSED', 'NOPERM'],
  )
})

for (const kind of ['ioredis', 'ioredis 5']) {
  test(`${kind}: refused credentials reject flush, and a lazy client is connected`, async (t) => {
    const { port, admin } = await startRedis(t)
    await admin.acl('SETUSER', 'app', 'on', '>secret', '~*', '+@all')
    const client = await openClient(t, kind, port, { username: 'app', password: 'other', lazyConnect: true })
    const sender = forwardNew(t, client)
    await assert.rejects(sendUpTo(sender, 1), /WRONGPASS/)
    await admin.acl('SETUSER', 'app', '>other')
    await until(() => client.status === 'ready')
    await sender.forwarder.flush()
    assert.deepEqual(await textsOf(admin, 'log'), ['0:0'])
  })
}

test('a record that is too long is named also where the user may not ask for the limit', async (t) => {
  const { port, admin } = await startRedis(t, '--proto-max-bulk-len', '1mb')
  await admin.acl('SETUSER', 'default', '-getbit')
  const { ring, forwarder } = forwardNew(t, await openClient(t, 'ioredis', port), { capacity: 2 ** 24 })
  ring.push(Buffer.alloc(2 ** 20 + 1))
  await assert.rejects(forwarder.flush(), { code: 'ERR_RING_FULL', message: /^record 0 .*proto-max-bulk-len/ })
})

test('a legacy client of node-redis 4 is refused at the call, and its v4 works', async (t) => {
  const { port, admin } = await startRedis(t)
  const client = library('redis-4').createClient({ socket: { host: '127.0.0.1', port }, legacyMode: true })
  await client.on('error', () => {}).connect()
  assert.throws(() => forwardNew(t, client), { name: 'TypeError', message: /client\.v4/ })
  const sender = forwardNew(t, client.v4)
  await sendUpTo(sender, 2)
  await client.disconnect()
  await assert.rejects(sender.forwarder.flush(), { code: 'ERR_RING_CLOSED' })
  assert.deepEqual(await textsOf(admin, 'log'), numberedTexts(2))
})

for (const [version, file] of [1, 2].flatMap((one) => ['version-1', 'version-1-resized'].map((name) => [one, name]))) {
  test(`the sample of the marks' version ${version} goes on with the file ${file}, and repeats no record`, async (t) => {
    const [{ admin }, path] = [await startRedis(t), copyOfSample(file)]
    // What forwarding the sample of the file had left in Redis, trimmed to its last entry.
    const commands = JSON.parse(readFileSync(join(root, `__test__/redis/samples/version-${version}.json`), 'utf8'))
    for (const command of commands) await admin.call(...command)
    const [ring, errors] = [FileRing.open(path), []]
    ring.push('more')
    await forward(ring, { client: admin, stream: 'log', onError: (error) => errors.push(error) }).flush()
    ring.close()
    assert.deepEqual([(await entriesOf(admin, 'log')).map(({ sequence }) => sequence), errors], [['999', '1000'], []])
  })
}
