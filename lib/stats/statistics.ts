// Statistics of a TypedRing or a RollingWindow. A short one is summed up here, since the call into Rust would cost more
// than the work.
import { checkNumber } from '../common/checks'
import { invalidType } from '../common/errors'
import { checkHeap } from '../memory/arrays'
import { load, NODE_API_TYPES } from '../memory/elements'
import { slotOf } from '../memory/slots'
import { addon } from '../native/addon'
import { newDoubles } from '../native/storage'
import type { Numbers } from './numbers'

/** Measured on Node 24: the call takes as long as looping over about this many. */
const LOOP_UP_TO = 72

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

/**
 * Whether the mean of `count` values, as it was computed, surely lies within them. `value` is any of them. Rounding can
 * put it outside only if they are all within `count` times its error.
 */
export function isClearMean(average: number, value: number, count: number): boolean {
  const isApart = Math.abs(average - value) > count * count * 2 ** -50 * Math.abs(value)
  return (isApart || average === value) && Number.isFinite(average)
}

export function count(store: Numbers): number {
  const { kind, slots, length } = store
  if (length > LOOP_UP_TO) return reduce(store, addon().Reduction.Count)
  let present = 0
  for (let i = 0; i < length; i++) if (!Number.isNaN(load(kind, slots, slotOf(store.size, store.head, i)))) present++
  return present
}

/** In two sums, which do not wait for each other. */
function totalOf({ kind, slots, size, head, length }: Numbers): number {
  let even = length % 2 === 1 ? (load(kind, slots, slotOf(size, head, length - 1)) as number) : 0
  let odd = 0
  for (let i = 1; i < length; i += 2) {
    even += load(kind, slots, slotOf(size, head, i - 1)) as number
    odd += load(kind, slots, slotOf(size, head, i)) as number
  }
  return even + odd
}

export function sum(store: Numbers): number {
  if (store.length > LOOP_UP_TO) return reduce(store, addon().Reduction.Sum)
  const total = totalOf(store)
  // Missing, infinite and huge values are rare enough to leave to Rust.
  return Number.isFinite(total) ? total : reduce(store, addon().Reduction.Sum)
}

export function mean(store: Numbers): number {
  const { kind, slots, length } = store
  if (length === 0) return NaN
  if (length > LOOP_UP_TO) return reduce(store, addon().Reduction.Mean)
  const first = load(kind, slots, store.head) as number
  const average = totalOf(store) / length
  return isClearMean(average, first, length) ? average : reduce(store, addon().Reduction.Mean)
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
  const checked = newDoubles(qs.length)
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
  addon().quantiles(slots, size, head, length, values)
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
