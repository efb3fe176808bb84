import { parentPort } from 'node:worker_threads'
import { TypedRing } from 'ringlet'
import { detach } from '../support/storage'

const ring = TypedRing.from(Float64Array, new Float64Array(100_000).fill(7))
detach(ring.view().buffer)
  .catch(() => ring.slice().buffer)
  .then((buffer) => parentPort.postMessage(buffer, [buffer]))
