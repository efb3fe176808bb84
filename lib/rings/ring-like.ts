import type { InspectOptions } from 'node:util'
import type { Keep, Overflow, RingOptions } from '../../index'
import {
  arrayIndex,
  checkCallback,
  checkFunction,
  checkInteger,
  checkIterable,
  checkOptions,
  checkUpTo,
  checkWhole,
  clampIndex,
  isIndexOf,
  sliceBounds,
} from '../common/checks'
import { invalidType, invalidValue, outOfRange } from '../common/errors'
import { inspectCustom } from '../common/host'
import { label, showRing } from '../common/inspect'
import { Bounded, checkKeep, OPEN, STORE, storeOf } from '../store/bounded'
import { addAll, addOne, evict, spliceIn } from '../store/overflow'
import { stretchSince } from '../store/positions'
import { same, type Store } from '../store/store'
import { cycle, Drain, Entries, Reversed } from './iterators'
import { walkBack, type Step, type Test } from './loops'
import { listOf, pushAll } from './sources'

type Items<T> = { [index: number]: T; length: number; sort(compare?: (a: T, b: T) => number): unknown }

export function checkRingOptions<T>(options: RingOptions<T> | undefined): RingOptions<T> {
  return checkOptions(options, ['overflow', 'preallocate', 'offset', 'onDrop'])
}

// These are not private methods, since those would add a hidden field to every ring.

export const noInitial = (): TypeError => invalidType('initial', 'given, since the ring is empty', undefined)

/** A reduction of the items in the order that `visit` goes. With no initial value, the first of them serves. */
export function reduceBy<T, U>(
  visit: typeof walkBack<T>,
  store: Store<T, unknown>,
  step: Step<T, U>,
  hasTotal: boolean,
  total?: U,
): U {
  checkFunction('step', step)
  visit(store, (item, index) => {
    total = hasTotal ? step(total as U, item, index) : (item as unknown as U)
    hasTotal = true
  })
  if (hasTotal) return total as U
  throw noInitial()
}

/** As the store's `remove`, but from the front it only moves the head, which leaves views and a claim good. */
function removeAt<T>(store: Store<T, unknown>, index: number, count: number): void {
  if (index > 0) return store.remove(index, count)
  store.removeFirst(count)
  store.base -= count
}

function checkIndex<T>(store: Store<T, unknown>, index: number): number {
  const { length } = store.checkOpen()
  if (isIndexOf(length, index)) return index | 0
  if (length === 0 && typeof index === 'number') throw outOfRange('index', 'that of an item, but there is none', index)
  return checkWhole('index', index, length - 1) | 0
}

function resize<T>(store: Store<T, unknown>, length: number, padding: T, front: boolean): void {
  const added = checkWhole('length', length, store.capacity) - store.length
  store.checkItem('padding', padding)
  if (added <= 0) return front ? store.removeFirst(-added | 0) : store.remove(length | 0, -added | 0)
  store.checkPositions(added, front)
  store.grow(length)
  if (front) store.retreat(added | 0)
  else store.length = length | 0
  store.fill(front ? 0 : store.length - added, added | 0, padding)
}

/** Any integer as an index, or 0 for an empty ring. */
function wrapped({ length }: { length: number }, name: string, index: number): number {
  return (((checkInteger(name, index) % length) + length) % length) | 0
}

function findFrom<T>(store: Store<T, unknown>, item: T, from: unknown): number {
  const [index, count] = sliceBounds(store, from, undefined)
  return store.checkOpen().find(index, count, store.checkItem('item', item), false)
}

/** What Ring and TypedRing share. Each has its own pushes, shifts and forward loops, so that V8 tunes them separately. */
export abstract class RingLike<T, List> extends Bounded<T, List> {
  get overflow(): Overflow {
    return this[STORE].overflow
  }

  set overflow(overflow: Overflow) {
    this[STORE].setOverflow(overflow)
  }

  get offset(): number {
    return this[STORE].offset
  }

  pushOverwrite(item: T): T | undefined {
    const store = this[OPEN]
    store.checkItem('item', item)
    if (store.length === store.capacity) return evict(store, item, false)
    addOne(store, item, false)
    return undefined
  }

  get(index: number): T {
    const store = this[STORE]
    return store.get(checkIndex(store, index))
  }

  set(index: number, item: T): void {
    const store = this[STORE]
    store.set(checkIndex(store, index), store.checkItem('item', item))
  }

