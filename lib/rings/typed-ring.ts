import type { RingOptions, TypedArray, TypedArrayType } from '../../index'
import { checkCallback, checkNumber, checkWhole, isIndexOf, itemIndex, sliceBounds } from '../common/checks'
import { invalidType } from '../common/errors'
import { dispose } from '../common/host'
import { exposer, tag } from '../common/inspect'
import { cutTo, newArray } from '../memory/arrays'
import { FIRST_BIGINT, kindOfArray, kindOfType, load, save, TYPES } from '../memory/elements'
import { slotOf } from '../memory/slots'
import { convolve, dot, envelope, type Envelope } from '../stats/filters'
import { contentsOf, type Numbers } from '../stats/numbers'
import { checkQuantiles, count, max, mean, min, quantile, quantiles, spread, sum, toNumbers } from '../stats/statistics'
import { STORE } from '../store/bounded'
import { newLayout, type Layout } from '../store/layout'
import { add, addOne } from '../store/overflow'
import { TypedStore } from '../store/typed-store'
import { TypedValues } from './iterators'
import { walk, type Step, type Test } from './loops'
import { checkRingOptions, cloneRing, reduceBy, RingLike } from './ring-like'
import { loadAll, pushAll } from './sources'

const layouts: Layout<TypedArray>[] = []

function layoutOf<A extends TypedArray>(kind: number): Layout<A> {
  return (layouts[kind] ??= newLayout(kind, 1, ['overwrite', 'reject', 'throw', 'replace'], 'items')) as Layout<A>
}

/** All that `at` does, for any index. It gives undefined for an empty ring, and throws for a closed one. */
function itemAt<A extends TypedArray>(store: TypedStore<A>, index: unknown): A[number] | undefined {
  const found = itemIndex(store, index)
  store.checkOpen()
  return found < 0 ? undefined : store.get(found)
}

/** The store, if it is open and holds numbers. */
function numbers<A extends TypedArray>(store: TypedStore<A>): Numbers {
  if (store.checkOpen().kind < FIRST_BIGINT) return store
  throw invalidType('the item type', 'a type of number, for statistics', store.limits.typeName)
}

export class TypedRing<A extends TypedArray> extends RingLike<A[number], A> {
  readonly #store: TypedStore<A>

  static readonly #exposeContents = exposer((ring: TypedRing<TypedArray>) => contentsOf(ring.#store))

  static {
    tag(this.prototype, 'TypedRing')
  }

