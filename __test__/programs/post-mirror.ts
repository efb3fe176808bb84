// As a worker, it posts a mirror's own memory. As a process, it prints whether this runtime lets that be detached.
import { setTimeout } from 'node:timers/promises'
import { parentPort, workerData } from 'node:worker_threads'
import { TypedRing } from 'ringlet'
import { detach } from '../support/storage'

globalThis.ring = TypedRing.from(Float64Array, new Float64Array(100_000).fill(7), 100_000)
const detaching = detach(globalThis.ring.view().buffer)

async function post(buffer) {
  if (workerData === 'collect') {
    delete globalThis.ring
    await setTimeout(1)
    globalThis.gc?.()
  }
  parentPort.postMessage(buffer, [buffer])
}

if (parentPort) detaching.then(post)
else
  detaching.then(
    () => console.log(true),
    () => console.log(false),
  )
