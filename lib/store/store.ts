import type { Overflow } from '../../index'
import { checkChoice, checkFunction, checkLimit, checkWhole } from '../common/checks'
import { ringError } from '../common/errors'

export interface StoreOptions<T> {
  overflow?: Overflow
  preallocate?: number
  offset?: number
  onDrop?: (item: T) => void
}

/** What differs between the classes' storage and options. */
export interface Limits {
  /** The most slots that storage can have. */
  readonly limit: number
  /** A capacity up to this is allocated at once. */
  readonly modest: number
  /** The slots that a ring of this capacity starts with, unless `preallocate` says otherwise. */
  firstSize(capacity: number): number
  /** What the items are called in an error. */
  readonly unit: 'items' | 'bytes' | 'records'
  /** The overflows that a user may choose. The first is the default. */
  readonly overflows: readonly Overflow[]
  /** What `inspect` shows after the class's name. */
  readonly itemType?: string
}

const withSlack = (size: number): number => Math.ceil(size * 1.125)

/**
 * The state of a ring, and the primitives that the methods of every ring are built from. A *slot* is a place in storage,
 * an *index* counts from the oldest item, and a *position* is `offset + index`.
 *
 * Primitives trust their arguments, know nothing of overflow, and leave `offset` alone unless they say otherwise.
 */
export abstract class Store<T, List> {
  abstract readonly limits: Limits
  /** Slots allocated. */
  abstract readonly size: number
  /** The slot of the oldest item. */
  abstract head: number
  abstract length: number
  abstract capacity: number
  abstract dropped: number
  /** `offset - head`, so that only a wrap of the head has to update it. */
  abstract base: number

  /** How many times in a row the caller has asked for a size close to the present one. */
  smallSteps = 0
  /** The size that the last large step down asked for. */
  private lastLeap = 0
  overflow: Overflow = 'overwrite'
  onDrop: ((item: T) => void) | undefined = undefined

  /** The caller has seen to it that there are free slots. */
  abstract insert(index: number, items: List): void
  abstract remove(index: number, count: number): void
  abstract write(index: number, items: List): void
  abstract slice(index: number, count: number): List
  /** Moves `count` items from `index` on to new storage, and forgets the others. Throws before it changes anything. */
  abstract relocate(size: number, index: number, count: number): void

  abstract countOf(items: List): number
  abstract partOf(items: List, start: number, end: number): List
  /** Works out again what the short paths look at, after a change of size, capacity or overflow. */
  abstract refresh(): void

  /** Whether the storage is a caller's own array. */
  get adopted(): boolean {
    return false
  }

  /** Throws ERR_RING_CLOSED where there is such a thing. */
  checkOpen(): this {
    return this
  }

  /** Follows each change but a removal from the front. */
  changed(): void {}

  configure(capacity: unknown, { overflow, preallocate, offset, onDrop }: StoreOptions<T>): this {
    const { limit, firstSize, overflows } = this.limits
    this.capacity = checkLimit('capacity', capacity, limit)
    if (offset !== undefined) this.base = checkWhole('offset', offset, Number.MAX_SAFE_INTEGER, Number.MIN_SAFE_INTEGER)
    if (onDrop !== undefined) this.onDrop = checkFunction('onDrop', onDrop)
    this.setOverflow(overflow === undefined ? overflows[0] : overflow)
    this.reserve(preallocate === undefined ? firstSize(this.capacity) : checkLimit('preallocate', preallocate))
    return this
  }

  setOverflow(overflow: unknown): void {
    this.overflow = checkChoice('overflow', overflow, this.limits.overflows)
    this.refresh()
  }

  /** Whether a push on a full ring only has to overwrite the oldest item, which is the default. */
  get dropsSilently(): boolean {
    return this.overflow === 'overwrite' && this.onDrop === undefined
  }

  get offset(): number {
    return this.base + this.head
  }

