// Windows, queues and streams.
import { Writable } from 'node:stream'
import { AsyncQueue, frames, MessageRing, RollingWindow } from 'ringlet'
import { beside, LONG, way, type Line } from './line'
import { BUFFERS } from './messages'

const VALUES = Array.from({ length: 1000 }, (_, index) => ((index * 7919) % 1000) + 0.5)
const HUNDRED = VALUES.slice(0, 100)

function windows(): Line[] {
  const window = way('RollingWindow', () => {
    const made = new RollingWindow(1000)
    for (const value of [...HUNDRED, ...VALUES]) made.add(value)
    return made
  })
  const line = beside(
    window,
    way('a typed array', () => Float64Array.from(VALUES)),
    LONG,
  )
  const loop = beside(window, { ...window, name: 'a loop of add' }, LONG)
  return [
    ...Object.entries({ 'an Array': HUNDRED, 'a typed array': Float64Array.from(HUNDRED) }).map(([kind, values]) =>
      loop(
        `addAll: 100 of ${kind}`,
        (made) => (made.addAll(values), 1),
        (made) => {
          for (let index = 0; index < values.length; index++) made.add(values[index])
          return 1
        },
      ),
    ),
    line(
      'toArray, toJSON',
      (made) => made.toArray()[500],
      (values) => Array.from(values)[500],
    ),
    line(
      'iterator',
      (made) => Math.max(...made),
      (values) => Math.max(...values),
    ),
    line(
      'quantiles: after 1,000 values',
      (made) => (made.addAll(VALUES), made.quantiles([0, 1])[1]),
      (values) => (values.set(VALUES), values.sort()[999]),
    ),
  ]
}

function queues(): Line[] {
  const line = beside(
    way('AsyncQueue', () => new AsyncQueue<number>(1000)),
    way('Array', (): number[] => []),
    LONG,
  )
  return [
    line(
      'trySend, tryReceive: 100',
      (queue) => {
        for (const value of HUNDRED) queue.trySend(value)
        return HUNDRED.reduce((sum) => sum + queue.tryReceive()!, 0)
      },
      (list) => {
        for (const value of HUNDRED) list.push(value)
        return HUNDRED.reduce((sum) => sum + list.shift()!, 0)
      },
    ),
    line(
      'send, receive',
      async (queue, call) => (await queue.send(call), (await queue.receive())!),
      async (list, call) => (await list.push(call), (await list.shift())!),
      { calls: 2000 },
    ),
  ]
}

async function count(items: AsyncIterable<unknown>): Promise<number> {
  let seen = 0
  for await (const _ of items) seen++
  return seen
}

/** `endOf` gives the end of the frame that starts at an index. */
async function* split(wire: Buffer, endOf: (start: number) => number): AsyncGenerator<Buffer> {
  for (let start = 0; start < wire.length;) yield Buffer.from(wire.subarray(start, (start = endOf(start))))
}

function streams(): Line[] {
  const frame = Buffer.from(`$d${'.'.repeat(97)}\n`)
  const wire = (): Buffer => Buffer.concat(Array.from({ length: 600 }, () => frame))
  const line = beside(way('ringlet', wire), way('an async generator', wire), { calls: 5 })
  const size = (header: Buffer): number => header[1]
  const sized = (bytes: Buffer): Promise<number> => count(split(bytes, (start) => start + bytes[start + 1]))
  const sink = (write: (chunk: Buffer) => unknown): Writable =>
    new Writable({ write: (chunk: Buffer, _, done) => (write(chunk), done()) })
  const history = (): MessageRing => new MessageRing(2 ** 17)
  const writeAll = async (stream: Writable): Promise<number> =>
    BUFFERS.filter((chunk) => (stream.write(chunk), true)).length
  return [
    line('frames: of one size', (bytes) => count(frames(bytes, { size: 100 })), sized),
    line('frames: with a header', (bytes) => count(frames(bytes, { header: 2, size })), sized),
    line('frames: with two markers', (bytes) => count(frames(bytes, { header: 2, size, marker: ['$', '#'] })), sized),
    line(
      'frames: with a delimiter',
      (bytes) => count(frames(bytes, { delimiter: '\n' })),
      (bytes) => count(split(bytes, (start) => bytes.indexOf(10, start) + 1)),
    ),
    beside(
      way('MessageRing', () => history().writable()),
      way('a Writable that pushes', () =>
        sink(
          (
            (ring) => (chunk: Buffer) =>
              ring.push(chunk)
          )(history()),
        ),
      ),
      LONG,
    )('writable', writeAll, writeAll),
  ]
}

export const flows: Line[] = [...windows(), ...queues(), ...streams()]
