import { isDeepStrictEqual } from 'node:util'
import { AsyncQueue, ByteRing, frames, lines, Ring, RollingWindow, TypedRing } from 'ringlet'
import { policy } from '../support/internal'
import { allocatedBy, mappings, megabytes } from '../support/measure'
import { runScenario } from '../support/programs'
import { collect } from '../support/storage'

const many = (make) => Array.from({ length: 100_000 }, make)

function steady(ring) {
  return allocatedBy(() => {
    for (let i = 0; i < 1_000_000; i++) {
      ring.push(i + 0.5)
      if (i % 3 === 0 && ring.shift() < 0) throw new Error('not what was pushed')
    }
  })
}

function untilRefused(ring) {
  const block = new Array(100_000).fill(1)
  for (let round = 0; round < 5000; round++) {
    const { length } = ring
    try {
      ring.pushAll(block)
    } catch ({ code }) {
      return { code, intact: ring.length === length && ring.last() === 1 }
    }
  }
}

runScenario({
  steadyRing: () => steady(new Ring(1000)),
  steadyTypedRing: () => steady(new TypedRing(Float64Array, 1000)),
  refusedRing: () => untilRefused(new Ring()),
  refusedTypedRing: () => untilRefused(new TypedRing(Float64Array)),

  /** The copies are garbage as soon as they are made. */
  copies() {
    return [0, 0.5].map((fraction) => {
      const ring = new Ring()
      for (let i = 0; i < 7e6; i++) ring.push(i + fraction)
      let copied = 0
      for (let round = 0; round < 20; round++) copied += ring.toArray().length
      return copied
    })
  },

  /** With a third of the old generation left. */
  besideOthers() {
    const others = Array.from({ length: 80 }, () => new Array(2 ** 17).fill(0))
    return Ring.from(new Array(200_000).fill(others)).toArray().length
  },

  /** The flag is meant for a child, and says nothing of this process. */
  flagForAChild() {
    process.env.NODE_OPTIONS = '--max-old-space-size=64'
    const others = Array.from({ length: 73 }, () => new Array(2 ** 17).fill(0))
    const ring = new Ring()
    for (let i = 0; i < 200_000; i++) ring.push(others)
    return ring.length
  },

  /** How many collections a refused growth forces, and whether two large rings that differ pass for equal. */
  nearTheLimit() {
    const [ring, other, { gc }] = [new Ring(), new Ring(), globalThis]
    let collections = 0
    globalThis.gc = () => gc(void collections++)
    const untilRefused = (ring, item) => {
      try {
        for (;;) ring.push(((collections = 0), item))
      } catch {
        return collections
      }
    }
    const counts = [untilRefused(ring, 1), untilRefused(other, 2)]
    // A service goes on trying.
    for (let again = 0; again < 200; again++) untilRefused(other, 2)
    try {
      return [counts, isDeepStrictEqual(ring, other)]
    } catch ({ code }) {
      return [counts, code]
    }
  },

  refusedLines() {
    const ring = new ByteRing(2 ** 28)
    const refusal = (line, bytes) => {
      ring.clear()
      ring.claim(bytes).fill(line)
      ring.commit()
      try {
        return ring.readLines().length
      } catch ({ code }) {
        return [code, ring.length === bytes, ring.readLine()]
      }
    }
    return [refusal('a line\r\n', 2 ** 25), refusal('\n', 2 ** 27), refusal('a line\r\n', 2 ** 21)]
  },

  alive() {
    const rings = [
      many(() => new Ring(16)),
      many(() => new Ring(2 ** 26)),
      many(() => new TypedRing(Float64Array, 16)),
      many(() => new TypedRing(Float64Array, 2 ** 28)),
    ].flat()
    return { working: rings.filter((ring, i) => ring.push(i) && ring.shift() === i).length, megabytes: megabytes() }
  },

  /** Bytes on and off the heap for each of many objects that hold three items, the 8 of their array included. */
  async weights() {
    const makers = [
      [() => new Ring(), (ring, item) => ring.push(item)],
      [() => new Ring(100, { preallocate: 0 }), (ring, item) => ring.push(item)],
      [() => new AsyncQueue(1000), (queue, item) => queue.trySend(item)],
      [() => new RollingWindow(1000, { duration: 60_000 }), (window, item) => window.mean(window.add(item))],
    ]
    const used = async () => (await collect(), (megabytes('heapUsed') + megabytes('arrayBuffers')) * 2 ** 20)
    const [weights, kept] = [[], []]
    for (const [make, add] of makers) {
      const before = await used()
      kept.push(many(() => [1, 2, 3].reduce((made, item) => (add(made, item), made), make())))
      weights.push(((await used()) - before) / kept.at(-1).length)
    }
    return weights
  },

  aWindowForEachClient() {
    const windows = Array.from({ length: 1_000_000 }, () => new RollingWindow(100, { duration: 60_000, now: () => 0 }))
    for (const [client, window] of windows.entries()) window.add(client)
    return windows.filter((window, client) => window.mean() === client).length
  },

  connections() {
    const rings = many(() => new ByteRing(2 ** 20))
    const packet = Buffer.alloc(1460, 1)
    const working = rings.filter((ring) => ring.write(packet) && ring.readView(1000)[999] === 1).length
    return { working, mappings: mappings(), megabytes: megabytes() }
  },

  flow() {
    const [ring, chunk] = [new ByteRing(2 ** 16), Buffer.alloc(50_000, 1)]
    const pass = (bytes) => {
      for (let passed = 0; passed < bytes;) passed += ring.readView(ring.write(chunk)).length
      return megabytes()
    }
    const early = pass(1e9)
    return { growth: pass(1e10) - early, allocated: ring.allocated }
  },

  /** Megabytes gained between the first gigabyte and the tenth. */
  async splitting() {
    const chunk = Buffer.alloc(50_000, `${'x'.repeat(7776)}\n`)
    const growth = []
    for (const split of [lines, (source) => frames(source, { delimiter: 10 })]) {
      let [passed, early] = [0, undefined]
      const endless = { [Symbol.iterator]: () => ({ next: () => ({ value: chunk }) }) }
      for await (const { length } of split(endless)) {
        if ((passed += length) > 1e9 && early === undefined) early = await collect().then(() => megabytes())
        if (passed > 1e10) break
      }
      await collect()
      growth.push(megabytes() - early)
    }
    return growth
  },

  /** A line that comes a byte at a time. */
  async dribble() {
    const source = function* () {
      for (let i = 0; i < 2 ** 20; i++) yield 'x'
      gc()
      held = megabytes('heapUsed') - before
    }
    await collect()
    let [before, held] = [megabytes('heapUsed'), undefined]
    return [(await lines(source()).next()).value.length, held]
  },

  steadyRollingWindow() {
    let clock = 0
    const [sized, timed] = [
      new RollingWindow(1000),
      new RollingWindow(Infinity, { duration: 1000, now: () => clock++ }),
    ]
    // Where V8 does not inline the longer path, the caller boxes a fresh number. These are boxed already.
    const boxed = [...Array.from({ length: 1024 }, (_, i) => i + 0.5), null]
    return Math.max(
      allocatedBy(() => {
        for (let i = 0; i < 1_000_000; i++) sized.add(i + 0.5)
      }),
      allocatedBy(() => {
        for (let i = 0; i < 1_000_000; i++) timed.add(boxed[i & 1023])
      }),
    )
  },

  steadyStatistics() {
    const [window, total] = [new RollingWindow(1000), new Float64Array(1)]
    return allocatedBy(() => {
      for (let i = 0; i < 100_000; i++) {
        window.add(i + 0.5)
        total[0] += window.min()
      }
    })
  },

  async burst() {
    let clock = 0
    const window = new RollingWindow(Infinity, { duration: 2 ** 20 + 1, now: () => clock })
    const doublesEach = []
    await collect()
    // Node counts heap storage to the byte.
    policy.mirrorFrom = Infinity
    const base = megabytes('arrayBuffers')
    for (; clock <= 2 ** 20; clock++) window.add(clock)
    for (; window.count() > 50_000; clock += window.length >> 3) {
      await collect()
      doublesEach.push(((megabytes('arrayBuffers') - base) * 2 ** 17) / window.length)
    }
    return doublesEach
  },

  /** Doubles for each value: at first, after a scrape, while read often, and once reading has stopped. */
  async ranking() {
    policy.mirrorFrom = Infinity
    const window = new RollingWindow(2 ** 17)
    const base = megabytes('arrayBuffers')
    const after = async (count, read) => {
      for (let i = 0; i < count; i++) read(window.add(Math.sin(i)))
      await collect()
      return (megabytes('arrayBuffers') - base) * (2 ** 17 / window.length)
    }
    const never = () => {}
    const median = () => window.median()
    return [await after(2 ** 17, never), await after(5, median), await after(2 ** 18, median), await after(5000, never)]
  },

  churn() {
    let working = 0
    for (let i = 0; i < 100_000; i++) {
      for (const preallocate of [16, 16_384]) {
        const ring = new TypedRing(Float64Array, 2 ** 20, { preallocate })
        if (ring.push(i) && ring.view()[0] === i) working++
      }
    }
    return { working, mappings: mappings(), megabytes: megabytes() }
  },

  async release() {
    const base = megabytes()
    const filled = () => {
      const ring = new TypedRing(Float64Array, 2 ** 24)
      ring.resize(2 ** 24, 1)
      return ring
    }
    const ring = filled()
    const held = megabytes() - base
    ring.close()
    const closed = megabytes() - base
    filled()
    await collect()
    return { held, closed, collected: megabytes() - base }
  },

  async shrink() {
    const results = []
    for (const [ring, field] of [
      [new Ring(), 'heapUsed'],
      [new TypedRing(Float64Array), 'rss'],
    ]) {
      // The rest of the process moves by a megabyte or so.
      for (let i = 0; i < 8e6; i++) ring.push(i)
      while (!ring.isEmpty) ring.shift()
      await collect()
      const before = megabytes(field)
      ring.shrinkToFit()
      if (ring instanceof Ring) await collect()
      results.push({ allocated: ring.allocated, freed: before - megabytes(field) })
    }
    return results
  },
})
