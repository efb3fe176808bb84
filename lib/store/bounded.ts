import type { Keep } from '../../index'
import { checkChoice, checkLimit } from '../common/checks'
import { setCapacity } from './overflow'
import type { Store } from './store'

export function checkKeep(keep: unknown): Keep | undefined {
  return keep === undefined ? undefined : checkChoice('keep', keep, ['first', 'last'])
}

/** For the package's own classes and tests. */
export let storeOf: <T, List>(ring: Bounded<T, List>) => Store<T, List>

/** What every ring has: a length within a capacity, and storage to manage. */
export abstract class Bounded<T, List> {
  readonly #store: Store<T, List>

  static {
    storeOf = (ring) => ring.#store
  }

  constructor(store: Store<T, List>) {
    this.#store = store
  }

  get length(): number {
    return this.#store.length
  }

  get capacity(): number {
    return this.#store.capacity
  }

  get allocated(): number {
    return this.#store.size
  }

  get free(): number {
    return this.#store.capacity - this.#store.length
  }

  get isEmpty(): boolean {
    return this.#store.length === 0
  }

  get isFull(): boolean {
    return this.#store.length === this.#store.capacity
  }

  get dropped(): number {
    return this.#store.dropped
  }

  setCapacity(capacity: number, keep?: Keep): void {
    const store = this.#store.open()
    setCapacity(store, checkLimit('capacity', capacity, store.rules.limit), checkKeep(keep))
  }

  reserve(count: number): void {
    this.#store.open().reserve(checkLimit('count', count))
  }

  shrinkToFit(): void {
    const store = this.#store.open()
    if (store.length < store.size && !store.adopted) store.relocate(store.length, 0, store.length)
  }

  clear(): number {
    const store = this.#store.open()
    const { length } = store
    store.removeFirst(length)
    store.changed()
    return length
  }
}
