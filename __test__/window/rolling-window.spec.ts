import test from 'ava'
import fc from 'fast-check'
import { deepEqual, ok } from 'node:assert/strict'
import { inspect } from 'node:util'
import { RollingWindow } from 'ringlet'
import { ExactSums, SERIES } from '../support/exact'
import { fails, seeded } from '../support/storage'

/** Reading after each value, and only at the end, take different paths. */
function bothWays(size, values) {
  const [eager, lazy] = [new RollingWindow(size), new RollingWindow(size)]
  for (const value of values) eager.mean(eager.add(value))
  lazy.addAll(values)
  return [eager, lazy]
}

test('a value that has left leaves no trace', (t) => {
  for (const window of bothWays(3, [138, 136, 137, 137, 135, 136, 135, 135, 135])) t.is(window.variance(), 0)
  for (const [values, mean] of [
    [[1e17, 1, 1], 1],
    [[10, NaN, 10, 10], 10],
    [[10, Infinity, 10, 10], 10],
  ]) {
    for (const window of bothWays(2, values))
      t.deepEqual([window.mean(), window.variance(), window.max()], [mean, 0, mean])
  }
})

test('with no values, count and sum are 0 and the rest NaN', (t) => {
  for (const window of [
    ...bothWays(3, []),
    ...bothWays(3, [1, NaN, NaN, NaN]),
    ...bothWays(99, new Array(99).fill(NaN)),
  ]) {
    const results = ['count', 'sum', 'mean', 'min', 'max', 'variance', 'stddev'].map((name) => window[name]())
    t.deepEqual([...results, window.quantile(0.5)], [0, 0, ...new Array(6).fill(NaN)])
  }
})

test('the mean of the last 500 counts exactly 500', (t) => {
  for (const window of bothWays(
    500,
    Array.from({ length: 1234 }, (_, i) => i),
  )) {
    t.deepEqual(
      [window.size, window.length, window.mean(), window.quantiles([0, 0.5])],
      [500, 500, 983.5, [734, 983.5]],
    )
  }
})

for (const [name, next] of Object.entries(SERIES)) {
  test(`keeps 11 digits beside exact arithmetic: ${name}`, (t) => {
    for (const [size, readChance] of [
      [1, 1],
      [2, 1],
      [33, 1],
      [80, 0.3],
      [1000, 1],
      [1000, 0.05],
      [1000, 0.002],
      [5000, 0.5],
    ]) {
      const [window, exact, random, values] = [new RollingWindow(size), new ExactSums(), seeded(size), []]
      let worst = 0
      for (let i = 0; i < 2 * size + 4000; i++) {
        values.push(next(random, i))
        window.add(values[i])
        exact.add(values[i])
        if (i >= size) exact.add(values[i - size], -1n)
        if (random() < readChance) worst = Math.max(worst, ...Object.values(exact.errorsOf(window)))
      }
      t.true(worst < 1e-11, `${worst} with a window of ${size}`)
    }
  })
}

test('behaves as a plain array does, with missing values, infinities and a fake clock', (t) => {
  const value = fc.oneof(
    { weight: 30, arbitrary: fc.integer({ min: -99, max: 99 }) },
    fc.constantFrom(NaN, NaN, -0, Infinity, -Infinity),
  )
  const step = fc.oneof(
    { weight: 8, arbitrary: fc.tuple(fc.constant('add'), value) },
    { weight: 3, arbitrary: fc.tuple(fc.constant('addAll'), fc.array(value, { maxLength: 150, size: 'max' })) },
    { weight: 3, arbitrary: fc.tuple(fc.constant('wait'), fc.integer({ min: -3, max: 9 })) },
    fc.tuple(fc.constantFrom('clear', 'wait'), fc.constant(0)),
  )
  const limits = fc.oneof(
    fc.tuple(fc.integer({ min: 1, max: 300 }), fc.constantFrom(undefined, 10)),
    fc.constant([Infinity, 10]),
  )
  const property = fc.property(limits, fc.array(step, { maxLength: 80, size: 'max' }), ([size, duration], plan) => {
    let [clock, latest, held] = [0, -Infinity, []]
    const window = new RollingWindow(size, { duration, now: () => clock })
    for (const [call, argument] of plan) {
      if (call === 'wait') clock += argument
      else window[call](argument)
      latest = Math.max(latest, clock)
      if (call === 'clear') [held, latest] = [[], clock]
      if (call.startsWith('add')) held.push(...[argument].flat().map((item) => [item, latest]))
      held = held.slice(-size).filter(([, time]) => !(latest - time >= duration))

      const all = held.map(([item]) => item)
      const present = all.filter((item) => !Number.isNaN(item))
      const sum = present.reduce((total, item) => total + item, 0)
      const extremes = present.length > 0 ? [Math.min(...present), Math.max(...present)] : [NaN, NaN]
      deepEqual([window.length, window.toArray()], [all.length, all])
      deepEqual([window.count(), window.sum(), window.min(), window.max()], [present.length, sum, ...extremes])
      const variance = present.reduce((total, item) => total + (item - sum / present.length) ** 2, 0) / present.length
      ok(Number.isNaN(variance) ? Number.isNaN(window.variance(0)) : Math.abs(window.variance(0) - variance) < 1e-9)
    }
  })
  t.notThrows(() => fc.assert(property, { seed: 1, numRuns: 600 }))
})

