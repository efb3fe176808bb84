import type { TypedArray } from '../../index'
import { checkWhole } from '../common/checks'
import { ringError } from '../common/errors'
import { copy } from '../memory/elements'
import { addon } from '../native/addon'
import { allocateHeap, allocateMirror, ON_HEAP_BYTES, release, type Memory } from '../native/storage'
import type { Layout } from './layout'
import { Store, type Limits } from './store'

/**
 * Storage in a typed array, for TypedRing, ByteRing and RecordRing: where it comes from, copying runs in and out, and
 * lending it. Rust rearranges the items, on the same memory.
 */
export abstract class TypedStore<A extends TypedArray> extends Store<A[number], A> {
  abstract override size: number
  /** Below this length, a push needs neither growth nor the overflow rules. */
  abstract room: number
  /** The length at which a push simply takes the oldest item's place; -1 if there is more to it. */
  abstract evictAt: number
  /** Covers both halves of a mirror. Once detached it gives undefined, which is how the fast paths notice. */
  abstract slots: A
  /** Items in the pending claim, or -1. */
  abstract claimed: number
  capacity = 0
  memory: Memory
  byteOffset = 0
  /** How far a contiguous run may reach: the size, or twice that when mirrored. */
  reach = 0
  /** Whether the user may have a view of this storage. */
  lent = false
  closed = false

  constructor(readonly layout: Layout<A>) {
    super()
    this.memory = { buffer: layout.scratch.buffer }
  }

  get limits(): Limits {
    return this.layout
  }

  /** Moves a new store into the caller's array. */
  over(array: A, length: unknown): void {
    const { stride, limit, type } = this.layout
    const size = checkWhole('the number of items that the array has room for', array.length / stride, limit) | 0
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
    this.room = Math.min(size, capacity) | 0
    this.evictAt = this.dropsSilently && capacity > 0 && capacity <= size ? capacity | 0 : -1
  }

  override get adopted(): boolean {
    return this.memory.adopted === true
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

  override changed(): void {
    this.claimed = -1
  }

  /** Slots as an array over the same memory. */
  private window(slot: number, count: number): A {
    const { type, itemSize, stride } = this.layout
    return new type(this.memory.buffer, this.byteOffset + slot * itemSize, count * stride)
  }

  /** Two views of a mirror can overlap without their addresses showing it, so any view of the storage counts. */
  aliases(array: ArrayBufferView): boolean {
    return this.lent && array.buffer === this.memory.buffer
  }

  /** Copies `count` items to the slots from `index` on. Unless they are one record, they must not alias the storage. */
  private copyIn(index: number, items: A, count: number): void {
    const { stride } = this.layout
    const start = this.slotOf(index)
    const first = this.reach - start
    if (count <= first) return copy(items, this.slots, start * stride)
    copy(this.partOf(items, 0, first), this.slots, start * stride)
    copy(this.partOf(items, first, count), this.slots, 0)
  }

  /** Counts the next `count` slots, which the storage has, as items at the back. The caller fills them. */
  lengthen(count: number): void {
    this.length += count
  }

  /** Adds `count` items at the back, into free slots. */
  appendAll(items: A, count: number): void {
    this.copyIn(this.length, items, count)
    this.length += count
    this.changed()
  }

  /** Copies to the start of `target`, which must not alias the storage. */
  readInto(index: number, count: number, target: A): void {
    if (count === 0) return
    const { stride } = this.layout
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

  override removeFirst(count: number): void {
    this.advance(count)
  }

  write(index: number, items: A): void {
    if (items.length === 0) return
    this.copyIn(index, items, this.countOf(items))
    this.changed()
  }

  protected newList(count: number): A {
    const { type, itemSize } = this.layout
    if (count * itemSize <= ON_HEAP_BYTES)
      return new (type as unknown as new (length: number) => A)(count * this.layout.stride)
    return new type(allocateHeap(count * itemSize))
  }

  slice(index: number, count: number): A {
    const list = this.newList(count)
    this.readInto(index, count, list)
    return list
  }

  /** Pages do not hold a whole number of records, and a record never wraps anyway. */
  private mirrorFor(size: number): Memory | undefined {
    return this.layout.stride === 1 ? allocateMirror(size * this.layout.itemSize) : undefined
  }

  private heapFor(size: number): Memory {
    // With no slots, the scratch item stands in: an empty array would pass for a detached one.
    return { buffer: size === 0 ? this.layout.scratch.buffer : allocateHeap(size * this.layout.itemSize) }
  }

  private moveTo(memory: Memory, size: number, index: number, count: number): void {
    const slots = new this.layout.type(memory.buffer)
    const [old, shrinking] = [this.memory, size < this.size]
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
  protected outgrow(size: number): void {
    if (size >= this.capacity) this.relocate(size, 0, this.length)
    else this.moveTo(this.heapFor(size), size, 0, this.length)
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
      const most = Math.min(2 * this.capacity, this.limits.limit)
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
    this.grow(this.length + count)
    if (this.layout.stride === 1) this.straighten(count)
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

  /** A caller's array, or a copy of it if it is a view of the storage. */
  unaliased(items: A): A {
    if (!this.aliases(items)) return items
    const list = this.newList(this.countOf(items))
    copy(items, list, 0)
    return list
  }

  countOf(items: A): number {
    return Math.floor(items.length / this.layout.stride)
  }

  partOf(items: A, start: number, end: number): A {
    const { stride } = this.layout
    return (end - start) * stride === items.length ? items : (items.subarray(start * stride, end * stride) as A)
  }
}
