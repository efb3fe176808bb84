import type { Overflow } from '../../index'
import { checkChoice, checkFunction, checkLimit, checkWhole } from '../common/checks'
import { ringError } from '../common/errors'
import { slotOf } from '../memory/slots'
import { checkPosition } from './positions'

export interface StoreOptions<T> {
  overflow?: Overflow
  preallocate?: number
  offset?: number
  onDrop?: (item: T) => void
}

/** What differs between the classes' storage and options. */
export interface Limits {
  readonly mostSlots: number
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

/** As `includes` compares. */
export const same = (a: unknown, b: unknown): boolean => a === b || Object.is(a, b)

/** The size to grow to from `size`, for `needed` items. It doubles, up to `most`. */
export function grownSize(size: number, needed: number, most: number): number {
  if (needed > most) throw ringError('ERR_RING_ALLOC', `storage ends at ${most} items; ${needed} are needed`)
  return Math.max(needed, Math.min(Math.max(2 * size, 4), most)) | 0
}

/**
 * The primitives that the methods of every ring are built from. ArrayStore has them for a plain array, and TypedStore for a typed
 * one. A *slot* is a place in storage, an *index* counts from the oldest item, and a *position* is `offset + index`.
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
  overflow: Overflow = 'overwrite'
  onDrop: ((item: T) => void) | undefined = undefined

  /** Throws ERR_RING_CLOSED for storage that has been closed or detached. */
  abstract checkOpen(): this
  /** Works out again what `push` looks at, after a change of size, capacity or overflow. */
  abstract refresh(): void

  abstract get(index: number): T
  abstract set(index: number, item: T): void
  /** It needs an item, and raises the offset. */
  abstract takeFirst(): T
  /** It needs an item. */
  abstract takeLast(): T

  /** The caller has seen to it that there are free slots. */
  abstract insert(index: number, items: List): void
  abstract remove(index: number, count: number): void
  /** Removes items at the front, so the offset rises. */
  abstract removeFirst(count: number): void
  abstract write(index: number, items: List): void
  abstract fill(index: number, count: number, item: T): void
  abstract reverse(): void
  abstract slice(index: number, count: number): List
  /** Whether the items are those of an array of the same length, as `includes` compares them. */
  abstract matches(items: readonly unknown[]): boolean
  /** The first `count` items, as a plain array. */
  abstract toArray(count: number): T[]

  /** Makes room for `count` items, which is within the capacity. */
  abstract grow(count: number): void
  /** Moves `count` items from `index` on to new storage, and forgets the others. Throws before it changes anything. */
  abstract relocate(size: number, index: number, count: number): void
  /** Gives an empty store its items, which are within the capacity. It may keep the list as its storage. */
  abstract adopt(items: List): void
  /** An empty store with no limit, for the same type of item. */
  abstract spawn(): Store<T, List>
  /** Exchanges everything that the rings' `swap` does. */
  abstract swap(other: this): void

  /** Throws unless the item is of the right type. */
  abstract checkItem(name: string, item: unknown): T
  /** The items of an array, or of the kind of list that this holds, safe from what happens to the ring next. */
  abstract safeList(items: unknown): List | undefined
  abstract countOf(items: List): number
  abstract partOf(items: List, start: number, end: number): List

  configure(capacity: unknown, { overflow, preallocate, offset, onDrop }: StoreOptions<T>): this {
    const { mostSlots, firstSize, overflows } = this.limits
    this.capacity = checkLimit('capacity', capacity, mostSlots)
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

  /** Whether positions could run out within a process's life, so that no push may leave out `checkPositions`. */
  get hasFewPositions(): boolean {
    return Math.abs(this.offset) > Number.MAX_SAFE_INTEGER - 2 ** 49
  }

  /** For `count` more items at one end. `base` too must stay exact, and lies up to a storage's size below the offset. */
  checkPositions(count: number, front: boolean): void {
    checkPosition(this.offset + (front ? -count - this.limits.mostSlots : this.length + count))
  }

  slotOf(index: number): number {
    return slotOf(this.size, this.head, index)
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

  /** It needs a free slot. */
  append(item: T): void {
    this.set(this.length, item)
    this.length++
  }

  /** It needs a free slot, and lowers the offset. */
  prepend(item: T): void {
    this.retreat(1)
    this.set(0, item)
  }

  /** Storage grows by a quarter at least, so that many small steps move each item only a few times. */
  reserve(count: number): void {
    const needed = Math.min(count, this.capacity)
    if (needed <= this.size) return
    const size = grownSize(0, needed, Math.min(this.capacity, this.limits.mostSlots))
    this.relocate(Math.max(size, Math.min(this.nextStep(), this.capacity)) | 0, 0, this.length)
  }

  shrinkToFit(): void {
    if (this.length < this.size) this.relocate(this.length, 0, this.length)
  }

  private nextStep(): number {
    return Math.min(this.size + (this.size >> 2), this.limits.mostSlots)
  }

  /** The size to move to for a new capacity, if any. Storage that is not small changes by a quarter at least, as in `reserve`. */
  protected newSizeFor(capacity: number, size: number): number | undefined {
    if (capacity < this.capacity) return capacity <= (size < 64 ? size : 0.8 * size) ? capacity | 0 : undefined
    const isOutgrown = size >= 64 && this.capacity <= this.size && capacity > this.size
    return isOutgrown && capacity < this.nextStep() ? this.nextStep() : undefined
  }

  /** Keeps only the `count` items from `index` on. The offset rises for those before them. */
  setCapacity(capacity: number, index: number, count: number): void {
    const size = this.newSizeFor(capacity, this.size)
    if (size === undefined) {
      this.remove(index + count, this.length - index - count)
      this.remove(0, index)
    } else {
      this.relocate(size, index, count)
    }
    this.base += index
    this.capacity = capacity
    this.refresh()
  }

  /** Returns how many items there were. */
  clear(): number {
    const { length } = this
    this.removeFirst(length)
    return length
  }

  /** Makes item `index` the first. */
  rotate(index: number): void {
    const { length, offset } = this
    if (length === this.size) this.head = this.slotOf(index)
    else if (index <= length - index) for (let i = 0; i < index; i++) this.append(this.takeFirst())
    else for (let i = index; i < length; i++) this.prepend(this.takeLast())
    this.base = offset - this.head
  }

  /** Searches `count` items from `index` on as `includes` does, or from their end. */
  find(index: number, count: number, item: T, last: boolean): number {
    const seeksNaN = Number.isNaN(item)
    for (let i = 0; i < count; i++) {
      const at = last ? index + count - 1 - i : index + i
      const found = this.get(at)
      if (found === item || (seeksNaN && Number.isNaN(found))) return at
    }
    return -1
  }

  /** Exchanges the contents with those of a store whose `storage` is in the same fields. */
  protected swapFields(other: this, storage: readonly (keyof this)[]): void {
    for (const field of [...storage, 'head', 'length', 'base', 'capacity'] as const) {
      const own = this[field]
      this[field] = other[field]
      other[field] = own
    }
    this.refresh()
    other.refresh()
  }
}
