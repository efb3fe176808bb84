// Ways to send a message to a far thread or process, and await its answer.
import type { ChildProcess } from 'node:child_process'
import { once } from 'node:events'
import { connect, createServer, type Socket } from 'node:net'
import { parentPort, Worker } from 'node:worker_threads'
import { Channel } from 'ringlet'
import { socketPath } from './transports'

export type Far = Worker | ChildProcess
export type RoundTrip = (message: Uint8Array) => Promise<Uint8Array | undefined>

export interface Echo {
  near(): [address: unknown, attach: (far: Far) => RoundTrip | Promise<RoundTrip>]
  /** Returns what handles the far side's built-in messages. */
  far(address: unknown): unknown
}

/** Of all this process's threads, in nanoseconds. */
export function cpuTime(): number {
  const { user, system } = process.cpuUsage()
  return (user + system) * 1000
}

export const tell = (far: Far, message: object | number | string): unknown =>
  far instanceof Worker ? far.postMessage(message) : far.send(message)

function evented(
  subscribe: (onReply: (reply: Uint8Array) => void) => void,
  send: (message: Uint8Array) => void,
): RoundTrip {
  let resolveTrip: (reply: Uint8Array) => void
  subscribe((reply) => resolveTrip(reply))
  return (message) =>
    new Promise((resolve) => {
      resolveTrip = resolve
      send(message)
    })
}

const builtIn: Echo = {
  near: () => [
    undefined,
    (far) =>
      evented(
        (onReply) => far.on('message', onReply),
        (message) => tell(far, message),
      ),
  ],
  far: () => (message: Uint8Array) => (parentPort ? parentPort.postMessage(message) : process.send!(message)),
}

export const ECHOES = {
  ringlet: {
    near() {
      const [out, back] = [Channel.create(), Channel.create()]
      const [sender, receiver] = [out.sender(), back.receiver()]
      const trip: RoundTrip = async (message) => {
        await sender.send(message)
        return receiver.receive()
      }
      return [[out.name, back.name], () => trip]
    },
    async far(address) {
      const [out, back] = (address as string[]).map((name) => Channel.open(name))
      const sender = back.sender()
      try {
        for await (const message of out.receiver()) await sender.send(message)
      } catch {
        // The measuring process has ended.
      }
    },
  },

  postMessage: builtIn,
  'process.send': builtIn,

  // It has no framing to pay for, since one small message is under way at a time.
  'Unix socket': {
    near() {
      const server = createServer().listen(socketPath)
      const attach = async (): Promise<RoundTrip> => {
        const [socket] = (await once(server, 'connection')) as [Socket]
        server.close()
        return evented(
          (onReply) => socket.on('data', onReply),
          (message) => socket.write(message),
        )
      }
      return [socketPath, attach]
    },
    far(address) {
      const socket = connect(address as string).on('error', () => process.exit())
      socket.on('data', (chunk: Buffer) => socket.write(chunk))
    },
  },
} satisfies Record<string, Echo>

export type EchoName = keyof typeof ECHOES