test('a value leaves at exactly its duration, with no add', (t) => {
  let clock = 100
  const window = new RollingWindow(Infinity, { duration: 10, now: () => clock })
  window.add(5)
  clock = 109.9
  t.is(window.quantile(1), 5)
  clock = 110
  t.deepEqual([window.count(), window.length], [0, 0])
})

test('the default clock is performance.now', (t) => {
  const window = new RollingWindow(9, { duration: 5 })
  window.add(1)
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 40)
  t.is(window.length, 0)
})

test('the clock may start again after clear, and may be performance.now itself', (t) => {
  let clock = 1e6
  const window = new RollingWindow(9, { duration: 10, now: () => clock })
  window.add(1)
  clock = 0
  window.clear()
  window.add(2)
  clock = 10
  t.is(window.count(), 0)

  const unbound = new RollingWindow(9, { duration: 1e6, now: performance.now })
  unbound.add(1)
  t.is(unbound.count(), 1)
})

test('iterating gives the values that were there when the loop began', (t) => {
  const [window] = bothWays(3, [1, 2, NaN, 4])
  const seen = []
  for (const value of window) window.add(seen.push(value))
  window.addAll(window)
  t.deepEqual([seen, [...window], window.median()], [[2, NaN, 4], [1, 2, 3], 2])
})

test('finite values whose squares overflow have an infinite variance', (t) => {
  for (const window of bothWays(2, [1e308, -1e308])) t.is(window.variance(), Infinity)
})

test('bad input is named, and changes nothing', (t) => {
  let clock = 0
  const window = new RollingWindow(3, { duration: 10, now: () => clock })
  window.add(1)
  for (const wrong of ['2', 2n, null, undefined]) {
    fails(() => window.add(wrong), 'ERR_INVALID_ARG_TYPE', /value must be a number/)
    for (const values of [[2, wrong], new Set([2, wrong])]) fails(() => window.addAll(values), 'ERR_INVALID_ARG_TYPE')
  }
  for (const args of [[0], [1.5], [Infinity], [2 ** 28 + 1], [1, { duration: 0 }], [1, { duration: NaN }]]) {
    fails(() => new RollingWindow(...args), 'ERR_OUT_OF_RANGE', /size|duration/)
  }
  fails(() => new RollingWindow(1, { now: 5 }), 'ERR_INVALID_ARG_TYPE', /now/)
  clock = NaN
  fails(() => window.add(2), 'ERR_OUT_OF_RANGE', /now.*got NaN/)
  t.is(inspect(window), 'RollingWindow(1/3) [ 1 ]')
})

test('after close, methods throw and getters do not', (t) => {
  for (const window of [...bothWays(3, [1, 2, 3]), new RollingWindow(3, { duration: 1 })]) {
    window[Symbol.dispose]()
    window.close()
    for (const name of ['add', 'addAll', 'mean', 'min', 'variance', 'quantile', 'toArray', 'clear']) {
      fails(() => window[name](1), 'ERR_RING_CLOSED')
    }
    t.deepEqual([window.size, window.length], [3, 0])
  }
})

test('windows of a few values, read in turn, do not mix them up as they grow', (t) => {
  const windows = [5, 100, 100].map((size) => [new RollingWindow(size), []])
  for (let step = 1; step < 60; step++) {
    for (const [i, [window, values]] of windows.entries()) {
      if (step % (i + 1) === 0) window.add(values[values.push(step * 10 ** i) - 1])
      const kept = values.slice(-window.size)
      const expected = kept.length > 0 ? [kept.reduce((a, b) => a + b), kept[0], kept.at(-1)] : [0, NaN, NaN]
      t.deepEqual([window.count(), window.sum(), window.min(), window.max()], [kept.length, ...expected])
    }
  }
})

