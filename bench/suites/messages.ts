// The last 64 MiB of log lines, each made just before it is kept, as a service makes them.
import Denque from 'denque'
import { PerformanceObserver } from 'node:perf_hooks'
import { setImmediate, setTimeout } from 'node:timers/promises'
import { MessageRing } from 'ringlet'
import { mapValues, measured, target, type Case, type Contender, type Figures } from '../harness'

const CAPACITY = 64 * 2 ** 20
const OVERHEAD = 8
const PASS = 50_000
/** Enough to go round the capacity several times. */
const LINES = 2_000_000

const PATHS = ['/api/v1/orders', '/api/v1/users/search', '/health', '/api/v1/invoices/export']

/** About 150 bytes. */
const lineOf = (n: number): string =>
  JSON.stringify({
    level: 30,
    time: 1_798_000_000_000 + n,
    pid: 4242,
    method: 'GET',
    path: PATHS[n & 3],
    status: 200,
    ms: n % 97,
    request: n,
    msg: 'request completed',
  })

/** Keeps the newest messages within the capacity, counting 8 bytes more for each. */
interface History<T> {
  push(message: T): unknown
  readonly length: number
}

class CountedDenque<T extends string | Buffer> implements History<T> {
  readonly messages = new Denque<T>()
  /** Kept, since measuring a string again as it leaves takes longer. */
  readonly sizes = new Denque<number>()
  used = 0

  get length(): number {
    return this.messages.length
  }

  push(message: T): void {
    const size = OVERHEAD + (typeof message === 'string' ? Buffer.byteLength(message) : message.length)
    for (this.used += size; this.used > CAPACITY; this.used -= this.sizes.shift()!) this.messages.shift()
    this.messages.push(typeof message === 'string' ? message : (Buffer.from(message) as T))
    this.sizes.push(size)
  }
}

/** It knows that no message is longer than its spare room or shorter than 24 bytes, and so checks nothing. */
class BufferRing implements History<string | Buffer> {
  static readonly SLOTS = CAPACITY / 32
  readonly bytes = Buffer.allocUnsafeSlow(CAPACITY + 4096)
  readonly starts = new Uint32Array(BufferRing.SLOTS)
  readonly sizes = new Uint32Array(BufferRing.SLOTS)
  first = 0
  length = 0
  tail = 0
  used = 0

  push(message: string | Buffer): void {
    const start = this.tail >= CAPACITY ? 0 : this.tail
    let size = message.length
    if (typeof message === 'string') size = this.bytes.write(message, start)
    else this.bytes.set(message, start)
    for (this.used += size + OVERHEAD; this.used > CAPACITY; this.length--) {
      this.used -= this.sizes[this.first] + OVERHEAD
      this.first = (this.first + 1) & (BufferRing.SLOTS - 1)
    }
    const slot = (this.first + this.length++) & (BufferRing.SLOTS - 1)
    this.starts[slot] = start
    this.sizes[slot] = size
    this.tail = start + size
  }
}

const OF_LINES: Record<string, () => History<string>> = {
  ringlet: () => new MessageRing(CAPACITY, { codec: 'text' }),
  denque: () => new CountedDenque(),
  'a Buffer ring': () => new BufferRing(),
}

const OF_BUFFERS: Record<string, () => History<Buffer>> = {
  ringlet: () => new MessageRing(CAPACITY),
  denque: () => new CountedDenque(),
  'a Buffer ring': () => new BufferRing(),
}

function contendersOf<T>(makers: Record<string, T>, contender: (make: T) => Contender): Omit<Case, 'title' | 'unit'> {
  const { ringlet, denque, ...byHand } = mapValues(makers, contender)
  return { ringlet, libraries: { denque }, byHand, units: 1 }
}

/** A pass is long enough to take in its share of the full collections, which a median of short ones would leave out. */
const pushing =
  <T>(messageOf: (n: number) => T) =>
  (make: () => History<T>): Contender =>
  () => {
    const history = make()
    let n = 0
    return () => {
      for (const end = n + LINES; n < end; n++) history.push(messageOf(n))
      return history.length
    }
  }

