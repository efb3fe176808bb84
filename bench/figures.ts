// The published figures, as data in bench/figures.json. The page and the chart are written from that file.
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { cpus } from 'node:os'
import { join } from 'node:path'
import { comparedIn, mapValues } from './harness'
import { amount, ratioTo, titleOf, type Ratio, type Row } from './ratios'

const PATH = join(__dirname, '../../bench/figures.json')
const WORST_LINES = 10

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
  node: string
  suites: Record<string, Figure[]>
}

const rounded = ({ peer, ...ratios }: Ratio): Ratio =>
  ({ peer, ...mapValues(ratios, (ratio) => Number(ratio.toPrecision(4))) }) as Ratio

function figureOf(row: Row, isFirstOfCase: boolean): Figure {
  const { unit, libraries = {}, byHand = {}, reference = {}, inMean, chart } = row.entry
  function beside(names: string[]): Ratio | undefined {
    const ratio = ratioTo(row, names)
    return ratio && rounded(ratio)
  }
  const references = Object.keys(reference).map((name) => ({
    name,
    amount: amount(row, name),
    ratio: beside(comparedIn(row.entry).filter((compared) => compared === name)),
  }))
  const ratios = { library: beside(Object.keys(libraries)), byHand: beside(Object.keys(byHand)) }
  const shown = { inMean, chart: isFirstOfCase ? chart : undefined }
  return { job: titleOf(row), amount: amount(row, 'ringlet'), unit, references, ...ratios, ...shown }
}

/** Replaces the figures of one suite, and returns all that is published. The sweep's rows come worst first. */
export function record(suite: string, rows: Row[]): Published {
  const { suites } = (existsSync(PATH) ? JSON.parse(readFileSync(PATH, 'utf8')) : { suites: {} }) as Published
  const shown = rows[0].entry.isBrief ? rows.slice(0, WORST_LINES) : rows
  suites[suite] = shown.map((row, index) => figureOf(row, rows[index - 1]?.entry !== row.entry))
  const machine = `${cpus().length} cores of ${cpus()[0].model}, ${process.platform} ${process.arch}`
  const published = { machine, node: rows[0].version, suites }
  writeFileSync(PATH, `${JSON.stringify(published)}\n`)
  return published
}
