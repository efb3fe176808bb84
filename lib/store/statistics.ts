// Statistics of a store. A short ring is summed up here, since the call into Rust would cost more than the work.
import type { TypedArray } from '../../index'
import { checkNumber } from '../common/checks'
import { invalidType, outOfRange, translated } from '../common/errors'
import { addon } from '../native/addon'
import { FIRST_BIGINT, load, NODE_API_TYPES } from '../native/elements'
import { allocateHeap } from '../native/memory'
import { checkHeap } from './arrays'
import type { NativeStore } from './native-store'

/** A TypedRing's store or a RollingWindow's. */
type Numbers = Pick<NativeStore<TypedArray>, 'kind' | 'slots' | 'size' | 'head' | 'length' | 'slotOf' | 'get'>

/** Measured on Node 24: the call takes as long as looping over about this many. */
const LOOP_UP_TO = 72

/** The store, if it is open and holds numbers. */
export function numbers<A extends TypedArray>(store: NativeStore<A>): Numbers {
  if (store.checkOpen().kind < FIRST_BIGINT) return store
  throw invalidType('the item type', 'a type of number, for statistics', store.layout.typeName)
}

function reduce(store: Numbers, reduction: number, ddof?: number): number {
  const { kind, slots, size, head, length } = store
  return addon().reduce(slots, size, head, length, NODE_API_TYPES[kind], reduction, ddof)
}

function reduceSpread(store: Numbers, root: boolean, ddof: number): number {
  const { Stddev, Variance } = addon().Reduction
  return reduce(store, root ? Stddev : Variance, ddof)
}

/** Whether a sum of squared distances is free of overflow and underflow. `value` is any of the values. */
export function isUsual(squares: number, value: number): boolean {
  return squares < 1e280 && (squares >= 1e-280 || Math.abs(value) >= 1e-120)
}

export function count(store: Numbers): number {
  const { length } = store
  if (length > LOOP_UP_TO) return reduce(store, addon().Reduction.Count)
  let present = 0
  for (let i = 0; i < length; i++) if (!Number.isNaN(store.get(i))) present++
  return present
}

export function sum(store: Numbers): number {
  const { kind, slots, size, length } = store
  if (length > LOOP_UP_TO) return reduce(store, addon().Reduction.Sum)
  let total = 0
  for (let i = 0, slot = store.head; i < length; i++) {
    const value = load(kind, slots, slot) as number
    total += value
    if (++slot === size) slot = 0
  }
  // Missing, infinite and huge values are rare enough to leave to Rust.
  return Number.isFinite(total) ? total : reduce(store, addon().Reduction.Sum)
}

export function mean(store: Numbers): number {
  const { kind, slots, size, length } = store
  if (length === 0) return NaN
  if (length > LOOP_UP_TO) return reduce(store, addon().Reduction.Mean)
  const first = load(kind, slots, store.head) as number
  let total = 0
  for (let i = 0, slot = store.head; i < length; i++) {
    total += load(kind, slots, slot) as number
    if (++slot === size) slot = 0
  }
  const average = total / length
  // Rounding can put it outside the values only if they are all within this of it.
  const isClear = average === first || Math.abs(average - first) > 1e-10 * Math.abs(first)
  return isClear && Number.isFinite(average) ? average : reduce(store, addon().Reduction.Mean)
}

export function min(store: Numbers): number {
  const { kind, slots, size, length } = store
  if (length > LOOP_UP_TO) return reduce(store, addon().Reduction.Min)
  let least = Infinity
  for (let i = 0, slot = store.head; i < length; i++) {
    const value = load(kind, slots, slot) as number
    // Math.min tells -0 from 0.
    if (value <= least) least = Math.min(least, value)
    if (++slot === size) slot = 0
  }
  return least === Infinity && count(store) === 0 ? NaN : least
}

export function max(store: Numbers): number {
  const { kind, slots, size, length } = store
  if (length > LOOP_UP_TO) return reduce(store, addon().Reduction.Max)
  let most = -Infinity
  for (let i = 0, slot = store.head; i < length; i++) {
    const value = load(kind, slots, slot) as number
    if (value >= most) most = Math.max(most, value)
    if (++slot === size) slot = 0
  }
  return most === -Infinity && count(store) === 0 ? NaN : most
}

