// Rolling quantiles beside a sort, read at every pace.
import test from 'ava'
import { equal, ok } from 'node:assert/strict'
import { RollingWindow, TypedRing } from 'ringlet'
import { emulated } from '../support/programs'
import { seeded } from '../support/storage'

const ORDERS = {
  random: (random) => random(),
  rising: (_, i) => i,
  falling: (_, i) => -i,
  'from both ends': (_, i) => (i % 2 ? i : -i),
  'closing in': (_, i) => (i % 2 ? 1 : -1) / (i + 1),
  constant: () => 7,
  'few kinds': (random) => Math.floor(random() * 4),
  'with both zeros': (random) => Math.round(random() * 2.4 - 1.2),
  'with gaps and infinities': (random, i) =>
    i % 900 < 300 ? NaN : ([NaN, Infinity, -Infinity][Math.floor(random() * 30)] ?? random()),
}

/** `percent` is whole, so the rank is worked out exactly. */
function check(actual, sorted, percent) {
  if (sorted.length === 0) return equal(actual, NaN)
  const scaled = percent * (sorted.length - 1)
  const [low, high] = [sorted[Math.floor(scaled / 100)], sorted[Math.ceil(scaled / 100)]]
  if (low === high) return equal(actual, low)
  const expected = (low * (100 - (scaled % 100)) + high * (scaled % 100)) / 100
  if (!Number.isFinite(expected)) return equal(actual, expected)
  ok(Math.abs(actual - expected) <= 1e-11 * Math.max(Math.abs(low), Math.abs(high)), `${actual} is not ${expected}`)
}

for (const [name, next] of Object.entries(ORDERS)) {
  test(`quantiles equal a sort's at every pace: ${name}`, (t) => {
    let reads = 0
    for (const [size, duration] of [[1], [2], [33], [101], [700], [Infinity, 500], [300, 400]]) {
      const random = seeded(reads + 1)
      let [clock, pace, held] = [0, 1, []]
      const window = new RollingWindow(size, { duration, now: () => clock })
      for (let i = 0; i < (emulated ? 1500 : 6000);) {
        if (random() < 0.004) pace = [1, 1, 1, 0.5, 0.1, 0.02][Math.floor(random() * 6)]
        if (random() < 0.0005) held = window.clear() ?? []
        clock += random() < 0.002 ? 300 * random() : 2 * random()
        const values = Array.from({ length: random() < 0.03 ? 20 * random() : 1 }, () => next(random, i++))
        if (values.length === 1) window.add(values[0])
        else window.addAll(values)
        held = [...held, ...values.map((value) => [value, clock])]
          .slice(-size)
          .filter(([, time]) => !(clock - time >= duration))
        if (random() >= pace) continue
        const sorted = Float64Array.from(held.map(([value]) => value).filter((value) => !Number.isNaN(value))).sort()
        const percents = [0, 50, 100, Math.floor(random() * 101), Math.floor(random() * 101)]
        const results = window.quantiles(percents.map((percent) => percent / 100))
        for (const [which, percent] of percents.entries()) check(results[which], sorted, percent)
        check(window.median(), sorted, 50)
        reads++
      }
    }
    t.true(reads > 1000)
  })

  test(`a large window that is read often gives just what selection does: ${name}`, (t) => {
    const [window, ring, random] = [new RollingWindow(40_000), new TypedRing(Float64Array, 40_000), seeded(1)]
    for (let i = 0; i < (emulated ? 50_000 : 200_000); i++) {
      const [value, q] = [next(random, i), random()]
      window.add(value)
      ring.push(value)
      const result = window.quantile(q)
      if (i % 997 === 0) equal(result, ring.quantile(q))
    }
    t.is(window.median(), ring.median())
  })
}

test('a long window that changes in every way while it is being ranked has the quantiles of a sort', (t) => {
  for (const [name, next] of Object.entries(ORDERS)) {
    const random = seeded(name.length)
    const window = new RollingWindow(30_000, { duration: 29_000, now: () => clock })
    let clock = 0
    let held = []
    function add(count) {
      const values = Array.from({ length: count }, () => next(random, clock))
      if (count === 1) window.add(values[0])
      else window.addAll(values)
      for (const value of values) held.push([value, clock])
    }
    // Every other order leaves room, so that values leave by age and not to make way.
    for (; clock < 29_000; clock++) add(1 + (name.length % 2))
    for (let read = 0; read < 42; read++) {
      clock += Math.floor(random() * 20)
      add(read % 2 ? 1 : 15)
      held = held.slice(-30_000).filter(([, time]) => clock - time < 29_000)
      const median = window.median()
      if (read < 30) continue
      check(median, Float64Array.from(held.map(([value]) => value).filter((value) => !Number.isNaN(value))).sort(), 50)
    }
    t.is(window.length, held.length)
  }
})
