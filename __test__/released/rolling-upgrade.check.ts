// A release that has shared writers, on one ring with this code. `npm run verify -- released` builds it, and names its folder.
import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import * as ringlet from 'ringlet'
import * as redis from 'ringlet/redis'
import { fileOf, MOST, newPath, newRing, recordsOf, SMALL } from '../support/files'
import { commit, fill, newOutbox } from '../support/outboxes'
import { inOrder, numbered } from '../support/peers'
import { until } from '../support/polling'
import { root } from '../support/programs'
import { entriesOf, numberedTexts, startRedis, textsOf } from '../support/redis'
import { assertAllThere, churn } from '../support/sharing'
import { seeded } from '../support/storage'

const folder = process.env.RINGLET_RELEASED
const old = { ...require(join(folder, 'dist/index.js')), ...require(join(folder, 'dist/redis.js')) }
const current = { ...ringlet, ...redis }

function pushNumbers(ring, end) {
  while (ring.next < end) assert.ok(ring.push(String(ring.next)))
  return ring
}

test('writers of both that forward are killed at random, and every record arrives once and in order', async (t) => {
  assert.notEqual(old.FileRing, current.FileRing)
  const { admin, port } = await startRedis(t)
  const made = newRing({ overflow: 'reject', capacity: 2 ** 18 })
  made.close()
  const job = { path: made.path, port, kind: 'ioredis', releases: [folder, root] }
  const returned = await churn(t, job, 40, seeded(1))
  const [ring, check] = [current.FileRing.open(made.path), inOrder(MOST)]
  await current.forward(ring, { client: admin, stream: 'log' }).flush()
  ring.close()
  const entries = await entriesOf(admin, 'log')
  for (const [index, { sequence, data }] of entries.entries()) assert.equal((check(data), sequence), String(index))
  assert.ok(entries.length === ring.next && ring.next > 2000)
  assertAllThere(check.next, returned)
})

for (const [direction, first, second] of [
  ['an upgrade', old, current],
  ['a rollback', current, old],
]) {
  test(`in ${direction}, a follower of the one is woken by the writers of both`, async () => {
    const path = newPath()
    const writers = [first, second].map(({ FileRing }) => FileRing.open(path, { capacity: SMALL, shared: true }))
    const reader = first.FileRing.read(path, { synced: true })
    const records = reader[Symbol.asyncIterator]()
    for (let number = 0; number < 6; number++) {
      const pending = records.next()
      pushNumbers(writers[number % 2], number + 1).syncSync()
      assert.equal(String((await pending).value.value), String(number))
    }
    for (const one of [reader, ...writers]) one.close()
  })

  test(`in ${direction}, the standby takes over from the sender, and no record is repeated`, async (t) => {
    const [{ admin: client }, path] = [await startRedis(t), newPath()]
    const options = { capacity: SMALL, shared: true, overflow: 'reject', syncAfter: 5 }
    const leaving = first.FileRing.open(path, options)
    const sender = first.forward(pushNumbers(leaving, 10), { client, stream: 'log' })
    await sender.flush()
    const staying = second.FileRing.open(path, options)
    t.after(() => staying.close())
    const standby = second.forward(pushNumbers(staying, 20), { client, stream: 'log' })
    await until(() => standby.position === 20)
    leaving.close()
    pushNumbers(staying, 30)
    await until(() => staying.offset === 30)
    assert.deepEqual(await textsOf(client, 'log'), numberedTexts(30))
  })

  test(`in ${direction}, a resized file and its mark in Redis go on`, async (t) => {
    const [{ admin: client }, path] = [await startRedis(t), newPath()]
    const before = pushNumbers(first.FileRing.open(path, { capacity: SMALL }), 1000)
    await first.forward(before, { client, stream: 'log' }).flush()
    pushNumbers(before, 1005).close()
    first.FileRing.open(path, { capacity: 2 * SMALL, resize: true }).close()
    const after = pushNumbers(second.FileRing.open(path), 1010)
    await second.forward(after, { client, stream: 'log' }).flush()
    after.close()
    assert.deepEqual(await textsOf(client, 'log'), numberedTexts(1010))
  })
}

test('it refuses a file with times, and leaves it untouched', () => {
  const path = fileOf(['a'], { times: true })
  const before = readFileSync(path)
  for (const open of [old.FileRing.open, old.FileRing.read]) {
    assert.throws(() => open(path), { code: 'ERR_RING_CORRUPT', message: /version 2.*upgrade ringlet/ })
  }
  assert.deepEqual(readFileSync(path), before)
})

test('it reads and writes a ring that has consumers, and releases nothing for them', async () => {
  const made = newOutbox(['mail'])
  pushNumbers(made, 2).close()
  await commit(made, 'mail', 2)
  const theirs = fill(old.FileRing.open(made.path))
  const reader = old.FileRing.read(made.path)
  assert.deepEqual([theirs.offset, [...reader].length], [0, theirs.next])
  for (const one of [reader, theirs]) one.close()
  assert.equal(recordsOf(made.path, { consumer: 'mail' }).length, theirs.next - 2)
})

for (const [direction, creator, opener] of [
  ['their receiver', old, current],
  ['our receiver', current, old],
]) {
  test(`senders of both share a channel with ${direction}, through a reload`, async () => {
    const channel = creator.Channel.create({ capacity: 4096, senders: 40, keepOpen: true })
    const [receiver, check] = [channel.receiver(), inOrder(MOST)]
    const handles = [creator, opener].map(({ Channel }) => Channel.open(channel.name))
    const senders = Array.from({ length: 40 }, (_, id) => handles[id % 2].sender())
    senders[0].sendSync(numbered(0, 0, MOST))
    senders[0].close()
    senders[0] = handles[Number(opener === current)].sender()
    const sent = senders.map(async (sender, id) => {
      for (let number = Number(id === 0); number < 100; number++) await sender.send(numbered(id, number, MOST))
      sender.close()
    })
    receiver.seal()
    for await (const message of receiver) check(message)
    await Promise.all(sent)
    assert.deepEqual(check.next, Array(40).fill(100))
    for (const part of [receiver, channel, ...handles]) part.close()
  })
}
