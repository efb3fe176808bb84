// The shipped `consume` on a real file, with handlers that finish in any order, fail, hang and are aborted.
import test from 'ava'
import assert from 'node:assert/strict'
import { setImmediate, setTimeout } from 'node:timers/promises'
import { FileRing } from 'ringlet'
import { newOutbox, positionsOf } from '../support/outboxes'
import { seeded } from '../support/storage'

const JOBS = 60

/** One call of `consume` or `consumeMany`, until it stops. */
async function life(ring, reader, done, below, counts) {
  const stop = new AbortController()
  const concurrency = 1 + below(4)
  const attempts = [1, 2, Infinity][below(3)]
  const start = reader.position
  /** The handlers and the calls of `onGiveUp` that have yet to settle, and the first job of each task that is not done. */
  const pending = []
  const unfinished = new Set()
  let lastStarted = start - 1
  let broken
  let hasRefused = false
  const holds = (condition, promise) => condition || (broken ??= promise)

  function handler(jobs, { attempt, signal }) {
    const [{ sequence }] = jobs
    holds(!signal.aborted, 'a handler started after the stop')
    holds(attempt <= attempts && (attempt > 1 ? unfinished.has(sequence) : sequence > lastStarted), 'out of order')
    if (attempt === 1) lastStarted = jobs.at(-1).sequence
    holds(unfinished.add(sequence).size <= concurrency, 'too many run')
    const succeed = () => (unfinished.delete(sequence), jobs.forEach((job) => done.add(job.value)))
    const failure = Object.assign(new Error('failed'), { first: sequence, last: jobs.at(-1).sequence })
    const choice = below(6)
    if (choice === 0) return succeed()
    if (choice === 1) throw failure
    return new Promise((resolve, reject) => pending.push(() => (below(3) ? resolve(succeed()) : reject(failure))))
  }

  function onGiveUp({ sequence, bytes, error }) {
    holds(String(bytes) === (sequence % 17 === 9 ? '{' : String(sequence)), 'wrong bytes')
    counts[error.code === 'ERR_RING_ENCODING' ? 'undecodable' : 'givenUp']++
    return new Promise((resolve) =>
      pending.push(() => {
        if (below(8) === 0) return resolve(!(hasRefused = true))
        done.add(sequence)
        resolve(sequence === error.last && unfinished.delete(error.first) ? undefined : 0)
      }),
    )
  }

  const options = {
    concurrency,
    attempts,
    onGiveUp,
    signal: stop.signal,
    backoff: () => below(2),
    onError: () => counts.failed++,
  }
  const running = below(2)
    ? reader.consume((job, context) => handler([job], context), options)
    : reader.consumeMany(1 + below(4), handler, { ...options, within: below(2) })
  let outcome
  void running.then(
    () => (outcome = 'stopped'),
    () => (outcome = 'failed'),
  )
  for (let step = 0; outcome === undefined; step++) {
    assert.ok(step < 100_000, 'it never stopped')
    if (pending.length > 0 && below(2) === 0) pending.splice(below(pending.length), 1)[0]()
    if (below(60) === 0) stop.abort()
    await (below(20) === 0 ? setTimeout(1) : setImmediate())
    const [committed] = positionsOf(ring)
    for (let job = 0; job < committed; job++) assert.ok(done.has(job), `a commit has passed job ${job}`)
  }
  counts[outcome]++
  assert.deepEqual([broken, pending.length, outcome === 'failed'], [undefined, 0, hasRefused])
  let firstUndone = start
  while (done.has(firstUndone)) done.delete(firstUndone++)
  assert.deepEqual([reader.position, positionsOf(ring)[0]], [firstUndone, firstUndone])
  // Those that were done behind it come again, and must be done again.
  done.clear()
  for (let job = 0; job < firstUndone; job++) done.add(job)
}

test('no commit passes a job that is not done, and never more than concurrency run', async (t) => {
  const counts = { stopped: 0, failed: 0, givenUp: 0, undecodable: 0 }
  for (let seed = 1; seed <= 25; seed++) {
    const random = seeded(seed)
    const ring = newOutbox(['worker'])
    ring.pushAll(Array.from({ length: JOBS }, (_, job) => (job % 17 === 9 ? '{' : String(job))))
    ring.syncSync()
    const reader = FileRing.read(ring.path, { consumer: 'worker', codec: 'json' })
    const done = new Set()
    for (let lives = 0; reader.position < JOBS; lives++) {
      t.true(lives < 500)
      await life(ring, reader, done, (count) => Math.floor(random() * count), counts)
    }
    for (const one of [reader, ring]) one.close()
  }
  for (const [name, count] of Object.entries(counts)) t.true(count > 20, `${name}: ${count}`)
})
