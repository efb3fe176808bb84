// Ring keeps its items in one array, `slots`. The oldest is at `head`, and the others follow it round the array's end.
//
// A service has thousands of small rings, so a ring is one object with only the fields that a push or a shift needs.
// All else, from growth and the overflow rules to `splice`, is done by a store, which works on those same fields.
import type { RingOptions } from '../../index'
import { arrayIndex, checkCallback, checkFunction, checkLimit } from '../common/checks'
import { exposer, tag } from '../common/inspect'
import { MOST_SLOTS, plainCopy, unwrapped, VACANT } from '../memory/arrays'
import { slotOf } from '../memory/slots'
import { ArrayStore, firstSize } from '../store/array-store'
import { STORE } from '../store/bounded'
import { add, addAll } from '../store/overflow'
import { RingValues } from './iterators'
import { filter, firstMatch, fold, forEach, map, type Step, type Test } from './loops'
import { checkRingOptions, cloneRing, noInitial, RingLike } from './ring-like'
import { loadAll } from './sources'

/** Stands for a capacity of Infinity, which V8 would keep in an object of its own for every ring. */
const NO_LIMIT = 2 ** 30 - 1

const NO_SLOTS: never[] = []

// How much a push may do without the store: nothing, fill a free slot, or that and replace the oldest item once all are taken.
const ASKS = 0
const ADDS = 1
const OVERWRITES = 2

/** What an empty ring gives. V8 leaves out a call that has never run, and can then keep a number unboxed. */
function nothing(): undefined {
  return undefined
}

export class Ring<T> extends RingLike<T, T[]> {
  #slots: T[] = NO_SLOTS
  #head = 0
  #length = 0
  #capacity = NO_LIMIT
  #mode = ADDS
  #dropped = 0
  /** `offset - head`, so that it changes only when the head goes round. */
  #base = 0
  /** Made when it is first needed. Until then the ring has the default options. */
  #store: ArrayStore<T> | undefined = undefined

  constructor(capacity: number = Infinity, options?: RingOptions<T>) {
    super()
    if (options === undefined) {
      const size = firstSize(checkLimit('capacity', capacity, MOST_SLOTS))
      this.#slots = new Array<T>(size)
      this.#capacity = Math.min(capacity, NO_LIMIT) | 0
      this.#mode = size === capacity && size > 0 ? OVERWRITES : ADDS
    } else {
      const store = new Ring.#Store(this).configure(capacity, checkRingOptions(options))
      if (!store.dropsSilently) this.#store = store
    }
    Ring.#exposeContents(this)
  }

  static from<T>(items: Iterable<T>, capacity?: number, options?: RingOptions<T>): Ring<T> {
    const ring = new Ring(capacity, options)
    loadAll(ring[STORE], items)
    return ring
  }

