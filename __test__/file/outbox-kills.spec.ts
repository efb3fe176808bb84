// Producers and consumers in processes of their own, which are killed.
import test from 'ava'
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { setTimeout } from 'node:timers/promises'
import { FileRing } from 'ringlet'
import { newPath } from '../support/files'
import { fill, JOB, newOutbox, positionsOf } from '../support/outboxes'
import { until } from '../support/polling'
import { emulated, forkProgram } from '../support/programs'
import { seeded } from '../support/storage'

const NAMES = ['audit', 'mail']

function start(t, job) {
  const peer = forkProgram('outbox-peer', [JSON.stringify(job)])
  t.teardown(() => peer.kill('SIGKILL'))
  return Object.assign(peer, { exited: once(peer, 'exit'), opened: once(peer, 'message') })
}

function newLog() {
  const path = newPath()
  writeFileSync(path, '')
  return path
}

const linesOf = (log) => Array.from(readFileSync(log, 'utf8').matchAll(/^.+$/gm), ([line]) => line.split(' '))

/** Gives each job's producer and number. The consumer may go back only to the commit that it had last made, or was making. */
function checkConsumer(t, log) {
  const jobs = []
  let [next, starts] = [0, [0]]
  for (const [step, position, ...job] of linesOf(log)) {
    if (step === 'committing') starts.push(Number(position))
    else if (step === 'committed') starts = [Number(position)]
    else {
      if (Number(position) !== next && !starts.includes(Number(position))) t.fail(`job ${position} follows ${next - 1}`)
      jobs[position] = job.join()
      next = Number(position) + 1
    }
  }
  return jobs
}

for (const shared of [false, true]) {
  test.serial(
    `each consumer gets every job in order, and repeats only what it had not committed (shared: ${shared})`,
    async (t) => {
      t.timeout(emulated ? 600_000 : 120_000)
      const [made, random, logs] = [newOutbox(NAMES), seeded(1), NAMES.map(newLog)]
      made.close()
      const { path } = made
      const consumer = (index) => () => start(t, { job: 'consume', path, name: NAMES[index], log: logs[index] })
      const sent = []
      const producer = () =>
        start(t, { job: 'produce', path, shared, id: sent.length, log: (sent[sent.length] = newLog()) })
      // The first consumer has a standby.
      const roles = [consumer(0), consumer(0), consumer(1), producer, ...(shared ? [producer] : [])]
      const peers = roles.map((role) => role())
      await Promise.all(peers.map(({ opened }) => opened))
      async function kill(index) {
        peers[index].kill('SIGKILL')
        t.not((await peers[index].exited)[0], 1)
      }
      for (let round = 0; round < 20; round++) {
        await setTimeout(random() * 100)
        const index = Math.floor(random() * roles.length)
        await kill(index)
        await (peers[index] = roles[index]()).opened
      }
      for (let index = 3; index < roles.length; index++) await kill(index)
      const ring = FileRing.open(path)
      await until(() => ring.consumers().every(({ lag }) => lag === 0))
      for (const index of [0, 1, 2]) await kill(index)
      for (const log of logs) {
        const jobs = checkConsumer(t, log)
        t.deepEqual(
          [jobs.length, sent.flatMap(linesOf).filter(([at, ...job]) => jobs[at] !== job.join())],
          [ring.next, []],
        )
      }
      t.true(ring.offset > 0)
      ring.close()
    },
  )
}

test.serial('a commit stands, and makes room, though its process was killed before the sync', async (t) => {
  const ring = fill(newOutbox(['mail']))
  await start(t, { job: 'dieCommitting', path: ring.path, name: 'mail' }).exited
  t.deepEqual([positionsOf(ring), ring.push(JOB)], [[64], true])
  ring.close()
})