  wrapIndex(index: number): number {
    return this[OPEN].length > 0
      ? wrapped(this[STORE], 'index', index)
      : checkIndex(this[STORE], checkInteger('index', index))
  }

  setAll(index: number, items: Iterable<T>): void {
    const store = this[STORE]
    const list = listOf(store, items, store.length)
    const start = this.wrapIndex(index)
    const count = checkWhole('the number of items', store.countOf(list), store.length)
    const first = Math.min(count, store.length - start)
    store.write(start, store.partOf(list, 0, first))
    store.write(0, store.partOf(list, first, count))
  }

  pushAll(items: Iterable<T>): number {
    return pushAll(this[STORE], items)
  }

  unshiftAll(items: Iterable<T>): number {
    return addAll(this[STORE], listOf(this[STORE], items), true)
  }

  insert(index: number, items: Iterable<T>, keep?: Keep): number {
    const store = this[OPEN]
    // Before, so that a bad call does not use up an iterator, and after, since iterating may change the ring.
    checkWhole('index', index, store.length)
    checkKeep(keep)
    const list = listOf(store, items)
    return spliceIn(store, { index: checkWhole('index', index, store.length) | 0, items: list, keep })
  }

  assign(items: Iterable<T>): number {
    const store = this[STORE]
    const list = listOf(store, items)
    return spliceIn(store, { index: 0, items: list, remove: store.length, shift: store.length })
  }

  shiftMany(count: number): List {
    const store = this[OPEN]
    const list = store.slice(0, checkUpTo('count', count, store.length))
    store.removeFirst(store.countOf(list))
    return list
  }

  popMany(count: number): List {
    const store = this[OPEN]
    const taken = checkUpTo('count', count, store.length)
    const list = store.slice(store.length - taken, taken)
    store.remove(store.length - taken, taken)
    return list
  }

  removeFirst(count: number): number {
    const store = this[OPEN]
    const removed = checkUpTo('count', count, store.length)
    store.removeFirst(removed)
    return removed
  }

  removeLast(count: number): number {
    const store = this[OPEN]
    const removed = checkUpTo('count', count, store.length)
    store.remove(store.length - removed, removed)
    return removed
  }

  removeAt(index: number, count = 1): number {
    const store = this[OPEN]
    const start = checkWhole('index', index, store.length) | 0
    const removed = checkUpTo('count', count, store.length - start)
    removeAt(store, start, removed)
    return removed
  }

  removeIf(test: (item: T, index: number) => boolean): number {
    const store = this[OPEN]
    checkFunction('test', test)
    const { offset, length } = store
    const tested = store.slice(0, length) as Items<T>
    const doomed = new Uint8Array(length)
    for (let i = 0; i < length; i++) if (test(tested[i], i)) doomed[i] = 1

    // If `test` changed the ring, an item goes only if it is still the one that was tested at its position.
    const moved = store.checkOpen().offset - offset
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
    removeAt(store, 0, leading)
    return before - store.length
  }

  splice(start: number, deleteCount?: number, ...items: T[]): List {
    const store = this[STORE]
    const from = arrayIndex('start', start)
    const most = arguments.length === 1 ? Infinity : arrayIndex('deleteCount', deleteCount)
    const list = listOf(store, items)
    const index = clampIndex(from, store.length)
    const remove = clampIndex(Math.max(most, 0), store.length - index)
    const removed = store.slice(index, remove)
    if (items.length === 0) removeAt(store, index, remove)
    else if (items.length === remove) store.write(index, list)
    else spliceIn(store, { index, items: list, remove, whole: true })
    return removed
  }

  resize(length: number, padding: T): void {
    resize(this[OPEN], length, padding, false)
  }

  resizeFront(length: number, padding: T): void {
    resize(this[OPEN], length, padding, true)
  }

  rotate(count: number): void {
    const index = wrapped(this[OPEN], 'count', count)
    if (index > 0) this[STORE].rotate(index)
  }

  fill(item: T, start?: number, end?: number): this {
    const store = this[STORE]
    const [index, count] = sliceBounds(store, start, end)
    store.checkOpen().fill(index, count, store.checkItem('item', item))
    return this
  }

  reverse(): this {
    if (this[OPEN].length > 1) this[STORE].reverse()
    return this
  }

