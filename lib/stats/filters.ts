// A TypedRing as a signal: weighting its newest items, filtering them, and reducing them for a chart.
import type { TypedArray } from '../../index'
import { checkWhole } from '../common/checks'
import { invalidType, outOfRange } from '../common/errors'
import { FLOAT32, FLOAT64, isNumberKind, kindOfArray, load } from '../memory/elements'
import { addon } from '../native/addon'
import { newDoubles } from '../native/storage'
import type { Numbers } from './numbers'

type Signal = Numbers & { slotOf(index: number): number; checkOpen(): Signal }

export interface Envelope {
  min: Float64Array
  max: Float64Array
}

/** Measured on Node 24: the call into Rust takes as long as looping over about this many. */
const LOOP_UP_TO = 128

const MOST_BUCKETS = 2 ** 24

/** Getters in `list` run here, so look at the ring only afterwards. */
function toDoubles(name: string, list: ArrayLike<number>, most: number): Float64Array {
  if (typeof list !== 'object' || !Number.isInteger(list?.length) || list.length < 0) {
    throw invalidType(name, 'an array of numbers', list)
  }
  const converted = newDoubles(checkLength(name, list.length, most))
  for (let i = 0; i < converted.length; i++) {
    const value = list[i]
    if (typeof value !== 'number') throw invalidType(`${name}[${i}]`, 'a number', value)
    converted[i] = value
  }
  return converted
}

function checkLength(name: string, length: number, most: number): number {
  if (length <= most) return length
  throw outOfRange(`${name}.length`, `at most the ring's length, ${most}`, length)
}

/** V8 makes this quick only while it has seen few types of array, so it is for floats alone. Two sums do not wait for each other. */
function floatProducts(slots: Float64Array, slot: number, weights: Float64Array, from: number, to: number): number {
  let even = 0
  let odd = 0
  let i = from
  for (; i + 1 < to; i += 2, slot += 2) {
    even += slots[slot] * weights[i]
    odd += slots[slot + 1] * weights[i + 1]
  }
  return i < to ? even + odd + slots[slot] * weights[i] : even + odd
}

function products({ kind, slots, size }: Signal, slot: number, weightKind: number, weights: TypedArray): number {
  let total = 0
  for (let i = 0, { length } = weights; i < length; i++) {
    total += (load(kind, slots, slot) as number) * (load(weightKind, weights, i) as number)
    if (++slot === size) slot = 0
  }
  return total
}

export function dot(store: Signal, weights: ArrayLike<number>): number {
  const kind = kindOfArray(weights)
  if (!isNumberKind(kind)) return dot(store, toDoubles('weights', weights, store.length))
  const length = checkLength('weights', weights.length, store.checkOpen().length)
  const slot = store.slotOf(store.length - length)
  let total = NaN
  if (length <= LOOP_UP_TO && store.kind <= FLOAT32 && kind <= FLOAT32) {
    const slots = store.slots as Float64Array
    const early = Math.min(length, store.size - slot)
    total = floatProducts(slots, slot, weights as Float64Array, 0, early)
    total += floatProducts(slots, 0, weights as Float64Array, early, length)
  } else if (length <= LOOP_UP_TO) {
    total = products(store, slot, kind, weights as TypedArray)
  }
  // Rust also adds exactly where a partial sum has overflowed.
  return Number.isFinite(total) ? total : dotInRust(store, slot, weights as TypedArray)
}

function dotInRust({ slots, size }: Signal, slot: number, weights: TypedArray): number {
  return addon().dot(slots, size, slot, weights.length, weights)
}

export function convolve(store: Signal, given: ArrayLike<number>, target: Float32Array | Float64Array): void {
  const kind = kindOfArray(target)
  if (kind !== FLOAT32 && kind !== FLOAT64) throw invalidType('target', 'a Float32Array or a Float64Array', target)
  const taps = isNumberKind(kindOfArray(given)) ? (given as TypedArray) : toDoubles('taps', given, Infinity)
  if (taps.length === 0) throw outOfRange('taps.length', '1 or more', 0)
  const { slots, size, length } = store.checkOpen()
  if (checkLength('target', target.length, length) === 0) return
  const reached = Math.min(target.length + taps.length - 1, length)
  addon().convolve(slots, size, store.slotOf(length - reached), reached, taps, target)
}

export function envelope(store: Signal, buckets: number, index: number, count: number): Envelope {
  checkWhole('buckets', buckets, MOST_BUCKETS, 1)
  const min = newDoubles(buckets)
  const max = newDoubles(buckets)
  if (count === 0) return { min: min.fill(NaN), max: max.fill(NaN) }
  addon().envelope(store.slots, store.size, store.slotOf(index), count, min, max)
  return { min, max }
}
