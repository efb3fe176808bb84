// Ways to get numbered messages from a far thread or process to this one. Every receiver checks the order.
import type { ChildProcess } from 'node:child_process'
import { once } from 'node:events'
import { connect, createServer, type Socket } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { parentPort, type Worker } from 'node:worker_threads'
import { RingBuffer } from 'ringbuf.js'
import { ByteRing, Channel, type Receiver, type ValueReceiver } from 'ringlet'

const CAPACITY = 2 ** 20
const BATCH = 64

export const socketPath: string = join(tmpdir(), `ringlet-bench-${process.pid}`)

export interface Order {
  size: number
  /** A channel's name, a socket's path or a SharedArrayBuffer. */
  address?: unknown
}

/** Takes `count` messages, which the far side has just been told to send. */
type Take = (count: number) => unknown

export interface Transport {
  /** Returns the address for the far side, and how to receive once that has been started. */
  near(size: number): [address: unknown, attach: (far: Worker | ChildProcess) => Take | Promise<Take>]
  far(order: Order): (count: number) => unknown
}

const numberAt = (bytes: Uint8Array, at: number): number =>
  bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24)

let expected = 0

/** How many messages have come, each in its turn. */
export const countChecked = (): number => expected

function check(bytes: Uint8Array, at = 0): void {
  if (numberAt(bytes, at) !== expected++) throw new Error(`message ${expected - 1} is out of order`)
}

let next = 0

function numbered(message: Uint8Array, at = 0): Uint8Array {
  const number = next++
  message[at] = number
  message[at + 1] = number >> 8
  message[at + 2] = number >> 16
  message[at + 3] = number >> 24
  return message
}

function channel(take: (receiver: Receiver, until: number) => unknown): Transport['near'] {
  return () => {
    const created = Channel.create({ capacity: CAPACITY })
    const receiver = created.receiver()
    return [created.name, () => (count) => take(receiver, expected + count)]
  }
}

/** Resolves once the messages that `subscribe` hands over reach the count. */
function evented<M = Uint8Array>(
  subscribe: (onMessage: (message: M) => void) => void,
  verify: (message: M) => void,
): Take {
  let [until, done] = [0, (): void => {}]
  subscribe((message) => {
    verify(message)
    if (expected === until) done()
  })
  return (count) => new Promise<void>((resolve) => ([until, done] = [expected + count, resolve]))
}

const messages: Transport['near'] = () => [
  undefined,
  (far) => evented((onMessage) => far.on('message', onMessage), check),
]

function ringbuf(batch: number): Transport {
  return {
    near(size) {
      const memory = RingBuffer.getStorageForCapacity(CAPACITY, Uint8Array)
      const [ring, block] = [new RingBuffer(memory, Uint8Array), new Uint8Array(size * batch)]
      const take: Take = (count) => {
        for (const until = expected + count; expected < until;) {
          for (let at = 0, end = ring.pop(block); at < end; at += size) check(block, at)
        }
      }
      return [memory, () => take]
    },
    far({ size, address }) {
      const ring = new RingBuffer(address as SharedArrayBuffer, Uint8Array)
      const message = new Uint8Array(size)
      return (count) => {
        // It has no way to sleep, so both sides spin.
        for (let sent = 0, room = 0; sent < count; sent++, room -= size) {
          while (room < size) room = ring.availableWrite()
          ring.push(numbered(message))
        }
      }
    },
  }
}

/** What one would write on a SharedArrayBuffer: messages after their lengths, and a receiver that does not block. */
const handWritten: Transport = {
  near() {
    const memory = new SharedArrayBuffer(CAPACITY + 256)
    const [words, bytes] = [new Int32Array(memory), new Uint8Array(memory)]
    const { waitAsync } = Atomics as unknown as {
      waitAsync(words: Int32Array, at: number, value: number): { value: unknown }
    }
    const take: Take = async (count) => {
      for (let until = expected + count, read = words[READ]; expected < until;) {
        const write = Atomics.load(words, WRITE)
        if (write === read) {
          Atomics.store(words, ASLEEP, 1)
          if (Atomics.load(words, WRITE) === read) await waitAsync(words, ASLEEP, 1).value
        }
        for (let size; read !== write; read = (read + stepFor(read, size)) | 0) {
          size = words[(read & (CAPACITY - 1)) >> 2]
          const start = startFor(read, size)
          check(bytes.subarray(start, start + size))
        }
        Atomics.store(words, READ, read)
        Atomics.notify(words, READ)
      }
    }
    return [memory, () => take]
  },
  far({ size, address }) {
    const memory = address as SharedArrayBuffer
    const [words, bytes, message] = [new Int32Array(memory), new Uint8Array(memory), new Uint8Array(size)]
    return (count) => {
      for (let sent = 0, write = words[WRITE], read = Atomics.load(words, READ); sent < count; sent++) {
        const next = (write + stepFor(write, size)) | 0
        for (; ((next - read) | 0) > CAPACITY; read = Atomics.load(words, READ)) Atomics.wait(words, READ, read)
        words[(write & (CAPACITY - 1)) >> 2] = size
        bytes.set(numbered(message), startFor(write, size))
        Atomics.store(words, WRITE, (write = next))
        if (words[ASLEEP] && Atomics.exchange(words, ASLEEP, 0)) Atomics.notify(words, ASLEEP)
      }
    }
  },
}

