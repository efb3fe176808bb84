// Iterators go by position, so that pushes and shifts along the way neither repeat an item nor skip one.
import type { Store } from './store'

const iteratorPrototype: object = Object.getPrototypeOf(Object.getPrototypeOf([][Symbol.iterator]()))

/** A class rather than a generator: V8 inlines `next` into the loop and drops the result objects. */
export class Values<T> implements IterableIterator<T> {
  readonly #store: Store<T, unknown>
  #position = 0
  #done = false

  static {
    Object.setPrototypeOf(this.prototype, iteratorPrototype)
  }

  constructor(store: Store<T, unknown>) {
    this.#store = store
    this.#position = store.base + store.head
  }

  /** Whether pushing to `store` would feed this iterator for ever. */
  static follows(iterator: object, store: object): boolean {
    return #store in iterator && iterator.#store === store
  }

  next(): IteratorResult<T> {
    const store = this.#store.open()
    const offset = store.base + store.head
    const index = Math.max(this.#position - offset, 0)
    let value: T | undefined
    const done = index >= store.length || this.#done
    if (done) {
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

/** The index of the item at `position`, or of the oldest if that one has left. */
function indexAt<T>(store: Store<T, unknown>, position: number): number {
  return Math.max(position - store.open().offset, 0)
}

/** Visits the items before position `end` until `visit` returns something truthy; returns whether it did. */
export function walk<T>(store: Store<T, unknown>, end: number, visit: (item: T, index: number) => unknown): boolean {
  for (let position = store.offset; ; position++) {
    const index = indexAt(store, position)
    position = store.offset + index
    if (index >= store.length || position >= end) return false
    if (visit(store.get(index), index)) return true
  }
}

/** What `read` makes of each index, from `position` on. */
export function* follow<T, U>(store: Store<T, unknown>, position: number, read: (index: number) => U): Generator<U> {
  for (let index; (index = indexAt(store, position)) < store.length;) {
    position = store.offset + index + 1
    yield read(index)
  }
}

export function* reversed<T, U>(store: Store<T, unknown>, end: number, read: (index: number) => U): Generator<U> {
  for (let index; (index = Math.min(indexAt(store, end), store.length) - 1) >= 0;) {
    end = store.offset + index
    yield read(index)
  }
}

export function* cycle<T>(store: Store<T, unknown>, position: number): Generator<T> {
  while (store.open().length > 0) {
    const next = indexAt(store, position)
    const index = next < store.length ? next : 0
    position = store.offset + index + 1
    yield store.get(index)
  }
}

export function* drain<T>(store: Store<T, unknown>): Generator<T> {
  while (store.open().length > 0) yield store.takeFirst()
}
