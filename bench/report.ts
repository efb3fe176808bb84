// Turns measurements into console lines and the tables of docs/benchmarks.md.
import { readFileSync, writeFileSync } from 'node:fs'
import { cpus } from 'node:os'
import { join } from 'node:path'
import { chart, type Bar } from './chart'
import type { Case } from './harness'

export interface Row {
  suite: string
  entry: Case
  /** Nanoseconds for each unit, by contender. */
  times: Record<string, number>
}

const docs = join(__dirname, '../../docs')

function time(nanoseconds: number): string {
  const [scale, unit] = nanoseconds >= 999_500 ? [1e6, 'ms'] : nanoseconds >= 999.5 ? [1e3, 'µs'] : [1, 'ns']
  return `${Number((nanoseconds / scale).toPrecision(3))} ${unit}`
}

/** How many times faster ringlet is than the fastest peer; undefined with no peer. */
function ratio({ entry, times }: Row): number | undefined {
  if (entry.peers === undefined) return undefined
  return Math.min(...Object.keys(entry.peers).map((name) => times[name])) / times.ringlet
}

function cells(row: Row): string[] {
  const { entry, times } = row
  const speedUp = ratio(row)
  const [must, aim] = entry.target ?? []
  const others = Object.entries(times)
    .slice(1)
    .sort((a, b) => a[1] - b[1])
    .map(([name, nanoseconds]) =>
      entry.peers?.[name] ? `${name} ${time(nanoseconds)}` : `(${name} ${time(nanoseconds)})`,
    )
  const missed = speedUp !== undefined && must !== undefined && speedUp < must
  return [
    entry.title,
    `${time(times.ringlet)} / ${entry.unit}`,
    speedUp === undefined ? '' : `${speedUp.toFixed(speedUp < 10 ? 2 : 1)}x${missed ? ' (missed)' : ''}`,
    must === undefined ? '' : `${must}x, ${aim}x`,
    others.join(', '),
  ]
}

export function rowText(row: Row): string {
  return `${row.suite}: ${cells(row).filter(Boolean).join(' | ')}`
}

function table(rows: Row[]): string {
  const lines = [
    ['Work', 'ringlet', 'Ratio', 'Must, aim', 'Others'],
    new Array<string>(5).fill('---'),
    ...rows.map(cells),
  ]
  return lines.map((line) => `| ${line.join(' | ')} |`).join('\n')
}

const FIGURES = /(?<=<!-- figures -->)[^]*(?=<!-- end of figures -->)/

/** From the tables, so that the chart shows just what the page does. */
function bars(suite: string, section: string): Bar[] {
  const rows = section.split('\n').map((line) => line.split('|').map((cell) => cell.trim()))
  return rows
    .filter(([, , , , target]) => /^[\d.]+x/.test(target))
    .map(([, title, , ratio, , others]) => {
      const [, peer] = /^(.*?) [\d.]+ .s/.exec(others.replace(/^(\(.*?s\), )*/, ''))!
      return { group: suite, title, peer, ratio: parseFloat(ratio) }
    })
}

/** Replaces the tables of the suites that `rows` are all of. */
export function publish(rows: Row[], suites: string[]): void {
  const page = join(docs, 'benchmarks.md')
  const text = readFileSync(page, 'utf8')
  const earlier = FIGURES.exec(text)![0].split('### ')
  const sections = suites.map((suite) => {
    const fresh = rows.filter((row) => row.suite === suite)
    return fresh.length > 0
      ? `${suite}\n\n${table(fresh)}\n\n`
      : (earlier.find((old) => old.startsWith(`${suite}\n`)) ?? '')
  })
  const machine = `${cpus().length} cores of ${cpus()[0].model}, ${process.platform} ${process.arch}, Node ${process.versions.node}`
  writeFileSync(page, text.replace(FIGURES, [`\n\nMeasured on ${machine}.\n\n`, ...sections].join('### ')))
  writeFileSync(join(docs, 'ratios.svg'), chart(suites.flatMap((suite, i) => bars(suite, sections[i]))))
}
