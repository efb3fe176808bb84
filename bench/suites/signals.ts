// One ring of Float32 samples: weighted, filtered block by block, and reduced for a chart.
import { TypedRing } from 'ringlet'
import { DOTS } from '../dots'
import { mapValues, randomFloats, target, type Case } from '../harness'

const PLAIN = 'a plain loop'
const TAPS = 64
const BLOCK = 256
const MILLION = 1_000_000
const BUCKETS = 1000

const samples = (length: number): Float32Array => Float32Array.from(randomFloats(length))

/** A full ring whose contents wrap. */
function ringOf(length: number): TypedRing<Float32Array> {
  const ring = new TypedRing(Float32Array, length)
  ring.pushAll(samples(length >> 2))
  ring.pushAll(samples(length))
  return ring
}

function repeated(rounds: number, step: () => number): () => number {
  return () => {
    let total = 0
    for (let round = 0; round < rounds; round++) total += step()
    return total
  }
}

/** `signal` keeps the last block's end before the new block, so no index wraps. */
function plainFilter(signal: Float32Array, block: Float32Array, taps: Float32Array, output: Float32Array): void {
  signal.copyWithin(0, BLOCK).set(block, TAPS - 1)
  for (let i = 0; i < BLOCK; i++) {
    let sum = 0
    for (let k = 0; k < TAPS; k++) sum += taps[k] * signal[TAPS - 1 + i - k]
    output[i] = sum
  }
}

/** The same with four sums that do not wait for each other, and that share each tap. */
function tunedFilter(signal: Float32Array, block: Float32Array, taps: Float32Array, output: Float32Array): void {
  signal.copyWithin(0, BLOCK).set(block, TAPS - 1)
  for (let i = 0; i < BLOCK; i += 4) {
    let a = 0
    let b = 0
    let c = 0
    let d = 0
    for (let k = 0, at = TAPS - 1 + i; k < TAPS; k++, at--) {
      const tap = taps[k]
      a += tap * signal[at]
      b += tap * signal[at + 1]
      c += tap * signal[at + 2]
      d += tap * signal[at + 3]
    }
    output[i] = a
    output[i + 1] = b
    output[i + 2] = c
    output[i + 3] = d
  }
}

function plainEnvelope(items: Float32Array): { min: Float64Array; max: Float64Array } {
  const [min, max] = [new Float64Array(BUCKETS), new Float64Array(BUCKETS)]
  for (let bucket = 0, i = 0; bucket < BUCKETS; bucket++) {
    let least = Infinity
    let most = -Infinity
    for (const end = Math.floor(((bucket + 1) * items.length) / BUCKETS); i < end; i++) {
      const item = items[i]
      if (item < least) least = item
      if (item > most) most = item
    }
    min[bucket] = least
    max[bucket] = most
  }
  return { min, max }
}

const checksumOf = ({ min, max }: ReturnType<typeof plainEnvelope>): number => min[17] + max[BUCKETS - 1]

export const signals: Case[] = [
  {
    title: 'dot of 64 Float32 weights',
    units: 30_000,
    unit: 'call',
    targets: [target(0.6, 1, PLAIN)],
    ringlet: () => {
      const [ring, weights] = [ringOf(TAPS), samples(TAPS).reverse()]
      return repeated(30_000, () => ring.dot(weights))
    },
    byHand: mapValues(DOTS, (dot) => () => {
      const [ring, weights] = [{ slots: new Float32Array(TAPS), head: TAPS >> 2 }, samples(TAPS).reverse()]
      for (const [i, sample] of samples(TAPS).entries()) ring.slots[(ring.head + i) % TAPS] = sample
      return repeated(30_000, () => dot(ring, weights))
    }),
  },
  {
    title: 'push a block of 256, and convolve it with 64 taps',
    units: 500,
    unit: 'block',
    targets: [target(3, 8, PLAIN)],
    ringlet: () => {
      const ring = new TypedRing(Float32Array, BLOCK + TAPS - 1)
      const [block, taps, output] = [samples(BLOCK), samples(TAPS), new Float32Array(BLOCK)]
      return repeated(500, () => (ring.pushAll(block), ring.convolve(taps, output), output[5]))
    },
    byHand: mapValues({ [PLAIN]: plainFilter, 'four outputs at a time': tunedFilter }, (filter) => () => {
      const signal = new Float32Array(BLOCK + TAPS - 1)
      const [block, taps, output] = [samples(BLOCK), samples(TAPS), new Float32Array(BLOCK)]
      return repeated(500, () => (filter(signal, block, taps, output), output[5]))
    }),
  },
  {
    title: 'envelope of a million items in 1,000 buckets',
    units: 5,
    unit: 'call',
    targets: [target(1.8, 5, PLAIN)],
    ringlet: () => {
      const ring = ringOf(MILLION)
      return repeated(5, () => checksumOf(ring.envelope(BUCKETS)))
    },
    byHand: {
      [PLAIN]: () => {
        const items = samples(MILLION)
        return repeated(5, () => checksumOf(plainEnvelope(items)))
      },
    },
  },
]
