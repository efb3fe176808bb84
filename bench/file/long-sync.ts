// Prints how long a sync of many records takes, and the longest push meanwhile. `npm run verify -- mac-branches` runs it on two builds.
import { mkdirSync, rmSync } from 'node:fs'
import { setImmediate } from 'node:timers/promises'
import { FileRing } from 'ringlet'
import { medians, type Figures } from '../harness'
import { BYTES, newPath, SCRATCH } from './records'

const RECORDS = 200_000
const ROUNDS = 9

async function round(ring: FileRing): Promise<Figures> {
  for (let count = 0; count < RECORDS; count++) ring.push(BYTES)
  const start = performance.now()
  let sync = 0
  let push = 0
  void ring.sync().then(() => (sync = performance.now() - start))
  for (; sync === 0; await setImmediate()) {
    const before = performance.now()
    ring.push(BYTES)
    push = Math.max(push, performance.now() - before)
  }
  ring.syncSync()
  return { sync, push }
}

async function main(): Promise<void> {
  mkdirSync(SCRATCH, { recursive: true })
  const ring = FileRing.open(newPath(), { capacity: 2 ** 26, syncAfter: Infinity })
  const rounds: Figures[] = []
  while (rounds.length < ROUNDS) rounds.push(await round(ring))
  ring.close()
  rmSync(ring.path)
  const longest = Math.max(...rounds.map(({ push }) => push))
  console.log(
    `a sync of ${RECORDS} records takes ${medians(rounds).sync.toFixed(0)} ms, and the longest push ${longest.toFixed(1)} ms`,
  )
}

void main()
