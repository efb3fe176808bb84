// What a benchmark is made of, and how one contender is timed.

/** Figures in nanoseconds, by name. Most cases have one, whose name is empty. */
export type Figures = Record<string, number>

/** What a pass that times itself returns. The checksum says what work it has done, and is no figure. */
export const measured = (figures: number | Figures, checksum: number): Figures => ({
  ...(typeof figures === 'number' ? { '': figures } : figures),
  checksum,
})

/** One pass over the work. It returns a checksum, which must agree between the contenders that are compared, and not be 0. */
export type Work<Result = number> = () => Result | Promise<Result>

export interface Contender {
  /** Runs once, untimed, in a process of its own. */
  (): Work<number | Figures> | Promise<Work<number | Figures>>
}

export type Contenders = Record<string, Contender>

/** The ratios to reach and to aim for, beside the fastest of some contenders. */
export interface Target {
  beside: string[]
  must: number
  aim: number
  figure?: string
}

export const target = (must: number, aim: number, ...beside: string[]): Target => ({ must, aim, beside })

export interface Case {
  title: string
  /** What one pass counts as, for the time that the table shows. */
  units: number
  unit: string
  ringlet: Contender
  /** Packages, and what Node has built in. */
  libraries?: Contenders
  /** What a good engineer would write in ringlet's place. */
  byHand?: Contenders
  /** Shown beside ringlet's figure, but no rival: ringlet used in another way, or something that does less of the job. */
  reference?: Contenders
  targets?: Target[]
  /** The work returns its own figures, such as percentiles, with its checksum among them. */
  selfTimed?: boolean
  /** What the figures are, if not nanoseconds. */
  measures?: 'bytes' | 'counts'
  /** For work whose small callers V8 takes longer to optimise. */
  warmUpMs?: number
  /** It is one of hundreds, so its laps are short, and one round will do if that is far above its targets. */
  isBrief?: boolean
  /** Its threads must not be pinned to one core. Work that times itself never is. */
  usesThreads?: boolean
  /** Its ratio to the best library counts toward its suite's geometric mean. */
  inMean?: boolean
  /** The name of the job in the README's chart, if it is there. It shows the first figure. */
  chart?: string
}

/** The contenders that ringlet's figure is divided by, and that must so have done the same work. */
export function comparedIn({ libraries, byHand, targets = [] }: Case): string[] {
  return [...new Set([...Object.keys({ ...libraries, ...byHand }), ...targets.flatMap(({ beside }) => beside)])]
}

const WARM_UP_MS = 150
const LAP_MS = 30
const BRIEF_LAP_MS = 6

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b)
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2
}

export const medians = (all: Figures[]): Figures => mapValues(all[0], (_, name) => median(all.map((one) => one[name])))

/** Warms a contender up. Returns its checksum, and a function that runs a few passes and gives their median. */
export async function prepare(
  { units, selfTimed, isBrief, warmUpMs = WARM_UP_MS }: Case,
  contender: Contender,
): Promise<[number, () => Promise<Figures>]> {
  const work = await contender()
  const warmUntil = performance.now() + warmUpMs
  const first = await work()
  while (performance.now() < warmUntil) await work()

  async function lap(): Promise<Figures> {
    const passes: Figures[] = []
    for (const until = performance.now() + (isBrief ? BRIEF_LAP_MS : LAP_MS); performance.now() < until;) {
      const start = performance.now()
      const result = await work()
      const figures = selfTimed ? result : ((performance.now() - start) * 1e6) / units
      const { checksum: _, ...named } = typeof figures === 'number' ? measured(figures, 0) : figures
      passes.push(named)
    }
    return medians(passes)
  }
  return [selfTimed ? ((first as Figures).checksum ?? 0) : (first as number), lap]
}

/** The same pseudo-random floats in [0, 1) in every process. */
export function randomFloats(length: number): Float64Array {
  let seed = 1
  return Float64Array.from({ length }, () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32)
}

/** The same pseudo-random whole numbers below `limit` in every process. */
export function randomPicks(length: number, limit: number): Uint16Array {
  return Uint16Array.from(randomFloats(length), (random) => random * limit)
}

/** Makes all that exists old, as a service's rings are. Otherwise V8's write barrier decides the race. */
export function settled(work: Work): Work {
  gc!()
  gc!()
  return work
}

export function mapValues<A, B>(record: Record<string, A>, map: (value: A, name: string) => B): Record<string, B> {
  return Object.fromEntries(Object.entries(record).map(([name, value]) => [name, map(value, name)]))
}
