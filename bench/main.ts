// Runs the cases that match a pattern. See scripts/bench.ts.
import { execFileSync, fork, spawnSync, type ChildProcess } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, rmSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { record } from './figures'
import { SCRATCH } from './file/records'
import { comparedIn, mapValues, medians, prepare, type Case, type Contenders, type Figures } from './harness'
import { writePages } from './page'
import { briefText, consoleText, disagree, isFarAboveTargets, meanText, worstFirst, type Row } from './ratios'
import { SUITES } from './suites'

export interface Plan {
  pattern: string
  /** A fixed number of rounds. Without it, a case gets more for as long as they disagree. */
  rounds?: number
  /** The path of the Node that runs the contenders. */
  node: string
  /** Writes the figures of each whole suite to the docs. */
  publishes: boolean
}

const LAPS = 5
const FEWEST_ROUNDS = 3
const MOST_ROUNDS = 9
/** A case that has taken this long gets no further rounds, to keep a whole run under half an hour. */
const ENOUGH_MS = 10_000
const LONGEST_MS = 120_000
const LONGEST_EXIT_MS = 5000

/** A case, and where another process finds it. */
interface Place {
  suite: string
  index: number
  entry: Case
}

function contenders({ ringlet, libraries, byHand, reference }: Case): Contenders {
  return { ringlet, ...libraries, ...byHand, ...reference }
}

/** A contender in a process of its own, which works only when it is asked to. */
class Runner {
  readonly #child: ChildProcess

  constructor(node: string, { suite, index }: Place, name: string) {
    this.#child = fork(__filename, ['--measure', suite, String(index), name], {
      execPath: node,
      execArgv: ['--expose-gc'],
    })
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
    // Node 24 can hang in `process.exit`, when a compiler's thread is waiting for a garbage collection.
    const timer = setTimeout(() => this.#child.kill('SIGKILL'), LONGEST_EXIT_MS)
    await once(this.#child, 'exit')
    clearTimeout(timer)
  }
}

/** Fresh processes take short laps in turn, so that a slow spell of the machine hits all alike. */
async function round(node: string, place: Place, names: string[], core: number): Promise<Figures[]> {
  mkdirSync(SCRATCH, { recursive: true })
  const runners: Runner[] = []
  const checksums: Record<string, number> = {}
  for (const name of names) {
    runners.push(new Runner(node, place, name))
    checksums[name] = await runners.at(-1)!.answer<number>()
  }
  for (const name of comparedIn(place.entry)) {
    const [theirs, ours] = [checksums[name], checksums.ringlet]
    if (ours === 0 || !(Math.abs(theirs - ours) <= 1e-6 * Math.abs(ours))) {
      throw new Error(
        `${place.entry.title}: the checksums must agree, and not be 0; ${name} has ${theirs}, ringlet ${ours}`,
      )
    }
  }
  if (!place.entry.selfTimed && !place.entry.usesThreads) for (const runner of runners) runner.pin(core)
  const laps = runners.map((): Figures[] => [])
  for (let lap = 0; lap < LAPS; lap++) for (const [i, runner] of runners.entries()) laps[i].push(await runner.lap())
  await Promise.all(runners.map((runner) => runner.stop()))
  rmSync(SCRATCH, { recursive: true })
  return laps.map(medians)
}

async function run(node: string, place: Place, rounds: number | undefined): Promise<Row[]> {
  const { suite, entry } = place
  const version = execFileSync(node, ['-p', 'process.versions.node'], { encoding: 'utf8' }).trim()
  const names = Object.keys(contenders(entry))
  const results = Object.fromEntries(names.map((name): [string, Figures[]] => [name, []]))
  for (let done = 0, end = performance.now() + ENOUGH_MS; ;) {
    const order = done % 2 ? names.toReversed() : names
    for (const [i, figures] of (await round(node, place, order, done % availableParallelism())).entries())
      results[order[i]].push(figures)
    const rows = Object.keys(results.ringlet[0]).map((figure) => {
      const times = mapValues(results, (all) => all.map((figures) => figures[figure]))
      return { suite, entry, figure, version, times }
    })
    const hasHadEnough = ++done === MOST_ROUNDS || performance.now() > end
    const isSettled = done >= FEWEST_ROUNDS && done % 2 === 1 && (hasHadEnough || !rows.some(disagree))
    const isBriefEnough = entry.isBrief && (done === FEWEST_ROUNDS || (done === 1 && rows.every(isFarAboveTargets)))
    if (rounds === undefined ? isSettled || isBriefEnough : done === rounds) return rows
  }
}

/** The rows of the matching cases of a suite. */
async function runSuite(suite: string, { pattern, rounds, node }: Plan): Promise<Row[]> {
  const matches = new RegExp(pattern, 'i')
  const rows: Row[] = []
  for (const [index, entry] of SUITES[suite]().entries()) {
    if (!matches.test(`${suite}: ${entry.title}`)) continue
    for (const row of await run(node, { suite, index, entry }, rounds)) {
      if (!entry.isBrief) console.log(consoleText(row))
      rows.push(row)
    }
  }
  if (rows[0]?.entry.isBrief) console.log(rows.sort(worstFirst).map(briefText).join('\n'))
  if (rows.some(({ entry }) => entry.inMean)) console.log(meanText(rows))
  return rows
}

async function runAll(plan: Plan): Promise<void> {
  for (const suite of Object.keys(SUITES)) {
    const start = performance.now()
    const rows = await runSuite(suite, plan)
    if (new Set(rows.map(({ entry }) => entry.title)).size < SUITES[suite]().length) continue
    console.log(`${suite} took ${Math.round((performance.now() - start) / 1000)} s`)
    if (plan.publishes) writePages(record(suite, rows))
  }
}

async function serve(entry: Case, name: string): Promise<void> {
  process.on('disconnect', () => process.exit())
  const [checksum, lap] = await prepare(entry, contenders(entry)[name])
  process.on('message', async () => process.send!(await lap()))
  process.send!(checksum)
}

const [first, suite, index, name] = process.argv.slice(2)
void (first === '--measure' ? serve(SUITES[suite]()[Number(index)], name) : runAll(JSON.parse(first) as Plan))
