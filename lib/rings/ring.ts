import type { RingOptions } from '../../index'
import { isIndexOf } from '../common/checks'
import { tag } from '../common/inspect'
import { FAST, GENERAL } from '../store/array-lanes'
import { ArrayStore } from '../store/array-store'
import { storeOf } from '../store/bounded'
import { add, itemAt } from '../store/one-item'
import { loadAll } from '../store/sources'
import { checkRingOptions, cloneRing, RingLike } from './ring-like'

export class Ring<T> extends RingLike<T, T[]> {
  // Set where it is declared, so that V8 treats it as a constant.
  readonly #store = storeOf(this) as ArrayStore<T>

  static {
    tag(this.prototype, 'Ring')
  }

  constructor(capacity: number = Infinity, options?: RingOptions<T>) {
    super(new ArrayStore<T>(capacity, checkRingOptions(options)))
  }

  static from<T>(items: Iterable<T>, capacity?: number, options?: RingOptions<T>): Ring<T> {
    const ring = new Ring(capacity, options)
    loadAll(ring.#store, items)
    return ring
  }

  push(item: T): boolean {
    const store = this.#store
    return (arguments.length === 1 ? store.lane : GENERAL).push(store, item, arguments.length)
  }

  unshift(item: T): boolean {
    const store = this.#store
    if (arguments.length !== 1 || store.length >= store.room) return add(store, item, arguments.length, true)
    store.prepend(item)
    return true
  }

  // An empty ring goes through `itemAt` rather than return undefined here. V8 leaves out a call that has never run,
  // and can then keep a number unboxed.

  shift(): T | undefined {
    const store = this.#store
    return store.length > 0 ? store.takeFirst() : itemAt(store, 0)
  }

  pop(): T | undefined {
    const store = this.#store
    return store.length > 0 ? store.takeLast() : itemAt(store, 0)
  }

  at(index: number): T | undefined {
    const store = this.#store
    return (isIndexOf(store, index) && store.unpaged === store.size ? FAST : GENERAL).at(store, index)
  }

  clone(): this {
    return cloneRing<T, T[], this>(this, Ring, [])
  }
}
