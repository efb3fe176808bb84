// Records of 128 bytes in a file, each beside a peer that is as durable.
import { execFileSync, fork } from 'node:child_process'
import { once } from 'node:events'
import {
  createReadStream,
  fdatasyncSync,
  ftruncateSync,
  openSync,
  readFileSync,
  writeFileSync,
  writeSync,
} from 'node:fs'
import { dirname, join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { Worker } from 'node:worker_threads'
import { FileRing, lines } from 'ringlet'
import { SonicBoom } from 'sonic-boom'
import { cpuTime } from '../channel/echoes'
import { BYTES, CAPACITY, clock, newPath, TEXT } from '../file/records'
import { measured, target, type Case, type Contender } from '../harness'

const FOLLOWER = join(__dirname, '../file/follower.js')
const COUNT = 5000

type Append = (record: never) => unknown

const newRing = (syncAfter?: number, capacity = CAPACITY): FileRing => FileRing.open(newPath(), { capacity, syncAfter })

/** A log is cut back when it has as much as the ring, as rotation would do. */
function rotating(capacity: number, append: (file: number) => Append): Append {
  const file = openSync(newPath(), 'a')
  const write = append(file)
  let size = 0
  return (record) => {
    if ((size += BYTES.length) > capacity) ftruncateSync(file, (size = 0))
    return write(record)
  }
}

const appending =
  (record: unknown, open: () => Append): Contender =>
  () => {
    const append = open()
    return () => {
      for (let i = 0; i < COUNT; i++) append(record as never)
      return COUNT
    }
  }

function pushing(kind: 'bytes' | 'strings', capacity = CAPACITY): Case {
  const record = kind === 'bytes' ? BYTES : TEXT
  const by = (open: () => Append): Contender => appending(record, open)
  const contentMode = kind === 'bytes' ? 'buffer' : 'utf8'
  return {
    title: `push, ${kind}, to ${capacity / 2 ** 20} MiB; survives a kill`,
    units: COUNT,
    unit: 'record',
    chart: kind === 'strings' ? 'Log to a file, safe from a kill' : undefined,
    targets: [target(8, 10, 'fs.writeSync')],
    ringlet: by(() => {
      const ring = newRing(undefined, capacity)
      return (record) => ring.push(record)
    }),
    libraries: {
      'fs.writeSync': by(() => rotating(capacity, (file) => (record) => writeSync(file, record))),
      'sonic-boom': by(() =>
        rotating(capacity, (fd) => {
          const stream = new SonicBoom({ fd, sync: true, contentMode })
          return (record) => stream.write(record)
        }),
      ),
      lmdb: by(() => {
        const { open } = require('lmdb') as { open(options: object): { putSync(key: number, value: unknown): void } }
        const database = open({ path: newPath(), noSync: true, encoding: kind === 'bytes' ? 'binary' : 'string' })
        let count = 0
        return (record) => database.putSync(count++ % (capacity / BYTES.length), record)
      }),
    },
  }
}

const pushingBytes = (times: boolean): Contender =>
  appending(BYTES, () => {
    const ring = FileRing.open(newPath(), { capacity: CAPACITY, times })
    return (record) => ring.push(record)
  })

const timed: Case = {
  title: 'push, bytes, with times',
  units: COUNT,
  unit: 'record',
  targets: [target(0.65, 0.85, 'without times')],
  ringlet: pushingBytes(true),
  reference: { 'without times': pushingBytes(false) },
}

const syncing =
  (open: () => [push: () => unknown, sync: () => void, count: () => number]): Contender =>
  () => {
    const [push, sync, count] = open()
    return () => {
      for (let i = 0; i < 100; i++) push()
      sync()
      return count()
    }
  }

const synced: Case = {
  title: '100 pushes, then syncSync',
  units: 1,
  unit: 'batch',
  targets: [target(0.9, 1.5, 'writeSync and fdatasyncSync')],
  ringlet: syncing(() => {
    const ring = newRing(Infinity)
    return [() => ring.push(BYTES), () => ring.syncSync(), () => ring.synced]
  }),
  libraries: {
    'writeSync and fdatasyncSync': syncing(() => {
      const file = openSync(newPath(), 'a')
      let size = 0
      return [() => (size += writeSync(file, BYTES)), () => fdatasyncSync(file), () => size / BYTES.length]
    }),
  },
}

function filled(capacity: number, count = capacity / BYTES.length): string {
  const ring = newRing(Infinity, capacity)
  for (let i = 0; i < count; i++) ring.push(BYTES)
  ring.close()
  return ring.path
}

const STORED = 50_000

function textFile(): string {
  const path = newPath()
  writeFileSync(path, TEXT.repeat(STORED))
  return path
}

const reading: Case = {
  title: 'reading all back',
  units: STORED,
  unit: 'record',
  targets: [target(1, 3, "ringlet's lines")],
  ringlet: () => {
    const path = filled(CAPACITY, STORED)
    return () => {
      const reader = FileRing.read(path)
      let total = 0
      for (const { value } of reader) total += value.length
      reader.close()
      return total
    }
  },
  reference: {
    "ringlet's lines": () => {
      const path = textFile()
      return async () => {
        let total = 0
        for await (const { length } of lines(createReadStream(path))) total += length + 1
        return total
      }
    },
  },
  byHand: {
    'readFileSync and split': () => {
      const path = textFile()
      return () =>
        readFileSync(path, 'utf8')
          .split('\n')
          .reduce((total, { length }) => total + length + 1, -1)
    },
  },
}

/** A full ring of 1 GiB, all of which is older than what is asked for. */
const commanding =
  (command: string, ...options: string[]): Contender =>
  () => {
    const ring = FileRing.open(newPath(), { capacity: 2 ** 30, syncAfter: Infinity, times: true })
    while (ring.offset === 0) ring.push(BYTES)
    ring.close()
    const program = join(dirname(require.resolve('ringlet')), 'cli.js')
    return () => (execFileSync(process.execPath, [program, command, ring.path, ...options]), 0)
  }

const searching: Case = {
  title: 'ringlet cat --since, on a full ring of 1 GiB',
  units: 1,
  unit: 'call',
  ringlet: commanding('cat', '--since', '0s'),
  reference: { 'ringlet info': commanding('info') },
}

const SPREAD = 20_000

const spreading =
  (open: () => [path: string | undefined, send: () => unknown]): Contender =>
  async () => {
    const [path, send] = open()
    const workers = [0, 1].map(() => new Worker(FOLLOWER, { workerData: { path, count: SPREAD }, execArgv: [] }))
    const heard = (): Promise<number[][]> => Promise.all(workers.map((worker) => once(worker, 'message')))
    await heard()
    return async () => {
      const start = clock()
      for (let i = 0; i < SPREAD; i++) send()
      const [[one], [other]] = await heard()
      return measured((clock() - start) / SPREAD, one + other)
    }
  }

const broadcast: Case = {
  title: 'one writer and two following threads, none missing any',
  units: 1,
  unit: 'record',
  selfTimed: true,
  targets: [target(3, 10, 'BroadcastChannel')],
  ringlet: spreading(() => {
    const ring = newRing(Infinity)
    return [ring.path, () => ring.push(BYTES)]
  }),
  libraries: {
    BroadcastChannel: spreading(() => {
      // Bytes of its own, since all the memory behind a view is cloned.
      const [channel, bytes] = [new BroadcastChannel('records'), new Uint8Array(BYTES)]
      return [undefined, () => channel.postMessage(bytes)]
    }),
  },
}

const alone = { units: 1, selfTimed: true }

const latency: Case = {
  ...alone,
  title: 'from push to a follower in another process, after a 2 ms pause',
  unit: 'record',
  ringlet: async () => {
    const ring = newRing()
    const follower = fork(FOLLOWER, [ring.path], { execArgv: [] })
    await once(follower, 'message')
    return async () => {
      const delays = new Float64Array(100)
      for (let i = 0; i < delays.length; i++) {
        await setTimeout(2)
        ring.push(Float64Array.of(clock()))
        ;[delays[i]] = (await once(follower, 'message')) as [number]
      }
      return { median: delays.sort()[50], p99: delays[98] }
    }
  },
}

const idle: Case = {
  ...alone,
  title: 'CPU time of an idle follower (0.5% of a core is 5 ms)',
  unit: 'second',
  ringlet: () => {
    void FileRing.read(newRing().path)[Symbol.asyncIterator]().next()
    return async () => {
      const before = cpuTime()
      await setTimeout(600)
      return (cpuTime() - before) / 0.6
    }
  },
}

const stalls: Case = {
  ...alone,
  title: 'the longest push in half a second flat out, with a sync every 100 ms',
  unit: 'push',
  ringlet: () => {
    const ring = newRing(100)
    return () => {
      let longest = 0
      for (let before = performance.now(), end = before + 500, now; before < end; before = now) {
        ring.push(BYTES)
        longest = Math.max(longest, (now = performance.now()) - before)
      }
      return longest * 1e6
    }
  },
}

export const file: Case[] = [
  pushing('bytes'),
  pushing('strings'),
  pushing('bytes', 2 ** 28),
  timed,
  synced,
  reading,
  searching,
  broadcast,
  latency,
  idle,
  stalls,
]
