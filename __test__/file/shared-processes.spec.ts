import test from 'ava'
import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { text } from 'node:stream/consumers'
import { setTimeout } from 'node:timers/promises'
import { FileRing } from 'ringlet'
import { isUnix, when } from '../support/conditions'
import { MOST, newPath, newRing, recordsOf, texts } from '../support/files'
import { inOrder, inspectMessage } from '../support/peers'
import { until } from '../support/polling'
import { emulated, nativeLinux, node } from '../support/programs'
import { churn, killSharedWriters, peerArguments, startWriter } from '../support/sharing'
import { seeded } from '../support/storage'

const works = (command, ...args) => nativeLinux && spawnSync(command, args).status === 0
const withStrace = when(works('strace', '-qo/dev/null', 'true')).serial
const sharedRing = (options) => newRing({ shared: true, syncAfter: Infinity, ...options })
const TIMEOUT = { code: 'ERR_RING_TIMEOUT', message: /no progress.*Let it go on or end it/ }

function timed(call) {
  const start = performance.now()
  call()
  return performance.now() - start
}

test.serial('writers killed at random lose no push that returned, and leave no gap', async (t) => {
  t.true((await killSharedWriters(t, emulated ? 12 : 40, seeded(1))) > 1000)
})

test.serial('so it is on a ring that overwrites, also when all of them are killed', async (t) => {
  const ring = sharedRing()
  ring.close()
  const returned = await churn(t, { path: ring.path }, emulated ? 6 : 20, seeded(2))
  const [records, last] = [recordsOf(ring.path), []]
  for (const [index, { sequence, value }] of records.entries()) {
    const [id, number] = inspectMessage(value, MOST)
    t.deepEqual([sequence, number], [records[0].sequence + index, (last[id] ?? number - 1) + 1])
    last[id] = number
  }
  const extra = records.at(-1).sequence + 1 - returned.reduce((sum, count) => sum + count)
  t.true(records[0].sequence > 0 && extra >= 0 && extra <= 3 * returned.length)
})

/** Eight processes that open the file at once. Each pushes 400 records, in fours. */
async function burst(t, path, options, run = node) {
  const startAt = Date.now() + 1000
  const ids = [0, 1, 2, 3, 4, 5, 6, 7]
  const printed = await Promise.all(
    ids.map((id) => run(peerArguments({ job: 'burst', path, id, count: 400, options, startAt }))),
  )
  const [check, records] = [inOrder(MOST), recordsOf(path, { last: 3200, synced: true })]
  for (const [index, { value }] of records.entries()) {
    check(value)
    t.is(value.readUInt32LE(), records[index & ~3].value.readUInt32LE())
  }
  t.deepEqual([check.next, new Set(printed).size, JSON.parse(printed[0])[1]], [ids.map(() => 400), 1, options.capacity])
  t.deepEqual(readdirSync(dirname(path)), ['ring'])
  return records[0].sequence
}

function inNewFolder() {
  const folder = newPath()
  mkdirSync(folder)
  return join(folder, 'ring')
}

test.serial('eight processes start at once on no file, and on an empty one', async (t) => {
  t.is(await burst(t, inNewFolder(), { capacity: 2 ** 25 }), 0)
  const path = inNewFolder()
  writeFileSync(path, '')
  t.is(await burst(t, path, { capacity: 2 ** 25 }), 0)
})

test.serial('eight processes start at once on a file that needs recovery, and on one to resize', async (t) => {
  const path = inNewFolder()
  const killed = startWriter(t, { job: 'hold', path, options: { capacity: 2 ** 25 } })
  await killed.said
  await killed.kill()
  t.is(await burst(t, path, { capacity: 2 ** 25 }), 1)
  t.is(await burst(t, path, { capacity: 2 ** 24, resize: true }), 3201)
})

when(works('unshare', '-Urpf', 'true')).serial('writers in separate PID namespaces, all with the id 1', async (t) => {
  const run = (args) => text(spawn('unshare', ['-Urpf', process.execPath, ...args]).stdout)
  t.is(await burst(t, inNewFolder(), { capacity: 2 ** 25 }, run), 0)
})

const isPushLockHeld = (path) => (readFileSync(path).readUInt32LE(3 * 4096 + 256) & 0x7ffe) !== 0

