// The iterators of Ring and TypedRing, which go by position. They are classes and not generators, since V8 then inlines `next` into
// the loop and drops the result objects.
import { STORE } from '../store/bounded'
import { indexAt, indexBefore } from '../store/positions'
import type { Store } from '../store/store'

export abstract class RingIterator<T, Yielded> implements IterableIterator<Yielded> {
  static {
    // So that it has `take`, `map` and the other helpers, where the runtime does.
    Object.setPrototypeOf(this.prototype, Object.getPrototypeOf(Object.getPrototypeOf([].values())))
  }

  readonly [STORE]: Store<T, unknown>
  protected isDone = false

  constructor(
    store: Store<T, unknown>,
    protected position = store.offset,
  ) {
    this[STORE] = store
  }

  abstract next(): IteratorResult<Yielded>

  [Symbol.iterator](): this {
    return this
  }
}

// These two are alike on purpose: `for…of` takes twice as long once its `next` has seen both kinds of store.

export class RingValues<T> extends RingIterator<T, T> {
  next(): IteratorResult<T> {
    const store = this[STORE]
    const index = indexAt(store.offset, this.position)
    const done = (this.isDone ||= index >= store.length)
    this.position = store.offset + index + 1
    return { value: done ? undefined : store.get(index), done } as IteratorResult<T>
  }
}

export class TypedValues<T> extends RingIterator<T, T> {
  next(): IteratorResult<T> {
    const store = this[STORE]
    const index = indexAt(store.offset, this.position)
    const done = (this.isDone ||= index >= store.length)
    this.position = store.offset + index + 1
    return { value: done ? void store.checkOpen() : store.get(index), done } as IteratorResult<T>
  }
}

export function* reversed<T>(store: Store<T, unknown>, end: number): Generator<T> {
  for (let index; (index = indexBefore(store.checkOpen(), end)) >= 0;) {
    end = store.offset + index
    yield store.get(index)
  }
}

export function* cycle<T>(store: Store<T, unknown>, position: number): Generator<T> {
  while (store.checkOpen().length > 0) {
    const next = indexAt(store.offset, position)
    const index = next < store.length ? next : 0
    position = store.offset + index + 1
    yield store.get(index)
  }
}

export function* drain<T>(store: Store<T, unknown>): Generator<T> {
  while (store.checkOpen().length > 0) yield store.takeFirst()
}
