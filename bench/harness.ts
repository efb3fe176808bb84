// What a benchmark is made of, and how one contender is timed.

/** One pass over the work. It returns a checksum, which must agree between the contenders. */
export type Work = () => number | Promise<number>

export interface Contender {
  /** Runs once, untimed, in a process of its own. */
  (): Work | Promise<Work>
}

export interface Case {
  title: string
  /** What one pass counts as, for the time that the table shows. */
  units: number
  unit: string
  /** The ratios to reach and to aim for. */
  target?: [must: number, aim: number]
  ringlet: Contender
  /** The ratio is to the fastest of these. */
  peers?: Record<string, Contender>
  /** Reported, but no part of the ratio. */
  beside?: Record<string, Contender>
  /** The work returns its own figure in nanoseconds, such as a percentile, and the median pass counts. */
  selfTimed?: boolean
}

export interface Measurement {
  nanoseconds: number
  checksum: number
}

const WARM_UP_MS = 200
const MEASURE_MS = 250
const FEWEST_PASSES = 3

function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1]
}

/** The fastest pass, after a warm-up: other load on the machine only ever adds time. */
export async function measure({ units, selfTimed }: Case, contender: Contender): Promise<Measurement> {
  const work = await contender()
  const warmUntil = performance.now() + WARM_UP_MS
  const checksum = await work()
  while (performance.now() < warmUntil) await work()

  const passes: number[] = []
  for (const until = performance.now() + MEASURE_MS; passes.length < FEWEST_PASSES || performance.now() < until;) {
    const start = performance.now()
    const result = await work()
    passes.push(selfTimed ? result : ((performance.now() - start) * 1e6) / units)
  }
  return { nanoseconds: selfTimed ? median(passes) : Math.min(...passes), checksum: selfTimed ? 0 : checksum }
}

/** The same pseudo-random floats in [0, 1) in every process. */
export function randomFloats(length: number): Float64Array {
  let seed = 1
  return Float64Array.from({ length }, () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32)
}

export function mapValues<A, B>(record: Record<string, A>, map: (value: A) => B): Record<string, B> {
  return Object.fromEntries(Object.entries(record).map(([name, value]) => [name, map(value)]))
}
