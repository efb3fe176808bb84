// One item at a time. Every ring wraps, and every item that comes out goes into the checksum.
import Denque from 'denque'
import FastFifo from 'fast-fifo'
import { Deque } from 'js-sdsl'
import { CircularBuffer } from 'mnemonist'
import { Ring, TypedRing } from 'ringlet'
import { mapValues, target, type Case, type Contender, type Contenders, type Work } from '../harness'

const CAPACITY = 1000
const STEPS = 1_000_000

/** Each process uses one library, so V8 inlines these one-line adapters away. */
interface Library<Q, T> {
  /** A ring that overwrites, or a plain queue where the library has no such thing. */
  bounded(capacity: number): Q
  growing?(): Q
  push(queue: Q, item: T): unknown
  shift(queue: Q): T | undefined
  /** For a library that does not overwrite by itself. */
  pushOnFull?(queue: Q, item: T): unknown
  at?(queue: Q, index: number): T | undefined
  iterable?: boolean
}

/** What goes through the ring: a number stands for an item, and an item for a number. */
interface Items<T> {
  make(n: number): T
  value(item: T): number
}

type Job = { id: number }
const jobs = Array.from({ length: 1024 }, (_, id): Job => ({ id }))
const objects: Items<Job> = { make: (n) => jobs[n & 1023], value: (job) => job.id }
const floats: Items<number> = { make: (n) => (n & 1023) + 0.5, value: (item) => item }

const library = <Q, T>(definition: Library<Q, T>): Library<unknown, T> => definition as Library<unknown, T>

const OBJECT_LIBRARIES = {
  ringlet: library<Ring<Job>, Job>({
    bounded: (capacity) => new Ring(capacity),
    growing: () => new Ring(),
    push: (queue, item) => queue.push(item),
    shift: (queue) => queue.shift(),
    at: (queue, index) => queue.at(index),
    iterable: true,
  }),
  denque: library<Denque<Job>, Job>({
    bounded: (capacity) => new Denque([], { capacity }),
    growing: () => new Denque(),
    push: (queue, item) => queue.push(item),
    shift: (queue) => queue.shift(),
    at: (queue, index) => queue.peekAt(index),
  }),
  mnemonist: library<CircularBuffer<Job>, Job>({
    bounded: (capacity) => new CircularBuffer(Array, capacity),
    push: (queue, item) => queue.push(item),
    shift: (queue) => queue.shift(),
    at: (queue, index) => queue.get(index),
    iterable: true,
  }),
  'fast-fifo': library<FastFifo<Job>, Job>({
    bounded: () => new FastFifo(),
    growing: () => new FastFifo(),
    push: (queue, item) => queue.push(item),
    shift: (queue) => queue.shift(),
    pushOnFull: (queue, item) => (queue.shift(), queue.push(item)),
  }),
  'js-sdsl': library<Deque<Job>, Job>({
    bounded: () => new Deque(),
    growing: () => new Deque(),
    push: (queue, item) => queue.pushBack(item),
    shift: (queue) => queue.popFront(),
    pushOnFull: (queue, item) => (queue.popFront(), queue.pushBack(item)),
    at: (queue, index) => queue.getElementByPos(index),
    iterable: true,
  }),
}

type NumberType = Float64ArrayConstructor

const numberLibraries = (type: NumberType): Record<string, Library<unknown, number>> => ({
  ringlet: library<TypedRing<Float64Array>, number>({
    bounded: (capacity) => new TypedRing(type, capacity),
    growing: () => new TypedRing(type),
    push: (queue, item) => queue.push(item),
    shift: (queue) => queue.shift(),
    at: (queue, index) => queue.at(index),
    iterable: true,
  }),
  mnemonist: library<CircularBuffer<number>, number>({
    bounded: (capacity) => new CircularBuffer(type, capacity),
    // It cannot grow, so it is told the final size.
    growing: () => new CircularBuffer(type, STEPS),
    push: (queue, item) => queue.push(item),
    shift: (queue) => queue.shift(),
    at: (queue, index) => queue.get(index),
    iterable: true,
  }),
})

/** Holds `length` items that wrap. */
function filled<T>({ bounded, push, shift }: Library<unknown, T>, { make }: Items<T>, length: number): unknown {
  const queue = bounded(CAPACITY)
  for (let i = 0; i < length; i++) push(queue, make(i))
  for (let i = 0; i < 700; i++) {
    shift(queue)
    push(queue, make(i))
  }
  return queue
}

/** Gives undefined for a library that cannot do the work. */
type Task = <T>(library: Library<unknown, T>, items: Items<T>, steps?: number) => (() => Work) | undefined

