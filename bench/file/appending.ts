// One of several processes that write to one file. Each message asks for so many records, and is answered when they are there.
import { openSync, writeSync } from 'node:fs'
import pino from 'pino'
import { FileRing } from 'ringlet'
import { BYTES, CAPACITY } from './records'

export type Way = keyof typeof WAYS

/** With `timed`, the answer has each record's time in milliseconds. */
export interface Request {
  count: number
  timed: boolean
}

const sharedRing = (path: string): FileRing => FileRing.open(path, { capacity: CAPACITY, shared: true })

function logging(destination: pino.DestinationStream): () => void {
  const log = pino(destination)
  return () => log.info({ path: '/items/12345', status: 200 }, 'request served')
}

const WAYS = {
  push(path: string): () => unknown {
    const ring = sharedRing(path)
    return () => ring.push(BYTES)
  },
  writeSync(path: string): () => unknown {
    const file = openSync(path, 'a')
    return () => writeSync(file, BYTES)
  },
  pinoToRing: (path: string): (() => void) => logging(sharedRing(path).writable()),
  pinoToFile: (path: string): (() => void) => logging(pino.destination({ dest: path, sync: true, append: true })),
}

const append = WAYS[process.argv[2] as Way](process.argv[3])

function serve({ count, timed }: Request): number[] {
  const times: number[] = []
  if (!timed) for (let i = 0; i < count; i++) append()
  for (let before = performance.now(), now; timed && times.length < count; before = now) {
    append()
    times.push((now = performance.now()) - before)
  }
  return times
}

process.on('disconnect', () => process.exit())
process.on('message', (request: Request) => process.send!(serve(request)))
process.send!([])
