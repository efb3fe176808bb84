// Ring's everyday jobs, in a process that has already used rings of many kinds, as a service has.
import Denque from 'denque'
import FastFifo from 'fast-fifo'
import { CircularBuffer } from 'mnemonist'
import { ByteRing, RecordRing, Ring, TypedRing } from 'ringlet'
import { inFreshProcesses } from '../fresh'
import { mapValues, randomPicks, settled, target, type Case, type Contender, type Work } from '../harness'

type Job = { id: number }

/** What the jobs call on a queue. Each library has only a part of it, and takes part in the jobs that it can do. */
interface Queue<T> extends Iterable<T> {
  readonly length: number
  push(item: T): unknown
  shift(): T | undefined
  toArray(): T[]
  forEach(each: (item: T) => void): void
  filter(test: (item: T) => boolean): T[]
  reduce(step: (total: number, item: T) => number, initial: number): number
  includes(item: T): boolean
}

interface Library {
  /** A queue that keeps the last `capacity` items, where the library has one. */
  bounded<T>(capacity: number): Queue<T>
  /** A queue with no limit, or with one that `most` items stay within. */
  growing<T>(most: number): Queue<T>
}

const library = (bounded: (capacity: number) => object, growing = bounded): Library => ({ bounded, growing }) as Library

const LIBRARIES = {
  ringlet: library(
    (capacity) => new Ring(capacity),
    () => new Ring(),
  ),
  denque: library(
    (capacity) => new Denque([], { capacity }),
    () => new Denque(),
  ),
  mnemonist: library((capacity) => new CircularBuffer(Array, capacity)),
  'fast-fifo': library(() => new FastFifo()),
  Array: library(() => []),
}

type Name = keyof typeof LIBRARIES

const jobs = Array.from({ length: 1024 }, (_, id): Job => ({ id }))
const KINDS: ((n: number) => unknown)[] = [(n) => n, (n) => n + 0.5, (n) => `item ${n & 7}`, (n) => jobs[n & 1023]]

/** Calls every method that the queue has. The callbacks are several, since no method of a service sees only one. */
function exercise(queue: Partial<Queue<unknown>>, make: (n: number) => unknown): unknown {
  let seen = 0
  for (let i = 0; i < 20_000; i++) {
    queue.push!(make(i))
    if (i % 3 === 0) queue.shift!()
    if (i % 200 !== 199) continue
    queue.forEach?.(i & 8 ? () => seen++ : () => seen--)
    queue.filter?.(i & 8 ? (item) => item === seen : (item) => item !== seen)
    queue.reduce?.(i & 8 ? (total) => total + 1 : (total) => total - 1, 0)
    queue.includes?.(make(i))
    queue.toArray?.()
    if (Symbol.iterator in queue) for (const item of queue as Iterable<unknown>) if (item === seen) seen++
    while (queue.length! > 20) queue.shift!()
  }
  return queue
}

function exerciseOtherClasses(): unknown {
  const [bytes, records, record] = [new ByteRing(256), new RecordRing(8, 64), Buffer.alloc(8)]
  for (let i = 0; i < 20_000; i++) {
    bytes.write(record)
    records.push(record)
    if (bytes.length > 100) bytes.skip(90)
    if (records.length > 50) records.shift()
  }
  return [bytes, records, exercise(new TypedRing(Float64Array, 64) as unknown as Queue<unknown>, KINDS[1])]
}

/** Uses bounded and growing queues of each kind of item, and keeps them alive. */
export function becomeBusy(name: Name): void {
  const { bounded, growing } = LIBRARIES[name]
  const queues = KINDS.flatMap((make) => [exercise(bounded(64), make), exercise(growing(1024), make)])
  Object.assign(globalThis, { queues, others: name === 'ringlet' && exerciseOtherClasses() })
}

type Task = (library: Library) => Work

function job(
  title: string,
  units: number,
  unit: string,
  goal: [number, number] | [],
  tasks: Record<string, Task>,
): Case {
  const { ringlet, ...libraries } = mapValues(tasks, (task, name): Contender => () => {
    becomeBusy(name as Name)
    return settled(task(LIBRARIES[name as Name]))
  })
  const targets = goal.length === 2 ? [target(...goal, ...Object.keys(libraries))] : []
  return { title, units, unit, targets, ringlet, libraries, inMean: true, warmUpMs: 400 }
}

const beside = (peers: Name[], task: Task): Record<string, Task> =>
  Object.fromEntries(['ringlet', ...peers].map((name) => [name, task]))

const RINGS = 2000
const STEPS = 200_000

const shortQueues: Task = ({ growing }) => {
  const [queues, picks] = [Array.from({ length: RINGS }, () => growing<Job>(8)), randomPicks(STEPS, RINGS)]
  // mnemonist calls its length `size`.
  const lengthOf = 'length' in queues[0] ? (queue: Queue<Job>) => queue.length : sizeOf
  return () => {
    let total = 0
    for (let i = 0; i < STEPS; i++) {
      const queue = queues[picks[i]]
      queue.push(jobs[i & 1023])
      if (lengthOf(queue) === 6) for (let left = 6; left > 0; left--) total += queue.shift()!.id
    }
    return total
  }
}

const sizeOf = (queue: Queue<Job>): number => (queue as unknown as CircularBuffer<Job>).size

const histories: Task = ({ bounded }) => {
  const [rings, picks] = [Array.from({ length: RINGS }, () => bounded<Job>(50)), randomPicks(STEPS, RINGS)]
  // A function of its own, since V8 throws its code for a long loop away on reaching lines that it has not seen run.
  function record(): void {
    for (let i = 0; i < STEPS; i++) rings[picks[i]].push(jobs[i & 1023])
  }
  return () => (record(), rings[0].toArray()[0].id)
}