test('dropped counts the values that size has pushed out early, so that a shortened window is no secret', (t) => {
  let clock = 0
  const [errors, untimed] = [new RollingWindow(100, { duration: 60_000, now: () => clock }), new RollingWindow(100)]
  for (const window of [errors, untimed]) for (let call = 0; call < 200; call++) window.add(call < 100 ? 1 : 0)
  t.deepEqual([errors.mean(), errors.dropped, untimed.dropped], [0, 100, 0])
  clock = 60_000
  errors.add(1)
  t.is(errors.dropped, 100)
  for (const many of [new Array(250).fill(1), new Int8Array(250), new Set([1, 2])]) {
    for (const window of [errors, untimed]) window.addAll(many)
  }
  errors.clear()
  t.deepEqual([errors.dropped, untimed.dropped], [100 + 151 + 250 + 2, 0])
})

test('expiresIn says when the oldest value leaves', (t) => {
  let clock = 100
  const [window, untimed] = [new RollingWindow(2, { duration: 10, now: () => clock }), new RollingWindow(2)]
  t.deepEqual([window.expiresIn(), untimed.expiresIn()], [0, 0])
  for (const each of [window, untimed]) each.add(NaN)
  clock = 104
  window.add(1)
  t.deepEqual([window.expiresIn(), untimed.expiresIn()], [6, Infinity])
  const later = [102, 110, 113.5, 114].map((time) => ((clock = time), window.expiresIn()))
  t.deepEqual(later, [6, 4, 0.5, 0])
  window.close()
  fails(() => window.expiresIn(), 'ERR_RING_CLOSED')
})

test('each statistic is right whenever it is first asked for, and whichever came before', (t) => {
  const PLAIN = {
    count: (values) => values.length,
    sum: (values) => values.reduce((a, b) => a + b, 0),
    mean: (values) => PLAIN.sum(values) / values.length,
    min: (values) => (values.length > 0 ? Math.min(...values) : NaN),
    max: (values) => -PLAIN.min(values.map((value) => -value)),
    variance: (values) =>
      values.length > 1
        ? PLAIN.sum(values.map((value) => (value - PLAIN.mean(values)) ** 2)) / (values.length - 1)
        : NaN,
  }
  const random = seeded(7)
  for (let round = 0; round < 120; round++) {
    const [size, duration] = [[1, 5, 9, 60, 80, 193, 700][round % 7], round % 4 === 3 ? 150 : undefined]
    let clock = 0
    const [window, held] = [new RollingWindow(size, { duration, now: () => clock }), []]
    const [names, readChance] = [Object.keys(PLAIN).sort(() => random() - 0.5), [1, 0.3, 0.02][round % 5] ?? 0.1]
    for (let step = 0; step < 1200; step++) {
      clock += random() < 0.002 ? 140 : Math.floor(random() * 2)
      const value = round % 2 && random() < 0.1 ? NaN : 1 + Math.floor(random() * 99)
      window.add(value)
      held.push([value, clock])
      while (held.length > size || clock - held[0][1] >= duration) held.shift()
      if (random() > readChance) continue
      const name = names[Math.floor(random() * (1 + step / 240))]
      const [actual, expected] = [window[name](), PLAIN[name](held.map(([item]) => item).filter(Number.isFinite))]
      ok(Object.is(actual, expected) || Math.abs(actual - expected) < 1e-9, `${name} ${actual} is not ${expected}`)
    }
  }
  t.pass()
})

test('expiresIn of an amount says when a weighted limit has that much room again', (t) => {
  let clock = 0
  const tokens = new RollingWindow(Infinity, { duration: 60_000, now: () => clock })
  for (const [time, count] of [
    [0, 10],
    [5000, NaN],
    [10_000, 10],
    [30_000, 900],
  ]) {
    clock = time
    tokens.add(count)
  }
  clock = 40_000
  const amounts = [-1, 0, 1, 10, 11, 20, 420, 920, 921, Infinity]
  const seconds = amounts.map((amount) => tokens.expiresIn(amount) / 1000)
  t.deepEqual(seconds, [0, 0, 20, 20, 30, 30, 50, 50, Infinity, Infinity])
  clock += tokens.expiresIn(tokens.sum() + 500 - 1000)
  t.is(tokens.sum(), 0)
  t.deepEqual([tokens.expiresIn(0), tokens.expiresIn(1), new RollingWindow(3).expiresIn(1)], [0, Infinity, Infinity])
  fails(() => tokens.expiresIn('5'), 'ERR_INVALID_ARG_TYPE', /amount .* '5'/)
  fails(() => tokens.expiresIn(NaN), 'ERR_OUT_OF_RANGE', /amount .* NaN/)
})
