// Messages between threads and processes.
import { execFileSync, fork } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { Worker } from 'node:worker_threads'
import { Channel } from 'ringlet'
import { cpuTime, ECHOES, tell, type Echo, type EchoName, type Far } from '../channel/echoes'
import type { Job } from '../channel/far'
import { countChecked, TRANSPORTS, type Transport, type TransportName } from '../channel/transports'
import { measured, target, type Case, type Contender, type Contenders, type Figures, type Target } from '../harness'

const FAR = join(__dirname, '../channel/far.js')
const NATIVE = join(__dirname, '../../../target/release/examples/native-channel')

type Kind = 'threads' | 'processes'

function start(kind: Kind, job: Job): Far {
  const far = kind === 'threads' ? new Worker(FAR, { execArgv: [] }) : fork(FAR, { serialization: 'advanced' })
  tell(far, job)
  return far
}

const countFor = (size: number): number => (size <= 64 ? 2 ** 15 : size <= 4096 ? 2 ** 13 : 2 ** 10)
const wallTime = (): number => performance.now() * 1e6

function through(transport: TransportName, size: number, kind: Kind = 'threads', clock = wallTime): Contender {
  const count = clock === wallTime ? countFor(size) : 4000
  return async () => {
    const [address, attach] = (TRANSPORTS[transport] as Transport).near(size)
    const far = start(kind, { transport, size, address })
    const take = await attach(far)
    const pass = async (): Promise<Figures> => {
      const [checked, before] = [countChecked(), clock()]
      tell(far, count)
      await take(count)
      return measured((clock() - before) / count, countChecked() - checked)
    }
    // The far side's start must not use up the warm-up, and V8's compiling must not count as the messages' CPU time.
    for (let i = 0; i < (clock === wallTime ? 1 : 7); i++) await pass()
    return pass
  }
}

const each = { units: 1, unit: 'message', selfTimed: true }

function floods(size: number): Case[] {
  const sizeName = size < 1024 ? `${size} bytes` : `${size / 1024} KiB`
  const by = (kind: Kind, ...names: TransportName[]): Contenders =>
    Object.fromEntries(names.map((name) => [name, through(name, size, kind)]))
  const flood = (kind: Kind, way: TransportName, targets: Target[], peers: Partial<Case>): Case => ({
    ...each,
    title: `${kind}, ${way}, ${sizeName}`,
    ringlet: through(way, size, kind),
    targets: size === 64 ? targets : [],
    ...peers,
  })
  const byHand = by('threads', 'SharedArrayBuffer')
  const single = flood('threads', 'sendSync and poll', [target(15, 40, 'postMessage'), target(1.5, 3, 'ringbuf.js')], {
    libraries: by('threads', 'postMessage', 'ringbuf.js'),
    byHand,
    reference: { 'Rust alone': () => () => Number(execFileSync(NATIVE, [String(size), String(16 * countFor(size))])) },
  })
  const awaited = flood('threads', 'await send and for await', [target(4, 10, 'postMessage')], {
    libraries: size === 64 ? by('threads', 'postMessage') : by('threads', 'postMessage', 'postMessage with a transfer'),
  })
  if (size !== 64) return size === 65_536 ? [single, awaited] : [awaited]
  return [
    single,
    flood('threads', 'trySendAll and pollRaw', [target(3, 6, 'ringbuf.js')], {
      libraries: by('threads', 'ringbuf.js', 'ringbuf.js, reading in batches'),
      byHand,
    }),
    awaited,
    flood('processes', 'sendSync and poll', [target(50, 150, 'process.send')], {
      libraries: by('processes', 'process.send'),
      byHand: by('processes', 'Unix socket'),
      chart: 'Stream messages to another process',
    }),
  ]
}

function objects(way: 'await send and for await' | 'sendSync and poll', must: number, aim: number): Case {
  return {
    ...each,
    title: `threads, ${way}, objects of six fields`,
    ringlet: through(`objects by ${way}`, 64),
    libraries: { postMessage: through('objects by postMessage', 64) },
    targets: [target(must, aim, 'postMessage')],
  }
}

function steady(pace: 'evenly' | 'in bursts'): Case {
  return {
    ...each,
    title: `CPU time at 20,000 messages a second, ${pace}`,
    ringlet: through(`${pace} by ringlet`, 64, 'threads', cpuTime),
    libraries: { postMessage: through(`${pace} by postMessage`, 64, 'threads', cpuTime) },
    targets: [target(1, 2, 'postMessage')],
  }
}

async function cpuOfBoth(far: Far): Promise<number> {
  if (far instanceof Worker) return cpuTime()
  tell(far, 'cpu')
  return cpuTime() + ((await once(far, 'message')) as [number])[0]
}

