// What a large file ring costs to open, and how much of it counts as the process's memory. The file is in the cache.
import { FileRing } from 'ringlet'
import { newPath } from '../file/records'
import { inFreshProcesses } from '../fresh'
import type { Case, Figures } from '../harness'

const RECORD_SIZE = 1000

function ringOf(capacity: number, count: number): string {
  const [ring, record] = [FileRing.open(newPath(), { capacity, syncAfter: Infinity }), Buffer.alloc(RECORD_SIZE, 1)]
  for (let i = 0; i < count; i++) ring.push(record)
  ring.close()
  return ring.path
}

function timeOf(open: () => { close(): void }): number {
  const start = performance.now()
  const opened = open()
  const time = (performance.now() - start) * 1e6
  opened.close()
  return time
}

function casesOf(size: string, capacity: number): Case[] {
  const count = capacity / RECORD_SIZE
  const title = `${size}, full`
  const each = { units: 1, selfTimed: true }
  const growthOf = (path: string, code: string): ReturnType<typeof inFreshProcesses> =>
    inFreshProcesses('cjs', code, {
      setUp: `const { FileRing } = require('ringlet'), path = ${JSON.stringify(path)}, record = Buffer.alloc(${RECORD_SIZE})`,
      gauge: '1024 * process.resourceUsage().maxRSS',
    })
  return [
    {
      ...each,
      title: `opening ${title}`,
      unit: 'call',
      ringlet: () => {
        const path = ringOf(capacity, count)
        return () => ({
          'to write': timeOf(() => FileRing.open(path)),
          'to read, with no writer': timeOf(() => FileRing.read(path)),
        })
      },
    },
    {
      ...each,
      title: `rise in peak resident memory, ${title}`,
      unit: 'process',
      measures: 'bytes',
      ringlet: async () => {
        const path = ringOf(capacity, count)
        const pushes = `const ring = FileRing.open(path, { syncAfter: Infinity }); for (let i = 0; i < ${count}; i++) ring.push(record)`
        const [write, read] = [
          await growthOf(path, pushes)(),
          await growthOf(path, 'for (const _ of FileRing.read(path));')(),
        ]
        // Bytes do not vary from lap to lap as times do, so one process of each serves for a round.
        const figures = {
          'a writer that opens it and pushes as much again': ((await write()) as Figures)[''],
          'a reader of all of it': ((await read()) as Figures)[''],
        }
        return () => figures
      },
    },
  ]
}

export const fileSizes: Case[] = [...casesOf('64 MiB', 2 ** 26), ...casesOf('2 GiB', 2 ** 31)]
