// The loops of Ring and TypedRing. A callback may push or shift, so they go by position.
import { checkHeap, cutTo, LARGE, newArray } from '../memory/arrays'
import type { ArrayStore } from '../store/array-store'
import { indexAfter, indexAt, indexBefore } from '../store/positions'
import type { Store } from '../store/store'

export type Test<T> = (item: T, index: number) => unknown
export type Step<T, U> = (total: U, item: T, index: number) => U
type Match<T> = readonly [item: T | undefined, index: number]

const NO_MATCH = [undefined, -1] as const

/** Visits the items before position `end` until `test` holds for one. By default, as Array's methods do, it leaves out what is pushed meanwhile. */
export function walk<T>(store: Store<T, unknown>, test: Test<T>, end = store.offset + store.length): Match<T> {
  for (let index = 0, { offset } = store; index < store.length && offset + index < end; offset = store.offset) {
    const item = store.get(index)
    if (test(item, index)) return [item, index]
    index = indexAfter(index, offset, store.offset)
  }
  store.checkOpen()
  return NO_MATCH
}

/** Visits the items from the newest back, until `test` holds for one. */
export function walkBack<T>(store: Store<T, unknown>, test: Test<T>): Match<T> {
  for (
    let end = store.offset + store.length, index;
    (index = indexBefore(store.checkOpen().offset, store.length, end)) >= 0;
  ) {
    end = store.offset + index
    const item = store.get(index)
    if (test(item, index)) return [item, index]
  }
  return NO_MATCH
}

// The rest is `walk` again, for Ring, while TypedRing uses `walk` itself. V8 inlines a callback only into a loop that is small and has seen one kind of store,
// which makes these two to seven times quicker.

export function forEach<T>(store: ArrayStore<T>, each: (item: T, index: number) => void): void {
  for (let index = 0, { offset } = store; index < store.length; offset = store.offset) {
    each(store.get(index), index)
    index = indexAfter(index, offset, store.offset)
  }
}

export function firstMatch<T>(store: ArrayStore<T>, test: Test<T>): Match<T> {
  const end = store.offset + store.length
  for (let index = 0, { offset } = store; index < store.length && offset + index < end; offset = store.offset) {
    const item = store.get(index)
    if (test(item, index)) return [item, index]
    index = indexAfter(index, offset, store.offset)
  }
  return NO_MATCH
}

/** A reduction of the items from index `first` on. Its steps are the cheapest, so an inner loop runs while the offset stands still. */
export function fold<T, U>(store: ArrayStore<T>, step: Step<T, U>, total: U, first: number): U {
  for (let position = store.offset + first, end = store.offset + store.length; ;) {
    const { offset } = store
    const stop = Math.min(store.length, end - offset)
    let index = indexAt(offset, position)
    if (index >= stop) return total
    do total = step(total, store.get(index), index)
    while (++index < stop && index < store.length && store.offset === offset)
    position = offset + index
  }
}

export function map<T, U>(store: ArrayStore<T>, convert: (item: T, index: number) => U): U[] {
  const results = newArray<U>(store.length)
  const end = store.offset + store.length
  let count = 0
  for (let index = 0, { offset } = store; index < store.length && offset + index < end; offset = store.offset) {
    results[count++] = convert(store.get(index), index)
    index = indexAfter(index, offset, store.offset)
  }
  return cutTo(results, count)
}

export function filter<T>(store: ArrayStore<T>, test: Test<T>): T[] {
  // A slice is already the right kind of array for these items, so V8 never has to convert it.
  const kept = store.slots.slice(0, Math.min(store.length, LARGE))
  const end = store.offset + store.length
  let count = 0
  for (let index = 0, { offset } = store; index < store.length && offset + index < end; offset = store.offset) {
    const item = store.get(index)
    if (test(item, index)) {
      kept[count++] = item
      // An array grows to half as long again, and V8 would end the process if the heap had no room for that.
      if (count % LARGE === 0) checkHeap(count, 12)
    }
    index = indexAfter(index, offset, store.offset)
  }
  return cutTo(kept, count)
}
