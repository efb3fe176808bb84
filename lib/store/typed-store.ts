import type { TypedArray } from '../../index'
import { checkWhole } from '../common/checks'
import { invalidType, ringError } from '../common/errors'
import { refuseBuffer } from '../memory/buffers'
import { copy, FIRST_BIGINT, isArrayOf, isDetached, load, save, viewOf, type Item } from '../memory/elements'
import { slotOf } from '../memory/slots'
import { addon } from '../native/addon'
import { allocateHeap, allocateMirror, newTypedArray, passingArray, release, type Memory } from '../native/storage'
import { numbersOf } from '../stats/numbers'
import type { Layout } from './layout'
import { grownSize, same, Store } from './store'

/** Up to this many items, stepping through them here is quicker than a call into Rust. */
const STEP_UP_TO = 32

/**
 * Storage in a typed array, for TypedRing, ByteRing and RecordRing. Rust rearranges the items, on the same memory.
 * The primitives on one item are for numbers, and not for records.
 */
export abstract class TypedStore<A extends TypedArray> extends Store<A[number], A> {
  // These, with the head and the counts, are what a push needs. A TypedRing has them as its own fields, and a BufferStore has its own.
  /** Covers both halves of a mirror. Once detached it gives undefined, which is how `push` and `shift` notice. */
  abstract slots: A
  abstract override size: number
  /** Below this length, a push needs neither growth nor the overflow rules. */
  abstract room: number
  /** The length at which a push simply takes the oldest item's place; -1 if there is more to it. */
  abstract evictAt: number
  /** Items in the pending claim, or -1. */
  abstract claimed: number

  readonly kind: number
  capacity = 0
  readonly limits: Layout<A>
  memory: Memory
  byteOffset = 0
  /** How far a contiguous run may reach: the size, or twice that when mirrored. */
  reach = 0
  /** Whether the user may have a view of this storage. */
  lent = false
  closed = false

  constructor(layout: Layout<A>) {
    super()
    this.kind = layout.kind
    this.limits = layout
    this.memory = { buffer: layout.scratch.buffer }
  }

  /** Moves a new store into the caller's array. */
  over(array: A, length: unknown): void {
    const { stride, mostSlots, type } = this.limits
    const size = checkWhole('the number of items that the array has room for', array.length / stride, mostSlots) | 0
    this.length = checkWhole('length', length, size) | 0
    // A view of its own has a fixed length, even if the caller's follows a resizable buffer.
    const slots = size === 0 ? this.slots : new type(array.buffer, array.byteOffset, array.length)
    this.capacity = size
    this.install({ buffer: slots.buffer, adopted: true }, slots, size)
    this.lent = true
  }

  protected install(memory: Memory, slots: A, size: number): void {
    this.memory = memory
    this.slots = slots
    this.byteOffset = slots.byteOffset
    this.size = size
    this.reach = memory.mirror === undefined ? size : 2 * size
    this.lent = false
    this.changed()
    this.refresh()
  }

  refresh(): void {
    const { capacity, size } = this
    // `| 0` keeps these fields small integers.
    this.room = this.hasFewPositions ? 0 : Math.min(size, capacity) | 0
    this.evictAt = this.dropsSilently && capacity > 0 && capacity === this.room ? capacity | 0 : -1
  }

  get adopted(): boolean {
    return this.memory.adopted === true
  }

  checkOpen(): this {
    if (this.closed || isDetached(this.kind, this.slots)) this.refuse()
    return this
  }

  refuse(): never {
    const reason = this.closed ? 'the ring is closed' : "the ring's storage was detached, which closed it"
    this.close()
    throw ringError('ERR_RING_CLOSED', reason)
  }

  close(): void {
    this.closed = true
    this.relocate(0, 0, 0)
  }

  /** Follows each change but a removal from the front. */
  changed(): void {
    this.claimed = -1
  }

  get(index: number): A[number] {
    return load(this.kind, this.slots, this.slotOf(index)) ?? this.refuse()
  }

  set(index: number, item: Item): void {
    if (!save(this.kind, this.slots, this.slotOf(index), item)) this.refuse()
    this.claimed = -1
  }

  takeFirst(): A[number] {
    const item = this.get(0)
    this.advance(1)
    return item
  }

  takeLast(): A[number] {
    this.claimed = -1
    return this.get(--this.length)
  }

  /** Slots as an array over the same memory. */
  private window(slot: number, count: number): A {
    const { stride } = this.limits
    return viewOf(this.slots, slot * stride, (slot + count) * stride)
  }

  /** Two views of a mirror can overlap without their addresses showing it, so any view of the storage counts. */
  aliases(array: ArrayBufferView): boolean {
    return this.lent && array.buffer === this.memory.buffer
  }

  /** Copies `count` items to the slots from `index` on. They must not alias the storage. */
  private copyIn(index: number, items: A, count: number): void {
    const { stride } = this.limits
    const start = this.slotOf(index)
    const first = this.reach - start
    if (count <= first) return copy(items, this.slots, start * stride)
    copy(this.partOf(items, 0, first), this.slots, start * stride)
    copy(this.partOf(items, first, count), this.slots, 0)
  }