const [WRITE, ASLEEP, READ] = [0, 16, 32].map((word) => CAPACITY / 4 + word)

/** A message that would pass the end starts over at the first byte. */
function startFor(position: number, size: number): number {
  const start = (position & (CAPACITY - 1)) + 4
  return start + size > CAPACITY ? 0 : start
}

function stepFor(position: number, size: number): number {
  return ((size + 3) & ~3) + (startFor(position, size) === 0 ? CAPACITY - (position & (CAPACITY - 1)) : 4)
}

type Event = ReturnType<typeof nextEvent>

function nextEvent(): { id: number; method: string; path: string; status: number; ms: number; cached: boolean } {
  const id = next++
  return { id, method: 'GET', path: `/items/${id & 1023}`, status: 200, ms: (id & 255) / 8, cached: (id & 1) === 0 }
}

function nextRichEvent(): { id: number; at: Date; tags: Map<string, number> } {
  const id = next++
  return {
    id,
    at: new Date(id),
    tags: new Map([
      ['status', 200],
      ['bytes', id & 1023],
    ]),
  }
}

function checkEvent({ id }: Pick<Event, 'id'>): void {
  if (id !== expected++) throw new Error(`object ${expected - 1} is out of order`)
}

const values =
  (
    take: (receiver: ValueReceiver<Event>, until: number) => unknown,
    codec: 'json' | 'v8' = 'json',
  ): Transport['near'] =>
  () => {
    const created = Channel.create({ capacity: CAPACITY })
    const receiver = created.receiver<Event>({ codec })
    return [created.name, () => (count) => take(receiver, expected + count)]
  }

const awaiting = channel(async (receiver, until) => {
  for await (const message of receiver) {
    check(message)
    if (expected === until) break
  }
})

/** 20,000 a second: `burst` at a time, with the sender asleep in between. */
function steadily(burst: number, send: () => unknown): (count: number) => Promise<void> {
  const nothing = new Int32Array(new SharedArrayBuffer(4))
  return async (count) => {
    const start = performance.now()
    for (let sent = 0; sent < count;) {
      for (const end = sent + burst; sent < end; sent++) await send()
      const left = start + sent / 20 - performance.now()
      if (left > 0 && burst > 1) await setTimeout(1)
      else if (left > 0) Atomics.wait(nothing, 0, 0, left)
    }
  }
}

function steady(burst: number): Record<'ringlet' | 'postMessage', Transport> {
  const message = new Uint8Array(64)
  return {
    ringlet: {
      near: awaiting,
      far({ address }) {
        const sender = Channel.open(address as string).sender()
        return steadily(burst, () => sender.send(numbered(message)))
      },
    },
    postMessage: { near: messages, far: () => steadily(burst, () => parentPort!.postMessage(numbered(message))) },
  }
}

