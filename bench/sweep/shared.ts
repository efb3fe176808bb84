// Channels and files.
import { once } from 'node:events'
import { Writable } from 'node:stream'
import { Worker } from 'node:worker_threads'
import { Channel, FileRing, type FileReader, type Receiver, type Sender } from 'ringlet'
import { newPath } from '../file/records'
import { beside, way, type Line } from './line'
import { BATCH, BUFFERS, TEXTS } from './messages'

const KINDS = Object.entries<(Buffer | string)[]>({ bytes: BUFFERS, text: TEXTS })

const ignore = (): void => {}

const sending = (sender: Sender): Writable =>
  new Writable({ write: (chunk: Buffer, _, done) => (sender.trySend(chunk), done()) })

/** Gives a step that writes 101 chunks to a stream over a sender, and counts what arrives. */
function feeding(streamOf: (sender: Sender) => Writable): () => Promise<number> {
  const channel = Channel.create()
  const stream = streamOf(channel.sender())
  const receiver = channel.receiver()
  return async () => {
    for (const chunk of BUFFERS) stream.write(chunk)
    await new Promise((written) => stream.write(BUFFERS[0], written))
    return receiver.pollRaw(ignore)
  }
}

function channels(): Line[] {
  const ends = way('Sender', (): [Sender, Receiver] => {
    const channel = Channel.create()
    return [channel.sender(), channel.receiver()]
  })
  const buffer = way('a Buffer', () => Buffer.alloc(2 ** 17))
  const view = (plain: Buffer, call: number): Buffer => plain.subarray(152 * (call & 511), 152 * (call & 511) + 150)
  return [
    ...KINDS.map(([kind, batch]) =>
      beside(ends, { ...ends, name: 'a loop of the single call' }, BATCH)(
        `trySendAll: 100, as ${kind}`,
        ([sender, receiver]) => sender.trySendAll(batch) + receiver.pollRaw(ignore),
        ([sender, receiver]) => {
          for (const message of batch) sender.trySend(message)
          return 100 + receiver.pollRaw(ignore)
        },
      ),
    ),
    beside(ends, buffer)(
      'trySend: and tryReceive',
      ([sender, receiver]) => (sender.trySend(BUFFERS[0]), receiver.tryReceive()!.length),
      (plain, call) => (plain.set(BUFFERS[0], 152 * (call & 511)), Buffer.from(view(plain, call)).length),
    ),
    beside(ends, buffer)(
      'claim, commit: and poll',
      ([sender, receiver]) => (sender.claim(150)!.fill(1), sender.commit(), receiver.poll(ignore)),
      (plain, call) => (view(plain, call).fill(1), view(plain, call)[0]),
    ),
    beside(
      way('Sender', () => feeding((sender) => sender.writable())),
      way('a Writable that sends', () => feeding(sending)),
      { calls: 20 },
    )(
      'writable',
      (feed) => feed(),
      (feed) => feed(),
    ),
  ]
}

const ECHO = `
  const { parentPort, workerData: [module, there, back] } = require('node:worker_threads')
  if (module === undefined) parentPort.on('message', (value) => parentPort.postMessage(value))
  else {
    const { Channel } = require(module)
    const sender = Channel.open(back).sender({ codec: 'v8' })
    const receiver = Channel.open(there).receiver({ codec: 'v8' })
    void (async () => { for await (const value of receiver) await sender.send(value) })()
  }`

interface Value {
  id: number
  samples: Float64Array
}

function roundTrips(): Line[] {
  const throughChannels = way('Sender', () => {
    const [there, back] = Array.from({ length: 2 }, () => Channel.create({ capacity: 2 ** 22 }))
    new Worker(ECHO, { eval: true, workerData: [require.resolve('ringlet'), there.name, back.name] }).unref()
    const sender = there.sender<Value>({ codec: 'v8' })
    const receiver = back.receiver<Value>({ codec: 'v8' })
    return async (value: Value): Promise<Value> => (await sender.send(value), (await receiver.receive())!)
  })
  const throughPort = way('postMessage', () => {
    const worker = new Worker(ECHO, { eval: true, workerData: [] })
    return async (value: Value): Promise<Value> => (
      worker.postMessage(value),
      (await once(worker, 'message'))[0] as Value
    )
  })
  return Object.entries({ '64 KiB': 2 ** 13, '1 MiB': 2 ** 17 }).map(([size, length]) => {
    const value = { id: 1, samples: new Float64Array(length) }
    const trip = async (echo: (value: Value) => Promise<Value>): Promise<number> => (await echo(value)).samples.length
    const line = beside(throughChannels, throughPort, { calls: 10, must: 0.5, aim: 1 })
    return { ...line(`send: a round trip of ${size} through 'v8'`, trip, trip), usesThreads: true }
  })
}

const WAITING = 2000

function files(): Line[] {
  const log = way('FileRing', () => FileRing.open(newPath(), { capacity: 2 ** 24, syncAfter: Infinity }))
  const reading = (consumer?: string) => (): FileReader<Buffer> => {
    const ring = FileRing.open(newPath(), { capacity: 2 ** 20, consumers: ['jobs'] })
    for (let count = 0; count < WAITING; count++) ring.push(BUFFERS[0])
    ring.syncSync()
    return FileRing.read(ring.path, { consumer })
  }
  const plainLoop = (reader: FileReader<Buffer>): number => {
    let seen = 0
    reader.seek(0)
    for (const _ of reader) seen++
    return seen
  }
  const line = beside(way('FileReader', reading('jobs')), way("a plain reader's for…of", reading()), { calls: 2 })
  return [
    ...KINDS.map(([kind, batch]) =>
      beside(log, { ...log, name: 'a loop of the single call' }, BATCH)(
        `pushAll: 100, as ${kind}`,
        (ring) => ring.pushAll(batch),
        (ring) => {
          for (const record of batch) ring.push(record)
          return 100
        },
      ),
    ),
    beside(log, { ...log, name: 'push' })(
      'send: with room',
      (ring) => ring.send(BUFFERS[0]).then(() => 1),
      (ring) => Number(ring.push(BUFFERS[0])),
    ),
    line(
      "asyncIterator, seek: a consumer's for await",
      async (reader) => {
        let seen = 0
        reader.seek(0)
        for await (const _ of reader) if (++seen === WAITING) break
        return seen
      },
      plainLoop,
    ),
    line(
      "receiveMany: a consumer's batches of 100",
      async (reader) => {
        let seen = 0
        for (reader.seek(0); seen < WAITING;) seen += (await reader.receiveMany(100))!.length
        return seen
      },
      plainLoop,
    ),
  ]
}

export const shared: Line[] = [...channels(), ...roundTrips(), ...files()]