  /** Adds `count` items at the back, into free slots. */
  appendAll(items: A, count: number): void {
    this.copyIn(this.length, items, count)
    this.length += count
    this.changed()
  }

  /** Adds items if they fit in the storage, or have only to overwrite the oldest. False, with nothing done, if they need more. */
  tryAppendAll(items: A, count: number): boolean {
    const excess = this.length + count - this.room
    if ((excess > 0 && count > this.evictAt) || this.aliases(items)) return false
    if (excess > 0) {
      this.advance(excess)
      this.dropped += excess
    }
    if (count > 0) this.appendAll(items, count)
    return true
  }

  adopt(items: A): void {
    this.grow(this.countOf(items))
    this.insert(0, items)
  }

  matches(items: readonly unknown[]): boolean {
    const { kind, slots, size, head, length } = this
    for (let i = 0; i < length; i++) if (!same(load(kind, slots, slotOf(size, head, i)), items[i])) return false
    return true
  }

  /** Copies to the start of `target`, which must not alias the storage. */
  readInto(index: number, count: number, target: A): void {
    if (count === 0) return
    const { stride } = this.limits
    const start = this.slotOf(index)
    const first = Math.min(count, this.reach - start)
    copy(this.window(start, first), target, 0)
    if (first < count) copy(this.window(0, count - first), target, first * stride)
  }

  /** As `readInto`, for a user's target. */
  copyTo(index: number, count: number, target: A): void {
    if (this.aliases(target)) copy(this.slice(index, count), target, 0)
    else this.readInto(index, count, target)
  }

  insert(index: number, items: A): void {
    const count = this.countOf(items)
    if (count === 0) return
    if (index === this.length) return this.appendAll(items, count)
    this.moveHead(addon().insert(this.slots, this.size, this.head, this.length, index, items))
    this.length += count
    this.changed()
  }

  remove(index: number, count: number): void {
    if (count === 0) return
    if (index === 0) this.moveHead(this.slotOf(count))
    else if (index + count < this.length) {
      this.moveHead(addon().remove(this.slots, this.size, this.head, this.length, index, count))
    }
    this.length -= count
    this.changed()
  }

  removeFirst(count: number): void {
    this.advance(count)
  }

  write(index: number, items: A): void {
    if (items.length === 0) return
    this.copyIn(index, items, this.countOf(items))
    this.changed()
  }

  override clear(): number {
    this.changed()
    return super.clear()
  }

  fill(index: number, count: number, item: Item): void {
    if (count === 0) return
    const { scratch } = this.limits
    save(this.kind, scratch, 0, item)
    addon().fill(this.slots, this.size, this.slotOf(index), count, scratch)
    this.changed()
  }

  override rotate(index: number): void {
    if (Math.min(index, this.length - index) <= STEP_UP_TO) super.rotate(index)
    else this.moveHead(addon().rotate(this.slots, this.size, this.head, this.length, index))
    this.changed()
  }

  reverse(): void {
    this.moveHead(addon().reverse(this.slots, this.size, this.head, this.length))
    this.changed()
  }

  override find(index: number, count: number, item: Item, last: boolean): number {
    if (count <= STEP_UP_TO) return super.find(index, count, item, last)
    const { scratch } = this.limits
    save(this.kind, scratch, 0, item)
    const storable = load(this.kind, scratch, 0)
    if (storable !== item && !Object.is(storable, item)) return -1
    const found = addon().find(this.slots, this.size, this.slotOf(index), count, scratch, last)
    return found < 0 ? -1 : index + found
  }

  private newList(count: number): A {
    return newTypedArray(this.limits.type, count * this.limits.stride)
  }

  toArray(count: number): A[number][] {
    return numbersOf<A[number]>(this, this.slots.length === 0 ? 0 : count)
  }

  slice(index: number, count: number): A {
    const list = this.newList(count)
    this.readInto(index, count, list)
    return list
  }

  /** Pages do not hold a whole number of records, and a record never wraps anyway. */
  private mirrorFor(size: number): Memory | undefined {
    return this.limits.stride === 1 ? allocateMirror(size * this.limits.itemSize) : undefined
  }

  private heapFor(size: number): Memory {
    // With no slots, the scratch item stands in: an empty array would pass for a detached one.
    return { buffer: size === 0 ? this.limits.scratch.buffer : allocateHeap(size * this.limits.itemSize) }
  }

  private moveTo(memory: Memory, size: number, index: number, count: number): void {
    const slots = new this.limits.type(memory.buffer)
    const old = this.memory
    const shrinking = size < this.size
    this.readInto(index, count, slots)
    this.length = count
    this.moveHead(0)
    this.install(memory, slots, memory.mirror === undefined ? size : (slots.length / 2) | 0)
    release(old, shrinking)
  }

