// Thousands of small objects of each class: what one weighs, and what a call costs when they are used in turn.
import incrmmeanstdev from '@stdlib/stats-incr-mmeanstdev'
import { BufferList } from 'bl'
import Denque from 'denque'
import FastFifo from 'fast-fifo'
import { CircularBuffer } from 'mnemonist'
import { PassThrough } from 'node:stream'
import { setTimeout } from 'node:timers/promises'
import { AsyncQueue, ByteRing, Ring, RollingWindow, TypedRing } from 'ringlet'
import { mapValues, measured, randomPicks, settled, target, type Case, type Contender } from '../harness'
import { becomeBusy } from './service'

/** How to make one object, and to use it for the `step`th time. `use` returns a part of the checksum. */
interface Subject<S = unknown> {
  make(): S
  use(subject: S, step: number): number
}

const subject = <S>(make: () => S, use: Subject<S>['use']): Subject => ({ make, use }) as Subject

/** The first is ringlet, and one whose name starts with "a" or "an" and a space is written by hand. */
function caseOf(title: string, unit: string, contenders: Record<string, Contender>): Omit<Case, 'units'> {
  const { ringlet, ...peers } = contenders
  const those = (byHand: boolean): Record<string, Contender> =>
    Object.fromEntries(Object.entries(peers).filter(([name]) => /^an? /.test(name) === byHand))
  return { title, unit, ringlet, libraries: those(false), byHand: those(true) }
}

const OBJECTS = 3000
const VALUES = 60
const STEPS = 100_000

function inTurn(title: string, subjects: Record<string, Subject>, goal?: [must: number, aim: number]): Case {
  const contenders = mapValues(subjects, ({ make, use }, name): Contender => () => {
    if (name === 'ringlet') becomeBusy(name)
    const [all, picks] = [Array.from({ length: OBJECTS }, make), randomPicks(STEPS, OBJECTS)]
    return settled(() => {
      let total = 0
      for (let step = 0; step < STEPS; step++) total += use(all[picks[step]], step)
      return total
    })
  })
  return {
    ...caseOf(title, 'step', contenders),
    units: STEPS,
    targets: goal && [target(...goal, Object.keys(subjects)[1])],
  }
}

const WEIGHED = 50_000

function bytesInUse(): number {
  // The second collection waits for the first to have freed the memory outside the heap.
  gc!()
  gc!()
  const { heapUsed, arrayBuffers } = process.memoryUsage()
  return heapUsed + arrayBuffers
}

/** Bytes on and off the heap for each object once it holds three items, with the 8 of the array that keeps it. */
function weight(title: string, subjects: Record<string, Subject>): Case {
  const contenders = mapValues(subjects, ({ make, use }): Contender => () => {
    const many = (length: number): unknown[] =>
      Array.from({ length }, () => {
        const made = make()
        for (let step = 0; step < 3; step++) use(made, step)
        return made
      })
    many(1000)
    const before = bytesInUse()
    const all = many(WEIGHED)
    const each = (bytesInUse() - before) / all.length
    const { length, size, readableLength } = all.at(-1) as Partial<Record<'length' | 'size' | 'readableLength', number>>
    return () => setTimeout(30, measured(each, length ?? size ?? readableLength!))
  })
  return { ...caseOf(`memory of ${title}`, 'object', contenders), units: 1, selfTimed: true, measures: 'bytes' }
}

const job = { id: 1 }
const packet = Buffer.alloc(24, 7)

const pushing = (make: () => { push(item: number): unknown }): Subject =>
  subject(make, (queue, step) => Number(queue.push(step)))

/** The last values and their times, in plain arrays. */
class TimedArrays {
  readonly values: number[] = []
  readonly times: number[] = []
  sum = 0

  get length(): number {
    return this.values.length
  }

  add(value: number): number {
    const now = performance.now()
    while (this.values.length >= VALUES || now - this.times[0] >= 60_000) {
      this.sum -= this.values.shift()!
      this.times.shift()
    }
    this.values.push(value)
    this.times.push(now)
    return (this.sum += value) / this.values.length
  }
}

