import assert from 'node:assert/strict'
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { json } from 'node:stream/consumers'
import { test } from 'node:test'
import { setTimeout } from 'node:timers/promises'
import { MOST, newPath } from '../support/files'
import { inspectMessage } from '../support/peers'
import { program } from '../support/programs'
import { CLIENTS, parseEntry, startRedis } from '../support/redis'
import { seeded } from '../support/storage'

const KINDS = Object.keys(CLIENTS)

function start(t, job, options) {
  const peer = fork(program('forwarding-peer'), [JSON.stringify(job)], { execArgv: ['--expose-gc'], ...options })
  t.after(() => peer.kill('SIGKILL'))
  return Object.assign(peer, { exited: once(peer, 'exit') })
}

test('eight writers that are killed at random reach a consumer group once and in order', async (t) => {
  const [{ port, admin }, random, count, next] = [await startRedis(t), seeded(1), 30_000, new Map()]
  await admin.xgroup('CREATE', 'log', 'group', '0', 'MKSTREAM')
  let [writing, kills] = [true, 0]
  async function write(kind) {
    const job = { job: 'write', kind, port, path: newPath(), count }
    for (let life = 0; life < 4; life++) {
      const peer = start(t, job)
      await once(peer, 'message')
      await setTimeout(random() * 200)
      peer.kill('SIGKILL')
      kills += (await peer.exited)[1] === 'SIGKILL'
    }
    assert.deepEqual(await start(t, job).exited, [0, null])
  }
  async function consume() {
    for (let isLast = false, entries; !isLast || entries.length > 0;) {
      isLast = !writing
      entries =
        (
          await admin.xreadgroupBuffer('GROUP', 'group', 'one', 'COUNT', 2000, 'NOACK', 'STREAMS', 'log', '>')
        )?.[0][1] ?? []
      for (const { source, sequence, data } of entries.map(parseEntry)) {
        const expected = next.get(source) ?? 0
        assert.ok(sequence === `${expected}` && inspectMessage(data, MOST)[1] === expected)
        next.set(source, expected + 1)
      }
      if (entries.length === 0) await setTimeout(20)
    }
  }
  await Promise.all([Promise.all([...KINDS, ...KINDS].map(write)).finally(() => (writing = false)), consume()])
  assert.deepEqual(
    [...next.values()],
    Array.from({ length: 8 }, () => count),
  )
  assert.ok(kills >= 8)
})

for (const [kind, count] of [
  ['ioredis', 2 ** 30],
  ['node-redis', 2 ** 28],
]) {
  test(`${kind}: memory stays flat through an outage, and a backlog of ${count >> 20} MiB`, async (t) => {
    const server = await startRedis(t)
    const peer = start(
      t,
      { job: 'backlog', kind, port: server.port, path: newPath(), count },
      { stdio: ['ignore', 'pipe', 'inherit', 'ipc'] },
    )
    await once(peer, 'message')
    await server.stop()
    peer.send('stopped')
    await once(peer, 'message')
    await server.start()
    const { growth, left, sent } = await json(peer.stdout)
    t.diagnostic(`grew by ${growth} bytes`)
    assert.ok(growth < 2 ** 23 && left === 0 && sent > count / 4200)
  })
}

test('a forwarder does not keep the process alive', async (t) => {
  const { port } = await startRedis(t)
  for (const kind of KINDS)
    assert.deepEqual(await start(t, { job: 'idle', kind, port, path: newPath() }).exited, [0, null])
})
