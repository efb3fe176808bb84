// Streams and queues, all read with `for await`.
import { createInterface } from 'node:readline'
import { PassThrough, Readable, type Duplex } from 'node:stream'
import { StringDecoder } from 'node:string_decoder'
import { once } from 'node:events'
import { AsyncQueue, ByteRing, frames, lines } from 'ringlet'
import iconv from 'iconv-lite'
import split2 from 'split2'
import { mapValues, measured, randomFloats, target, type Case, type Contender } from '../harness'
import { BLOCK, chunksOf, LINES, logText } from './bytes'

type Items = AsyncIterable<{ length: number }>
type Parser = (input: Readable) => Items

/** Each gets its chunks from the same kind of stream. */
const parsing =
  (bytes: () => Buffer) =>
  (parse: Parser): Contender =>
  () => {
    const chunks = chunksOf(bytes(), BLOCK)
    return async () => {
      let total = 0
      for await (const { length } of parse(Readable.from(chunks))) total += length
      return total
    }
  }

async function* splitByHand(input: Readable): AsyncGenerator<string> {
  const decoder = new StringDecoder()
  let rest = ''
  for await (const chunk of input) {
    const parts = (rest + decoder.write(chunk as Buffer)).split('\n')
    rest = parts.pop()!
    for (const part of parts) yield part
  }
}

const logLines: Case = {
  title: 'lines: log lines in 64 KiB chunks',
  units: LINES,
  unit: 'line',
  chart: 'Read a stream line by line',
  targets: [target(1.3, 2.5, 'node:readline', 'split2')],
  ringlet: parsing(logText)(lines),
  libraries: mapValues<Parser, Contender>(
    { 'node:readline': (input) => createInterface({ input }), split2: (input) => input.pipe(split2()) },
    parsing(logText),
  ),
  byHand: { 'an async generator': parsing(logText)(splitByHand) },
}

function legacyLines(encoding: string, word: string): Case {
  const decoding = parsing(() => iconv.encode(logText().toString().replaceAll('\n', ` ${word}\n`), encoding))
  return {
    title: `lines: the same in ${encoding}`,
    units: LINES,
    unit: 'line',
    targets: [target(1.2, 3, 'iconv-lite into node:readline')],
    ringlet: decoding((input) => lines(input, { encoding })),
    libraries: {
      'iconv-lite into node:readline': decoding((input) =>
        createInterface({ input: input.pipe(iconv.decodeStream(encoding)) }),
      ),
    },
  }
}

const FRAMES = 40_000

function prefixed(): Buffer {
  const ring = new ByteRing(Infinity)
  for (const random of randomFloats(FRAMES)) {
    const size = Math.round(80 + 40 * random)
    ring.writeVarint(size)
    ring.write(Buffer.alloc(size, size))
  }
  return ring.read()
}

/** Its frames are views, which keep their whole chunk alive. */
async function* framesByHand(input: Readable): AsyncGenerator<Buffer> {
  let rest: Buffer = Buffer.alloc(0)
  for await (const chunk of input) {
    const bytes = Buffer.concat([rest, chunk as Buffer])
    let start = 0
    for (let at = 0, size = 0, shift = 0; at < bytes.length;) {
      size |= (bytes[at] & 127) << shift
      shift += 7
      if (bytes[at++] >= 128) continue
      if (at + size > bytes.length) break
      yield bytes.subarray(at, (start = at += size))
      size = shift = 0
    }
    rest = bytes.subarray(start)
  }
}

const varintFrames: Case = {
  title: 'frames: 100 bytes after a varint, in 64 KiB chunks',
  units: FRAMES,
  unit: 'frame',
  targets: [target(2, 4, 'it-length-prefixed', 'length-prefixed-stream'), target(1.4, 1.96, 'an async generator')],
  ringlet: parsing(prefixed)((input) => frames(input, { prefix: 'varint' })),
  libraries: {
    'it-length-prefixed': async () => {
      const { decode } = await import('it-length-prefixed')
      return parsing(prefixed)((input) => decode(input as AsyncIterable<Buffer>))()
    },
    // It is a stream of bytes, so `for await` would join its frames.
    'length-prefixed-stream': parsing(prefixed)((input) => {
      const { decode } = require('length-prefixed-stream') as { decode(): Duplex }
      return input.pipe(decode()).pipe(new PassThrough({ objectMode: true }))
    }),
  },
  byHand: { 'an async generator': parsing(prefixed)(framesByHand) },
}

const [ITEMS, DEPTH] = [50_000, 64]

type Job = { id: number }
type Pipe = [produce: () => Promise<void>, items: AsyncIterable<Job>]