export const weights: Case[] = [
  weight('new Ring()', {
    ringlet: pushing(() => new Ring()),
    denque: pushing(() => new Denque()),
    'fast-fifo': pushing(() => new FastFifo()),
  }),
  weight('new Ring(100)', {
    ringlet: pushing(() => new Ring(100)),
    denque: pushing(() => new Denque([], { capacity: 100 })),
    mnemonist: pushing(() => new CircularBuffer(Array, 100)),
  }),
  weight('new Ring(100, { preallocate: 0 })', {
    ringlet: pushing(() => new Ring(100, { preallocate: 0 })),
    denque: pushing(() => new Denque([], { capacity: 100 })),
  }),
  weight('new TypedRing(Float64Array, 16)', {
    ringlet: pushing(() => new TypedRing(Float64Array, 16)),
    mnemonist: pushing(() => new CircularBuffer(Float64Array, 16)),
  }),
  weight('new ByteRing(2 ** 20)', {
    ringlet: subject(
      () => new ByteRing(2 ** 20),
      (ring) => ring.write(packet),
    ),
    bl: subject(
      () => new BufferList(),
      (list) => list.append(Buffer.from(packet)).length,
    ),
  }),
  weight('new AsyncQueue(1000)', {
    ringlet: subject(
      () => new AsyncQueue<object>(1000),
      (queue) => Number(queue.trySend(job)),
    ),
    PassThrough: subject(
      () => new PassThrough({ objectMode: true }),
      (stream) => Number(stream.push(job)),
    ),
  }),
  weight('new RollingWindow(1000, { duration })', {
    ringlet: subject(
      () => new RollingWindow(1000, { duration: 60_000 }),
      (window, step) => (window.add(step + 0.5), 0),
    ),
    'an array of values and one of times': subject(
      () => new TimedArrays(),
      (window, step) => window.add(step + 0.5),
    ),
  }),
  weight('the same, once its mean has been read', {
    ringlet: subject(
      () => new RollingWindow(1000, { duration: 60_000 }),
      (window, step) => (window.add(step + 0.5), window.mean()),
    ),
  }),
]

export const smallObjects: Case[] = [
  inTurn(
    '3,000 TypedRings of 60: push, then first and length',
    {
      ringlet: subject(
        () => new TypedRing(Float64Array, VALUES),
        (ring, step) => (ring.push(step + 0.5), ring.first()! + ring.length),
      ),
      mnemonist: subject(
        () => new CircularBuffer<number>(Float64Array, VALUES),
        (ring, step) => (ring.push(step + 0.5), ring.peekFirst()! + ring.size),
      ),
    },
    [0.62, 1],
  ),
  inTurn('3,000 ByteRings: write 24 bytes, and parse frames of 40', {
    ringlet: subject(
      () => new ByteRing(2 ** 20),
      (ring) => (ring.write(packet), ring.length < 40 ? 0 : ring.readUInt32BE() + ring.skip(36)),
    ),
    bl: subject(
      () => new BufferList(),
      (list) => {
        if (list.append(packet).length < 40) return 0
        const header = list.readUInt32BE(0)
        list.consume(40)
        return header + 36
      },
    ),
  }),
  inTurn(
    '3,000 RollingWindows of 60: add, then the mean',
    {
      ringlet: subject(
        () => new RollingWindow(VALUES),
        (window, step) => (window.add(step + 0.5), window.mean()),
      ),
      '@stdlib': subject(
        () => incrmmeanstdev(VALUES),
        (moments, step) => moments(step + 0.5)![0],
      ),
    },
    [1.5, 3],
  ),
  inTurn(
    '3,000 RollingWindows of 60: add, then the mean and stddev',
    {
      ringlet: subject(
        () => new RollingWindow(VALUES),
        (window, step) => (window.add(step + 0.5), window.mean() + (window.stddev() || 0)),
      ),
      '@stdlib': subject(
        () => incrmmeanstdev(VALUES),
        (moments, step) => {
          const meanAndStddev = moments(step + 0.5)!
          return meanAndStddev[0] + meanAndStddev[1]
        },
      ),
    },
    [0.9, 1.5],
  ),
  inTurn(
    '3,000 RollingWindows of 60 with a duration: add, then the mean',
    {
      ringlet: subject(
        () => new RollingWindow(VALUES, { duration: 60_000 }),
        (window, step) => (window.add(step + 0.5), window.mean()),
      ),
      'an array of values and one of times': subject(
        () => new TimedArrays(),
        (window, step) => window.add(step + 0.5),
      ),
    },
    [0.7, 1],
  ),
  inTurn(
    '3,000 rate limiters of 60: add(1), then the count',
    {
      ringlet: subject(
        () => new RollingWindow(VALUES, { duration: 60_000 }),
        (window) => (window.add(1), window.count()),
      ),
      'an array of times': subject(
        (): number[] => [],
        (times) => {
          const now = performance.now()
          while (times.length >= VALUES || now - times[0] >= 60_000) times.shift()
          return times.push(now)
        },
      ),
    },
    [0.42, 0.6],
  ),
  inTurn('3,000 AsyncQueues: trySend, and drain at 6', {
    ringlet: subject(
      () => new AsyncQueue<typeof job>(1000),
      (queue) => {
        let total = 0
        if (queue.trySend(job) && queue.length === 6)
          for (let left = 6; left > 0; left--) total += queue.tryReceive()!.id
        return total
      },
    ),
    PassThrough: subject(
      () => new PassThrough({ objectMode: true }),
      (stream) => {
        let total = 0
        stream.push(job)
        if (stream.readableLength === 6) for (let left = 6; left > 0; left--) total += (stream.read() as typeof job).id
        return total
      },
    ),
  }),
]
