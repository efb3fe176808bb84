// Writes the tables of docs/benchmarks.md, and from them the README's chart.
import { readFileSync, writeFileSync } from 'node:fs'
import { cpus } from 'node:os'
import { join } from 'node:path'
import { chart, type Job } from './chart'
import { median } from './harness'
import { amount, geometricMean, ratioText, ratioToBest, titleOf, type Ratio, type Row } from './ratios'
import { SUITES } from './suites'

const docs = join(__dirname, '../../docs')
const FIGURES = /(?<=<!-- figures -->)[^]*(?=<!-- end of figures -->)/

/** One row, as two whole runs measured it. */
type Pair = [Row, Row]

function lowerRatio(pair: Pair, peers: 'libraries' | 'byHand'): Ratio | undefined {
  const [first, second] = pair.map((row) => ratioToBest(row, row.entry[peers]))
  return first && second && (first.middle < second.middle ? first : second)
}

function cells(pair: Pair): string[] {
  const slower = median(pair[0].times.ringlet) > median(pair[1].times.ringlet) ? pair[0] : pair[1]
  const { unit, reference = {} } = slower.entry
  const others = Object.keys(reference).map((name) => ` (${name}: ${amount(slower, name)})`)
  const ratios = [lowerRatio(pair, 'libraries'), lowerRatio(pair, 'byHand')].map(ratioText)
  return [titleOf(slower), `${amount(slower, 'ringlet')} / ${unit}${others.join('')}`, ...ratios]
}

function table(pairs: Pair[]): string {
  const head = ['Job', 'ringlet', 'To the best library', 'To the best hand-written code']
  const lines = [head, head.map(() => '---'), ...pairs.map(cells)]
  const inMean = pairs.filter(([{ entry }]) => entry.inMean).map((pair) => lowerRatio(pair, 'libraries')!)
  if (inMean.length > 0)
    lines.push([`geometric mean of the ${inMean.length}`, '', ratioText(geometricMean(inMean)), ''])
  return lines.map((line) => `| ${line.join(' | ')} |`).join('\n')
}

/** From the page, so that the chart shows just what the page does. The first row of a job is the main Node's. */
function jobs(suite: string, section: string): Job[] {
  const rows = section.split('\n').map((line) => line.split('|').map((cell) => cell.trim()))
  const bar = (cell: string): Job['library'] =>
    cell ? { ratio: parseFloat(cell), peer: cell.slice(cell.indexOf(') ') + 2) } : undefined
  return SUITES[suite]().flatMap(({ title, chart: name }) => {
    const row = name && rows.find(([, job]) => job === title || job?.startsWith(`${title}: `))
    return row ? [{ name, library: bar(row[3]), byHand: bar(row[4]) }] : []
  })
}

/** Replaces the tables of one suite, which has rows for each Node that it ran on, with the lower of its two runs. */
export function publish(suite: string, byNode: Row[][], again: Row[][]): void {
  const suites = Object.keys(SUITES)
  const page = join(docs, 'benchmarks.md')
  const text = readFileSync(page, 'utf8')
  const earlier = FIGURES.exec(text)![0].split('### ')
  const tables = byNode.map((rows, node) => {
    const pairs = rows.map((row, i): Pair => [row, again[node][i]])
    return `${node > 0 ? `On Node ${rows[0].version}:\n\n` : ''}${table(pairs)}\n\n`
  })
  const sections = suites.map((name) =>
    name === suite ? `${name}\n\n${tables.join('')}` : (earlier.find((old) => old.startsWith(`${name}\n`)) ?? ''),
  )
  const machine = `${cpus().length} cores of ${cpus()[0].model}, ${process.platform} ${process.arch}`
  const intro = `\n\nMeasured on ${machine}, with Node ${byNode[0][0].version}.\n\n`
  writeFileSync(page, text.replace(FIGURES, [intro, ...sections.filter(Boolean)].join('### ')))
  writeFileSync(join(docs, 'ratios.svg'), chart(suites.flatMap((name, i) => jobs(name, sections[i]))))
}
