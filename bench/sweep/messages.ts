// MessageRing, with 1,000 messages of 150 bytes. Each ring is full, and has wrapped.
import { MessageRing } from 'ringlet'
import { beside, way, type Line, type Terms } from './line'

const SIZE = 150
const COUNT = 1000

export const TEXTS = Array.from({ length: 100 }, (_, index) => String(index).padEnd(SIZE, '.'))
export const BUFFERS = TEXTS.map((text) => Buffer.from(text))

export const BATCH: Terms = { calls: 20, must: 1, aim: 2 }
const READING: Terms = { calls: 5, must: 0.7, aim: 1 }

/** The messages side by side in one Buffer, as a history that is written by hand has them. */
class PlainHistory<T> {
  readonly bytes = Buffer.concat(Array.from({ length: COUNT }, (_, index) => BUFFERS[index % 100]))
  readonly starts = Uint32Array.from({ length: COUNT + 1 }, (_, index) => SIZE * index)

  constructor(readonly asText: boolean) {}

  put(message: string | Buffer, index: number): void {
    if (typeof message === 'string') this.bytes.write(message, this.starts[index])
    else this.bytes.set(message, this.starts[index])
  }

  /** Copies, since the ring goes on. */
  slice(from: number, to: number): T[] {
    const { starts } = this
    const origin = this.asText ? 0 : starts[from]
    const bytes = this.asText ? this.bytes : Buffer.from(this.bytes.subarray(origin, starts[to]))
    if (to - from === 1 && !this.asText) return [bytes as T]
    const messages: T[] = []
    for (let index = from; index < to; index++) {
      const start = starts[index] - origin
      const end = starts[index + 1] - origin
      messages.push((this.asText ? bytes.toString('utf8', start, end) : bytes.subarray(start, end)) as T)
    }
    return messages
  }
}

function count(items: Iterable<unknown>): number {
  let seen = 0
  for (const _ of items) seen++
  return seen
}

function of<T extends string | Buffer>(kind: 'text' | 'bytes', batch: T[]): Line[] {
  const ring = way('MessageRing', () => {
    const options = { codec: kind === 'text' ? kind : undefined } as { codec: 'text' }
    const messages = new MessageRing(COUNT * (SIZE + 8), options) as unknown as MessageRing<T, T>
    for (let index = 0; index < COUNT + 300; index++) messages.push(batch[index % 100])
    return messages
  })
  const line = beside(
    ring,
    way('cutting up one Buffer', () => new PlainHistory<T>(kind === 'text')),
  )
  const loop = beside(ring, { ...ring, name: 'a loop of the single call' }, BATCH)
  return [
    loop(
      `pushAll: 100, as ${kind}`,
      (messages) => messages.pushAll(batch),
      (messages) => {
        for (const message of batch) messages.push(message)
        return 100
      },
    ),
    loop(
      `shiftMany: 100, as ${kind}`,
      (messages) => messages.shiftMany(100).length + messages.pushAll(batch),
      (messages) => {
        const taken: T[] = []
        while (taken.length < 100) taken.push(messages.shift()!)
        return taken.length + messages.pushAll(batch)
      },
    ),
    line(
      `shift, push: as ${kind}`,
      (messages) => Number(messages.push(messages.shift()!)),
      (plain, call) => (plain.put(plain.slice(call & 511, (call & 511) + 1)[0], call & 255), 1),
    ),
    line(
      `at: as ${kind}`,
      (messages, call) => messages.at(call & 511)!.length,
      (plain, call) => plain.slice(call & 511, (call & 511) + 1)[0].length,
    ),
    line(
      `toArray, toJSON: as ${kind}`,
      (messages) => messages.toArray().length,
      (plain) => plain.slice(0, COUNT).length,
      READING,
    ),
    line(
      `slice: 100, as ${kind}`,
      (messages) => messages.slice(650, 750).length,
      (plain) => plain.slice(650, 750).length,
      { ...READING, calls: 40 },
    ),
    line(
      `since: one, as ${kind}`,
      (messages) => messages.since(messages.next - 1).items.length,
      (plain) => plain.slice(COUNT - 1, COUNT).length,
      { ...READING, calls: 2000 },
    ),
    line(
      `iterator: as ${kind}`,
      (messages) => count(messages),
      (plain) => count(plain.slice(0, COUNT)),
      { calls: 5 },
    ),
    line(
      `reader: for…of, as ${kind}`,
      (messages) => count(messages.reader()),
      (plain) => count(plain.slice(0, COUNT).map((value, sequence) => ({ value, sequence }))),
      { calls: 5 },
    ),
    line(
      `reader: receiveMany, as ${kind}`,
      async (messages) => (await messages.reader().receiveMany(COUNT))!.length,
      async (plain) => plain.slice(0, COUNT).map((value, sequence) => ({ value, sequence })).length,
      { calls: 5 },
    ),
  ]
}

function views(): Line[] {
  const line = beside(
    way('MessageRing', () => new MessageRing(COUNT * (SIZE + 8))),
    way('a Buffer', () => Buffer.alloc(COUNT * SIZE)),
  )
  const view = (plain: Buffer, index: number): Buffer => plain.subarray(SIZE * index, SIZE * (index + 1))
  return [
    line(
      'claim, commit, view',
      (messages) => (messages.claim(SIZE)!.fill(1), messages.commit(), messages.view(-1)![0]),
      (plain, call) => (view(plain, call & 511).fill(1), view(plain, call & 511)[0]),
    ),
    line(
      'setCapacity: to half the size, with 500 messages',
      (messages) => {
        if (messages.length === 0) for (let batch = 0; batch < 5; batch++) messages.pushAll(BUFFERS)
        messages.setCapacity((COUNT / 2) * (SIZE + 8))
        messages.setCapacity(COUNT * (SIZE + 8))
        return messages.length
      },
      (plain) => Buffer.from(plain.subarray(0, (COUNT / 2) * SIZE)).length / SIZE,
      { calls: 40 },
    ),
  ]
}

export const messages: Line[] = [...of('bytes', BUFFERS), ...of('text', TEXTS), ...views()]
