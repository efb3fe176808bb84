// A cluster logs through pino to one ring, and is reloaded with no line lost: `cluster-reload [FILE]`.
// Watch it from another terminal with `npx ringlet cat FILE --follow`.
import cluster, { type Worker } from 'node:cluster'
import { once } from 'node:events'
import { setTimeout } from 'node:timers/promises'
import pino from 'pino'
import { FileRing } from 'ringlet'

// This is all of the logging, in the primary and in every worker.
const ring = FileRing.open(process.argv[2] ?? 'service.ring', { capacity: 2 ** 24, shared: true })
const log = pino(ring.writable())

async function startWorker(): Promise<Worker> {
  const worker = cluster.fork()
  await once(worker, 'message')
  return worker
}

async function stopWorker(worker: Worker): Promise<void> {
  await once(worker.disconnect(), 'exit')
}

async function primary(): Promise<void> {
  const old = await Promise.all([startWorker(), startWorker()])
  log.info('reloading')
  const fresh: Worker[] = []
  for (const worker of old) {
    // The new worker starts before the old one ends, so for a moment both write.
    fresh.push(await startWorker())
    await stopWorker(worker)
  }
  await Promise.all(fresh.map(stopWorker))
  log.info('stopped')
}

async function work(): Promise<void> {
  process.send!('ready')
  let request = 0
  for (; process.connected; await setTimeout(1)) log.info({ request: request++ }, 'served')
  log.info({ served: request }, 'leaving')
}

void (cluster.isPrimary ? primary() : work())
