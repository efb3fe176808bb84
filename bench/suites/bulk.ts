// Many floats a call.
import { quickselect } from 'd3-array'
import { RingBuffer } from 'ringbuf.js'
import { TypedRing } from 'ringlet'
import { DOTS } from '../dots'
import { mapValues, randomFloats, target, type Case, type Target, type Work } from '../harness'

interface BlockRing {
  write(block: Float32Array): unknown
  read(block: Float32Array): unknown
}

/** A backlog of one and a half blocks keeps the ring wrapping, at changing offsets. */
function blockWork(size: number, rounds: number, { write, read }: BlockRing): Work {
  const input = Float32Array.from(randomFloats(size))
  const output = new Float32Array(size)
  write(input.subarray(0, size / 2))
  write(input)
  return () => {
    let total = 0
    for (let round = 0; round < rounds; round++) {
      write(input)
      read(output)
      total += output[round % size]
    }
    return total
  }
}

function copyingRing(capacity: number): BlockRing {
  const slots = new Float32Array(capacity)
  let [head, tail] = [0, 0]
  return {
    write(block) {
      const first = Math.min(block.length, capacity - tail)
      slots.set(first === block.length ? block : block.subarray(0, first), tail)
      if (first < block.length) slots.set(block.subarray(first))
      tail = (tail + block.length) & (capacity - 1)
    },
    read(block) {
      const first = Math.min(block.length, capacity - head)
      block.set(slots.subarray(head, head + first))
      if (first < block.length) block.set(slots.subarray(0, block.length - first), first)
      head = (head + block.length) & (capacity - 1)
    },
  }
}

export const blocks: Case[] = [16, 1024, 65_536].map((size) => {
  const [rounds, capacity] = [2 ** 20 / size, 4 * size]
  return {
    title: `${size.toLocaleString('en')} floats in and out`,
    units: rounds,
    unit: 'block',
    targets: size === 1024 ? [target(5, 10, 'ringbuf.js')] : [],
    ringlet: () => {
      const ring = new TypedRing(Float32Array, capacity, { preallocate: capacity })
      return blockWork(size, rounds, { write: (block) => ring.pushAll(block), read: (block) => ring.shiftInto(block) })
    },
    libraries: {
      'ringbuf.js': () => {
        const ring = new RingBuffer(RingBuffer.getStorageForCapacity(capacity, Float32Array), Float32Array)
        return blockWork(size, rounds, { write: (block) => ring.push(block), read: (block) => ring.pop(block) })
      },
    },
    byHand: { 'set and subarray': () => blockWork(size, rounds, copyingRing(capacity)) },
  }
})

/** A ring as a program would keep one by hand: full, with its oldest item at `head`. */
interface PlainRing {
  slots: Float64Array
  head: number
}

function plainSum({ slots, head }: PlainRing): number {
  let total = 0
  for (let i = 0, slot = head; i < slots.length; i++) {
    total += slots[slot]
    if (++slot === slots.length) slot = 0
  }
  return total
}

function plainMin({ slots, head }: PlainRing): number {
  let least = Infinity
  for (let i = 0, slot = head; i < slots.length; i++) {
    if (slots[slot] < least) least = slots[slot]
    if (++slot === slots.length) slot = 0
  }
  return least
}

function plainVariance(ring: PlainRing): number {
  const { slots, head } = ring
  const mean = plainSum(ring) / slots.length
  let squares = 0
  for (let i = 0, slot = head; i < slots.length; i++) {
    const distance = slots[slot] - mean
    squares += distance * distance
    if (++slot === slots.length) slot = 0
  }
  return squares / (slots.length - 1)
}

// A full ring's order does not matter to these, so they run straight through its slots, whose count is a multiple of four.

function flatSum({ slots }: PlainRing): number {
  let a = 0
  let b = 0
  let c = 0
  let d = 0
  for (let i = 0; i < slots.length; i += 4) {
    a += slots[i]
    b += slots[i + 1]
    c += slots[i + 2]
    d += slots[i + 3]
  }
  return a + b + (c + d)
}