  relocate(size: number, index: number, count: number): void {
    this.moveTo(this.mirrorFor(size) ?? this.heapFor(size), size, index, count)
  }

  /** Storage that is likely to be outgrown comes from the heap, where fresh pages cost a fraction of a mirror's. */
  grow(count: number): void {
    if (count <= this.size) return
    const size = grownSize(this.size, count, Math.min(this.capacity, this.limits.mostSlots))
    if (size >= this.capacity) this.relocate(size, 0, this.length)
    else this.moveTo(this.heapFor(size), size, 0, this.length)
  }

  override shrinkToFit(): void {
    if (!this.adopted) super.shrinkToFit()
  }

  /** Any new capacity takes a ring out of a caller's array. Whole pages may have made a mirror much larger than was asked for. */
  protected override newSizeFor(capacity: number, size: number): number | undefined {
    if (this.adopted) return Math.min(capacity, size) | 0
    return super.newSizeFor(capacity, this.memory.mirror ? this.memory.askedBytes! / this.limits.itemSize : size)
  }

  override setCapacity(capacity: number, index: number, count: number): void {
    super.setCapacity(capacity, index, count)
    this.changed()
  }

  swap(other: this): void {
    this.swapFields(other, ['memory', 'slots', 'size', 'reach', 'lent'])
    this.changed()
    other.changed()
  }

  /**
   * Makes the items and the `after` slots behind them one run, so that no later view has to move anything. A mirror
   * settles that for good. On the heap, spare slots make it amortised O(1); a caller's array has to do without.
   */
  straighten(after: number): void {
    if (this.head + this.length + after > this.reach) this.makeContiguous(after)
  }

  private makeContiguous(after: number): void {
    const { size, length } = this
    const needed = length + after
    if (!this.adopted) {
      const mirror = this.mirrorFor(size)
      if (mirror !== undefined) return this.moveTo(mirror, size, 0, length)
      const most = Math.min(2 * this.capacity, this.limits.mostSlots)
      try {
        if (size < Math.min(2 * needed, most)) return this.relocate(Math.min(2 * size, most) | 0, 0, length)
      } catch {
        // The spare slots only buy speed.
      }
    }
    // A margin in front keeps the next unshift from wrapping at once.
    const margin = after === 0 ? (this.size - needed) >> 2 : 0
    this.moveHead(addon().linearize(this.slots, this.size, this.head, this.length, margin))
  }

  /** The slots must be contiguous. */
  lend(index: number, count: number): A {
    if (count === 0) return this.newList(0)
    this.lent = true
    return this.window(this.slotOf(index), count)
  }

  /** Ends any earlier claim, and returns whether there is room for this one. */
  claim(count: number): boolean {
    if (count > this.capacity - this.length) {
      this.claimed = -1
      return false
    }
    this.checkPositions(count, false)
    this.grow(this.length + count)
    if (this.limits.stride === 1) this.straighten(count)
    this.changed()
    this.claimed = count | 0
    return true
  }

  commit(count: unknown): void {
    const { claimed } = this
    if (claimed < 0) throw ringError('ERR_RING_NO_CLAIM', 'there is no claim to commit, or a change has cancelled it')
    this.length += count === undefined ? claimed : checkWhole('count', count, claimed) | 0
    this.changed()
  }

  accepts(item: unknown): item is A[number] {
    return this.kind < FIRST_BIGINT ? typeof item === 'number' : typeof item === 'bigint'
  }

  checkItem(name: string, item: unknown): A[number] {
    if (this.accepts(item)) return item
    throw invalidType(name, this.kind < FIRST_BIGINT ? 'a number' : 'a bigint', item)
  }

  isList(items: unknown): items is A {
    return isArrayOf(this.limits.typeName, items)
  }

  safeList(items: unknown): A | undefined {
    if (this.limits.itemSize > 1) refuseBuffer('items', items, this.limits.typeName)
    if (this.isList(items)) return this.unaliased(items)
    if (!Array.isArray(items) && !ArrayBuffer.isView(items)) return undefined
    const source = items as ArrayLike<unknown>
    const list = passingArray(this.limits.type, source.length)
    const { kind } = this
    for (let i = 0, { length } = list; i < length; i++) {
      const item = source[i]
      const isNumber = typeof item === 'number' && kind < FIRST_BIGINT
      save(kind, list, i, isNumber || this.accepts(item) ? item : this.checkItem(`items[${i}]`, item))
    }
    return list
  }

  /** A caller's array, or a copy of it if it is a view of the storage. */
  unaliased(items: A): A {
    if (!this.aliases(items)) return items
    const list = this.newList(this.countOf(items))
    copy(items, list, 0)
    return list
  }

  countOf(items: A): number {
    return Math.floor(items.length / this.limits.stride)
  }

  partOf(items: A, start: number, end: number): A {
    const { stride } = this.limits
    return (end - start) * stride === items.length ? items : viewOf(items, start * stride, end * stride)
  }
}