async function stopInPush(t, peer, path) {
  for (let tries = 0; tries < 200; tries++, process.kill(peer.pid, 'SIGCONT'), await setTimeout(5)) {
    process.kill(peer.pid, 'SIGSTOP')
    await setTimeout(50)
    if (isPushLockHeld(path)) return
  }
  t.fail('it was never stopped in a push')
}

when(isUnix).serial('a writer that is stopped in a push is waited for, and never robbed', async (t) => {
  const ring = sharedRing()
  const [stream, hog] = [ring.writable(), startWriter(t, { job: 'hog', path: ring.path })]
  // Until there is something to sync.
  await until(() => ring.next > 0, 100)
  await stopInPush(t, hog.peer, ring.path)
  const { next } = ring
  t.true(timed(() => t.throws(() => ring.push('a'), TIMEOUT)) > 4500)
  const later = [() => ring.push('a'), () => ring.pushAll(['a']), () => ring.release(0), () => ring.syncSync()]
  t.true(timed(() => later.forEach((call) => t.throws(call, TIMEOUT))) < 4000)
  await t.throwsAsync(ring.sync(), TIMEOUT)
  stream.write('left out')
  t.deepEqual([ring.next, ring.dropped, stream.errored], [next, 1, null])

  process.kill(hog.peer.pid, 'SIGCONT')
  await until(() => ring.next >= next + 400, 100)
  t.true(ring.push('a'))
  await stopInPush(t, hog.peer, ring.path)
  await hog.kill()
  stream.write('last')
  ring.close()
  t.deepEqual(texts(ring.path, { last: 1, synced: true }), [`${ring.next - 1}:last`])
})

function traced(t, path, injection) {
  const flags = ['-fqo/dev/null', `--inject=fdatasync:${injection}`]
  const child = spawn('strace', [...flags, process.execPath, ...peerArguments({ job: 'sync', path })])
  t.teardown(() => child.kill('SIGKILL'))
  return child
}

withStrace("one writer's failed sync is final for all, and a new writer recovers the file under them", async (t) => {
  const ring = sharedRing()
  t.regex(await text(traced(t, ring.path, 'error=EIO').stdout), /ERR_RING_IO/)
  const failure = { code: 'ERR_RING_IO', message: /a sync by one of its shared writers has failed.*open it again/ }
  const [unaware, fresh] = [ring, FileRing.open(ring.path, { shared: true })]
  t.is(fresh.synced, 1)
  fresh.push('new')
  for (const call of [() => unaware.push('old'), () => unaware.syncSync()]) t.throws(call, failure)
  for (const writer of [unaware, fresh]) writer.close()
  t.deepEqual(texts(ring.path, { synced: true }), ['0:theirs', '1:new'])
})

withStrace('a writer that is stopped in a sync holds up only syncs, and one that dies there none', async (t) => {
  const ring = sharedRing()
  const child = traced(t, ring.path, 'signal=STOP')
  const pid = Number((await once(child.stdout, 'data'))[0])
  await until(() => (readFileSync(ring.path).readUInt32LE(3 * 4096 + 320) & 0x7ffe) !== 0, 100)
  await setTimeout(200)
  const syncing = t.throwsAsync(ring.sync(), TIMEOUT)
  t.true(ring.push('mine'))
  await syncing
  process.kill(pid, 'SIGKILL')
  await once(child, 'exit')
  ring.close()
  t.deepEqual(texts(ring.path, { synced: true }), ['0:theirs', '1:mine'])
})

when(nativeLinux).serial('an idle writer is never scheduled', async (t) => {
  const ring = sharedRing({ syncAfter: 1 })
  ring.push('a')
  await until(() => ring.synced > 0, 100)
  await setTimeout(100)
  const read = (task, name) => readFileSync(`/proc/self/task/${task}/${name}`, 'utf8')
  const syncers = readdirSync('/proc/self/task').filter((task) => read(task, 'comm') === 'ringlet-sync\n')
  const switches = () => syncers.map((task) => read(task, 'status').match(/ctxt_switches.*/g))
  const before = switches()
  await setTimeout(500)
  t.deepEqual([switches(), syncers.length > 0], [before, true])
})