function flatMin({ slots }: PlainRing): number {
  let a = Infinity
  let b = Infinity
  let c = Infinity
  let d = Infinity
  for (let i = 0; i < slots.length; i += 4) {
    if (slots[i] < a) a = slots[i]
    if (slots[i + 1] < b) b = slots[i + 1]
    if (slots[i + 2] < c) c = slots[i + 2]
    if (slots[i + 3] < d) d = slots[i + 3]
  }
  return Math.min(a, b, c, d)
}

function flatVariance(ring: PlainRing): number {
  const { slots } = ring
  const mean = flatSum(ring) / slots.length
  let a = 0
  let b = 0
  let c = 0
  let d = 0
  for (let i = 0; i < slots.length; i += 4) {
    a += (slots[i] - mean) * (slots[i] - mean)
    b += (slots[i + 1] - mean) * (slots[i + 1] - mean)
    c += (slots[i + 2] - mean) * (slots[i + 2] - mean)
    d += (slots[i + 3] - mean) * (slots[i + 3] - mean)
  }
  return (a + b + (c + d)) / (slots.length - 1)
}

function selectQuantile({ slots }: PlainRing): number {
  const copy = slots.slice()
  const rank = 0.99 * (copy.length - 1)
  const index = Math.floor(rank)
  quickselect(copy, index)
  let next = Infinity
  for (let i = index + 1; i < copy.length; i++) if (copy[i] < next) next = copy[i]
  return copy[index] + (next - copy[index]) * (rank - index)
}

type Statistic<R> = (ring: R, weights: Float64Array) => number

const [PLAIN, FLAT] = ['a plain loop', 'four accumulators']

function statistic(
  name: string,
  size: number,
  ours: Statistic<TypedRing<Float64Array>>,
  theirs: Record<string, Statistic<PlainRing>>,
  targets: Target[] = [],
): Case {
  const rounds = 2 ** 21 / size
  const head = Math.floor(size / 3)
  function repeat<R>(compute: Statistic<R>, ring: R): Work {
    const weights = randomFloats(size).reverse()
    return () => {
      let total = 0
      for (let round = 0; round < rounds; round++) total += compute(ring, weights)
      return total
    }
  }
  return {
    title: `${name} of ${size.toLocaleString('en')} wrapped doubles`,
    units: rounds,
    unit: 'call',
    targets,
    ringlet: () => {
      const ring = new TypedRing(Float64Array, size, { preallocate: size })
      for (const value of randomFloats(size + head)) ring.push(value)
      return repeat(ours, ring)
    },
    byHand: mapValues(theirs, (compute) => () => {
      const slots = new Float64Array(size)
      for (const [i, value] of randomFloats(size + head).entries()) slots[i % size] = value
      return repeat(compute, { slots, head })
    }),
  }
}

function scans(size: number, plain: Target[], flat: Target[]): Case[] {
  const both = [...plain, ...flat]
  const loops = (
    wrapping: Statistic<PlainRing>,
    straight: Statistic<PlainRing>,
  ): Record<string, Statistic<PlainRing>> =>
    plain.length > 0 ? { [PLAIN]: wrapping, [FLAT]: straight } : { [FLAT]: straight }
  return [
    {
      ...statistic('sum', size, (ring) => ring.sum(), loops(plainSum, flatSum), both),
      chart: size > 1024 ? 'Sum 65,536 numbers' : undefined,
    },
    statistic('min', size, (ring) => ring.min(), loops(plainMin, flatMin), both),
    statistic('variance', size, (ring) => ring.variance(), loops(plainVariance, flatVariance), plain),
    statistic('dot', size, (ring, weights) => ring.dot(weights), DOTS),
  ]
}

const QUICKSELECT = 'a copy and quickselect'

export const statistics: Case[] = [
  ...scans(65_536, [target(10, 20, PLAIN)], [target(5, 10, FLAT)]),
  ...scans(1024, [], [target(1.5, 3, FLAT)]),
  ...scans(16, [target(0.5, 1, PLAIN)], []),
  statistic('quantile(0.99)', 65_536, (ring) => ring.quantile(0.99), { [QUICKSELECT]: selectQuantile }, [
    target(5, 15, QUICKSELECT),
  ]),
]
