// A typed array can be laid over every Buffer that is the caller's to keep.
import test from 'ava'
import { ByteRing, FileRing, frames, MessageRing, RecordRing } from 'ringlet'
import { pair } from '../support/channels'
import { fileOf } from '../support/files'
import { outcomeOf } from '../support/streams'

const BODIES = [1, 3, 2, 7, 101, 5, 255, 9].map((length) => Buffer.alloc(length, 1))
const joined = (encode) => [Buffer.concat(BODIES.map((body) => Buffer.from(encode(body))))]
const framed = (options, encode) => () => outcomeOf(frames(joined(encode), options))
const withHeader = [{ header: 2, size: (header) => header[1] + 2 }, (body) => [9, body.length, ...body]]
const raw = { codec: { encode: (bytes) => bytes, decode: (bytes) => bytes } }

async function recordsOf(options) {
  const path = fileOf([...BODIES, Buffer.alloc(40_001)], { capacity: 2 ** 18, ...options })
  const reader = FileRing.read(path)
  return reader.receiveMany(Infinity).then((batch) => (reader.close(), batch.map(({ value }) => value)))
}

function received(t, options) {
  const { sender, receiver } = pair(t, options)
  sender.trySendAll(BODIES)
  return BODIES.map(() => receiver.tryReceive())
}

const SOURCES = {
  'frames with a prefix': framed({ prefix: 'uint8' }, (body) => [body.length, ...body]),
  'many frames with a prefix': () => outcomeOf(frames(Buffer.alloc(40_000, 3), { prefix: 'uint8' })),
  'frames with a delimiter': framed({ delimiter: 0 }, (body) => [...body, 0]),
  'frames with a header': framed(...withHeader),
  'frames with a marker': framed({ ...withHeader[0], marker: 9 }, withHeader[1]),
  ByteRing() {
    const ring = new ByteRing(1024)
    ring.write(joined((body) => [...body, 0])[0])
    return [ring.read(1), ring.peek(3, 1), ring.peek(), ring.readUntil(0), ring.readUntil(0), ring.read(3), ring.read()]
  },
  RecordRing() {
    const ring = new RecordRing(3, 8)
    ring.pushAll(Buffer.alloc(21))
    return [ring.shift(), ring.pop(), ring.shift(), ...ring]
  },
  MessageRing() {
    const ring = new MessageRing(1024)
    ring.pushAll(BODIES)
    return [ring.shift(), ring.at(1), ...ring, ...ring.toArray(), ...ring.since(3).items, ...ring.shiftMany(9)]
  },
  Channel: (t) => [{}, { overflow: 'overwrite' }, raw, { codec: 'v8' }].flatMap((options) => received(t, options)),
  FileRing: async () => [...(await recordsOf({})), ...(await recordsOf({ times: true }))],
}

for (const [name, buffersOf] of Object.entries(SOURCES)) {
  test(`${name}: each Buffer starts at a multiple of 8`, async (t) => {
    const starts = (await buffersOf(t)).map(({ byteOffset }) => byteOffset % 8)
    t.deepEqual([starts.length > 5, new Set(starts)], [true, new Set([0])])
  })
}
