// From the rounds of a case to its ratios.
import { comparedIn, median, type Case, type Contenders } from './harness'

export interface Row {
  suite: string
  entry: Case
  figure: string
  /** Of Node. */
  version: string
  /** For each contender, its figure in each round. */
  times: Record<string, number[]>
}

/** How many times as fast as `peer` ringlet was: the median round, the worst and the best. */
export interface Ratio {
  peer: string
  middle: number
  low: number
  high: number
}

const roundsOf = ({ times }: Row, peer: string): number[] => times[peer].map((time, i) => time / times.ringlet[i])

/** Beside the fastest of `names`. */
export function ratioTo(row: Row, names: string[]): Ratio | undefined {
  const { times } = row
  if (names.length === 0) return undefined
  const peer = names.reduce((best, name) => (median(times[name]) < median(times[best]) ? name : best))
  const rounds = roundsOf(row, peer)
  return { peer, middle: median(rounds), low: Math.min(...rounds), high: Math.max(...rounds) }
}

export const ratioToBest = (row: Row, peers: Contenders = {}): Ratio | undefined => ratioTo(row, Object.keys(peers))

/** Rounds agree when the middle ones are within this factor of each other. */
const AGREEMENT = 1.2

/** Whether the median of a row's ratios is still in doubt: the rounds on either side of it are far apart. */
export function disagree(row: Row): boolean {
  const { libraries = {}, byHand = {}, reference = {} } = row.entry
  const own = comparedIn(row.entry).filter((name) => name in reference)
  return [Object.keys(libraries), Object.keys(byHand), own].some((names) => {
    const ratio = ratioTo(row, names)
    if (ratio === undefined) return false
    const rounds = roundsOf(row, ratio.peer).sort((a, b) => a - b)
    const middle = rounds.length >> 1
    return rounds[middle + 1] > AGREEMENT * rounds[middle - 1]
  })
}

export function geometricMean(ratios: Ratio[]): Ratio {
  const mean = (part: 'middle' | 'low' | 'high'): number =>
    ratios.reduce((product, ratio) => product * ratio[part], 1) ** (1 / ratios.length)
  return { peer: 'the best at each', middle: mean('middle'), low: mean('low'), high: mean('high') }
}

export function meanText(rows: Row[]): string {
  const ratios = rows.filter(({ entry }) => entry.inMean).map((row) => ratioToBest(row, row.entry.libraries)!)
  return `${rows[0].suite}: geometric mean of ${ratios.length} (Node ${rows[0].version}): ${ratioText(geometricMean(ratios))}`
}

export const digits = (ratio: number): string => ratio.toFixed(ratio < 2 ? 2 : ratio < 20 ? 1 : 0)

export function ratioText(ratio: Ratio | undefined): string {
  return ratio ? `${digits(ratio.middle)}x (${digits(ratio.low)}–${digits(ratio.high)}) ${ratio.peer}` : ''
}

export function amount({ entry, times }: Row, name: string): string {
  const value = median(times[name])
  if (entry.measures === 'counts') return String(value)
  const step = value >= 999_500_000 ? 3 : value >= 999_500 ? 2 : value >= 999.5 ? 1 : 0
  const unit = (entry.measures === 'bytes' ? ['B', 'kB', 'MB', 'GB'] : ['ns', 'µs', 'ms', 's'])[step]
  return `${Number((value / 1000 ** step).toPrecision(3))} ${unit}`
}

export const titleOf = ({ entry, figure }: Row): string => (figure ? `${entry.title}: ${figure}` : entry.title)

/** Every contender's figure, and how the targets stand. */
export function consoleText(row: Row): string {
  const verdicts = (row.entry.targets ?? [])
    .filter(({ figure = row.figure }) => figure === row.figure)
    .map(({ beside, must, aim }) => {
      const ratio = ratioTo(row, beside)!
      const verdict = ratio.middle < must ? 'MUST MISSED' : ratio.middle < aim ? 'must met' : 'aim met'
      return `${ratioText(ratio)}: must ${must}x, aim ${aim}x: ${verdict}`
    })
  const all = Object.keys(row.times).map((name) => `${name} ${amount(row, name)}`)
  return [`${row.suite}: ${titleOf(row)} (Node ${row.version}): ${all.join(', ')}`, ...verdicts].join('\n    ')
}

const toTarget = (row: Row): Ratio => ratioTo(row, row.entry.targets![0].beside)!

export const isFarAboveTargets = (row: Row): boolean => toTarget(row).middle >= row.entry.targets![0].must + 0.2

export const worstFirst = (one: Row, other: Row): number => toTarget(one).middle - toTarget(other).middle

export function briefText(row: Row): string {
  const { middle, peer } = toTarget(row)
  const { must } = row.entry.targets![0]
  const times = `${amount(row, 'ringlet')}; ${peer} ${amount(row, peer)}`
  return `${digits(middle).padStart(5)}x  ${row.entry.title} (${times})${middle < must ? `: MUST MISSED, ${must}x` : ''}`
}
