// `npm run bench [pattern]`. Each suite that runs in full has its figures in docs/ rewritten.
import { execFileSync } from 'node:child_process'
import { measure, type Case, type Measurement } from './harness'
import { publish, rowText, type Row } from './report'
import { SUITES } from './suites'

/** Processes for each contender, taken in turn so that a slow spell of the machine hits all alike. */
const roundsFor = ({ target }: Case): number => Number(process.env.ROUNDS ?? (target ? 12 : 2))

const cases = Object.entries(SUITES).flatMap(([suite, list]) => list.map((entry) => ({ suite, entry })))

function contenders({ ringlet, peers, beside }: Case): Record<string, Case['ringlet']> {
  return { ringlet, ...peers, ...beside }
}

function run(index: number): Row {
  const { suite, entry } = cases[index]
  const names = Object.keys(contenders(entry))
  const rounds = Array.from({ length: roundsFor(entry) }, () =>
    names.map((name) => {
      const args = [__filename, '--measure', String(index), name]
      return JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8' })) as Measurement
    }),
  )
  for (const [i, { checksum }] of rounds[0].entries()) {
    const expected = rounds[0][0].checksum
    if (!(Math.abs(checksum - expected) <= 1e-6 * Math.abs(expected))) {
      throw new Error(`${entry.title}: ${names[i]} computed ${checksum}, ringlet ${expected}`)
    }
  }
  const times = names.map((name, i) => [name, Math.min(...rounds.map((round) => round[i].nanoseconds))] as const)
  return { suite, entry, times: Object.fromEntries(times) }
}

async function main([first, index, name]: (string | undefined)[]): Promise<void> {
  if (first === '--measure') {
    const { entry } = cases[Number(index)]
    process.stdout.write(JSON.stringify(await measure(entry, contenders(entry)[name!])), () => process.exit())
    return
  }
  const pattern = new RegExp(first ?? '', 'i')
  const rows: Row[] = []
  for (const [i, { suite, entry }] of cases.entries()) {
    if (!pattern.test(`${suite}: ${entry.title}`)) continue
    rows.push(run(i))
    console.log(rowText(rows.at(-1)!))
  }
  const whole = rows.filter(({ suite }) => rows.filter((row) => row.suite === suite).length === SUITES[suite].length)
  if (whole.length > 0) publish(whole, Object.keys(SUITES))
}

void main(process.argv.slice(2))
