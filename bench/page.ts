// Writes the tables of docs/benchmarks.md, and from them the README's chart.
import { readFileSync, writeFileSync } from 'node:fs'
import { cpus } from 'node:os'
import { join } from 'node:path'
import { chart, type Job } from './chart'
import { amount, ratioText, ratioToBest, titleOf, type Row } from './ratios'
import { SUITES } from './suites'

const docs = join(__dirname, '../../docs')
const FIGURES = /(?<=<!-- figures -->)[^]*(?=<!-- end of figures -->)/

function table(rows: Row[]): string {
  const cells = (row: Row): string[] => {
    const { unit, libraries, byHand, reference = {} } = row.entry
    const others = Object.keys(reference).map((name) => ` (${name}: ${amount(row, name)})`)
    const ratios = [libraries, byHand].map((peers) => ratioText(ratioToBest(row, peers)))
    return [titleOf(row), `${amount(row, 'ringlet')} / ${unit}${others.join('')}`, ...ratios]
  }
  const head = ['Job', 'ringlet', 'To the best library', 'To the best hand-written code']
  return [head, head.map(() => '---'), ...rows.map(cells)].map((line) => `| ${line.join(' | ')} |`).join('\n')
}

/** From the page, so that the chart shows just what the page does. The first row of a job is the main Node's. */
function jobs(suite: string, section: string): Job[] {
  const rows = section.split('\n').map((line) => line.split('|').map((cell) => cell.trim()))
  const bar = (cell: string): Job['library'] =>
    cell ? { ratio: parseFloat(cell), peer: cell.slice(cell.indexOf(') ') + 2) } : undefined
  return SUITES[suite].flatMap(({ title, chart: name }) => {
    const row = name && rows.find(([, job]) => job === title || job?.startsWith(`${title}: `))
    return row ? [{ name, library: bar(row[3]), byHand: bar(row[4]) }] : []
  })
}

/** Replaces the tables of one suite, which has rows for each Node that it ran on. */
export function publish(suite: string, byNode: Row[][], suites: string[]): void {
  const page = join(docs, 'benchmarks.md')
  const text = readFileSync(page, 'utf8')
  const earlier = FIGURES.exec(text)![0].split('### ')
  const tables = byNode.map((rows, i) => `${i > 0 ? `On Node ${rows[0].version}:\n\n` : ''}${table(rows)}\n\n`)
  const sections = suites.map((name) =>
    name === suite ? `${name}\n\n${tables.join('')}` : (earlier.find((old) => old.startsWith(`${name}\n`)) ?? ''),
  )
  const machine = `${cpus().length} cores of ${cpus()[0].model}, ${process.platform} ${process.arch}`
  const intro = `\n\nMeasured on ${machine}, with Node ${byNode[0][0].version}.\n\n`
  writeFileSync(page, text.replace(FIGURES, [intro, ...sections.filter(Boolean)].join('### ')))
  writeFileSync(join(docs, 'ratios.svg'), chart(suites.flatMap((name, i) => jobs(name, sections[i]))))
}
