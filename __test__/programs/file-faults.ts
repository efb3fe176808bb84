// Faults of a file ring that need a process of their own.
import { once } from 'node:events'
import { truncateSync } from 'node:fs'
import { setImmediate, setTimeout } from 'node:timers/promises'
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads'
import { FileRing } from 'ringlet'
import { newPath, newRing, SMALL } from '../support/files'
import { megabytes } from '../support/measure'
import { until } from '../support/polling'
import { runScenario } from '../support/programs'

let heard = 0
const listener = () => heard++

function pushAfterTruncation(ring) {
  truncateSync(ring.path)
  try {
    ring.push('a')
  } catch ({ code }) {
    return code
  }
}

async function withSignalSent(code) {
  process.kill(process.pid, 'SIGBUS')
  await until(() => heard > 0, 5)
  return { code, heard }
}

async function inWorker() {
  const ring = FileRing.open(workerData, { capacity: SMALL })
  parentPort.postMessage('open')
  await once(parentPort, 'message')
  // This thread is told of nothing, so the core must notice by itself, at the next tick of the system's clock.
  await setTimeout(30)
  parentPort.postMessage(pushAfterTruncation(ring))
}

const SCENARIOS = {
  listenerAdded() {
    const ring = newRing()
    ring.push('a')
    process.on('SIGBUS', listener)
    return withSignalSent(pushAfterTruncation(ring))
  },

  listenerFirst() {
    process.on('SIGBUS', listener)
    return withSignalSent(pushAfterTruncation(newRing()))
  },

  listenerRemoved() {
    process.on('SIGBUS', listener)
    const ring = newRing()
    ring.push('a')
    process.off('SIGBUS', listener)
    return { code: pushAfterTruncation(ring), heard }
  },

  async listenerInAnotherThread() {
    const worker = new Worker(__filename, { workerData: newPath(), execArgv: [] })
    await once(worker, 'message')
    process.on('SIGBUS', listener)
    worker.postMessage('listening')
    return withSignalSent((await once(worker, 'message'))[0])
  },

  async brokenLog() {
    let warnings = 0
    process.removeAllListeners('warning').on('warning', () => warnings++)
    const ring = newRing()
    const log = require('pino')(ring.writable())
    log.info('well')
    truncateSync(ring.path)
    for (let line = 0; line < 3; line++, await setImmediate()) log.info('lost')
    return { warnings, dropped: ring.dropped }
  },

  /** By how many MiB each part raised the most that the process has ever had resident. */
  resident() {
    newRing().close()
    const [before, record] = [megabytes(), Buffer.alloc(4000, 1)]
    const growth = () => process.resourceUsage().maxRSS / 1024 - before
    let ring = newRing({ capacity: 2 ** 28 })
    while (ring.dropped < 40_000) ring.push(record)
    ring.close()
    const writer = growth()
    let records = 0
    for (const _ of FileRing.read(ring.path)) if (++records % 2000 === 0) gc()
    const reader = growth()
    ring = FileRing.open(ring.path)
    ring.release(ring.next)
    ring.close()
    return { records, writer, reader, nextWriter: growth() }
  },
}

if (isMainThread) runScenario(SCENARIOS)
else inWorker()