  push(item: T): boolean {
    const slots = this.#slots
    const head = this.#head
    const length = this.#length
    if (arguments.length === 1 && length < slots.length && length < this.#capacity && this.#mode !== ASKS) {
      slots[slotOf(slots.length, head, length)] = item
      this.#length = length + 1
    } else if (arguments.length === 1 && this.#mode === OVERWRITES) {
      slots[head] = item
      if (head + 1 < length) {
        this.#head = head + 1
      } else {
        this.#head = 0
        this.#base += length
      }
      this.#dropped++
    } else {
      // Growth or another overflow. A ring that has no store does not keep one just for growing.
      return add(this.#store ?? new Ring.#Store(this), item, arguments.length, false)
    }
    return true
  }

  override pushAll(items: Iterable<T>): number {
    if (!Array.isArray(items)) return super.pushAll(items)
    // A copy, so that getters and proxies have had their say before anything changes.
    const list = plainCopy(items as T[])
    const slots = this.#slots
    if (this.#mode !== OVERWRITES || this.#length < slots.length) return addAll(this[STORE], list, false)
    let head = this.#head
    for (let i = 0; i < list.length; i++) {
      slots[head] = list[i]
      if (++head === slots.length) head = 0
    }
    this.#base += this.#head + list.length - head
    this.#head = head
    this.#dropped += list.length
    return list.length
  }

  shift(): T | undefined {
    if (this.#length === 0) return nothing()
    const slots = this.#slots
    const head = this.#head
    const item = slots[head]
    slots[head] = VACANT as T
    if (head + 1 < slots.length) {
      this.#head = head + 1
    } else {
      this.#head = 0
      this.#base += slots.length
    }
    this.#length--
    return item
  }

  unshift(item: T): boolean {
    const slots = this.#slots
    if (
      arguments.length !== 1 ||
      this.#length >= slots.length ||
      this.#length >= this.#capacity ||
      this.#mode === ASKS
    ) {
      return add(this.#store ?? new Ring.#Store(this), item, arguments.length, true)
    }
    if (this.#head === 0) {
      this.#head = slots.length
      this.#base -= slots.length
    }
    slots[--this.#head] = item
    this.#length++
    return true
  }

  pop(): T | undefined {
    if (this.#length === 0) return nothing()
    const slots = this.#slots
    const slot = slotOf(slots.length, this.#head, --this.#length)
    const item = slots[slot]
    slots[slot] = VACANT as T
    return item
  }

  first(): T | undefined {
    return this.#length > 0 ? this.#slots[this.#head] : undefined
  }

  last(): T | undefined {
    return this.#length > 0 ? this.#slots[slotOf(this.#slots.length, this.#head, this.#length - 1)] : undefined
  }

  at(index: number): T | undefined {
    const relative = arrayIndex('index', index)
    const length = this.#length
    const found = relative + (relative < 0 ? length : 0)
    return found >= 0 && found < length ? this.#slots[slotOf(this.#slots.length, this.#head, found)] : undefined
  }

  get length(): number {
    return this.#length
  }

  override get isEmpty(): boolean {
    return this.#length === 0
  }

  override get isFull(): boolean {
    return this.#length === this.#capacity
  }

  override get capacity(): number {
    return this.#capacity === NO_LIMIT ? Infinity : this.#capacity
  }

  override get dropped(): number {
    return this.#dropped
  }

  toArray(): T[] {
    return unwrapped(this.#slots, this.#head, this.#length)
  }

  find(test: Test<T>, thisArg?: unknown): T | undefined {
    return firstMatch(this[STORE], checkCallback('test', test, thisArg))[0]
  }

  findIndex(test: Test<T>, thisArg?: unknown): number {
    return firstMatch(this[STORE], checkCallback('test', test, thisArg))[1]
  }

  some(test: Test<T>, thisArg?: unknown): boolean {
    return firstMatch(this[STORE], checkCallback('test', test, thisArg))[1] >= 0
  }

  forEach(each: (item: T, index: number) => void, thisArg?: unknown): void {
    forEach(this[STORE], checkCallback('each', each, thisArg))
  }

  map<U>(convert: (item: T, index: number) => U, thisArg?: unknown): U[] {
    return map(this[STORE], checkCallback('convert', convert, thisArg))
  }

  filter(test: Test<T>, thisArg?: unknown): T[] {
    return filter(this[STORE], checkCallback('test', test, thisArg))
  }

  reduce(step: Step<T, T>): T
  reduce<U>(step: Step<T, U>, initial: U): U
  reduce<U>(step: Step<T, U>, initial?: U): U {
    checkFunction('step', step)
    const first = arguments.length > 1 ? 0 : 1
    if (first > this.#length) throw noInitial()
    return fold(this[STORE], step, (first === 0 ? initial : this.#slots[this.#head]) as U, first)
  }

  values(): ArrayIterator<T> {
    return new RingValues(this[STORE])
  }

  [Symbol.iterator](): ArrayIterator<T> {
    return new RingValues(this[STORE])
  }

  clone(): this {
    return cloneRing<T, T[], this>(this, Ring, [])
  }

  protected get [STORE](): ArrayStore<T> {
    return (this.#store ??= new Ring.#Store(this))
  }

  /** A store whose state is a ring's private fields, which only code inside this class can reach. */
  // prettier-ignore
  static readonly #Store: new <T>(ring: Ring<T>) => ArrayStore<T> = class<T> extends ArrayStore<T> {
    readonly ring: Ring<T>

    constructor(ring: Ring<T>) {
      super()
      this.ring = ring
    }

    get slots(): T[] { return this.ring.#slots }
    set slots(slots: T[]) { this.ring.#slots = slots }
    get head(): number { return this.ring.#head }
    set head(head: number) { this.ring.#head = head | 0 }
    get length(): number { return this.ring.#length }
    set length(length: number) { this.ring.#length = length | 0 }
    get capacity(): number { return this.ring.#capacity === NO_LIMIT ? Infinity : this.ring.#capacity }
    set capacity(capacity: number) { this.ring.#capacity = Math.min(capacity, NO_LIMIT) | 0 }
    get dropped(): number { return this.ring.#dropped }
    set dropped(dropped: number) { this.ring.#dropped = dropped }
    get base(): number { return this.ring.#base }
    set base(base: number) { this.ring.#base = base }

    refresh(): void {
      const overwrites = this.dropsSilently && this.size === this.capacity && this.size > 0
      this.ring.#mode = this.hasFewPositions ? ASKS : overwrites ? OVERWRITES : ADDS
    }

    spawn(): ArrayStore<T> {
      return new Ring<T>()[STORE]
    }
  }

  static readonly #exposeContents = exposer(<T>(ring: Ring<T>) => unwrapped(ring.#slots, ring.#head, ring.#length))

  static {
    tag(this.prototype, 'Ring')
  }
}