export const TRANSPORTS = {
  'evenly by ringlet': steady(1).ringlet,
  'evenly by postMessage': steady(1).postMessage,
  'in bursts by ringlet': steady(20).ringlet,
  'in bursts by postMessage': steady(20).postMessage,

  'objects by await send and for await': {
    near: values(async (receiver, until) => {
      for await (const event of receiver) {
        checkEvent(event)
        if (expected === until) break
      }
    }),
    far({ address }) {
      const sender = Channel.open(address as string).sender({ codec: 'json' })
      return async (count) => {
        for (let i = 0; i < count; i++) await sender.send(nextEvent())
      }
    },
  },

  'objects by sendSync and poll': {
    near: values(async (receiver, until) => {
      while (expected < until && (await receiver.ready())) receiver.poll(checkEvent)
    }),
    far({ address }) {
      const sender = Channel.open(address as string).sender({ codec: 'json' })
      return (count) => {
        for (let i = 0; i < count; i++) sender.sendSync(nextEvent())
      }
    },
  },

  'objects by postMessage': {
    near: () => [undefined, (far) => evented<Event>((onMessage) => far.on('message', onMessage), checkEvent)],
    far: () => (count) => {
      for (let i = 0; i < count; i++) parentPort!.postMessage(nextEvent())
    },
  },

  'dates and maps by v8': {
    near: values(async (receiver, until) => {
      while (expected < until && (await receiver.ready())) receiver.poll(checkEvent)
    }, 'v8'),
    far({ address }) {
      const sender = Channel.open(address as string).sender({ codec: 'v8' })
      return (count) => {
        for (let i = 0; i < count; i++) sender.sendSync(nextRichEvent())
      }
    },
  },

  'dates and maps by postMessage': {
    near: () => [undefined, (far) => evented<Event>((onMessage) => far.on('message', onMessage), checkEvent)],
    far: () => (count) => {
      for (let i = 0; i < count; i++) parentPort!.postMessage(nextRichEvent())
    },
  },

  SharedArrayBuffer: handWritten,

  'sendSync and poll': {
    near: channel(async (receiver, until) => {
      while (expected < until && (await receiver.ready())) receiver.poll(check)
    }),
    far({ size, address }) {
      const [sender, message] = [Channel.open(address as string).sender(), new Uint8Array(size)]
      return (count) => {
        for (let i = 0; i < count; i++) sender.sendSync(numbered(message))
      }
    },
  },

  'trySendAll and pollRaw': {
    near: channel(async (receiver, until) => {
      while (expected < until && (await receiver.ready())) receiver.pollRaw(check)
    }),
    far({ size, address }) {
      const sender = Channel.open(address as string).sender()
      const batch = Array.from({ length: BATCH }, () => new Uint8Array(size))
      return (count) => {
        for (let i = 0; i < count; i += BATCH) {
          for (const message of batch) numbered(message)
          for (let sent = sender.trySendAll(batch); sent < BATCH; sent++) sender.sendSync(batch[sent])
        }
      }
    },
  },

  'await send and for await': {
    near: awaiting,
    far({ size, address }) {
      const [sender, message] = [Channel.open(address as string).sender(), new Uint8Array(size)]
      return async (count) => {
        for (let i = 0; i < count; i++) await sender.send(numbered(message))
      }
    },
  },

  postMessage: {
    near: messages,
    far({ size }) {
      const message = new Uint8Array(size)
      return (count) => {
        for (let i = 0; i < count; i++) parentPort!.postMessage(numbered(message))
      }
    },
  },

  'postMessage with a transfer': {
    near: messages,
    far:
      ({ size }) =>
      (count) => {
        for (let i = 0; i < count; i++) {
          const message = new Uint8Array(size)
          parentPort!.postMessage(numbered(message), [message.buffer])
        }
      },
  },

  'process.send': {
    near: messages,
    far({ size }) {
      const message = new Uint8Array(size)
      return async (count) => {
        for (let i = 1; i <= count; i++) {
          if (i % 256 > 0) process.send!(numbered(message))
          else await new Promise((resolve) => process.send!(numbered(message), resolve))
        }
      }
    },
  },

  'ringbuf.js': ringbuf(1),
  'ringbuf.js, reading in batches': ringbuf(BATCH),

  'Unix socket': {
    near() {
      const server = createServer().listen(socketPath)
      const attach = async (): Promise<Take> => {
        const [socket] = (await once(server, 'connection')) as [Socket]
        server.close()
        const ring = new ByteRing(CAPACITY)
        return evented(
          (onMessage) =>
            socket.on('data', (chunk: Buffer) => {
              ring.write(chunk)
              while (ring.length >= 4 && ring.length >= 4 + ring.peekUInt32LE())
                onMessage(ring.readView(ring.readUInt32LE())!)
            }),
          check,
        )
      }
      return [socketPath, attach]
    },
    far({ size, address }) {
      const socket = connect(address as string).on('error', () => process.exit())
      return async (count) => {
        for (let i = 0; i < count; i++) {
          const frame = Buffer.allocUnsafe(4 + size)
          if (!socket.write(numbered(frame, frame.writeUInt32LE(size)))) await once(socket, 'drain')
        }
      }
    },
  },
} satisfies Record<string, Transport>

export type TransportName = keyof typeof TRANSPORTS
