// Another writer of a shared ring, as a process or a worker thread.
import { openSync, writeSync } from 'node:fs'
import { setImmediate, setTimeout } from 'node:timers/promises'
import { parentPort } from 'node:worker_threads'
import { FileRing } from 'ringlet'
import { MOST } from '../support/files'
import { numbered } from '../support/peers'

const { job, path, log, id, count, options, startAt = 0, kind, port } = JSON.parse(process.argv[2])
const say = (message) =>
  parentPort ? parentPort.postMessage(message) : new Promise((sent) => process.send(message, sent))
const open = (more) => FileRing.open(path, { shared: true, ...options, ...more })

async function startForwarding(ring) {
  const [{ forward }, { CLIENTS }] = [require('ringlet/redis'), require('../support/redis')]
  return forward(ring, { client: await CLIENTS[kind].open(port), stream: 'log', onError() {} })
}

const JOBS = {
  /** Pushes until it is killed, alone and in threes, and notes in `log` how many pushes have returned. */
  async churn() {
    const [notes, note] = [openSync(log, 'r+'), new Float64Array(1)]
    await say('starting')
    const ring = open({ syncAfter: 3 })
    if (port) await startForwarding(ring)
    for (let round = 1; ; round++) {
      const next = (offset) => numbered(id, note[0] + offset, MOST)
      const pushed = round % 4 ? Number(ring.push(next(0))) : ring.pushAll([0, 1, 2].map(next))
      note[0] += pushed
      writeSync(notes, note, 0, 8, 0)
      if (round % 500 === 0) ring.syncSync()
      if (pushed === 0) await setTimeout(1)
      else if (round % 100 === 0) await setImmediate()
    }
  },

  /** Starts at a given time, so that several meet. */
  async burst() {
    await setTimeout(Math.max(startAt - Date.now(), 0))
    const ring = open()
    for (let number = 0; number < count; number += 4)
      ring.pushAll([0, 1, 2, 3].map((offset) => numbered(id, number + offset, MOST)))
    ring.close()
    console.log(JSON.stringify([ring.id, ring.capacity]))
  },

  /** Is nearly always in the middle of a push. */
  async hog() {
    const [ring, records] = [open({ syncAfter: Infinity }), Array(200).fill(Buffer.alloc(16_000))]
    await say('open')
    for (;;) ring.pushAll(records)
  },

  async hold() {
    const ring = open({ syncAfter: Infinity })
    if (port) await (await startForwarding(ring)).flush()
    ring.push('held')
    await say(process.pid)
    await setTimeout(120_000)
  },

  /** Under strace, which fails or stops the flush. */
  async sync() {
    const ring = open({ syncAfter: Infinity })
    ring.push('theirs')
    console.log(process.pid)
    try {
      ring.syncSync()
    } catch ({ code }) {
      console.log(code)
    }
  },

  async resize() {
    await say('starting')
    open().close()
    await say('done')
    await setTimeout(120_000)
  },
}

JOBS[job]()
