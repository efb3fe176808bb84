// Statistics of the last N values.
import incrmmeanstdev from '@stdlib/stats-incr-mmeanstdev'
import incrmminmax from '@stdlib/stats-incr-mminmax'
import { RollingWindow } from 'ringlet'
import { randomFloats, target, type Case, type Contender } from '../harness'

const WINDOW = 1000

/** Each pass goes on rising from where the last one ended. */
function series(rising: boolean): (index: number) => number {
  const randoms = randomFloats(2 ** 16)
  const level = Float64Array.of(0)
  return rising ? (index) => (level[0] += randoms[index & 0xffff]) : (index) => randoms[index & 0xffff]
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
  }
}

export const window: Case[] = [
  beside('add, then read mean, stddev, min and max; random values', [1.2, 3], 200_000, false, 1),
  beside('add, then read them; rising values', [50, 150], 20_000, true, 1),
  beside('add alone, read once in 1,000', [5, 15], 200_000, false, 1000),
]

function longestPause(size: number): Contender {
  return () => {
    const [window, next] = [new RollingWindow(size), series(false)]
    return () => {
      let longest = 0
      for (let i = 0; i < Math.max(size, 2000); i++) {
        const start = performance.now()
        window.add(next(i))
        window.stddev()
        longest = Math.max(longest, performance.now() - start)
      }
      return longest * 1e6
    }
  }
}

export const windowSizes: Case[] = [
  ...[3, 4, 5, 6].map((power) => ({
    title: `RollingWindow of 10^${power}: add, then read`,
    units: 1e6,
    unit: 'value',
    ringlet: ours(10 ** power, 1e6, false, 1),
  })),
  ...[3, 6].map((power) => ({
    title: `RollingWindow of 10^${power}: the longest pause in a full turn`,
    units: 1,
    unit: 'pause',
    selfTimed: true,
    ringlet: longestPause(10 ** power),
  })),
]
