// One ring in a tight loop, one item at a time. Every ring wraps, and every item that comes out goes into the checksum.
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

/** What one would write for the job at hand: a power of two, no checks, and for `growing` a doubling. */
class HandRing<T, Slots extends { [index: number]: T; length: number }> {
  slots: Slots
  head = 0
  length = 0

  constructor(
    readonly capacity: number,
    readonly make: (length: number) => Slots,
  ) {
    this.slots = make(capacity === Infinity ? 16 : 2 ** Math.ceil(Math.log2(capacity + 1)))
  }

  push(item: T): void {
    if (this.length === this.slots.length) this.grow()
    const mask = this.slots.length - 1
    this.slots[(this.head + this.length) & mask] = item
    if (this.length < this.capacity) this.length++
    else this.head = (this.head + 1) & mask
  }

  grow(): void {
    const slots = this.make(2 * this.length)
    for (let i = 0; i < this.length; i++) slots[i] = this.at(i)
    this.slots = slots
    this.head = 0
  }

  shift(): T | undefined {
    if (this.length === 0) return undefined
    const item = this.slots[this.head]
    this.head = (this.head + 1) & (this.slots.length - 1)
    this.length--
    return item
  }

  at(index: number): T {
    return this.slots[(this.head + index) & (this.slots.length - 1)]
  }
}

const BY_HAND = 'a masked array'

const handLibrary = <T>(make: (length: number) => { [index: number]: T; length: number }): Library<unknown, T> =>
  library<HandRing<T, ReturnType<typeof make>>, T>({
    bounded: (capacity) => new HandRing(capacity, make),
    growing: () => new HandRing(Infinity, make),
    push: (queue, item) => queue.push(item),
    shift: (queue) => queue.shift(),
    at: (queue, index) => queue.at(index),
  })

const OBJECT_LIBRARIES = {
  [BY_HAND]: handLibrary<Job>((length) => new Array<Job>(length)),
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
  [BY_HAND]: handLibrary((length) => new type(length)),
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
  // Apart, since V8 throws its code for a long loop away on reaching lines after it that it has not seen run.
  function pushAll(): void {
    for (let i = 0; i < STEPS; i++) push(queue, make(i))
  }
  return () => {
    pushAll()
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
  const { ringlet, [BY_HAND]: byHand, ...others } = contenders
  const libraries = Object.fromEntries(Object.entries(others).filter(([, able]) => able)) as Contenders
  return {
    title,
    units: STEPS,
    unit: 'item',
    ringlet: ringlet!,
    libraries,
    byHand: byHand && { [BY_HAND]: byHand },
  }
}

/** Runs other rings hot first, and keeps them alive. */
function after(makeOthers: () => unknown, contender: Contender | undefined): Contender | undefined {
  return contender && (() => (Object.assign(globalThis, { others: makeOthers() }), contender()))
}

function exercise<T>(library: Library<unknown, T>, items: Items<T>): unknown {
  const queue = filled(library, items, CAPACITY)
  for (let i = 0; i < STEPS / 10; i++) {
    ;(library.pushOnFull ?? library.push)(queue, items.make(i))
    library.push(queue, library.shift(queue)!)
    library.at?.(queue, i & 511)
    if (i % CAPACITY === 0 && library.iterable) for (const item of queue as Iterable<T>) if (item === undefined) break
  }
  return queue
}

const integers: Items<number> = { make: (n) => n, value: Number }
const strings: Items<string> = { make: (n) => `item ${n & 7}`, value: Number }

/** As in a real process: rings of integers, fractions and strings, and one that has grown. */
function otherKinds(library: Library<unknown, unknown>): unknown {
  const grown = library.growing?.()
  for (let i = 0; grown && i < 50_000; i++) library.push(grown, jobs[i & 1023])
  return [grown, ...[integers, floats, strings].map((items) => exercise(library, items as Items<unknown>))]
}

const CROWDED = ['push + shift', 'push on a full ring'] as const

/** Kept in a list, as a service's are. */
function making(libraries: Record<string, Library<unknown, number>>): Case {
  const [COUNT, SMALL] = [20_000, 16]
  const contenders = mapValues(libraries, ({ bounded }): Contender => () => () => {
    return Array.from({ length: COUNT }, () => bounded(SMALL)).length
  })
  return { ...itemCase('make a ring of 16', contenders), units: COUNT, unit: 'ring' }
}

export const ring: Case[] = [
  ...Object.entries(TASKS).map(([title, task]) => ({
    ...itemCase(
      title,
      mapValues(OBJECT_LIBRARIES, (library) => task(library, objects)),
    ),
    ...(task === pushAndShift && {
      chart: 'One queue in a tight loop',
      targets: [target(0.8, 1, 'denque', 'mnemonist', 'fast-fifo', 'js-sdsl')],
    }),
  })),
  ...CROWDED.map((title) =>
    itemCase(
      `${title}, among rings of other items`,
      mapValues(OBJECT_LIBRARIES, (library) =>
        after(() => otherKinds(library as Library<unknown, unknown>), TASKS[title](library, objects)),
      ),
    ),
  ),
]

const OTHER_TYPES = [Float32Array, Int32Array, Uint32Array, Int16Array, Uint8Array] as unknown as NumberType[]

export const typedRing: Case[] = [false, true].flatMap((crowded) =>
  Object.entries(TASKS)
    .filter(([title]) => !crowded || CROWDED.some((name) => name === title))
    .map(([title, task]) => {
      const contenders = mapValues(numberLibraries(Float64Array), (library, name) => {
        const others = (): unknown => OTHER_TYPES.map((type) => exercise(numberLibraries(type)[name], floats))
        return crowded ? after(others, task(library, floats)) : task(library, floats)
      })
      return itemCase(crowded ? `${title}, six types busy` : title, contenders)
    }),
)

export const newTypedRings: Case = making(numberLibraries(Float64Array))

export const scaling: Case[] = ['Ring', 'TypedRing'].flatMap((name) =>
  [5, 7].map((power) => ({
    title: `${name}: grow to 10^${power} and drain`,
    units: 10 ** power,
    unit: 'item',
    ringlet: (name === 'Ring'
      ? growAndDrain(OBJECT_LIBRARIES.ringlet, objects, 10 ** power)
      : growAndDrain(numberLibraries(Float64Array).ringlet, floats, 10 ** power))!,
  })),
)
