import type { InspectOptions } from 'node:util'
import type { Keep, Overflow, RingOptions } from '../../index'
import {
  arrayIndex,
  checkFunction,
  checkInteger,
  checkIterable,
  checkOptions,
  checkUpTo,
  checkWhole,
  clampIndex,
  sliceBounds,
} from '../common/checks'
import { invalidType, invalidValue, outOfRange } from '../common/errors'
import { inspectCustom } from '../common/host'
import { exposer, showRing } from '../common/inspect'
import { arrayOf, contentsOf, newArray } from '../store/array-store'
import { Bounded, checkKeep, storeOf } from '../store/bounded'
import { cycle, drain, follow, reversed, Values, walk } from '../store/iterators'
import { addAll, addOne, evict, spliceIn } from '../store/overflow'
import { listOf, pushAll } from '../store/sources'
import type { Store } from '../store/store'

type Test<T> = (item: T, index: number) => unknown
type Items<T> = { [index: number]: T; length: number; sort(compare?: (a: T, b: T) => number): unknown }

export function checkRingOptions<T>(options: RingOptions<T> | undefined): RingOptions<T> {
  return checkOptions(options, ['overflow', 'preallocate', 'offset', 'onDrop'])
}

/** A callback, with the `this` that Array's methods let the caller choose. */
function callback<F extends (...args: never[]) => unknown>(name: string, given: F, thisArg: unknown): F {
  return thisArg === undefined ? checkFunction(name, given) : (checkFunction(name, given).bind(thisArg) as F)
}

function same(a: unknown, b: unknown): boolean {
  return a === b || Object.is(a, b)
}

const exposeContents = exposer((ring: Bounded<unknown, unknown>) => contentsOf(storeOf(ring)))

/** What Ring and TypedRing share. Each has its own copy of the hot methods, so that V8 tunes them separately. */
export abstract class RingLike<T, List> extends Bounded<T, List> {
  readonly #store: Store<T, List> = storeOf(this)

  constructor(store: Store<T, List>) {
    super(store)
    exposeContents(this as Bounded<unknown, unknown>)
  }

  get overflow(): Overflow {
    return this.#store.overflow
  }

  set overflow(overflow: Overflow) {
    this.#store.setOverflow(overflow)
  }

  get offset(): number {
    return this.#store.offset
  }

  pushOverwrite(item: T): T | undefined {
    const store = this.#store.open()
    store.checkItem('item', item)
    if (store.length === store.capacity) return evict(store, item, false)
    addOne(store, item, false)
    return undefined
  }

  first(): T | undefined {
    const store = this.#store.open()
    return store.length > 0 ? store.get(0) : undefined
  }

  last(): T | undefined {
    const store = this.#store.open()
    return store.length > 0 ? store.get(store.length - 1) : undefined
  }

