// Large blocks, which Rust copies.
import test from 'ava'
import { ByteRing, RecordRing, TypedRing } from 'ringlet'
import { addon, policy } from '../support/internal'
import { using } from '../support/storage'

const BLOCK = policy.copyInRustFrom
const blockOf = (seed, size = BLOCK) => Buffer.alloc(size, `block ${seed};`)
const floats = (bytes) => new Float32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4)

// How to make a ring of so many bytes, add a block, and take one.
const CLASSES = {
  TypedRing: [
    (size) => new TypedRing(Float32Array, size / 4),
    (r, b) => r.pushAll(floats(b)),
    (r, b) => r.shiftInto(floats(b)),
  ],
  ByteRing: [(size) => new ByteRing(size), (r, b) => r.write(b), (r, b) => r.readInto(b)],
  RecordRing: [(size) => new RecordRing(8, size / 8), (r, b) => r.pushAll(b), (r, b) => r.shiftInto(b)],
}

/** How often `work` calls each of the two copies. */
function callsDuring(work) {
  const { pushBlock, popBlock } = addon()
  const calls = { pushes: 0, pops: 0 }
  addon().pushBlock = (...args) => (calls.pushes++, pushBlock(...args))
  addon().popBlock = (...args) => (calls.pops++, popBlock(...args))
  try {
    work()
  } finally {
    Object.assign(addon(), { pushBlock, popBlock })
  }
  return calls
}

for (const [name, [make, add, take]] of Object.entries(CLASSES)) {
  for (const storage of ['heap', 'mirrored']) {
    test.serial(`${name}: large blocks go round the ring through Rust, and smaller ones do not, ${storage}`, (t) => {
      const ring = make(2.5 * BLOCK)
      using(storage, () => ring.reserve(Infinity))
      const pass = (size) => () => {
        for (let seed = 0; seed < 6; seed++) {
          const taken = Buffer.alloc(size)
          add(ring, blockOf(seed, size))
          take(ring, taken)
          t.true(taken.equals(blockOf(seed, size)))
        }
      }
      t.deepEqual(callsDuring(pass(BLOCK)), { pushes: 6, pops: 6 })
      t.deepEqual(callsDuring(pass(BLOCK - 8)), { pushes: 0, pops: 0 })
    })
  }
}

test('a large block may overlap the storage, also through another handle on shared memory', (t) => {
  const records = new RecordRing(BLOCK, 2)
  for (const seed of [1, 2]) records.push(blockOf(seed))
  records.push(records.view(1))
  t.true(Array.from(records).every((record) => record.equals(blockOf(2))))

  const shared = new SharedArrayBuffer(2 * BLOCK)
  Buffer.from(shared).set(blockOf(3))
  const [ring, twin] = [ByteRing.over(new Uint8Array(shared), BLOCK), new Uint8Array(structuredClone(shared))]
  ring.write(twin.subarray(0, BLOCK))
  ring.readInto(twin.subarray(BLOCK))
  t.true(ring.read().equals(blockOf(3)))
})
