// TypedRing's forward loops, which go by position as Ring's do.
import { STORE } from '../store/bounded'
import { indexAt } from '../store/positions'
import type { ItemStore } from '../store/store'
import { iteratorPrototype, NO_MATCH, type Match, type Test } from './iterators'

/** A class rather than a generator: V8 inlines `next` into the loop and drops the result objects. */
export class Values<T> implements IterableIterator<T> {
  readonly #store: ItemStore<T, unknown>
  #position = 0
  #done = false

  static {
    Object.setPrototypeOf(this.prototype, iteratorPrototype)
  }

  constructor(store: ItemStore<T, unknown>) {
    this.#store = store
    this.#position = store.offset
  }

  /** So that `pushAll` can tell when it would feed this iterator for ever. */
  get [STORE](): ItemStore<T, unknown> {
    return this.#store
  }

  next(): IteratorResult<T> {
    const store = this.#store
    const offset = store.offset
    const index = Math.max(this.#position - offset, 0)
    let value: T | undefined
    const done = index >= store.length || this.#done
    if (done) {
      // A closed ring has no length, and `get` notices one that has been detached.
      store.checkOpen()
      this.#done = true
    } else {
      value = store.get(index | 0)
      this.#position = offset + index + 1
    }
    return { value, done } as IteratorResult<T>
  }

  [Symbol.iterator](): this {
    return this
  }
}

/** Visits the items before position `end` until `test` holds for one. */
export function walk<T>(store: ItemStore<T, unknown>, end: number, test: Test<T>): Match<T> {
  for (let position = store.offset; ; position++) {
    const index = indexAt(store, position)
    position = store.offset + index
    if (index >= store.length || position >= end) return NO_MATCH
    const item = store.get(index)
    if (test(item, index)) return [item, index]
  }
}
