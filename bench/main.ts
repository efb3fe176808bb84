// Runs the cases that match a pattern, on each Node that it is given. See scripts/bench.ts.
import { execFileSync, fork, spawnSync, type ChildProcess } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, rmSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { SCRATCH } from './file/records'
import { mapValues, medians, prepare, type Case, type Contenders, type Figures } from './harness'
import { publish } from './page'
import { consoleText, type Row } from './ratios'
import { ON_EVERY_NODE, SUITES } from './suites'

export interface Plan {
  pattern: string
  rounds: number
  /** Their paths. All that matches runs on the first, and the item rows on the others too. */
  nodes: string[]
  publishes: boolean
}

const LAPS = 5
const LONGEST_MS = 30_000

const cases = Object.entries(SUITES).flatMap(([suite, list]) => list.map((entry) => ({ suite, entry })))

function contenders({ ringlet, libraries, byHand, reference }: Case): Contenders {
  return { ringlet, ...libraries, ...byHand, ...reference }
}

/** A contender in a process of its own, which works only when it is asked to. */
class Runner {
  readonly #child: ChildProcess

  constructor(node: string, index: number, name: string) {
    this.#child = fork(__filename, ['--measure', String(index), name], { execPath: node, execArgv: ['--expose-gc'] })
  }

  async answer<T>(): Promise<T> {
    return ((await once(this.#child, 'message', { signal: AbortSignal.timeout(LONGEST_MS) })) as [T])[0]
  }

  /** A virtual machine's cores differ in speed from moment to moment, so contenders share one. V8's helpers stay free. */
  pin(core: number): void {
    spawnSync('taskset', ['--pid', '--cpu-list', String(core), String(this.#child.pid)])
  }

  lap(): Promise<Figures> {
    this.#child.send('lap')
    return this.answer()
  }

  async stop(): Promise<void> {
    this.#child.disconnect()
    await once(this.#child, 'exit')
  }
}

/** Fresh processes take short laps in turn, so that a slow spell of the machine hits all alike. */
async function round(node: string, index: number, names: string[], core: number): Promise<Figures[]> {
  mkdirSync(SCRATCH, { recursive: true })
  const runners: Runner[] = []
  let expected: number | undefined
  for (const name of names) {
    runners.push(new Runner(node, index, name))
    const checksum = await runners.at(-1)!.answer<number>()
    expected ??= checksum
    if (!(Math.abs(checksum - expected) <= 1e-6 * Math.abs(expected))) {
      throw new Error(`${cases[index].entry.title}: ${name} computed ${checksum}, ${names[0]} ${expected}`)
    }
  }
  if (!cases[index].entry.selfTimed) for (const runner of runners) runner.pin(core)
  const laps = runners.map((): Figures[] => [])
  for (let lap = 0; lap < LAPS; lap++) for (const [i, runner] of runners.entries()) laps[i].push(await runner.lap())
  await Promise.all(runners.map((runner) => runner.stop()))
  rmSync(SCRATCH, { recursive: true })
  return laps.map(medians)
}

async function run(node: string, entry: Case, rounds: number): Promise<Row[]> {
  const index = cases.findIndex((other) => other.entry === entry)
  const names = Object.keys(contenders(entry))
  const results = Object.fromEntries(names.map((name): [string, Figures[]] => [name, []]))
  for (let i = 0; i < rounds; i++) {
    const order = i % 2 ? names.toReversed() : names
    for (const [place, figures] of (await round(node, index, order, i % availableParallelism())).entries())
      results[order[place]].push(figures)
  }
  const version = execFileSync(node, ['-p', 'process.versions.node'], { encoding: 'utf8' }).trim()
  return Object.keys(results.ringlet[0]).map((figure) => {
    const times = mapValues(results, (all) => all.map((figures) => figures[figure]))
    return { suite: cases[index].suite, entry, figure, version, times }
  })
}

async function runAll({ pattern, rounds, nodes, publishes }: Plan): Promise<void> {
  const matches = new RegExp(pattern, 'i')
  for (const [suite, list] of Object.entries(SUITES)) {
    const chosen = list.filter(({ title }) => matches.test(`${suite}: ${title}`))
    const byNode: Row[][] = []
    for (const node of ON_EVERY_NODE.includes(suite) ? nodes : [nodes[0]]) {
      byNode.push([])
      for (const entry of chosen) {
        const rows = await run(node, entry, rounds)
        for (const row of rows) console.log(consoleText(row))
        byNode.at(-1)!.push(...rows)
      }
    }
    if (publishes && chosen.length === list.length) publish(suite, byNode, Object.keys(SUITES))
  }
}

async function serve(entry: Case, name: string): Promise<void> {
  process.on('disconnect', () => process.exit())
  const [checksum, lap] = await prepare(entry, contenders(entry)[name])
  process.on('message', async () => process.send!(await lap()))
  process.send!(checksum)
}

const [first, index, name] = process.argv.slice(2)
void (first === '--measure' ? serve(cases[Number(index)].entry, name) : runAll(JSON.parse(first) as Plan))
