// Whatever JavaScript does to a ring's memory, the process lives.
import test from 'ava'
import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { Worker } from 'node:worker_threads'
import { TypedRing } from 'ringlet'
import { when } from '../support/conditions'
import { addon, storeOf } from '../support/internal'
import { program } from '../support/programs'
import { collect, detach, fails, seeded, using } from '../support/storage'

// Newer versions of Node do not let external memory be detached at all.
const mirrorsDetach = JSON.parse(execFileSync(process.execPath, [program('post-mirror')], { encoding: 'utf8' }))

when(!mirrorsDetach).serial('a mirror that cannot be detached goes on working', async (t) => {
  const ring = using('mirrored', () => TypedRing.from(Float64Array, [3, 4], 300))
  await t.throwsAsync(detach(ring.view().buffer), { any: true })
  t.is(ring.sum(), 7)
})

for (const storage of ['heap', 'mirrored']) {
  const filled = () => using(storage, () => TypedRing.from(Float64Array, new Float64Array(200).fill(7), 300))

  when(storage === 'heap' || mirrorsDetach).serial(
    `a detached buffer closes the ring and keeps its data, ${storage}`,
    async (t) => {
      for (const [name, ...args] of [['push', 1], ['shift'], ['pop'], ['at', 0], ['sum'], ['view'], ['rotate', 1]]) {
        const ring = filled()
        const successor = await detach(ring.view().buffer)
        fails(() => ring[name](...args), 'ERR_RING_CLOSED', /detached/)
        await collect()
        t.is(new Float64Array(successor)[199], 7)
      }
    },
  )

  test.serial(`a stale view outlives growth and the ring itself, ${storage}`, async (t) => {
    let ring = filled()
    const view = ring.view()
    ring.setCapacity(Infinity)
    ring.reserve(100_000)
    view.fill(1)
    t.is(ring.sum(), 1400)
    ring = undefined
    await collect()
    t.is(view.fill(2)[199], 2)
  })

  test.serial(`a scribbled header is refused, ${storage}`, (t) => {
    for (const [field, value] of [
      ['head', 2 ** 31],
      ['length', 2 ** 20],
      ['size', 2 ** 29],
      ['size', 0],
    ]) {
      const ring = filled()
      storeOf(ring)[field] = value
      for (const name of ['sum', 'max', 'reverse']) t.throws(() => ring[name](), { code: 'ERR_RING_CORRUPT' })
    }
  })
}

test("shrinking a caller's resizable buffer closes the ring", (t) => {
  const buffer = new ArrayBuffer(4096, { maxByteLength: 8192 })
  const ring = TypedRing.over(new Float64Array(buffer), 500)
  buffer.resize(8)
  t.throws(() => ring.sum(), { code: 'ERR_RING_CLOSED' })
})

test('closing the ring from a callback or an iterator is an error, not a loss', (t) => {
  const calls = [
    (ring) => ring.forEach(() => ring.close()),
    (ring) => ring.removeIf(() => ring.close()),
    (ring) => ring.sort(() => ring.close()),
    (ring) => ring.fill(1, { valueOf: () => ring.close() }),
    (ring) =>
      ring.dot({
        length: 1,
        get 0() {
          return ring.close() ?? 1
        },
      }),
    (ring) =>
      ring.insert(0, {
        *[Symbol.iterator]() {
          yield ring.close() ?? 1
        },
      }),
  ]
  for (const call of calls) t.throws(() => call(TypedRing.from(Float64Array, [1, 2, 3])), { code: 'ERR_RING_CLOSED' })
})

test('the addon stays inside the arrays that it is given, whatever the arguments', (t) => {
  const random = seeded(3)
  const pick = (list) => list[Math.floor(random() * list.length)]
  const memory = new Uint8Array(512).fill(0xaa)
  const types = [Uint8Array, Int16Array, Int32Array, Float64Array, BigInt64Array]
  const arrayOf = (type) => new type(memory.buffer, pick([128, 136, 256]), pick([0, 1, 1, 4, 16, 16]))
  const junk = () => pick([-1, 0.5, NaN, 2 ** 32 - 1, 2 ** 53, null, 'x', {}, true, new DataView(memory.buffer)])
  const makers = {
    n: () => pick([0, 1, 1, 2, 4, 16]),
    // Node-API's code of a Float64Array.
    t: () => 8,
    f: () => random() < 0.5,
    b: () => arrayOf(Uint8Array),
    i: () => arrayOf(Int32Array),
    d: () => arrayOf(Float64Array),
  }
  const argument = (kind) => (random() < 0.85 ? makers[kind]() : pick([junk, makers.n, () => arrayOf(pick(types))])())
  // A letter for each argument, by which it is mostly of the right kind.
  const signatures = {
    insert: 'dnnnnd',
    remove: 'dnnnnn',
    rotate: 'dnnnn',
    linearize: 'dnnnn',
    reverse: 'dnnn',
    fill: 'dnnnd',
    find: 'dnnndf',
    reduce: 'dnnntnn',
    dot: 'dnnnd',
    convolve: 'dnnndd',
    envelope: 'dnnndd',
    quantiles: 'dnnnd',
    findBytes: 'bnnnb',
    asciiLines: 'bnni',
    span: 'bnnnbf',
    summarizeSuffixes: 'dnnnnnnd',
  }
  for (const [name, signature] of Object.entries(signatures)) {
    let accepted = 0
    for (let round = 0; round < 2000; round++) {
      // Zeros are valid as quantiles and as text.
      if (round % 2 === 0) memory.fill(0, 128, 384)
      try {
        addon()[name](...Array.from(signature, argument))
        accepted++
      } catch (error) {
        if (error.code === 'GenericFailure') t.fail(`a panic: ${error.message}`)
      }
    }
    t.true(accepted >= 5, `${name} accepted ${accepted} calls`)
  }
  t.true([...memory.subarray(0, 128), ...memory.subarray(384)].every((byte) => byte === 0xaa))
})

async function postedMirror(workerData) {
  const worker = new Worker(program('post-mirror'), { workerData })
  const [[buffer]] = await Promise.all([once(worker, 'message'), once(worker, 'exit')])
  return buffer
}

when(mirrorsDetach).serial(
  'memory that was detached and posted is safe to use after its ring is collected',
  async (t) => {
    const items = new Float64Array(await postedMirror('collect')).fill(3)
    t.true(items.length >= 2 * 100_000 && items.every((item) => item === 3))
  },
)

when(mirrorsDetach).serial('memory that was detached and posted outlives the worker that mapped it', async (t) => {
  const buffer = await postedMirror('keep')
  // Only a mirror's buffer shows its items twice.
  t.deepEqual([new Float64Array(buffer)[0], buffer.byteLength >= 2 * 800_000], [7, true])
})
