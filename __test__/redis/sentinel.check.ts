// Failovers under a real Sentinel. node-redis 4 has no client for it.
import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { setTimeout } from 'node:timers/promises'
import { until } from '../support/polling'
import { forwardNew, numberedTexts, openClient, startSentinel, textsOf } from '../support/redis'

const roleOf = async ({ admin }) => (await admin.call('ROLE'))[0]

/** Pushes about 250 records a second, for up to a minute. */
async function pushUntil(ring, isDone) {
  for (let rounds = 0; !(await isDone()); rounds++, await setTimeout(20)) {
    assert.ok(rounds < 3000)
    for (let i = 0; i < 5; i++) assert.ok(ring.push(`${ring.next}`))
  }
}

async function failingOver(t, kind, failOver) {
  const servers = await startSentinel(t)
  const client = await openClient(t, kind, servers.sentinel.port, {}, 'openSentinel')
  const { ring, forwarder, errors } = forwardNew(t, client, { capacity: 2 ** 20, overflow: 'reject', syncAfter: 20 })
  await pushUntil(ring, async () => (await servers.replica.admin.xlen('log')) > 100)
  const lengthOnOldMaster = await failOver(servers, ring)
  await pushUntil(ring, async () => (await servers.replica.admin.xlen('log')) > lengthOnOldMaster + 100)
  await forwarder.flush()
  assert.deepEqual(await textsOf(servers.replica.admin, 'log'), numberedTexts(ring.next))
  assert.deepEqual([forwarder.missed, ring.offset], [0, ring.next])
  assert.ok(errors.every(({ code }) => code !== 'ERR_RING_PEER_LOST'))
}

describe('Sentinel', { concurrency: true }, () => {
  for (const kind of ['ioredis', 'ioredis 5', 'node-redis']) {
    test(`${kind}: every record arrives once through a planned failover`, (t) =>
      failingOver(t, kind, async ({ master, replica, sentinel }, ring) => {
        await sentinel.admin.call('SENTINEL', 'FAILOVER', 'main')
        await pushUntil(ring, async () => (await roleOf(replica)) === 'master')
        const promotedAt = ring.next
        await pushUntil(ring, () => ring.next > promotedAt + 200)
        const lengths = await Promise.all([master, replica].map(({ admin }) => admin.xlen('log')))
        t.diagnostic(`the old master had ${lengths[0]} entries when the new one had ${lengths[1]}`)
        return ring.next
      }))

    test(`${kind}: every record arrives once when the master dies ahead of its replica`, (t) =>
      failingOver(t, kind, async ({ master, replica }, ring) => {
        // With a wrong password the replica cannot connect again, and falls behind.
        await replica.admin.config('SET', 'masteruser', 'nobody', 'masterauth', 'wrong')
        await master.admin.client('KILL', 'TYPE', 'replica')
        await pushUntil(ring, async () => ring.offset > (await replica.admin.xlen('log')) + 100)
        await master.stop()
        await until(async () => (await roleOf(replica)) === 'master')
        return ring.next
      }))
  }
})
