// Messages between threads and processes.
import { execFileSync, fork } from 'node:child_process'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { Worker } from 'node:worker_threads'
import { Channel } from 'ringlet'
import type { Job } from '../channel/far'
import { TRANSPORTS, type Transport, type TransportName } from '../channel/transports'
import type { Case, Contender } from '../harness'

const FAR = join(__dirname, '../channel/far.js')
const NATIVE = join(__dirname, '../../../target/release/examples/native-channel')

const countFor = (size: number): number => (size <= 64 ? 2 ** 16 : size <= 1024 ? 2 ** 14 : 2 ** 10)

function through(transport: TransportName, size: number, inProcess = false): Contender {
  return async () => {
    const [address, attach] = (TRANSPORTS[transport] as Transport).near(size)
    const far = inProcess ? fork(FAR, { serialization: 'advanced' }) : new Worker(FAR)
    const tell = (message: Job | number): unknown =>
      far instanceof Worker ? far.postMessage(message) : far.send(message)
    tell({ transport, size, address })
    const take = await attach(far)
    const count = countFor(size)
    return async () => {
      const start = performance.now()
      tell(count)
      await take(count)
      return ((performance.now() - start) * 1e6) / count
    }
  }
}

function flow(title: string, size: number, ringlet: Contender, peer: TransportName, target?: Case['target']): Case {
  const sizeName = size < 1024 ? `${size} bytes` : `${size / 1024} KiB`
  const peers = { [peer]: through(peer, size, peer === 'process.send') }
  return { title: `${title}, ${sizeName}`, units: 1, unit: 'message', selfTimed: true, target, ringlet, peers }
}

function flows(size: number): Case[] {
  const target = (must: number, aim: number): Case['target'] => (size === 64 ? [must, aim] : undefined)
  const [single, batched, awaited] = [
    'sendSync and poll',
    'trySendAll and pollRaw',
    'await send and for await',
  ] as const
  const rustAlone: Contender = () => () => Number(execFileSync(NATIVE, [String(size), String(16 * countFor(size))]))
  return [
    {
      ...flow(`threads, ${single}`, size, through(single, size), 'postMessage', target(15, 40)),
      beside: { 'Rust alone': rustAlone },
    },
    flow(`threads, ${single}`, size, through(single, size), 'ringbuf.js', target(1.5, 3)),
    {
      ...flow(`threads, ${batched}`, size, through(batched, size), 'ringbuf.js', target(3, 6)),
      beside: size === 64 ? { 'ringbuf.js, reading in batches': through('ringbuf.js, reading in batches', size) } : {},
    },
    {
      ...flow(`processes, ${single}`, size, through(single, size, true), 'process.send', target(50, 150)),
      beside: { 'Unix socket': through('Unix socket', size, true) },
    },
    flow(`threads, ${awaited}`, size, through(awaited, size), 'postMessage', target(4, 10)),
  ]
}

type RoundTrip = (message: Uint8Array) => Promise<Uint8Array | undefined>

function overChannels(): RoundTrip {
  const [out, back] = [Channel.create(), Channel.create()]
  new Worker(FAR).postMessage({ echo: [out.name, back.name] } satisfies Job)
  const [sender, receiver] = [out.sender(), back.receiver()]
  return async (message) => {
    await sender.send(message)
    return receiver.receive()
  }
}

function overPostMessage(): RoundTrip {
  const worker = new Worker(FAR)
  let onReply: (message: Uint8Array) => void
  worker.on('message', (message: Uint8Array) => onReply(message)).postMessage({ echo: 'postMessage' } satisfies Job)
  return (message) =>
    new Promise((resolve) => {
      onReply = resolve
      worker.postMessage(message)
    })
}

/** With a `pause`, both sides have gone to sleep before each trip. */
function roundTrips(name: string, q: number, pause: boolean): Case {
  const timed =
    (connect: () => RoundTrip): Contender =>
    () => {
      const [trip, message, times] = [connect(), new Uint8Array(64), new Float64Array(pause ? 100 : 2000)]
      return async () => {
        for (let i = 0; i < times.length; i++) {
          if (pause) await setTimeout(1)
          message[0] = i
          const start = performance.now()
          if ((await trip(message))![0] !== message[0]) throw new Error('a reply is out of order')
          times[i] = (performance.now() - start) * 1e6
        }
        return times.sort()[Math.floor(q * times.length)]
      }
    }
  return {
    title: `awaited round trip${pause ? ' after a pause' : ''}, ${name}`,
    units: 1,
    unit: 'trip',
    selfTimed: true,
    target: pause ? undefined : [1, 3],
    ringlet: timed(overChannels),
    peers: { postMessage: timed(overPostMessage) },
  }
}

const idle: Case = {
  title: 'CPU time of 32 idle receivers (1% of a core is 10 ms)',
  units: 1,
  unit: 'second',
  selfTimed: true,
  ringlet: () => {
    for (let i = 0; i < 32; i++) {
      const channel = Channel.create({ capacity: 4096 })
      Object.assign(channel.receiver().receive(), { sender: channel.sender() })
    }
    return async () => {
      const before = process.cpuUsage()
      await setTimeout(1000)
      const { user, system } = process.cpuUsage(before)
      return (user + system) * 1000
    }
  },
}

export const channel: Case[] = [
  ...flows(64),
  roundTrips('median', 0.5, false),
  roundTrips('p99', 0.99, false),
  roundTrips('median', 0.5, true),
  idle,
  ...[16, 1024, 65_536].flatMap(flows),
]
