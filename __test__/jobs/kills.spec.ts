// Real workers that are killed at random, with others standing by.
import test from 'ava'
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { setTimeout } from 'node:timers/promises'
import { newPath, newRing } from '../support/files'
import { between } from '../support/histories'
import { positionsOf } from '../support/outboxes'
import { until } from '../support/polling'
import { forkProgram } from '../support/programs'
import { seeded } from '../support/storage'

test('every job is done or given up at least once, and none is committed before that', async (t) => {
  const [ring, log, random] = [newRing({ consumers: ['worker'] }), newPath(), seeded(1)]
  writeFileSync(log, '')
  let started = 0
  const start = () => forkProgram('worker', [ring.path, log, String(++started)])
  let workers = [start(), start()]
  t.teardown(() => workers.forEach((worker) => worker.kill('SIGKILL')))
  function assertDoneBelow(position) {
    const done = new Set(readFileSync(log, 'utf8').split('\n'))
    t.deepEqual(
      between(0, position).filter((job) => !done.has(String(job))),
      [],
    )
  }
  const stop = new AbortController()
  const sending = (async () => {
    while (!stop.signal.aborted) await ring.send(ring.next % 90 === 11 ? '{' : String(ring.next))
  })()
  for (let kills = 0; kills < 12; kills++) {
    const [before] = positionsOf(ring)
    await until(() => positionsOf(ring)[0] > before)
    await setTimeout(30 * random())
    // Either may be the one that has the consumer.
    const [victim] = workers.splice(Math.floor(2 * random()), 1)
    victim.kill('SIGKILL')
    await once(victim, 'exit')
    workers = [...workers, start()]
    assertDoneBelow(positionsOf(ring)[0])
  }
  stop.abort()
  await sending
  await until(() => positionsOf(ring)[0] === ring.next, 60)
  assertDoneBelow(ring.next)
  t.true(ring.offset > 0)
  ring.close()
})
