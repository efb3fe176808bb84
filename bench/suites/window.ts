// Statistics of the last N values.
import incrmmeanstdev from '@stdlib/stats-incr-mmeanstdev'
import incrmminmax from '@stdlib/stats-incr-mminmax'
import { RollingWindow } from 'ringlet'
import { randomFloats, target, type Case, type Contender } from '../harness'

const WINDOW = 1000

/** Each pass goes on rising from where the last one ended. */
function series(rising: boolean, period = 2 ** 16): (index: number) => number {
  const randoms = randomFloats(period)
  const mask = period - 1
  const level = Float64Array.of(0)
  return rising ? (index) => (level[0] += randoms[index & mask]) : (index) => randoms[index & mask]
}

function ours(size: number, steps: number, rising: boolean, readEvery: number): Contender {
  return () => {
    const [window, next] = [new RollingWindow(size), series(rising)]
    for (let i = 0; i < size; i++) window.add(next(i))
    return () => {
      let total = 0
      for (let i = 0, untilRead = readEvery; i < steps; i++) {
        window.add(next(i))
        if (--untilRead > 0) continue
        untilRead = readEvery
        total += window.mean() + window.stddev() + window.min() + window.max()
      }
      return total
    }
  }
}

function stdlib(steps: number, rising: boolean, readEvery: number): Contender {
  return () => {
    const [moments, extremes, next] = [incrmmeanstdev(WINDOW), incrmminmax(WINDOW), series(rising)]
    for (let i = 0; i < WINDOW; i++) {
      const value = next(i)
      moments(value)
      extremes(value)
    }
    return () => {
      let total = 0
      for (let i = 0, untilRead = readEvery; i < steps; i++) {
        const value = next(i)
        const meanAndStddev = moments(value)!
        const minAndMax = extremes(value)!
        if (--untilRead > 0) continue
        untilRead = readEvery
        total += meanAndStddev[0] + meanAndStddev[1] + minAndMax[0] + minAndMax[1]
      }
      return total
    }
  }
}

function beside(title: string, goal: [number, number], steps: number, rising: boolean, readEvery: number): Case {
  const libraries = { '@stdlib': stdlib(steps, rising, readEvery) }
  return {
    title,
    targets: [target(...goal, '@stdlib')],
    units: steps,
    unit: 'value',
    ringlet: ours(WINDOW, steps, rising, readEvery),
    libraries,
    byHand: { 'running sums': runningSums(steps, rising, readEvery) },
  }
}

/** The window in arrival order, and again sorted. Each value moves only what lies between it and the one that leaves. */
function sortedArray(size: number, first: (index: number) => number): (value: number, q: number) => number {
  const arrived = Float64Array.from({ length: size }, (_, i) => first(i))
  const sorted = arrived.toSorted()
  let head = 0
  function placeOf(value: number): number {
    let low = 0
    for (let high = size; low < high;) {
      const middle = (low + high) >> 1
      if (sorted[middle] < value) low = middle + 1
      else high = middle
    }
    return low
  }
  return (value, q) => {
    const from = placeOf(arrived[head])
    let to = placeOf(value)
    arrived[head] = value
    if (++head === size) head = 0
    if (to > from) sorted.copyWithin(from, from + 1, to--)
    else sorted.copyWithin(to + 1, to, from)
    sorted[to] = value
    const rank = q * (size - 1)
    const index = Math.floor(rank)
    return rank === index ? sorted[index] : sorted[index] + (sorted[index + 1] - sorted[index]) * (rank - index)
  }
}

function rankedWindow(size: number, first: (index: number) => number): (value: number, q: number) => number {
  const window = new RollingWindow(size)
  for (let i = 0; i < size; i++) window.add(first(i))
  return (value, q) => {
    window.add(value)
    return window.quantile(q)
  }
}