  /** For an index in 0..size. */
  slotOf(index: number): number {
    const slot = (this.head + index) | 0
    return slot < this.size ? slot : (slot - this.size) | 0
  }

  /** Puts the head at `slot`, keeping the offset. */
  moveHead(slot: number): void {
    this.base += this.head - slot
    this.head = slot
  }

  /** Lets `count` items go from the front without touching their slots; the offset rises. */
  advance(count: number): void {
    const head = this.head + count
    if (head < this.size) {
      this.head = head
    } else {
      this.head = head - this.size
      this.base += this.size
    }
    this.length -= count
  }

  /** Takes in the `count` slots before the head; the offset falls. */
  retreat(count: number): void {
    const head = this.head - count
    if (head >= 0) {
      this.head = head
    } else {
      this.head = head + this.size
      this.base -= this.size
    }
    this.length += count
  }

  /** Removes items at the front, so the offset rises. */
  removeFirst(count: number): void {
    this.remove(0, count)
    this.base += count
  }

  private checkSize(size: number): number {
    if (size <= this.limits.limit) return size | 0
    throw ringError('ERR_RING_ALLOC', `storage ends at ${this.limits.limit} items; ${size} are needed`)
  }

  reserve(count: number): void {
    const size = Math.min(count, this.capacity)
    if (size <= this.size) return
    this.noteStep(this.checkSize(size))
    this.relocate(this.isCreeping ? Math.min(withSlack(size), this.ceiling()) | 0 : size | 0, 0, this.length)
  }

  /** A caller who keeps asking for a little more or less gets slack, or each step would move all the items. */
  noteStep(size: number): void {
    const isNear = (other: number): boolean => other >= 64 && Math.abs(size - other) <= other >> 2
    // Large pages can leave the storage far from what was last asked for.
    const isSmall = isNear(this.size) || isNear(this.lastLeap)
    if (!isSmall) this.lastLeap = size < this.size ? size | 0 : 0
    this.smallSteps = isSmall ? Math.min(this.smallSteps + 1, 3) : 0
  }

  get isCreeping(): boolean {
    return this.smallSteps === 3
  }

  /** The most slots that growth may take. */
  protected ceiling(): number {
    return Math.min(this.isCreeping ? withSlack(this.capacity) : this.capacity, this.limits.limit)
  }

  /** Makes room for `count` items, which is within the capacity, by growing geometrically. */
  grow(count: number): void {
    if (count <= this.size) return
    const doubled = Math.min(Math.max(2 * this.size, 4), this.ceiling())
    this.outgrow(this.checkSize(Math.max(count, doubled)), count)
  }

  /** Moves the items to storage of `size` slots, or at the least of `needed`. */
  protected abstract outgrow(size: number, needed: number): void
}

/** A store whose items are single values, as those of Ring and TypedRing are. */
export interface ItemStore<T, List> extends Store<T, List> {
  get(index: number): T
  set(index: number, item: T): void
  /** It needs a free slot. */
  append(item: T): void
  /** It needs a free slot, and lowers the offset. */
  prepend(item: T): void
  /** It needs an item, and raises the offset. */
  takeFirst(): T
  /** It needs an item. */
  takeLast(): T
  fill(index: number, count: number, item: T): void
  reverse(): void
  /** Makes item `index` the first. */
  rotate(index: number): void
  /** Searches `count` items from `index` on as `includes` does, or from their end. */
  find(index: number, count: number, item: T, last: boolean): number
  /** The first `count` items, as a plain array. */
  toArray(count: number): T[]
  /** Throws unless the item is of the right type. */
  checkItem(name: string, item: unknown): T
  /** The items of an array, or of the kind of list that this holds, safe from what happens to the ring next. */
  safeList(items: unknown): List | undefined
  /** An empty store for the same type of item. */
  spawn(capacity: number): ItemStore<T, List>
  /** Exchanges everything that the rings' `swap` does. */
  swap(other: this): void
}