  sort(compare?: (a: T, b: T) => number): this {
    const store = this[OPEN]
    if (compare !== undefined) checkFunction('compare', compare)
    const { offset, length } = store
    const before = store.slice(0, length)
    const sorted = store.slice(0, length)
    ;(sorted as Items<T>).sort(compare)
    // Writing the sorted copy back would lose whatever the comparisons added.
    if (store.checkOpen().offset !== offset || !this.equals(before as Iterable<T>)) {
      throw invalidValue('compare', 'a function that leaves the ring alone', compare)
    }
    store.write(0, sorted)
    return this
  }

  swap(other: this): void {
    const store = this[OPEN]
    if (!(other instanceof RingLike) || storeOf(other).limits !== store.limits) {
      throw invalidType('other', 'a ring of the same class and item type', other)
    }
    store.swap(other[STORE])
  }

  indexOf(item: T, from?: number): number {
    const found = findFrom(this[STORE], item, from)
    return Number.isNaN(item) ? -1 : found
  }

  lastIndexOf(item: T, from?: number): number {
    const last = arguments.length > 1 ? arrayIndex('from', from) : Infinity
    const store = this[OPEN]
    const count = last === -1 ? store.length : clampIndex(last + 1, store.length)
    const found = store.find(0, count, store.checkItem('item', item), true)
    return Number.isNaN(item) ? -1 : found
  }

  includes(item: T, from?: number): boolean {
    return findFrom(this[STORE], item, from) >= 0
  }

  findLast(test: Test<T>, thisArg?: unknown): T | undefined {
    return walkBack(this[STORE], checkCallback('test', test, thisArg))[0]
  }

  findLastIndex(test: Test<T>, thisArg?: unknown): number {
    return walkBack(this[STORE], checkCallback('test', test, thisArg))[1]
  }

  abstract some(test: Test<T>, thisArg?: unknown): boolean

  every(test: Test<T>, thisArg?: unknown): boolean {
    const holds = checkCallback('test', test, thisArg)
    return !this.some((item, index) => !holds(item, index))
  }

  reduceRight(step: Step<T, T>): T
  reduceRight<U>(step: Step<T, U>, initial: U): U
  reduceRight<U>(step: Step<T, U>, initial?: U): U {
    return reduceBy(walkBack, this[STORE], step, arguments.length > 1, initial)
  }

  join(separator?: string): string {
    const store = this[OPEN]
    return (store.slice(0, store.length) as T[]).join(separator)
  }

  equals(other: Iterable<T>): boolean {
    const store = this[OPEN]
    if (Array.isArray(other)) return other.length === store.length && store.matches(other)
    let index = 0
    for (const item of checkIterable('other', other)) {
      if (index >= store.checkOpen().length || !same(item, store.get(index++))) return false
    }
    return index === store.length
  }

  entries(): ArrayIterator<[number, T]> {
    return new Entries(this[OPEN])
  }

  reversed(): ArrayIterator<T> {
    const store = this[OPEN]
    return new Reversed(store, store.offset + store.length)
  }

  cycle(start = 0): ArrayIterator<T> {
    const store = this[OPEN]
    return cycle(store, store.offset + wrapped(store, 'start', start))
  }

  drain(): ArrayIterator<T> {
    return new Drain(this[OPEN])
  }

  slice(start?: number, end?: number): List {
    const [index, count] = sliceBounds(this[STORE], start, end)
    return this[OPEN].slice(index, count)
  }

  since(position: number, max?: number): { items: List; missed: number; next: number } {
    const store = this[OPEN]
    const { index, count, missed, next } = stretchSince(store, position, max)
    return { items: store.slice(index, count), missed, next }
  }

  abstract toArray(): T[]

  toJSON(): T[] {
    return this.toArray()
  }

  [inspectCustom](depth: number | null, options: InspectOptions): string {
    const store = this[STORE]
    return showRing(this, label(this, store.limits.itemType), options, depth, (count) => store.toArray(count))
  }
}

/** A new ring like `ring`. `base` is the built-in class, and `leading` its arguments before the capacity. */
export function cloneRing<T, List, R extends RingLike<T, List>>(ring: R, base: Function, leading: unknown[]): R {
  const store = storeOf<T, List>(ring).checkOpen()
  const { capacity, overflow, onDrop, length } = store
  const options = { overflow, onDrop, preallocate: 0 }
  const clone = Reflect.construct(base, [...leading, capacity, options], ring.constructor) as R
  const copy = storeOf<T, List>(clone)
  copy.adopt(store.slice(0, length))
  copy.reserve(Math.min(store.size, store.limits.modest))
  return clone
}
