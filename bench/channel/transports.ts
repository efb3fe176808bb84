// Ways to get numbered messages from a far thread or process to this one. Every receiver checks the order.
import type { ChildProcess } from 'node:child_process'
import { once } from 'node:events'
import { connect, createServer, type Socket } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { parentPort, type Worker } from 'node:worker_threads'
import { RingBuffer } from 'ringbuf.js'
import { ByteRing, Channel, type Receiver } from 'ringlet'

const CAPACITY = 2 ** 20
const BATCH = 64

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
function evented(subscribe: (onMessage: (bytes: Uint8Array) => void) => void): Take {
  let [until, done] = [0, (): void => {}]
  subscribe((bytes) => {
    check(bytes)
    if (expected === until) done()
  })
  return (count) => new Promise<void>((resolve) => ([until, done] = [expected + count, resolve]))
}

const messages: Transport['near'] = () => [undefined, (far) => evented((onMessage) => far.on('message', onMessage))]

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

export const TRANSPORTS = {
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
    near: channel(async (receiver, until) => {
      for await (const message of receiver) {
        check(message)
        if (expected === until) break
      }
    }),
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
      const path = join(tmpdir(), `ringlet-bench-${process.pid}`)
      const server = createServer().listen(path)
      const attach = async (): Promise<Take> => {
        const [socket] = (await once(server, 'connection')) as [Socket]
        server.close()
        const ring = new ByteRing(CAPACITY)
        return evented((onMessage) =>
          socket.on('data', (chunk: Buffer) => {
            ring.write(chunk)
            while (ring.length >= 4 && ring.length >= 4 + ring.peekUInt32LE())
              onMessage(ring.readView(ring.readUInt32LE())!)
          }),
        )
      }
      return [path, attach]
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
