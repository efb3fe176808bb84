// The iterators of Ring and TypedRing, which go by position. They are classes and not generators, since V8 then inlines `next` into
// the loop and drops the result objects.
import { STORE } from '../store/bounded'
import { indexAt, indexBefore } from '../store/positions'
import type { Store } from '../store/store'

export abstract class RingIterator<T, Yielded = T> implements ArrayIterator<Yielded> {
  static {
    // So that it has `take`, `map` and the other helpers, where the runtime does.
    Object.setPrototypeOf(this.prototype, Object.getPrototypeOf(Object.getPrototypeOf([].values())))
  }

  declare [Symbol.dispose]: () => void
  readonly [STORE]: Store<T, unknown>
  protected isDone = false

  constructor(
    store: Store<T, unknown>,
    protected position = store.offset,
  ) {
    this[STORE] = store
  }

  abstract next(): IteratorResult<Yielded, undefined>

  [Symbol.iterator](): this {
    return this
  }
}

type Result<T> = IteratorResult<T, undefined>

// These two are alike on purpose: `for…of` takes twice as long once its `next` has seen both kinds of store.

export class RingValues<T> extends RingIterator<T> {
  next(): Result<T> {
    const store = this[STORE]
    const index = indexAt(store.offset, this.position)
    const done = (this.isDone ||= index >= store.length)
    this.position = store.offset + index + 1
    return { value: done ? undefined : store.get(index), done } as Result<T>
  }
}

export class TypedValues<T> extends RingIterator<T> {
  next(): Result<T> {
    const store = this[STORE]
    const index = indexAt(store.offset, this.position)
    const done = (this.isDone ||= index >= store.length)
    this.position = store.offset + index + 1
    return { value: done ? void store.checkOpen() : store.get(index), done } as Result<T>
  }
}

export class Entries<T> extends RingIterator<T, [number, T]> {
  next(): Result<[number, T]> {
    const store = this[STORE]
    const { offset } = store
    const index = indexAt(offset, this.position)
    const done = (this.isDone ||= index >= store.length)
    this.position = offset + index + 1
    return { value: done ? void store.checkOpen() : [index, store.get(index)], done } as Result<[number, T]>
  }
}

/** Its position is the one after the next item. */
export class Reversed<T> extends RingIterator<T> {
  next(): Result<T> {
    const store = this[STORE]
    const { offset } = store
    const index = indexBefore(offset, store.length, this.position)
    const done = (this.isDone ||= index < 0)
    this.position = offset + index
    return { value: done ? void store.checkOpen() : store.get(index), done } as Result<T>
  }
}

export class Drain<T> extends RingIterator<T> {
  next(): Result<T> {
    const store = this[STORE]
    const done = (this.isDone ||= store.length === 0)
    return { value: done ? void store.checkOpen() : store.takeFirst(), done } as Result<T>
  }
}

export function* cycle<T>(store: Store<T, unknown>, position: number): Generator<T, undefined> {
  while (store.checkOpen().length > 0) {
    const next = indexAt(store.offset, position)
    const index = next < store.length ? next : 0
    position = store.offset + index + 1
    yield store.get(index)
  }
}
