// From the rounds of a case to its ratios.
import { median, type Case, type Contenders } from './harness'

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

/** Beside the fastest of `names`. */
function ratioTo({ times }: Row, names: string[]): Ratio | undefined {
  if (names.length === 0) return undefined
  const peer = names.reduce((best, name) => (median(times[name]) < median(times[best]) ? name : best))
  const rounds = times[peer].map((time, round) => time / times.ringlet[round])
  return { peer, middle: median(rounds), low: Math.min(...rounds), high: Math.max(...rounds) }
}

export const ratioToBest = (row: Row, peers: Contenders = {}): Ratio | undefined => ratioTo(row, Object.keys(peers))

const digits = (ratio: number): string => ratio.toFixed(ratio < 2 ? 2 : ratio < 20 ? 1 : 0)

export function ratioText(ratio: Ratio | undefined): string {
  return ratio ? `${digits(ratio.middle)}x (${digits(ratio.low)}–${digits(ratio.high)}) ${ratio.peer}` : ''
}

export function amount({ entry, times }: Row, name: string): string {
  const value = median(times[name])
  const step = value >= 999_500_000 ? 3 : value >= 999_500 ? 2 : value >= 999.5 ? 1 : 0
  const unit = (entry.inBytes ? ['B', 'kB', 'MB', 'GB'] : ['ns', 'µs', 'ms', 's'])[step]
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
