// Parsing streams. Each contender is fed the same chunks, and looks at every frame as one contiguous array.
import { BufferList } from 'bl'
import { StringDecoder } from 'node:string_decoder'
import { ByteRing, RecordRing } from 'ringlet'
import { Uint8ArrayList } from 'uint8arraylist'
import { mapValues, randomFloats, target, type Case, type Contender, type Contenders, type Target } from '../harness'

const STREAM_BYTES = 4_000_000
const CAPACITY = 2 ** 20
const PACKET = 1460
export const BLOCK = 65_536

/** Each in memory of its own, as they come from a socket. */
export function chunksOf(stream: Buffer, size: number): Buffer[] {
  return Array.from({ length: Math.ceil(stream.length / size) }, (_, i) =>
    Buffer.from(new Uint8Array(stream.subarray(i * size, (i + 1) * size)).buffer),
  )
}

/** Frames within a fifth of `size`, each after its length in four bytes. */
function framed(size: number): Buffer {
  const frames = Array.from(randomFloats(STREAM_BYTES / size), (random, i) => {
    const frame = Buffer.alloc(4 + Math.round(size * (0.8 + 0.4 * random)), i)
    frame.writeUInt32BE(frame.length - 4)
    return frame
  })
  return Buffer.concat(frames)
}

type Parser = (onFrame: (frame: Uint8Array) => void) => (chunk: Buffer) => void

const PARSERS = {
  ringlet(onFrame) {
    const ring = new ByteRing(CAPACITY)
    // As the lists below, it reads each length once.
    let size = -1
    return (chunk) => {
      ring.write(chunk)
      while (ring.length >= 4) {
        if (size < 0) size = ring.peekUInt32BE()
        if (ring.length < 4 + size) break
        ring.skip(4)
        onFrame(ring.readView(size)!)
        size = -1
      }
    }
  },
  bl(onFrame) {
    const list = new BufferList()
    let size = -1
    return (chunk) => {
      list.append(chunk)
      while (list.length >= 4) {
        if (size < 0) size = list.readUInt32BE(0)
        if (list.length < 4 + size) break
        onFrame(list.slice(4, 4 + size))
        list.consume(4 + size)
        size = -1
      }
    }
  },
  uint8arraylist(onFrame) {
    const list = new Uint8ArrayList()
    let size = -1
    return (chunk) => {
      list.append(chunk)
      while (list.length >= 4) {
        if (size < 0) size = list.getUint32(0)
        if (list.length < 4 + size) break
        onFrame(list.subarray(4, 4 + size))
        list.consume(4 + size)
        size = -1
      }
    }
  },
  'Buffer.concat'(onFrame) {
    let rest: Buffer = Buffer.alloc(0)
    return (chunk) => {
      const bytes = rest.length === 0 ? chunk : Buffer.concat([rest, chunk])
      rest = bytes.subarray(eachFrame(bytes, 0, bytes.length, onFrame))
    }
  },
  'one compacted Buffer'(onFrame) {
    const bytes = Buffer.allocUnsafe(CAPACITY)
    let [start, end] = [0, 0]
    return (chunk) => {
      if (start === end || end + chunk.length > CAPACITY) {
        bytes.copyWithin(0, start, end)
        end -= start
        start = 0
      }
      bytes.set(chunk, end)
      end += chunk.length
      start = eachFrame(bytes, start, end, onFrame)
    }
  },
  'doubling buffer'(onFrame) {
    let bytes = Buffer.allocUnsafe(4096)
    let [start, end] = [0, 0]
    return (chunk) => {
      if (end + chunk.length > bytes.length) {
        const needed = end - start + chunk.length
        const target = 2 * needed <= bytes.length ? bytes : Buffer.allocUnsafe(2 * Math.max(needed, bytes.length))
        end = bytes.copy(target, 0, start, end)
        start = 0
        bytes = target
      }
      bytes.set(chunk, end)
      end += chunk.length
      start = eachFrame(bytes, start, end, onFrame)
    }
  },
} satisfies Record<string, Parser>

/** Returns where the first incomplete frame starts. */
function eachFrame(bytes: Buffer, start: number, end: number, onFrame: (frame: Uint8Array) => void): number {
  while (end - start >= 4) {
    const next = start + 4 + bytes.readUInt32BE(start)
    if (next > end) break
    onFrame(bytes.subarray(start + 4, next))
    start = next
  }
  return start
}

type Peer = keyof typeof PARSERS

const LISTS: Peer[] = ['bl', 'uint8arraylist']
const COMPACTED = 'one compacted Buffer'

