// Shared writers in other processes and threads, killed at random.
import assert from 'node:assert/strict'
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { setTimeout } from 'node:timers/promises'
import { Worker } from 'node:worker_threads'
import { FileRing } from 'ringlet'
import { MOST, newPath, newRing } from './files'
import { inOrder } from './peers'
import { until } from './polling'
import { forkProgram, program } from './programs'

/** Bun and Deno do not close a terminated worker's files. */
const KINDS = process.versions.bun || process.versions.deno ? ['process'] : ['process', 'process', 'thread']

/** So many records go more than once round the rings of these tests. */
const LAPPING = 2000

export const peerArguments = (job) => [program('shared-peer'), JSON.stringify(job)]

/** Runs a job of programs/shared-peer.ts. `t` is ava's or node:test's. */
export function startWriter(t, job, kind = 'process') {
  const [file, ...argv] = peerArguments(job)
  const peer = kind === 'thread' ? new Worker(file, { argv }) : forkProgram('shared-peer', argv)
  const exited = once(peer, 'exit')
  const kill = () => (kind === 'thread' ? peer.terminate() : peer.kill('SIGKILL'), exited)
  t[t.teardown ? 'teardown' : 'after'](kill)
  return { peer, kill, exited, said: once(peer, 'message').then(([message]) => message) }
}

/** Keeps three writers pushing, and replaces one after another. Resolves to how many of each one's pushes returned. */
export async function churn(t, job, kills, random) {
  const logs = []
  const returned = (id) => readFileSync(logs[id]).readDoubleLE()
  const total = () => logs.reduce((sum, _, id) => sum + returned(id), 0)
  function start() {
    const id = logs.push(newPath()) - 1
    writeFileSync(logs[id], new Float64Array(1))
    const kind = KINDS[Math.floor(random() * KINDS.length)]
    return { id, kind, ...startWriter(t, { ...job, job: 'churn', id, log: logs[id] }, kind) }
  }
  async function end({ peer, kind, kill }) {
    assert.ok(kind === 'thread' ? peer.threadId !== -1 : peer.exitCode === null, 'a writer has ended by itself')
    await kill()
  }
  const writers = [start(), start(), start()]
  for (let round = 0; round < kills; round++) {
    const writer = writers.shift()
    await writer.said
    // Most kills come once pushes have begun, however slowly the writer starts.
    if (round % 4) await until(() => returned(writer.id) > 0)
    // The later half meet a ring that has wrapped, however slow the machine is.
    if (round === kills >> 1) await until(() => total() > LAPPING, 120)
    await setTimeout(random() ** 2 * 30)
    await end(writer)
    writers.push(start())
  }
  for (const writer of writers) await end(writer)
  return logs.map((_, id) => returned(id))
}

/** A kill may fall between a push, of up to three records, and its note. */
export function assertAllThere(found, returned) {
  for (const [id, count] of returned.entries()) {
    const extra = (found[id] ?? 0) - count
    assert.ok(extra >= 0 && extra <= 3, `writer ${id} pushed ${count}, and ${found[id]} are there`)
  }
}

/** On a small ring that rejects, which this process reads and releases meanwhile. Resolves to the number of records. */
export async function killSharedWriters(t, kills, random) {
  const ring = newRing({ shared: true, overflow: 'reject', capacity: 2 ** 18 })
  const [reader, check] = [FileRing.read(ring.path), inOrder(MOST)]
  let [count, isOpen] = [0, true]
  const following = (async () => {
    for await (const { sequence, value } of reader) {
      assert.equal(sequence, count++)
      check(value)
      // The reader may still be behind when the ring is closed.
      if (isOpen && count % 64 === 0) ring.release(Math.min(count, ring.next))
      // A reader that never runs dry would not let the timers run.
      if (count % 4096 === 0) await setTimeout(0)
    }
  })()
  const returned = await Promise.race([churn(t, { path: ring.path }, kills, random), following])
  isOpen = false
  ring.close()
  await Promise.race([until(() => count >= ring.next), following])
  reader.close()
  await following
  assert.deepEqual([count, ring.synced], [ring.next, ring.next])
  assertAllThere(check.next, returned)
  return count
}
