// The published figures, as data in bench/figures.json. The page and the chart are written from that file.
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { cpus } from 'node:os'
import { join } from 'node:path'
import { comparedIn, mapValues, median } from './harness'
import { amount, ratioTo, titleOf, type Ratio, type Row } from './ratios'

const PATH = join(__dirname, '../../bench/figures.json')

export interface Figure {
  job: string
  amount: string
  unit: string
  references: { name: string; amount: string; ratio?: Ratio }[]
  library?: Ratio
  byHand?: Ratio
  inMean?: boolean
  /** Its name in the chart, if it is there. */
  chart?: string
}

export interface Published {
  machine: string
  /** For each suite, a table for each Node that it ran on. */
  suites: Record<string, { node: string; figures: Figure[] }[]>
}

const rounded = ({ peer, ...ratios }: Ratio): Ratio =>
  ({ peer, ...mapValues(ratios, (ratio) => Number(ratio.toPrecision(4))) }) as Ratio

/** Of two whole runs, it takes the longer time and the lower ratios. */
function figureOf(runs: Row[], isFirstOfCase: boolean): Figure {
  const [slower] = runs.toSorted((one, other) => median(other.times.ringlet) - median(one.times.ringlet))
  const { unit, libraries = {}, byHand = {}, reference = {}, inMean, chart } = slower.entry
  const lower = (names: string[]): Ratio | undefined =>
    runs
      .flatMap((row) => ratioTo(row, names) ?? [])
      .map(rounded)
      .sort((one, other) => one.middle - other.middle)[0]
  const references = Object.keys(reference).map((name) => ({
    name,
    amount: amount(slower, name),
    ratio: lower(comparedIn(slower.entry).filter((compared) => compared === name)),
  }))
  const ratios = { library: lower(Object.keys(libraries)), byHand: lower(Object.keys(byHand)) }
  const shown = { inMean, chart: isFirstOfCase ? chart : undefined }
  return { job: titleOf(slower), amount: amount(slower, 'ringlet'), unit, references, ...ratios, ...shown }
}

/** Replaces the figures of one suite. Each run has rows for each Node. It returns all that is published. */
export function record(suite: string, first: Row[][], second: Row[][]): Published {
  const { suites } = (existsSync(PATH) ? JSON.parse(readFileSync(PATH, 'utf8')) : { suites: {} }) as Published
  suites[suite] = first.map((rows, node) => ({
    node: rows[0].version,
    figures: rows.map((row, index) => figureOf([row, second[node][index]], rows[index - 1]?.entry !== row.entry)),
  }))
  const published = {
    machine: `${cpus().length} cores of ${cpus()[0].model}, ${process.platform} ${process.arch}`,
    suites,
  }
  writeFileSync(PATH, `${JSON.stringify(published)}\n`)
  return published
}