/** The variance, or with `root` the standard deviation. */
export function spread(store: Numbers, ddof: number, root: boolean): number {
  const { kind, slots, size, length } = store
  if (length === 0) return NaN
  if (length > LOOP_UP_TO) return reduceSpread(store, root, ddof)
  // Distances from one of the values: the subtraction below then cancels at most log2(length) bits.
  const origin = load(kind, slots, store.head) as number
  let total = 0
  let squares = 0
  for (let i = 0, slot = store.head; i < length; i++) {
    const distance = (load(kind, slots, slot) as number) - origin
    total += distance
    squares += distance * distance
    if (++slot === size) slot = 0
  }
  if (!isUsual(squares, origin)) return reduceSpread(store, root, ddof)
  const variance = length > ddof ? Math.max(squares - total * (total / length), 0) / (length - ddof) : NaN
  return root ? Math.sqrt(variance) : variance
}

/** Getters in `qs` run here, so look at the ring only afterwards. */
export function checkQuantiles(qs: readonly number[]): Float64Array {
  if (!Array.isArray(qs)) throw invalidType('qs', 'an array', qs)
  // Not `Float64Array.from`, which first copies an array onto the heap, however long and sparse it is.
  // V8 makes a tiny typed array several times faster than an ArrayBuffer.
  const checked = qs.length <= 8 ? new Float64Array(qs.length) : new Float64Array(allocateHeap(8 * qs.length))
  for (let i = 0; i < checked.length; i++) {
    const q = qs[i]
    checked[i] = typeof q === 'number' && q >= 0 && q <= 1 ? q : checkNumber(`qs[${i}]`, q, 1)
  }
  return checked
}

/** Replaces each q with its quantile. */
export function quantiles(store: Numbers, values: Float64Array): Float64Array {
  const { slots, size, head, length } = store
  if (length === 0) return values.fill(NaN)
  translated(() => addon().quantiles(slots, size, head, length, values))
  return values
}

/** `Array.from` would go through an iterator. */
export function toNumbers(values: Float64Array): number[] {
  checkHeap(values.length, 8)
  const list: number[] = []
  for (let i = 0; i < values.length; i++) list.push(values[i])
  return list
}

const oneQuantile = new Float64Array(new ArrayBuffer(8))

export function quantile(store: Numbers, q: number): number {
  oneQuantile[0] = checkNumber('q', q, 1)
  return quantiles(store, oneQuantile)[0]
}

export function checkWeights(weights: ArrayLike<number>, most: number): Float64Array {
  if (typeof weights !== 'object' || !Number.isInteger(weights?.length) || weights.length < 0) {
    throw invalidType('weights', 'an array of numbers', weights)
  }
  if (weights.length > most) throw outOfRange('weights.length', `at most the ring's length, ${most}`, weights.length)
  if (weights instanceof Float64Array) return weights
  const converted = new Float64Array(weights.length)
  for (let i = 0; i < converted.length; i++) {
    const weight = weights[i]
    if (typeof weight !== 'number') throw invalidType(`weights[${i}]`, 'a number', weight)
    converted[i] = weight
  }
  return converted
}

export function dot(store: Numbers, weights: Float64Array): number {
  const { length } = checkWeights(weights, store.length)
  const first = store.length - length
  if (length > LOOP_UP_TO) return dotInRust(store, weights)
  const { kind, slots, size } = store
  let total = 0
  for (let i = 0, slot = store.slotOf(first); i < length; i++) {
    total += (load(kind, slots, slot) as number) * weights[i]
    if (++slot === size) slot = 0
  }
  return Number.isFinite(total) ? total : dotInRust(store, weights)
}

function dotInRust(store: Numbers, weights: Float64Array): number {
  const { length } = weights
  return translated(() => addon().dot(store.slots, store.size, store.slotOf(store.length - length), length, weights))
}