const pushAndShift: Task = (library, items) => () => {
  const queue = filled(library, items, CAPACITY / 2)
  const [{ push, shift }, { make, value }] = [library, items]
  return () => {
    let total = 0
    for (let i = 0; i < STEPS; i++) {
      push(queue, make(i))
      total += value(shift(queue)!)
    }
    return total
  }
}

const pushOnFull: Task = (library, items) => () => {
  const queue = filled(library, items, CAPACITY)
  const [push, { make, value }] = [library.pushOnFull ?? library.push, items]
  return () => {
    for (let i = 0; i < STEPS; i++) push(queue, make(i))
    const oldest = library.shift(queue)!
    library.push(queue, oldest)
    return value(oldest)
  }
}

const index: Task = (library, items) => {
  const [{ at }, { value }] = [library, items]
  if (!at) return undefined
  return () => {
    const queue = filled(library, items, CAPACITY)
    return () => {
      let total = 0
      for (let lap = 0; lap < STEPS / CAPACITY; lap++) for (let i = 0; i < CAPACITY; i++) total += value(at(queue, i)!)
      return total
    }
  }
}

const iterate: Task = <T>(library: Library<unknown, T>, items: Items<T>) => {
  if (!library.iterable) return undefined
  return () => {
    const queue = filled(library, items, CAPACITY) as Iterable<T>
    const { value } = items
    return () => {
      let total = 0
      for (let lap = 0; lap < STEPS / CAPACITY; lap++) for (const item of queue) total += value(item)
      return total
    }
  }
}

const growAndDrain: Task = ({ growing, push, shift }, { make, value }, steps = STEPS) => {
  if (!growing) return undefined
  // Two functions, since V8 keeps throwing away its code for one that has two long loops.
  function grow(queue: unknown): unknown {
    for (let i = 0; i < steps; i++) push(queue, make(i))
    return queue
  }
  function drain(queue: unknown): number {
    let total = 0
    for (let i = 0; i < steps; i++) total += value(shift(queue)!)
    return total
  }
  return () => () => drain(grow(growing()))
}

const TASKS = {
  'push + shift': pushAndShift,
  'push on a full ring': pushOnFull,
  at: index,
  'for…of': iterate,
  'grow to a million and drain': growAndDrain,
}

function itemCase(title: string, contenders: Record<string, Contender | undefined>): Case {
  const { ringlet, ...peers } = Object.fromEntries(Object.entries(contenders).filter(([, able]) => able))
  return {
    title,
    units: STEPS,
    unit: 'item',
    targets: [target(0.9, 1.2, ...Object.keys(peers))],
    ringlet: ringlet!,
    libraries: peers as Contenders,
  }
}

export const ring: Case[] = Object.entries(TASKS).map(([title, task]) =>
  itemCase(
    title,
    mapValues(OBJECT_LIBRARIES, (library) => task(library, objects)),
  ),
)

const OTHER_TYPES = [Float32Array, Int32Array, Uint32Array, Int16Array, Uint8Array] as unknown as NumberType[]

/** Runs rings of five other types hot first, and keeps them alive. */
function busy(name: string, contender: Contender): Contender {
  return () => {
    const others = OTHER_TYPES.map((type) => {
      const library = numberLibraries(type)[name]
      const queue = filled(library, floats, CAPACITY)
      for (let i = 0; i < STEPS; i++) {
        library.push(queue, i)
        library.push(queue, library.shift(queue)! + library.at!(queue, i & 511)!)
        if (i % CAPACITY === 0) for (const item of queue as Iterable<number>) if (item < -(2 ** 40)) break
      }
      return queue
    })
    Object.assign(globalThis, { others })
    return contender()
  }
}

export const typedRing: Case[] = [false, true].flatMap((crowded) =>
  Object.entries(TASKS).map(([title, task]) => {
    const contenders = Object.entries(numberLibraries(Float64Array)).map(([name, library]) => {
      const contender = task(library, floats)!
      return [name, crowded ? busy(name, contender) : contender] as const
    })
    return itemCase(crowded ? `${title}, six types busy` : title, Object.fromEntries(contenders))
  }),
)

export const scaling: Case[] = ['Ring', 'TypedRing'].flatMap((name) =>
  [5, 6, 7].map((power) => ({
    title: `${name}: grow to 10^${power} and drain`,
    units: 10 ** power,
    unit: 'item',
    ringlet: (name === 'Ring'
      ? growAndDrain(OBJECT_LIBRARIES.ringlet, objects, 10 ** power)
      : growAndDrain(numberLibraries(Float64Array).ringlet, floats, 10 ** power))!,
  })),
)
