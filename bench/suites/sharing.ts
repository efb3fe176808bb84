// Records of 128 bytes from several processes into one file. A time is for one record, over all the processes.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, truncateSync } from 'node:fs'
import { join } from 'node:path'
import { FileRing } from 'ringlet'
import type { Request, Way } from '../file/appending'
import { BYTES, CAPACITY, clock, newPath } from '../file/records'
import { measured, target, type Case, type Contender } from '../harness'

/** As many as the ring holds, so that a plain file is cut back when it has as much. */
const COUNT = 104_000

function countIn(path: string, isRing: boolean): number {
  if (!isRing) return readFileSync(path, 'latin1').split('\n').length - 1
  const reader = FileRing.read(path)
  reader.close()
  return reader.next
}

/** `stored` is how many records the file has gained, and `times` are the writers' answers. */
type Write = (timed: boolean) => Promise<{ time: number; times: number[]; stored: number }>

/** Resolves to a function that has them all write. */
async function startWriters(way: Way, processes: number): Promise<Write> {
  const path = newPath()
  const writers = Array.from({ length: processes }, () =>
    fork(join(__dirname, '../file/appending.js'), [way, path], { execArgv: [] }),
  )
  const answers = async (): Promise<number[][]> =>
    (await Promise.all(writers.map((writer) => once(writer, 'message')))).flat()
  await answers()
  return async (timed) => {
    const isRing = way === 'push' || way === 'pinoToRing'
    if (!isRing) truncateSync(path)
    const [before, start] = [countIn(path, isRing), clock()]
    for (const writer of writers) writer.send({ count: COUNT / processes, timed } satisfies Request)
    const times = await answers()
    return { time: clock() - start, times: times.flat(), stored: countIn(path, isRing) - before }
  }
}

const together =
  (way: Way, processes: number): Contender =>
  async () => {
    const write = await startWriters(way, processes)
    return () => write(false).then(({ time, stored }) => measured(time / COUNT, stored))
  }

const slowest =
  (way: Way, processes: number): Contender =>
  async () => {
    const write = await startWriters(way, processes)
    return async () => {
      const { times, stored } = await write(true)
      const sorted = Float64Array.from(times).sort()
      return measured({ p99: 1e6 * sorted[0.99 * COUNT], worst: 1e6 * sorted[COUNT - 1] }, stored)
    }
  }

const alone =
  (shared: boolean): Contender =>
  () => {
    const ring = FileRing.open(newPath(), { capacity: CAPACITY, shared })
    return () => {
      for (let i = 0; i < 5000; i++) ring.push(BYTES)
      return ring.next
    }
  }

const selfTimed = { units: 1, unit: 'record', selfTimed: true, warmUpMs: 500 }

export const sharing: Case[] = [
  {
    title: 'one shared writer',
    units: 5000,
    unit: 'record',
    targets: [target(0.75, 0.95, 'a sole writer')],
    ringlet: alone(true),
    reference: { 'a sole writer': alone(false) },
  },
  ...[2, 8].map((processes) => ({
    ...selfTimed,
    title: `${processes} processes`,
    targets: [target(2.5, 5, 'fs.writeSync')],
    ringlet: together('push', processes),
    libraries: { 'fs.writeSync': together('writeSync', processes) },
  })),
  {
    ...selfTimed,
    title: 'pino in 4 processes',
    targets: [target(1.5, 3, "pino's synchronous destination")],
    ringlet: together('pinoToRing', 4),
    libraries: { "pino's synchronous destination": together('pinoToFile', 4) },
  },
  ...[2, 8].map((processes) => ({
    ...selfTimed,
    title: `one push among ${processes} processes that run flat out`,
    ringlet: slowest('push', processes),
    libraries: { 'fs.writeSync': slowest('writeSync', processes) },
  })),
]
