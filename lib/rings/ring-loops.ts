// Ring's own loops. They do for an array what `walk` and `Values` do for any store. V8 inlines a callback only into
// a loop that is small and has seen one kind of store, and that makes these several times quicker.
//
// A callback may push or shift, so they go by position. An inner loop counts through the indices for as long as the
// offset stands still, and an outer one finds the place again when it has moved.
import { checkHeap, cutTo, LARGE, newArray } from '../memory/arrays'
import { STORE } from '../store/bounded'
import type { ArrayStore } from './array-store'
import { iteratorPrototype, NO_MATCH, type Match, type Step, type Test } from './iterators'

/** This one also visits what its callback pushes. The others stop where the ring ended at the call, as Array's do. */
export function forEach<T>(store: ArrayStore<T>, each: (item: T, index: number) => void): void {
  for (let position = store.offset; ;) {
    const { offset } = store
    let index = Math.max(position - offset, 0)
    if (index >= store.length) return
    do each(store.get(index), index)
    while (++index < store.length && store.offset === offset)
    position = offset + index
  }
}

export function firstMatch<T>(store: ArrayStore<T>, test: Test<T>): Match<T> {
  for (let position = store.offset, end = position + store.length; ;) {
    const { offset } = store
    const stop = Math.min(store.length, end - offset)
    let index = Math.max(position - offset, 0)
    if (index >= stop) return NO_MATCH
    do {
      const item = store.get(index)
      if (test(item, index)) return [item, index]
    } while (++index < stop && index < store.length && store.offset === offset)
    position = offset + index
  }
}

/** A reduction of the items from index `first` on. */
export function fold<T, U>(store: ArrayStore<T>, step: Step<T, U>, total: U, first: number): U {
  for (let position = store.offset + first, end = store.offset + store.length; ;) {
    const { offset } = store
    const stop = Math.min(store.length, end - offset)
    let index = Math.max(position - offset, 0)
    if (index >= stop) return total
    do total = step(total, store.get(index), index)
    while (++index < stop && index < store.length && store.offset === offset)
    position = offset + index
  }
}

export function map<T, U>(store: ArrayStore<T>, convert: (item: T, index: number) => U): U[] {
  const results = newArray<U>(store.length)
  let count = 0
  for (let position = store.offset, end = position + store.length; ;) {
    const { offset } = store
    const stop = Math.min(store.length, end - offset)
    let index = Math.max(position - offset, 0)
    if (index >= stop) return cutTo(results, count)
    do results[count++] = convert(store.get(index), index)
    while (++index < stop && index < store.length && store.offset === offset)
    position = offset + index
  }
}

export function filter<T>(store: ArrayStore<T>, test: Test<T>): T[] {
  // A slice is already the right kind of array for these items, so V8 never has to convert it.
  const kept = store.slots.slice(0, Math.min(store.length, LARGE))
  let count = 0
  for (let position = store.offset, end = position + store.length; ;) {
    const { offset } = store
    const stop = Math.min(store.length, end - offset)
    let index = Math.max(position - offset, 0)
    if (index >= stop) return cutTo(kept, count)
    do {
      const item = store.get(index)
      if (!test(item, index)) continue
      kept[count++] = item
      // An array grows to half as long again, and V8 would end the process if the heap had no room for that.
      if (count % LARGE === 0) checkHeap(count, 12)
    } while (++index < stop && index < store.length && store.offset === offset)
    position = offset + index
  }
}

/** A class rather than a generator: V8 inlines `next` into the loop and drops the result objects. */
export class RingValues<T> implements IterableIterator<T> {
  readonly #store: ArrayStore<T>
  #position = 0
  #done = false

  static {
    Object.setPrototypeOf(this.prototype, iteratorPrototype)
  }

  constructor(store: ArrayStore<T>) {
    this.#store = store
    this.#position = store.offset
  }

  get [STORE](): ArrayStore<T> {
    return this.#store
  }

  next(): IteratorResult<T> {
    const store = this.#store
    const index = Math.max(this.#position - store.offset, 0)
    const done = index >= store.length || this.#done
    this.#done = done
    this.#position = store.offset + index + 1
    return { value: done ? undefined : store.get(index), done } as IteratorResult<T>
  }

  [Symbol.iterator](): this {
    return this
  }
}