function rolling(size: number, ...goal: [number, number]): Case {
  const [steps, name] = [size > 20_000 ? 4000 : 20_000, 'a sorted Float64Array']
  const contender =
    (make: typeof sortedArray): Contender =>
    () => {
      const next = series(false, 2 ** 18)
      const step = make(size, next)
      let index = size
      return () => {
        let total = 0
        for (let i = 0; i < steps; i++) total += step(next((index = (index + 1) & 0x3ffff)), 0.5)
        return total
      }
    }
  return {
    title: `add, then the median of ${size.toLocaleString('en')}`,
    units: steps,
    unit: 'value',
    targets: [target(...goal, name)],
    ringlet: contender(rankedWindow),
    byHand: { [name]: contender(sortedArray) },
  }
}

/** Running sums, which drift, and a monotonic queue for each extreme. */
function runningSums(steps: number, rising: boolean, readEvery: number): Contender {
  return () => {
    const [values, next, state] = [new Float64Array(1024), series(rising), new Float64Array(2)]
    const [lows, highs] = [new Int32Array(1024), new Int32Array(1024)]
    let [count, lowHead, lowTail, highHead, highTail] = [0, 0, 0, 0, 0]
    function add(index: number): void {
      const value = next(index)
      const old = count < WINDOW ? 0 : values[(count - WINDOW) & 1023]
      const mean = state[0] + (value - old) / WINDOW
      state[1] += (value - old) * (value - mean + old - state[0])
      state[0] = mean
      values[count & 1023] = value
      while (lowTail > lowHead && values[lows[(lowTail - 1) & 1023] & 1023] >= value) lowTail--
      while (highTail > highHead && values[highs[(highTail - 1) & 1023] & 1023] <= value) highTail--
      lows[lowTail++ & 1023] = highs[highTail++ & 1023] = count++
      if (lows[lowHead & 1023] < count - WINDOW) lowHead++
      if (highs[highHead & 1023] < count - WINDOW) highHead++
    }
    for (let i = 0; i < WINDOW; i++) add(i)
    return () => {
      let total = 0
      for (let i = 0, untilRead = readEvery; i < steps; i++) {
        add(i)
        if (--untilRead > 0) continue
        untilRead = readEvery
        const extremes = values[lows[lowHead & 1023] & 1023] + values[highs[highHead & 1023] & 1023]
        total += state[0] + Math.sqrt(state[1] / (WINDOW - 1)) + extremes
      }
      return total
    }
  }
}

export const window: Case[] = [
  rolling(101, 0.8, 1.5),
  { ...rolling(10_001, 1.5, 3), chart: 'A rolling median of 10,001 values' },
  rolling(100_001, 4, 10),
  {
    ...beside('add, then read mean, stddev, min and max; random values', [1.2, 3], 200_000, false, 1),
    chart: 'A rolling mean, spread and extremes',
  },
  beside('add, then read them; rising values', [50, 150], 20_000, true, 1),
  beside('add alone, read once in 1,000', [5, 15], 200_000, false, 1000),
]

/** Over `steps` values after the first `filled`. Each pass has a new window, so that it meets whatever is built on first use. */
function longestPause(size: number, filled: number, steps: number, read: (window: RollingWindow) => number): Contender {
  return () => () => {
    const window = new RollingWindow(size)
    const next = series(false)
    for (let i = 0; i < filled; i++) window.add(next(i))
    let longest = 0
    for (let i = filled; i < filled + steps; i++) {
      const start = performance.now()
      window.add(next(i))
      read(window)
      longest = Math.max(longest, performance.now() - start)
    }
    return longest * 1e6
  }
}

export const windowSizes: Case[] = [
  ...[3, 6].map((power) => ({
    title: `RollingWindow of 10^${power}: add, then read`,
    units: 1e6,
    unit: 'value',
    ringlet: ours(10 ** power, 1e6, false, 1),
  })),
  {
    title: 'RollingWindow of 10^6: the longest pause, with stddev read after each add',
    units: 1,
    unit: 'pause',
    selfTimed: true,
    ringlet: longestPause(1e6, 1e6, 1e6, (window) => window.stddev()),
  },
  {
    title: 'RollingWindow of 10^6: the longest pause, with the median read after each add',
    units: 1,
    unit: 'pause',
    selfTimed: true,
    ringlet: longestPause(1e6, 1e6, 10_000, (window) => window.median()),
  },
]