  constructor(type: TypedArrayType<A>, capacity: number = Infinity, options?: RingOptions<A[number]>) {
    const kind = kindOfType(type)
    if (kind < 0) throw invalidType('type', 'a typed array class, such as Float64Array', type)
    super()
    this.#store = new TypedStore(layoutOf<A>(kind)).configure(capacity, checkRingOptions(options))
    TypedRing.#exposeContents(this)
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

  protected get [STORE](): TypedStore<A> {
    return this.#store
  }

  get length(): number {
    return this.#store.length
  }

  push(item: A[number]): boolean {
    const store = this.#store
    const { kind, size, head, length, room } = store
    if (arguments.length !== 1 || !store.accepts(item) || (length >= room && length !== store.evictAt)) {
      return add(store, item, arguments.length, false)
    }
    if (!save(kind, store.slots, slotOf(size, head, length), item)) store.refuse()
    store.claimed = -1
    if (length < room) {
      store.length = length + 1
    } else {
      store.head = slotOf(size, head, 1)
      if (store.head === 0) store.base += size
      store.dropped++
    }
    return true
  }

  unshift(item: A[number]): boolean {
    const store = this.#store
    if (arguments.length === 1 && store.accepts(item) && store.length < store.room) {
      store.checkOpen().prepend(item)
      return true
    }
    return add(store, item, arguments.length, true)
  }

  // A detached array gives undefined for any slot.

  shift(): A[number] | undefined {
    const store = this.#store
    if (store.length === 0) return itemAt(store, 0)
    const item = load(store.kind, store.slots, store.head) ?? store.refuse()
    store.head = slotOf(store.size, store.head, 1)
    if (store.head === 0) store.base += store.size
    store.length--
    return item
  }

  pop(): A[number] | undefined {
    return this.#store.length > 0 ? this.#store.checkOpen().takeLast() : itemAt(this.#store, 0)
  }

  at(index: number): A[number] | undefined {
    const store = this.#store
    if (!isIndexOf(store.length, index)) return itemAt(store, index)
    return load(store.kind, store.slots, slotOf(store.size, store.head, index)) ?? store.refuse()
  }

  first(): A[number] | undefined {
    const store = this.#store
    return store.length === 0 ? itemAt(store, 0) : (load(store.kind, store.slots, store.head) ?? store.refuse())
  }

  last(): A[number] | undefined {
    return this.at(this.#store.length - 1)
  }

  override pushAll(items: Iterable<A[number]>): number {
    const store = this.#store.checkOpen()
    if (!store.isList(items) || items.length > store.room - store.length || store.aliases(items)) {
      return pushAll(store, items)
    }
    if (items.length > 0) store.appendAll(items, items.length)
    return items.length
  }

  find(test: Test<A[number]>, thisArg?: unknown): A[number] | undefined {
    return walk(this.#store, checkCallback('test', test, thisArg))[0]
  }

  findIndex(test: Test<A[number]>, thisArg?: unknown): number {
    return walk(this.#store, checkCallback('test', test, thisArg))[1]
  }

  some(test: Test<A[number]>, thisArg?: unknown): boolean {
    return walk(this.#store, checkCallback('test', test, thisArg))[1] >= 0
  }

  forEach(each: (item: A[number], index: number) => void, thisArg?: unknown): void {
    const visit = checkCallback('each', each, thisArg)
    walk(this.#store, (item, index) => void visit(item, index), Infinity)
  }

  map<U>(convert: (item: A[number], index: number) => U, thisArg?: unknown): U[] {
    const make = checkCallback('convert', convert, thisArg)
    const results = newArray<U>(this.#store.length)
    let count = 0
    walk(this.#store, (item, index) => void (results[count++] = make(item, index)))
    return cutTo(results, count)
  }

  reduce(step: Step<A[number], A[number]>): A[number]
  reduce<U>(step: Step<A[number], U>, initial: U): U
  reduce<U>(step: Step<A[number], U>, initial?: U): U {
    return reduceBy(walk, this.#store, step, arguments.length > 1, initial)
  }

  filter(test: Test<A[number]>, thisArg?: unknown): A {
    const matches = checkCallback('test', test, thisArg)
    const kept = this.#store.spawn()
    walk(this.#store, (item, index) => void (matches(item, index) && addOne(kept, item, false)))
    return kept.slice(0, kept.length)
  }

  values(): ArrayIterator<A[number]> {
    return new TypedValues(this.#store.checkOpen())
  }

  [Symbol.iterator](): ArrayIterator<A[number]> {
    return new TypedValues(this.#store.checkOpen())
  }

  override swap(other: this): void {
    const rings = other instanceof TypedRing && other.#store.kind === this.#store.kind ? [this, other] : []
    const adopted = rings.find((ring) => ring.#store.checkOpen().adopted)
    if (adopted !== undefined)
      throw invalidType('each ring', "in memory of its own, not over a caller's array", adopted)
    super.swap(other)
  }

  toArray(): A[number][] {
    return this.#store.checkOpen().toArray(this.#store.length)
  }

  segments(): [A, A] {
    const store = this.#store.checkOpen()
    const first = Math.min(store.length, store.reach - store.head)
    return [store.lend(0, first), store.lend(first, store.length - first)]
  }

  view(start?: number, end?: number): A {
    const store = this.#store
    const [index, length] = sliceBounds(store, start, end)
    if (store.checkOpen().length > 0) store.straighten(0)
    return store.lend(index, length)
  }

  claim(count: number): A | undefined {
    const store = this.#store.checkOpen()
    return store.claim(checkWhole('count', count)) ? store.lend(store.length, count) : undefined
  }

  commit(count?: number): void {
    this.#store.checkOpen().commit(count)
  }

  shiftInto(target: A): number {
    const copied = this.copyTo(target)
    this.#store.advance(copied)
    return copied
  }

  copyTo(target: A, start = 0): number {
    const store = this.#store.checkOpen()
    if (!store.isList(target)) throw invalidType('target', `a ${store.limits.typeName}`, target)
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
    numbers(this.#store)
    return dot(this.#store, weights)
  }

  convolve(taps: ArrayLike<number>, target: Float32Array | Float64Array): void {
    convolve(this.#store.checkOpen(), taps, target)
  }

  envelope(buckets: number, start?: number, end?: number): Envelope {
    const [index, length] = sliceBounds(this.#store, start, end)
    return envelope(this.#store.checkOpen(), buckets, index, length)
  }

  clone(): this {
    return cloneRing<A[number], A, this>(this, TypedRing, [this.#store.limits.type])
  }

  close(): void {
    this.#store.close()
  }

  [dispose](): void {
    this.close()
  }
}
