import type { Keep } from '../../index'
import { checkChoice, checkLimit } from '../common/checks'
import { setCapacity } from './overflow'
import type { Store } from './store'

export function checkKeep(keep: unknown): Keep | undefined {
  return keep === undefined ? undefined : checkChoice('keep', keep, ['first', 'last'])
}

/** The getter by which shared methods reach a ring's store. Each class keeps its own, in a private field. */
export const STORE: unique symbol = Symbol('store')

/** The same, for a method that a closed ring refuses. */
export const OPEN: unique symbol = Symbol('open')

/** For the package's own classes and tests. */
export let storeOf: <T, List>(ring: Bounded<T, List>) => Store<T, List>

/** What every ring has: a length within a capacity, and storage to manage. */
export abstract class Bounded<T, List> {
  static {
    storeOf = (ring) => ring[STORE]
  }

  protected abstract get [STORE](): Store<T, List>

  protected get [OPEN](): Store<T, List> {
    return this[STORE].checkOpen()
  }

  /** Each class has its own, since V8 compiles a method once for all the classes that share it. */
  abstract get length(): number

  get capacity(): number {
    return this[STORE].capacity
  }

  get allocated(): number {
    return this[STORE].size
  }

  get free(): number {
    return this[STORE].capacity - this[STORE].length
  }

  get isEmpty(): boolean {
    return this[STORE].length === 0
  }

  get isFull(): boolean {
    return this[STORE].length === this[STORE].capacity
  }

  get dropped(): number {
    return this[STORE].dropped
  }

  setCapacity(capacity: number, keep?: Keep): void {
    const store = this[OPEN]
    setCapacity(store, checkLimit('capacity', capacity, store.limits.mostSlots), checkKeep(keep))
  }

  reserve(count: number): void {
    this[OPEN].reserve(checkLimit('count', count))
  }

  shrinkToFit(): void {
    this[OPEN].shrinkToFit()
  }

  clear(): number {
    return this[OPEN].clear()
  }
}
