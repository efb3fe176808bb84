// As a worker, it posts a mirror's own memory. As a process, it prints whether this runtime lets that be detached.
import { parentPort } from 'node:worker_threads'
import { TypedRing } from 'ringlet'
import { detach } from '../support/storage'

const ring = TypedRing.from(Float64Array, new Float64Array(100_000).fill(7), 100_000)
const detaching = detach(ring.view().buffer)
if (parentPort) detaching.then((buffer) => parentPort.postMessage(buffer, [buffer]))
else
  detaching.then(
    () => console.log(true),
    () => console.log(false),
  )