const chunkName = (size: number): string => (size === PACKET ? '1,460-byte chunks' : '64 KiB chunks')

function frames(name: string, size: number, chunkSize: number, targets: Target[]): Case {
  const contenders = mapValues<Parser, Contender>(PARSERS, (parser) => () => {
    const chunks = chunksOf(framed(size), chunkSize)
    const tally = { total: 0 }
    const feed = parser((frame) => (tally.total += frame.length + frame[frame.length - 1]))
    return () => {
      tally.total = 0
      for (const chunk of chunks) feed(chunk)
      return tally.total
    }
  })
  const pick = (...peers: Peer[]): Contenders => Object.fromEntries(peers.map((peer) => [peer, contenders[peer]]))
  return {
    title: `${name} frames as views, ${chunkName(chunkSize)}`,
    units: STREAM_BYTES / size,
    unit: 'frame',
    targets,
    ringlet: contenders.ringlet,
    libraries: pick(...LISTS),
    // Concatenating large frames takes quadratic time.
    byHand: pick(COMPACTED, size > 100 ? 'doubling buffer' : 'Buffer.concat'),
  }
}

export const LINES = 40_000

export function logText(): Buffer {
  const line = (random: number, i: number): string =>
    `2026-01-01T00:00:00.000Z INFO request ${i} GET /items/${'x'.repeat(random * 60)} 200 ${random.toFixed(3)} ms\n`
  return Buffer.from(Array.from(randomFloats(LINES), line).join(''))
}

/** Each is handed the chunks directly. The streams that split2 and readline need are compared with `lines`. */
function lines(chunkSize: number): Case {
  const splitting =
    (makeSplitter: () => (chunk: Buffer) => string[]): Contender =>
    () => {
      const [input, split] = [chunksOf(logText(), chunkSize), makeSplitter()]
      return () => {
        let total = 0
        for (const chunk of input) for (const line of split(chunk)) total += line.length
        return total
      }
    }
  return {
    title: `readLines, ${chunkName(chunkSize)}`,
    units: LINES,
    unit: 'line',
    targets: [target(1, 1.5, 'StringDecoder and split')],
    ringlet: splitting(() => {
      const ring = new ByteRing(CAPACITY)
      return (chunk) => {
        ring.write(chunk)
        return ring.readLines()
      }
    }),
    byHand: {
      'StringDecoder and split': splitting(() => {
        const decoder = new StringDecoder()
        let rest = ''
        return (chunk) => {
          const parts = decoder.write(chunk).split('\n')
          parts[0] = rest + parts[0]
          rest = parts.pop()!
          return parts
        }
      }),
    },
  }
}

const RECORDS = 200_000
const BACKLOG = 500

const records: Case = {
  title: '64-byte records through claim and view',
  units: RECORDS,
  unit: 'record',
  targets: [target(1.5, 3, 'array of Buffers')],
  ringlet: () => {
    const ring = new RecordRing(64, 1000)
    ring.pushAll(Buffer.alloc(64 * BACKLOG))
    return () => {
      let total = 0
      for (let i = 0; i < RECORDS; i++) {
        ring.claim()!.writeUInt32LE(i, 60)
        ring.commit()
        total += ring.view(0)!.readUInt32LE(60)
        ring.removeFirst(1)
      }
      return total
    }
  },
  byHand: {
    'array of Buffers': () => {
      const queue: Buffer[] = Array.from({ length: BACKLOG }, () => Buffer.alloc(64))
      return () => {
        let total = 0
        for (let i = 0; i < RECORDS; i++) {
          const record = Buffer.allocUnsafe(64)
          record.writeUInt32LE(i, 60)
          queue.push(record)
          total += queue.shift()!.readUInt32LE(60)
        }
        return total
      }
    },
  },
}

export const bytes: Case[] = [
  {
    ...frames('100-byte', 100, PACKET, [
      target(3, 5, ...LISTS),
      target(1.3, 2, 'Buffer.concat'),
      target(1.3, 2, COMPACTED),
    ]),
    chart: 'Parse 100-byte frames from packets',
  },
  frames('100-byte', 100, BLOCK, [target(3, 5, ...LISTS), target(1.3, 2, COMPACTED)]),
  frames('16 kB', 16_000, PACKET, [target(3, 8, ...LISTS)]),
  frames('16 kB', 16_000, BLOCK, []),
  frames('500 kB', 500_000, PACKET, [target(3, 8, ...LISTS)]),
  frames('500 kB', 500_000, BLOCK, []),
  lines(PACKET),
  lines(BLOCK),
  records,
]
