import assert from 'node:assert/strict'
import { setImmediate } from 'node:timers/promises'
import { policy, storeOf } from './internal'
import { emulated } from './programs'

export const STORAGES = ['heap', 'mirrored', 'adopted']

/** Collects garbage and lets finalizers run. */
export async function collect() {
  for (let round = 0; round < 3; round++) {
    await setImmediate()
    globalThis.gc()
  }
  await setImmediate()
}

/** All storage made during `body` is of this kind, whatever its size. */
export function using(storage, body) {
  const usual = policy.mirrorFrom
  policy.mirrorFrom = storage === 'mirrored' ? 1 : Infinity
  try {
    return body()
  } finally {
    policy.mirrorFrom = usual
  }
}

/** Puts the head of an empty ring `before` slots before the end of its storage. */
export function place(ring, before, storage) {
  const store = storeOf(ring)
  if (store.size === 0) return ring
  assert.equal(store.memory?.mirror !== undefined, storage === 'mirrored')
  store.moveHead((store.size - (before % store.size)) % store.size)
  return ring
}

/** Runs `body` with a function that places a ring, once for each start offset (the last 4,096 at most; 24 under an emulator). */
export async function atEveryOffset(t, storage, body) {
  let size = 1
  const offsets = new Set()
  const most = emulated ? 24 : 4096
  for (let before = 0; before < Math.min(size, most); before++) {
    using(storage, () =>
      body((ring) => {
        size = Math.max(size, ring.allocated)
        place(ring, before, storage)
        if (ring.allocated === size) offsets.add(storeOf(ring).head)
        return ring
      }),
    )
    // Dropped mirrors count against the budget until their finalizers run.
    if (storage === 'mirrored' && before % 256 === 0) await collect()
  }
  t.true(size > 1)
  t.is(offsets.size, Math.min(size, most))
}

export function fails(call, code, message = /./) {
  const name = code.startsWith('ERR_RING') ? 'RingError' : code === 'ERR_OUT_OF_RANGE' ? 'RangeError' : 'TypeError'
  assert.throws(call, { name, code, message })
}

/** A seeded generator of floats in [0, 1). */
export function seeded(seed) {
  return () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32
}

/** Detaches a buffer as a user can on any Node, even one that is marked untransferable. Returns its successor. */
export async function detach(buffer) {
  const stream = new ReadableStream({ type: 'bytes', start: (c) => c.enqueue(new Uint8Array(buffer)) })
  return (await stream.getReader().read()).value.buffer
}