const piping =
  (connect: () => Pipe | Promise<Pipe>): Contender =>
  () =>
  async () => {
    const [produce, items] = await connect()
    const produced = produce()
    let total = 0
    for await (const { id } of items) total += id
    await produced
    return total
  }

/** An array and two resolvers, for one producer and one consumer. */
function pipeByHand(): Pipe {
  const jobs: Job[] = []
  let [wakeProducer, wakeConsumer, done] = [undefined, undefined, false] as [(() => void)?, (() => void)?, boolean?]
  async function produce(): Promise<void> {
    for (let id = 0; id < ITEMS; id++) {
      if (jobs.length === DEPTH) await new Promise<void>((resolve) => (wakeProducer = resolve))
      jobs.push({ id })
      wakeConsumer = void wakeConsumer?.()
    }
    done = true
    wakeConsumer?.()
  }
  async function next(): Promise<IteratorResult<Job>> {
    if (jobs.length === 0 && !done) await new Promise<void>((resolve) => (wakeConsumer = resolve))
    const value = jobs.shift()
    wakeProducer = void wakeProducer?.()
    return value ? { value } : { value, done: true }
  }
  return [produce, { [Symbol.asyncIterator]: () => ({ next }) }]
}

const queue: Case = {
  title: 'AsyncQueue of 64, one producer and one consumer',
  units: ITEMS,
  unit: 'item',
  targets: [target(1.5, 3, 'PassThrough')],
  ringlet: piping(() => {
    const jobs = new AsyncQueue<Job>(DEPTH)
    const produce = async (): Promise<void> => {
      for (let id = 0; id < ITEMS; id++) await jobs.send({ id })
      jobs.close()
    }
    return [produce, jobs]
  }),
  libraries: {
    PassThrough: piping(() => {
      const stream = new PassThrough({ objectMode: true, highWaterMark: DEPTH / 2 })
      const produce = async (): Promise<void> => {
        for (let id = 0; id < ITEMS; id++) if (!stream.write({ id })) await once(stream, 'drain')
        stream.end()
      }
      return [produce, stream]
    }),
    'it-pushable': piping(async () => {
      const jobs = (await import('it-pushable')).pushable<Job>({ objectMode: true })
      const produce = async (): Promise<void> => {
        for (let id = 0; id < ITEMS; id++) if (jobs.push({ id }).readableLength >= DEPTH) await jobs.onEmpty()
        jobs.end()
      }
      return [produce, jobs]
    }),
  },
  byHand: { 'an array and two resolvers': piping(pipeByHand) },
}

/** The queue is filled first, so that only the taking is timed. */
const draining =
  (drain: (jobs: AsyncQueue<Job>) => Promise<number>): Contender =>
  () =>
  async () => {
    const jobs = new AsyncQueue<Job>(ITEMS)
    for (let id = 0; id < ITEMS; id++) jobs.trySend({ id })
    jobs.close()
    const start = performance.now()
    const total = await drain(jobs)
    if (total !== (ITEMS * (ITEMS - 1)) / 2) throw new Error('an item is missing')
    return measured(((performance.now() - start) * 1e6) / ITEMS, total)
  }

const batches: Case = {
  title: 'AsyncQueue: receiveMany(100) of items that are waiting',
  units: 1,
  unit: 'item',
  selfTimed: true,
  targets: [target(3, 10, 'receive in a loop')],
  ringlet: draining(async (jobs) => {
    let total = 0
    for (let batch; (batch = await jobs.receiveMany(100));) for (const { id } of batch) total += id
    return total
  }),
  reference: {
    'receive in a loop': draining(async (jobs) => {
      let total = 0
      for (let job; (job = await jobs.receive());) total += job.id
      return total
    }),
  },
}

export const streams: Case[] = [
  logLines,
  legacyLines('shift_jis', '注文を受け付けました'),
  legacyLines('windows-1252', 'café für 5 €'),
  varintFrames,
  queue,
  batches,
]

const SPLITTERS: Record<string, (source: Iterable<Buffer>) => Items> = {
  'lines: one line': (source) => lines(source, { maxLength: Infinity }),
  'frames: one delimited frame': (source) => frames(source, { delimiter: '\r\n', maxLength: Infinity }),
}

export const longItems: Case[] = Object.entries(SPLITTERS).flatMap(([name, split]) =>
  [16, 160].map((mebibytes) => ({
    title: `${name} of ${mebibytes} MiB, in chunks of 4 KiB`,
    units: 256 * mebibytes,
    unit: 'chunk',
    ringlet: () => async () => {
      const chunks = [...new Array<Buffer>(256 * mebibytes).fill(Buffer.alloc(4096, 'x')), Buffer.from('\r\n')]
      for await (const { length } of split(chunks)) return length
      return 0
    },
  })),
)