const packets = Array.from({ length: 64 }, (_, n) => Buffer.from(lineOf(n)))

function queueing(make: () => { push(line: string): unknown; shift(): string | undefined }): Contender {
  return () => {
    const queue = make()
    for (let n = 0; n < 100; n++) queue.push(lineOf(n))
    return () => {
      let total = 0
      for (let n = 0; n < PASS; n++) {
        queue.push(lineOf(n))
        total += queue.shift()!.length
      }
      return total
    }
  }
}

/** For what a process can measure only once. */
const once = (measure: () => Promise<number | Figures>): Contender =>
  async function () {
    const figure = await measure()
    return () => setTimeout(30, figure)
  }

const ofHistory =
  (measure: (history: History<string>) => Promise<number>) =>
  (make: () => History<string>): Contender =>
    once(async () => {
      const history = make()
      return measured(await measure(history), history.length)
    })

async function fill(history: History<string>): Promise<void> {
  for (let n = 0; n < LINES; n++) {
    history.push(lineOf(n))
    if (n % PASS === 0) await setImmediate()
  }
}

async function peakRise(work: () => Promise<void>): Promise<number> {
  const before = process.memoryUsage.rss()
  await work()
  return 1024 * process.resourceUsage().maxRSS - before
}

async function longestCollection(history: History<string>): Promise<number> {
  let longest = 0
  new PerformanceObserver((list) => {
    for (const { duration } of list.getEntries()) longest = Math.max(longest, duration)
  }).observe({ entryTypes: ['gc'] })
  await fill(history)
  await setTimeout(10)
  return 1e6 * longest
}

const inBytes = { units: 1, selfTimed: true, measures: 'bytes' } as const

export const messages: Case[] = [
  {
    ...contendersOf(OF_LINES, pushing(lineOf)),
    title: 'make a JSON line of 150 bytes, and keep the last 64 MiB',
    units: LINES,
    unit: 'line',
    targets: [target(1.15, 1.5, 'denque'), target(1, 1, 'a Buffer ring')],
    chart: 'The last 64 MiB of log lines',
  },
  {
    ...contendersOf(
      OF_BUFFERS,
      pushing((n) => packets[n & 63]),
    ),
    title: 'keep copies of the last 64 MiB of Buffers of 150 bytes',
    units: LINES,
    unit: 'Buffer',
    targets: [target(1.8, 3, 'denque')],
  },
  {
    title: 'make a line, and pass it through a queue of 100',
    units: PASS,
    unit: 'line',
    ringlet: queueing(() => new MessageRing(CAPACITY, { codec: 'text' })),
    libraries: { denque: queueing(() => new Denque<string>()) },
    targets: [target(0.7, 1, 'denque')],
  },
  {
    ...contendersOf(
      OF_LINES,
      ofHistory((history) => peakRise(() => fill(history))),
    ),
    ...inBytes,
    title: 'rise in peak resident memory for the last 64 MiB of lines',
    unit: 'process',
  },
  {
    ...contendersOf(OF_LINES, ofHistory(longestCollection)),
    title: 'the longest garbage collection meanwhile',
    unit: 'pause',
    selfTimed: true,
  },
  {
    ...inBytes,
    title: 'resident memory of a ring of 1 MiB that holds one short message',
    unit: 'ring',
    ringlet: once(async () => {
      const before = process.memoryUsage.rss()
      const rings = Array.from({ length: PASS }, () => new MessageRing(2 ** 20))
      for (const ring of rings) ring.push('a short message')
      return (process.memoryUsage.rss() - before) / rings.length
    }),
  },
  {
    ...inBytes,
    title: 'rise in peak resident memory as 2,000 full rings of 1 MiB are dropped without close',
    unit: 'process',
    ringlet: once(() =>
      peakRise(async () => {
        for (let count = 0; count < 2000; count++) {
          const ring = new MessageRing(2 ** 20)
          for (let n = 0; n < 7000; n++) ring.push(packets[n & 63])
          await setImmediate()
        }
      }),
    ),
  },
]