  #checkIndex(index: number): number {
    const { length } = this.#store.open()
    if (length === 0 && typeof index === 'number')
      throw outOfRange('index', 'that of an item, but there is none', index)
    return checkWhole('index', index, length - 1) | 0
  }

  get(index: number): T {
    return this.#store.get(this.#checkIndex(index))
  }

  set(index: number, item: T): void {
    this.#store.set(this.#checkIndex(index), this.#store.checkItem('item', item))
  }

  wrapIndex(index: number): number {
    const { length } = this.#store.open()
    checkInteger('index', index)
    return length === 0 ? this.#checkIndex(index) : (((index % length) + length) % length) | 0
  }

  setAll(index: number, items: Iterable<T>): void {
    const store = this.#store
    const list = listOf(store, items, store.length)
    const start = this.wrapIndex(index)
    const count = checkWhole('the number of items', store.countOf(list), store.length)
    const first = Math.min(count, store.length - start)
    store.write(start, store.partOf(list, 0, first))
    store.write(0, store.partOf(list, first, count))
  }

  pushAll(items: Iterable<T>): number {
    return pushAll(this.#store, items)
  }

  unshiftAll(items: Iterable<T>): number {
    return addAll(this.#store, listOf(this.#store, items), true)
  }

  insert(index: number, items: Iterable<T>, keep?: Keep): number {
    const store = this.#store.open()
    // Before, so that a bad call does not use up an iterator, and after, since iterating may change the ring.
    checkWhole('index', index, store.length)
    checkKeep(keep)
    const list = listOf(store, items)
    return spliceIn(store, { index: checkWhole('index', index, store.length) | 0, items: list, keep })
  }

  assign(items: Iterable<T>): number {
    const store = this.#store
    const list = listOf(store, items)
    return spliceIn(store, { index: 0, items: list, remove: store.length, shift: store.length })
  }

  shiftMany(count: number): List {
    const store = this.#store.open()
    const taken = checkUpTo('count', count, store.length)
    const list = store.slice(0, taken)
    store.removeFirst(taken)
    return list
  }

  popMany(count: number): List {
    const store = this.#store.open()
    const taken = checkUpTo('count', count, store.length)
    const list = store.slice(store.length - taken, taken)
    store.remove(store.length - taken, taken)
    return list
  }

  removeFirst(count: number): number {
    const store = this.#store.open()
    const removed = checkUpTo('count', count, store.length)
    store.removeFirst(removed)
    return removed
  }

  removeLast(count: number): number {
    const store = this.#store.open()
    const removed = checkUpTo('count', count, store.length)
    store.remove(store.length - removed, removed)
    return removed
  }

  removeAt(index: number, count = 1): number {
    const store = this.#store.open()
    const start = checkWhole('index', index, store.length) | 0
    const removed = checkUpTo('count', count, store.length - start)
    store.removeAt(start, removed)
    return removed
  }

  removeIf(test: (item: T, index: number) => boolean): number {
    const store = this.#store.open()
    checkFunction('test', test)
    const { offset, length } = store
    const tested = store.slice(0, length) as Items<T>
    const doomed = new Uint8Array(length)
    for (let i = 0; i < length; i++) if (test(tested[i], i)) doomed[i] = 1

    // If `test` changed the ring, an item goes only if it is still the one that was tested at its position.
    const moved = store.open().offset - offset
    const goes = (index: number): boolean =>
      doomed[index + moved] === 1 && same(store.get(index), tested[index + moved])
    const before = store.length
    // Those at the front go without moving the others.
    let leading = 0
    while (leading < before && goes(leading)) leading++
    let kept = leading
    for (let i = leading; i < before; i++) {
      if (goes(i)) continue
      if (kept < i) store.set(kept, store.get(i))
      kept++
    }
    store.remove(kept, before - kept)
    store.removeAt(0, leading)
    return before - store.length
  }

  splice(start: number, deleteCount?: number, ...items: T[]): List {
    const store = this.#store
    const from = arrayIndex('start', start)
    const most = arguments.length === 1 ? Infinity : arrayIndex('deleteCount', deleteCount)
    const list = listOf(store, items)
    const index = clampIndex(from, store.length)
    const remove = clampIndex(Math.max(most, 0), store.length - index)
    const removed = store.slice(index, remove)
    if (items.length === 0) store.removeAt(index, remove)
    else spliceIn(store, { index, items: list, remove, whole: true })
    return removed
  }

  /** Checks a resize, makes room for it, and returns how many items it adds; negative for a trim. */
  #prepareResize(length: number, padding: T): number {
    const store = this.#store.open()
    checkWhole('length', length, store.capacity)
    store.checkItem('padding', padding)
    store.grow(length)
    return (length - store.length) | 0
  }

  resize(length: number, padding: T): void {
    const store = this.#store
    const added = this.#prepareResize(length, padding)
    if (added <= 0) return store.remove(length | 0, -added | 0)
    store.length += added
    store.fill(store.length - added, added, padding)
  }

  resizeFront(length: number, padding: T): void {
    const store = this.#store
    const added = this.#prepareResize(length, padding)
    if (added <= 0) return store.removeFirst(-added | 0)
    store.retreat(added)
    store.fill(0, added, padding)
  }

  rotate(count: number): void {
    const store = this.#store.open()
    checkInteger('count', count)
    const index = store.length > 0 ? this.wrapIndex(count) : 0
    if (index > 0) store.rotate(index)
  }

  fill(item: T, start?: number, end?: number): this {
    const store = this.#store
    const [index, count] = sliceBounds(store, start, end)
    store.open().fill(index, count, store.checkItem('item', item))
    return this
  }

  reverse(): this {
    if (this.#store.open().length > 1) this.#store.reverse()
    return this
  }

  sort(compare?: (a: T, b: T) => number): this {
    const store = this.#store.open()
    if (compare !== undefined) checkFunction('compare', compare)
    const { offset, length } = store
    const before = store.slice(0, length)
    const sorted = store.slice(0, length)
    ;(sorted as Items<T>).sort(compare)
    // Writing the sorted copy back would lose whatever the comparisons added.
    if (store.open().offset !== offset || !this.equals(before as Iterable<T>)) {
      throw invalidValue('compare', 'a function that leaves the ring alone', compare)
    }
    store.write(0, sorted)
    return this
  }

  swap(other: this): void {
    const store = this.#store.open()
    if (!(other instanceof RingLike) || storeOf(other).rules !== store.rules) {
      throw invalidType('other', 'a ring of the same class and item type', other)
    }
    if (store.adopted || other.#store.open().adopted) {
      throw invalidType('each ring', "in memory of its own, not over a caller's array", store.adopted ? this : other)
    }
    store.swap(other.#store)
  }

  #findFrom(item: T, from: unknown): number {
    const store = this.#store
    const [index, count] = sliceBounds(store, from, undefined)
    return store.open().find(index, count, store.checkItem('item', item), false)
  }

  indexOf(item: T, from?: number): number {
    const found = this.#findFrom(item, from)
    return Number.isNaN(item) ? -1 : found
  }

  lastIndexOf(item: T, from?: number): number {
    const last = arguments.length > 1 ? arrayIndex('from', from) : Infinity
    const store = this.#store.open()
    const count = last === -1 ? store.length : clampIndex(last + 1, store.length)
    const found = store.find(0, count, store.checkItem('item', item), true)
    return Number.isNaN(item) ? -1 : found
  }

  includes(item: T, from?: number): boolean {
    return this.#findFrom(item, from) >= 0
  }

  /** As Array's methods, these do not visit what their callback adds. */
  #walk(visit: Test<T>): boolean {
    const store = this.#store
    return walk(store, store.offset + store.length, visit)
  }

  #firstMatch(test: Test<T>): [item: T | undefined, index: number] {
    let match: [T | undefined, number] = [undefined, -1]
    this.#walk((item, index) => test(item, index) && (match = [item, index]))
    return match
  }

  find(test: Test<T>, thisArg?: unknown): T | undefined {
    return this.#firstMatch(callback('test', test, thisArg))[0]
  }

  findIndex(test: Test<T>, thisArg?: unknown): number {
    return this.#firstMatch(callback('test', test, thisArg))[1]
  }

  findLast(test: Test<T>, thisArg?: unknown): T | undefined {
    const matches = callback('test', test, thisArg)
    const store = this.#store.open()
    for (const index of reversed(store, store.offset + store.length, (found) => found)) {
      const item = store.get(index)
      if (matches(item, index)) return item
    }
    return undefined
  }

  some(test: Test<T>, thisArg?: unknown): boolean {
    return this.#walk(callback('test', test, thisArg))
  }

  every(test: Test<T>, thisArg?: unknown): boolean {
    const holds = callback('test', test, thisArg)
    return !this.#walk((item, index) => !holds(item, index))
  }

  forEach(each: (item: T, index: number) => void, thisArg?: unknown): void {
    const visit = callback('each', each, thisArg)
    walk(this.#store, Infinity, (item, index) => void visit(item, index))
  }

  map<U>(convert: (item: T, index: number) => U, thisArg?: unknown): U[] {
    const make = callback('convert', convert, thisArg)
    const results = newArray<U>(this.#store.open().length)
    let count = 0
    this.#walk((item, index) => void (results[count++] = make(item, index)))
    results.length = count
    return results
  }

  filter(test: Test<T>, thisArg?: unknown): List {
    const matches = callback('test', test, thisArg)
    const kept = this.#store.spawn(Infinity)
    this.#walk((item, index) => void (matches(item, index) && addOne(kept, item, false)))
    return kept.slice(0, kept.length)
  }

  reduce(step: (total: T, item: T, index: number) => T): T
  reduce<U>(step: (total: U, item: T, index: number) => U, initial: U): U
  reduce<U>(step: (total: U, item: T, index: number) => U, initial?: U): U {
    checkFunction('step', step)
    let hasTotal = arguments.length > 1
    let total = initial as U
    this.#walk((item, index) => {
      total = hasTotal ? step(total, item, index) : (item as unknown as U)
      hasTotal = true
    })
    if (!hasTotal) throw invalidType('initial', 'given, since the ring is empty', initial)
    return total
  }

  join(separator?: string): string {
    const store = this.#store.open()
    return (store.slice(0, store.length) as T[]).join(separator)
  }

  equals(other: Iterable<T>): boolean {
    const store = this.#store.open()
    let index = 0
    for (const item of checkIterable('other', other)) {
      if (index >= store.open().length || !same(item, store.get(index++))) return false
    }
    return index === store.length
  }

  values(): IterableIterator<T> {
    return new Values(this.#store.open())
  }

  [Symbol.iterator](): Iterator<T> {
    return new Values(this.#store.open())
  }

  entries(): IterableIterator<[number, T]> {
    const store = this.#store.open()
    return follow(store, store.offset, (index): [number, T] => [index, store.get(index)])
  }

  reversed(): IterableIterator<T> {
    const store = this.#store.open()
    return reversed(store, store.offset + store.length, (index) => store.get(index))
  }

  cycle(start = 0): IterableIterator<T> {
    const store = this.#store.open()
    checkInteger('start', start)
    return cycle(store, store.offset + (store.length > 0 ? this.wrapIndex(start) : 0))
  }

  drain(): IterableIterator<T> {
    return drain(this.#store.open())
  }

  slice(start?: number, end?: number): List {
    const [index, count] = sliceBounds(this.#store, start, end)
    return this.#store.open().slice(index, count)
  }

  since(position: number): { items: List; missed: number; next: number } {
    const store = this.#store.open()
    const { offset, length } = store
    const next = offset + length
    if (checkInteger('position', position) > next)
      throw outOfRange('position', `at most the next one, ${next}`, position)
    const index = Math.max(position - offset, 0) | 0
    return { items: store.slice(index, length - index), missed: Math.max(offset - position, 0), next }
  }

  toArray(): T[] {
    return arrayOf(this.#store.open(), this.length)
  }

  toJSON(): T[] {
    return this.toArray()
  }

  [inspectCustom](depth: number | null, options: InspectOptions): string {
    const { typeName } = this.#store.rules
    return showRing(this, typeName === undefined ? '' : `<${typeName}>`, options, depth, (count) =>
      arrayOf(this.#store, count),
    )
  }
}

/** A new ring like `ring`. `base` is the built-in class, and `leading` its arguments before the capacity. */
export function cloneRing<T, List, R extends RingLike<T, List>>(ring: R, base: Function, leading: unknown[]): R {
  const store = storeOf<T, List>(ring).open()
  const { capacity, overflow, onDrop, length } = store
  const options = { overflow, onDrop, preallocate: Math.max(length, Math.min(store.size, store.rules.modest)) }
  const clone = Reflect.construct(base, [...leading, capacity, options], ring.constructor) as R
  storeOf<T, List>(clone).insert(0, store.slice(0, length))
  return clone
}
