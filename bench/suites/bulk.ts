// Many floats a call.
import { quickselect } from 'd3-array'
import { RingBuffer } from 'ringbuf.js'
import { TypedRing } from 'ringlet'
import { randomFloats, target, type Case, type Work } from '../harness'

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

export const blocks: Case[] = [16, 1024, 65_536].map((size) => {
  const [rounds, capacity] = [2 ** 22 / size, 4 * size]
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

function plainMax({ slots, head }: PlainRing): number {
  let most = -Infinity
  for (let i = 0, slot = head; i < slots.length; i++) {
    if (slots[slot] > most) most = slots[slot]
    if (++slot === slots.length) slot = 0
  }
  return most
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

function plainDot({ slots, head }: PlainRing, weights: Float64Array): number {
  let total = 0
  for (let i = 0, slot = head; i < slots.length; i++) {
    total += slots[slot] * weights[i]
    if (++slot === slots.length) slot = 0
  }
  return total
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

function statistic(
  name: string,
  size: number,
  goal: [number, number] | undefined,
  ours: Statistic<TypedRing<Float64Array>>,
  theirs: Statistic<PlainRing>,
  peer = 'plain loop',
): Case {
  const rounds = 2 ** 22 / size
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
    targets: goal && [target(...goal, peer)],
    ringlet: () => {
      const ring = new TypedRing(Float64Array, size, { preallocate: size })
      for (const value of randomFloats(size + head)) ring.push(value)
      return repeat(ours, ring)
    },
    byHand: {
      [peer]: () => {
        const slots = new Float64Array(size)
        for (const [i, value] of randomFloats(size + head).entries()) slots[i % size] = value
        return repeat(theirs, { slots, head })
      },
    },
  }
}

export const statistics: Case[] = [
  ...[65_536, 16].flatMap((size) => {
    const goal: [number, number] = size === 16 ? [0.5, 1] : [10, 20]
    return [
      statistic('sum', size, goal, (ring) => ring.sum(), plainSum),
      statistic('min', size, goal, (ring) => ring.min(), plainMin),
      statistic('max', size, goal, (ring) => ring.max(), plainMax),
      statistic('variance', size, goal, (ring) => ring.variance(), plainVariance),
      statistic('dot', size, undefined, (ring, weights) => ring.dot(weights), plainDot),
    ]
  }),
  statistic('quantile(0.99)', 65_536, [5, 15], (ring) => ring.quantile(0.99), selectQuantile, 'copy + quickselect'),
]