/** With a `pause`, both sides have gone to sleep before each trip. The CPU time includes that timer. */
function trips(echo: EchoName, kind: Kind, pause: boolean): Contender {
  return async () => {
    const [address, attach] = (ECHOES[echo] as Echo).near()
    const far = start(kind, { echo, address })
    const [trip, message, times] = [await attach(far), new Uint8Array(64), new Float64Array(pause ? 200 : 2000)]
    const pass = async (): Promise<Figures> => {
      const cpuBefore = await cpuOfBoth(far)
      let total = 0
      for (let i = 0; i < times.length; i++) {
        if (pause) await setTimeout(1)
        message[0] = i
        const before = wallTime()
        const reply = (await trip(message))![0]
        if (reply !== message[0]) throw new Error('a reply is out of order')
        times[i] = wallTime() - before
        total += reply
      }
      const cpu = ((await cpuOfBoth(far)) - cpuBefore) / times.length
      return measured(
        { median: times.sort()[times.length / 2], p99: times[0.99 * times.length], 'CPU time': cpu },
        total,
      )
    }
    // As a service that has been running for a while: V8 has compiled both the busy paths and the idle ones.
    for (let i = 0; i < 10_000; i++) await trip(message)
    for (let i = 0; i < 6; i++) await pass()
    return pass
  }
}

function roundTrips(kind: Kind, pause: boolean): Case {
  const [builtIn, sockets] =
    kind === 'threads' ? (['postMessage', []] as const) : (['process.send', ['Unix socket']] as const)
  const goal = (figure: string, must: number, aim: number): Target => ({
    ...target(must, aim, builtIn, ...sockets),
    figure,
  })
  return {
    ...each,
    title: `${kind}, awaited round trip${pause ? ' after a 1 ms pause' : ''}`,
    unit: 'trip',
    ringlet: trips('ringlet', kind, pause),
    libraries: { [builtIn]: trips(builtIn, kind, pause) },
    byHand: Object.fromEntries(sockets.map((name) => [name, trips(name, kind, pause)])),
    targets: pause
      ? [goal('median', 1, 1.5), goal('p99', 0.9, 1.3), goal('CPU time', 0.9, 1.3)]
      : [goal('median', 1, 3), goal('p99', 1, 3)],
  }
}

const idle: Case = {
  ...each,
  title: 'CPU time of 1,000 idle receivers (1% of a core is 10 ms)',
  unit: 'second',
  ringlet: () => {
    const senders = Array.from({ length: 1000 }, () => {
      const channel = Channel.create({ capacity: 4096 })
      void channel.receiver().receive()
      // Through a handle of its own, as another process would have, so that looking for its death takes a system call.
      return Channel.open(channel.name).sender()
    })
    Object.assign(globalThis, { senders })
    return async () => {
      const before = cpuTime()
      await setTimeout(600)
      return (cpuTime() - before) / 0.6
    }
  },
}

function growth(title: string, unit: string, count: number, work: (count: number) => unknown): Case {
  return {
    title: `${title}, ${count.toLocaleString('en')} at once`,
    units: count,
    unit,
    ringlet: () => async () => (await work(count), 0),
  }
}

function makeChannels(count: number): void {
  for (const channel of Array.from({ length: count }, () => Channel.create({ capacity: 4096 }))) channel.close()
}

async function abortWaits(count: number): Promise<void> {
  const [channel, controller] = [Channel.create(), new AbortController()]
  const receiver = channel.receiver()
  const waits = Array.from({ length: count }, () => receiver.receive({ signal: controller.signal }))
  controller.abort()
  await Promise.allSettled(waits)
  channel.close()
}

export const channelSizes: Case[] = [
  ...[100, 800].map((count) => growth('Channel: make and close', 'channel', count, makeChannels)),
  ...[50_000, 200_000].map((count) => growth('Channel: wait and abort', 'wait', count, abortWaits)),
]

export const channel: Case[] = [
  { ...roundTrips('threads', true), chart: 'Ask an idle worker thread, and get its answer' },
  roundTrips('processes', true),
  roundTrips('threads', false),
  steady('evenly'),
  steady('in bursts'),
  idle,
  { ...objects('await send and for await', 1.5, 3), chart: 'Stream objects to a worker thread' },
  objects('sendSync and poll', 2.5, 5),
  {
    ...each,
    title: "threads, sendSync and poll, objects with a Date and a Map, through 'v8'",
    ringlet: through('dates and maps by v8', 64),
    libraries: { postMessage: through('dates and maps by postMessage', 64) },
    targets: [target(0, 1, 'postMessage')],
  },
  ...[64, 4096, 65_536].flatMap(floods),
]
