// As a Ring does, a TypedRing has the fields that a push or a shift needs as its own. Among thousands of rings, a push takes a sixth
// longer with them one object away. All else is done by a store, which works on those same fields.
import type { RingOptions, TypedArray, TypedArrayType } from '../../index'
import { checkCallback, checkNumber, checkWhole, isIndexOf, itemIndex, sliceBounds } from '../common/checks'
import { invalidType } from '../common/errors'
import { dispose } from '../common/host'
import { exposer, tag } from '../common/inspect'
import { cutTo, newArray } from '../memory/arrays'
import {
  FIRST_BIGINT,
  isNumberKind,
  kindOfArray,
  kindOfType,
  load,
  save,
  TYPES,
  UINT8,
  viewOf,
} from '../memory/elements'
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

function addList<A extends TypedArray>(store: TypedStore<A>, list: A): number {
  return store.checkOpen().tryAppendAll(list, list.length) ? list.length : pushAll(store, list as Iterable<A[number]>)
}

export class TypedRing<A extends TypedArray> extends RingLike<A[number], A> {
  // TypedStore says what these mean.
  #slots: A
  #kind = 0
  #head = 0
  #length = 0
  #size = 0
  #room = 0
  #evictAt = -1
  #claimed = -1
  #dropped = 0
  #base = 0
  readonly #store: TypedStore<A>

  static readonly #exposeContents = exposer((ring: TypedRing<TypedArray>) => contentsOf(ring.#store))

  static {
    tag(this.prototype, 'TypedRing')
  }

  constructor(type: TypedArrayType<A>, capacity: number = Infinity, options?: RingOptions<A[number]>) {
    const kind = kindOfType(type)
    if (kind < 0) throw invalidType('type', 'a typed array class, such as Float64Array', type)
    super()
    const layout = layoutOf<A>(kind)
    this.#slots = layout.scratch
    this.#kind = kind
    this.#store = new TypedRing.#Store(this, layout).configure(capacity, checkRingOptions(options))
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
    return this.#length
  }

  push(item: A[number]): boolean {
    const length = this.#length
    const isPlain =
      arguments.length === 1 && (this.#kind < FIRST_BIGINT ? typeof item === 'number' : typeof item === 'bigint')
    if (!isPlain || (length >= this.#room && length !== this.#evictAt))
      return add(this.#store, item, arguments.length, false)
    if (!save(this.#kind, this.#slots, slotOf(this.#size, this.#head, length), item)) this.#store.refuse()
    this.#claimed = -1
    if (length < this.#room) {
      this.#length = length + 1
    } else {
      this.#head = slotOf(this.#size, this.#head, 1)
      if (this.#head === 0) this.#base += this.#size
      this.#dropped++
    }
    return true
  }

  unshift(item: A[number]): boolean {
    const store = this.#store
    if (arguments.length === 1 && store.accepts(item) && this.#length < this.#room) {
      store.checkOpen().prepend(item)
      return true
    }
    return add(store, item, arguments.length, true)
  }

  // A detached array gives undefined for any slot.

  shift(): A[number] | undefined {
    if (this.#length === 0) return itemAt(this.#store, 0)
    const item = load(this.#kind, this.#slots, this.#head) ?? this.#store.refuse()
    this.#head = slotOf(this.#size, this.#head, 1)
    if (this.#head === 0) this.#base += this.#size
    this.#length--
    return item
  }

  pop(): A[number] | undefined {
    return this.#length > 0 ? this.#store.checkOpen().takeLast() : itemAt(this.#store, 0)
  }

  at(index: number): A[number] | undefined {
    if (!isIndexOf(this.#length, index)) return itemAt(this.#store, index)
    return load(this.#kind, this.#slots, slotOf(this.#size, this.#head, index)) ?? this.#store.refuse()
  }

  first(): A[number] | undefined {
    if (this.#length === 0) return itemAt(this.#store, 0)
    return load(this.#kind, this.#slots, this.#head) ?? this.#store.refuse()
  }

  last(): A[number] | undefined {
    if (this.#length === 0) return itemAt(this.#store, 0)
    return load(this.#kind, this.#slots, slotOf(this.#size, this.#head, this.#length - 1)) ?? this.#store.refuse()
  }

  override pushAll(items: Iterable<A[number]>): number {
    const store = this.#store.checkOpen()
    if (Array.isArray(items)) return addList(store, store.safeList(items)!)
    // `set` converts other numbers as a push would. A Uint8Array may be a Buffer, which the general way refuses.
    const kind = kindOfArray(items)
    const isBlock = kind === this.#kind || (isNumberKind(kind) && isNumberKind(this.#kind) && kind !== UINT8)
    return isBlock ? addList(store, items as A) : pushAll(store, items)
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
    const count = Math.min(store.length, store.reach - store.head)
    const first = store.lend(0, count)
    // V8 makes an empty view several times as fast as an empty array.
    return [first, count === store.length ? viewOf(first, 0, 0) : store.lend(count, store.length - count)]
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

  /** A store whose state is a ring's private fields, which only code inside this class can reach. */
  // prettier-ignore
  static readonly #Store: new <A extends TypedArray>(ring: TypedRing<A>, layout: Layout<A>) => TypedStore<A> =
    class<A extends TypedArray> extends TypedStore<A> {
    readonly ring: TypedRing<A>

    constructor(ring: TypedRing<A>, layout: Layout<A>) {
      super(layout)
      this.ring = ring
    }

    get slots(): A { return this.ring.#slots }
    set slots(slots: A) { this.ring.#slots = slots }
    get head(): number { return this.ring.#head }
    set head(head: number) { this.ring.#head = head }
    get length(): number { return this.ring.#length }
    set length(length: number) { this.ring.#length = length }
    get size(): number { return this.ring.#size }
    set size(size: number) { this.ring.#size = size }
    get room(): number { return this.ring.#room }
    set room(room: number) { this.ring.#room = room }
    get evictAt(): number { return this.ring.#evictAt }
    set evictAt(evictAt: number) { this.ring.#evictAt = evictAt }
    get claimed(): number { return this.ring.#claimed }
    set claimed(claimed: number) { this.ring.#claimed = claimed }
    get dropped(): number { return this.ring.#dropped }
    set dropped(dropped: number) { this.ring.#dropped = dropped }
    get base(): number { return this.ring.#base }
    set base(base: number) { this.ring.#base = base }

    spawn(): TypedStore<A> {
      return new TypedRing(this.limits.type as unknown as TypedArrayType<A>).#store
    }
  }
}