const MADE = 10_000

const making: Task = ({ growing }) => {
  // Each is kept for a moment, or V8 could leave the making out.
  const recent = new Array<Queue<Job>>(16)
  return () => {
    let total = 0
    for (let i = 0; i < MADE; i++) {
      const queue = (recent[i & 15] = growing<Job>(3))
      for (let n = 0; n < 3; n++) queue.push(jobs[(i + n) & 1023])
      for (let n = 0; n < 3; n++) total += queue.shift()!.id
    }
    return total
  }
}

const contents = (): unknown[] => []

/** Shows how much of the making is V8's, for the one thing that a ring has and its peers do not. */
const WITH_GETTER = library(() => {
  const queue = new Denque() as Denque & { __defineGetter__(name: string, get: () => unknown): void }
  queue.__defineGetter__('[contents]', contents)
  return queue
})

const peeking =
  <Q>(peek: (queue: Q) => number): Task =>
  ({ bounded }) => {
    const queues = Array.from({ length: 64 }, (_, index) => {
      const queue = bounded<Job>(50)
      for (let i = 0; i < 50 + index; i++) queue.push(jobs[i])
      return queue as Q
    })
    return () => {
      let total = 0
      for (let i = 0; i < STEPS; i++) total += peek(queues[i & 63])
      return total
    }
  }

const LONG = 1000
const PASSES = 100

/** Calls `read` on a full ring that has wrapped, or on an Array of the same items. */
const reading =
  <Q = Queue<Job>>(read: (queue: Q) => number): Task =>
  ({ bounded }) => {
    const queue = bounded<Job>(LONG)
    for (let i = Array.isArray(queue) ? 300 : 0; i < LONG + 300; i++) queue.push(jobs[i & 1023])
    return () => {
      let total = 0
      for (let pass = 0; pass < PASSES; pass++) total += read(queue as Q)
      return total
    }
  }

function sumByForEach(queue: Queue<Job>): number {
  let total = 0
  queue.forEach((item) => {
    total += item.id
  })
  return total
}

function sumByIterator(queue: Queue<Job>): number {
  let total = 0
  for (const item of queue) total += item.id
  return total
}

function batchByMethods(ring: Ring<Job>): number {
  const batch = ring.shiftMany(100)
  ring.pushAll(batch)
  return batch[99].id
}

function batchByLoops(queue: Queue<Job>): number {
  const batch = new Array<Job>(100)
  for (let i = 0; i < 100; i++) batch[i] = queue.shift()!
  for (let i = 0; i < 100; i++) queue.push(batch[i])
  return batch[99].id
}

const COLD_CALLS = 3000

function cold(module: string, queue: string): Contender {
  const work = `for (let id = 0; id < ${COLD_CALLS / 3}; id++) { queue.push({ id }); queue.push({ id }); queue.shift() }`
  return inFreshProcesses('cjs', work, {
    setUp: `const Made = ${module}\nconst queue = ${queue}`,
    units: COLD_CALLS,
    checksum: 'queue.shift().id',
  })
}

const firstCalls: Case = {
  title: 'the first 3,000 calls of a process',
  units: COLD_CALLS,
  unit: 'call',
  selfTimed: true,
  inMean: true,
  ringlet: cold(`require('ringlet').Ring`, 'new Made(100)'),
  libraries: {
    denque: cold(`require('denque')`, 'new Made([], { capacity: 100 })'),
    mnemonist: cold(`require('mnemonist/circular-buffer')`, 'new Made(Array, 100)'),
  },
}

const read = (title: string, goal: [number, number] | [], peers: Name[], body: (queue: Queue<Job>) => number): Case =>
  job(`${title} of 1,000`, PASSES, 'call', goal, beside(peers, reading(body)))

export const service: Case[] = [
  {
    ...job(
      '2,000 short queues, picked at random: push, and drain at 6',
      STEPS,
      'item',
      [0.75, 1.1],
      beside(['denque', 'fast-fifo', 'mnemonist'], shortQueues),
    ),
    chart: 'Thousands of short queues',
  },
  {
    ...job(
      '2,000 histories of the last 50, picked at random: push',
      STEPS,
      'item',
      [0.55, 1],
      beside(['denque', 'mnemonist'], histories),
    ),
    chart: 'Thousands of histories of 50 items',
  },
  {
    ...job('make a ring, push 3, shift 3', MADE, 'ring', [0.28, 0.6], beside(['denque', 'fast-fifo'], making)),
    reference: {
      'denque with the getter that deep equality needs': () => (becomeBusy('denque'), settled(making(WITH_GETTER))),
    },
    chart: 'Make a ring for three items',
  },
  job('first, last and length', STEPS, 'ring', [0.9, 1.4], {
    ringlet: peeking((ring: Ring<Job>) => ring.first()!.id + ring.last()!.id + ring.length),
    denque: peeking((queue: Denque<Job>) => queue.peekFront()!.id + queue.peekBack()!.id + queue.length),
  }),
  firstCalls,
  read('toArray', [1.2, 2], ['denque', 'mnemonist'], (queue) => queue.toArray()[LONG - 1].id),
  read('forEach', [1.5, 3], ['mnemonist'], sumByForEach),
  read('for…of', [], ['mnemonist'], sumByIterator),
  job('shiftMany(100) and pushAll', PASSES, 'batch', [], {
    ringlet: reading(batchByMethods),
    denque: reading(batchByLoops),
  }),
  read('filter', [0.4, 1], ['Array'], (queue) => queue.filter((item) => item.id % 2 === 0).length),
  read('reduce', [0.22, 1], ['Array'], (queue) => queue.reduce((total, item) => total + item.id, 0)),
  read('includes', [0.6, 1], ['Array'], (queue) => Number(queue.includes(jobs[270]))),
]
