// Writes the tables of docs/benchmarks.md, and the README's chart.
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { chart, type Job } from './chart'
import type { Figure, Published } from './figures'
import { digits, geometricMean, ratioText, type Ratio } from './ratios'
import { SUITES } from './suites'

const docs = join(__dirname, '../../docs')
const FIGURES = /(?<=<!-- figures -->)[^]*(?=<!-- end of figures -->)/

function cells({ job, amount, unit, references, library, byHand }: Figure): string[] {
  const others = references.map(
    (other) => ` (${other.name}: ${other.amount}${other.ratio ? `, ${digits(other.ratio.middle)}x` : ''})`,
  )
  return [job, `${amount} / ${unit}${others.join('')}`, ratioText(library), ratioText(byHand)]
}

function table(figures: Figure[]): string {
  const head = ['Job', 'ringlet', 'To the best library', 'To the best hand-written code']
  const lines = [head, head.map(() => '---'), ...figures.map(cells)]
  const inMean = figures.filter((figure) => figure.inMean).map(({ library }) => library!)
  if (inMean.length > 0)
    lines.push([`geometric mean of the ${inMean.length}`, '', ratioText(geometricMean(inMean)), ''])
  return lines.map((line) => `| ${line.join(' | ')} |`).join('\n')
}

const barOf = (ratio: Ratio | undefined): Job['library'] =>
  ratio && { peer: ratio.peer, ratio: Number(digits(ratio.middle)) }

const SWEEP = `## The ten worst lines of the sweep

The _sweep_ measures every public method that moves data, beside the plain way to do the same, such as an Array or one Buffer.
\`npm run bench -- Sweep\` prints all of its lines.`

export function writePages({ machine, node, suites }: Published): void {
  const names = Object.keys(SUITES).filter((name) => name in suites)
  const sections = names.map((name) => `${name === 'Sweep' ? SWEEP : `## ${name}`}\n\n${table(suites[name])}\n\n`)
  const intro = `\n\nMeasured on ${machine}, with Node ${node}.\n\n`
  const page = join(docs, 'benchmarks.md')
  writeFileSync(
    page,
    readFileSync(page, 'utf8').replace(FIGURES, () => intro + sections.join('')),
  )
  const charted = names.flatMap((name) => suites[name]).filter((figure) => figure.chart !== undefined)
  const jobs = charted.map((figure) => ({
    name: figure.chart!,
    library: barOf(figure.library),
    byHand: barOf(figure.byHand),
  }))
  writeFileSync(join(docs, 'ratios.svg'), chart(jobs))
}
