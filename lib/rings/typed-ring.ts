import type { RingOptions, TypedArray, TypedArrayType } from '../../index'
import { checkNumber, checkWhole, sliceBounds } from '../common/checks'
import { invalidType } from '../common/errors'
import { dispose } from '../common/host'
import { tag } from '../common/inspect'
import { kindOfArray, kindOfType, TYPES } from '../native/elements'
import { storeOf } from '../store/bounded'
import { laneToPush, laneToRead } from '../store/native-lanes'
import { NativeStore, numberLayout } from '../store/native-store'
import { add, itemAt } from '../store/one-item'
import { loadAll, pushAll } from '../store/sources'
import {
  checkQuantiles,
  checkWeights,
  count,
  dot,
  max,
  mean,
  min,
  numbers,
  quantile,
  quantiles,
  spread,
  sum,
  toNumbers,
} from '../store/statistics'
import { checkRingOptions, cloneRing, RingLike } from './ring-like'

export class TypedRing<A extends TypedArray> extends RingLike<A[number], A> {
  readonly #store = storeOf(this) as NativeStore<A>

  static {
    tag(this.prototype, 'TypedRing')
  }

  constructor(type: TypedArrayType<A>, capacity: number = Infinity, options?: RingOptions<A[number]>) {
    const kind = kindOfType(type)
    if (kind < 0) throw invalidType('type', 'a typed array class, such as Float64Array', type)
    super(new NativeStore(numberLayout<A>(kind)).configure(capacity, checkRingOptions(options)))
  }

  static from<A extends TypedArray>(
    type: TypedArrayType<A>,
    items: Iterable<A[number]>,
    capacity?: number,
    options?: RingOptions<A[number]>,
  ): TypedRing<A> {
    const ring = new TypedRing(type, capacity, options)
    loadAll(ring.#store, items)
    return ring
  }

  static over<A extends TypedArray>(array: A, length: number, options?: RingOptions<A[number]>): TypedRing<A> {
    const kind = kindOfArray(array)
    if (kind < 0) throw invalidType('array', 'a typed array', array)
    const ring = new TypedRing(TYPES[kind] as unknown as TypedArrayType<A>, 0, options)
    ring.#store.over(array, length)
    return ring
  }

  push(item: A[number]): boolean {
    const store = this.#store
    return laneToPush(store, item, arguments.length).push(store, item, arguments.length)
  }

  unshift(item: A[number]): boolean {
    const store = this.#store
    if (arguments.length === 1 && store.accepts(item) && store.length < store.room) {
      store.open().prepend(item)
      return true
    }
    return add(store, item, arguments.length, true)
  }

  // `itemAt` gives undefined for an empty ring, and throws for a closed or detached one.

  shift(): A[number] | undefined {
    const store = this.#store
    return store.length > 0 ? store.takeFirst() : itemAt(store, 0)
  }

  pop(): A[number] | undefined {
    const store = this.#store
    return store.length > 0 ? store.open().takeLast() : itemAt(store, 0)
  }

  at(index: number): A[number] | undefined {
    const store = this.#store
    return laneToRead(store, index).at(store, index)
  }

  override pushAll(items: Iterable<A[number]>): number {
    const store = this.#store.open()
    if (!store.isList(items) || items.length > store.room - store.length || store.aliases(items)) {
      return pushAll(store, items)
    }
    if (items.length > 0) store.appendAll(items, items.length)
    return items.length
  }

  segments(): [A, A] {
    const store = this.#store.open()
    const first = Math.min(store.length, store.reach - store.head)
    return [store.lend(0, first), store.lend(first, store.length - first)]
  }

  view(start?: number, end?: number): A {
    const store = this.#store
    const [index, length] = sliceBounds(store, start, end)
    if (store.open().length > 0) store.straighten(0)
    return store.lend(index, length)
  }

  claim(count: number): A | undefined {
    const store = this.#store.open()
    return store.claim(checkWhole('count', count)) ? store.lend(store.length, count) : undefined
  }

  commit(count?: number): void {
    this.#store.open().commit(count)
  }

  shiftInto(target: A): number {
    const copied = this.copyTo(target)
    this.#store.advance(copied)
    return copied
  }

  copyTo(target: A, start = 0): number {
    const store = this.#store.open()
    if (!store.isList(target)) throw invalidType('target', `a ${store.layout.typeName}`, target)
    const index = checkWhole('start', start, store.length) | 0
    const copied = Math.min(target.length, store.length - index) | 0
    store.copyTo(index, copied, target)
    return copied
  }

  count(): number {
    return count(numbers(this.#store))
  }

  sum(): number {
    return sum(numbers(this.#store))
  }

  mean(): number {
    return mean(numbers(this.#store))
  }

  min(): number {
    return min(numbers(this.#store))
  }

  max(): number {
    return max(numbers(this.#store))
  }

  variance(ddof = 1): number {
    return spread(numbers(this.#store), checkNumber('ddof', ddof), false)
  }

  stddev(ddof = 1): number {
    return spread(numbers(this.#store), checkNumber('ddof', ddof), true)
  }

  quantile(q: number): number {
    return quantile(numbers(this.#store), q)
  }

  median(): number {
    return this.quantile(0.5)
  }

  quantiles(qs: readonly number[]): number[] {
    const values = checkQuantiles(qs)
    return toNumbers(quantiles(numbers(this.#store), values))
  }

  dot(weights: ArrayLike<number>): number {
    const checked = checkWeights(weights, numbers(this.#store).length)
    return dot(numbers(this.#store), checked)
  }

  clone(): this {
    return cloneRing<A[number], A, this>(this, TypedRing, [this.#store.layout.type])
  }

  close(): void {
    this.#store.close()
  }

  [dispose](): void {
    this.close()
  }
}
