import { longestArrayUpTo, MOST_SLOTS, plainCopy, unwrapped, VACANT } from '../memory/arrays'
import { slotOf } from '../memory/slots'
import { grownSize, same, Store, type Limits } from './store'

const MODEST = 1024

/** A ring with no limit starts smallest, since it is most often one of many short queues. */
export function firstSize(capacity: number): number {
  return capacity <= MODEST ? capacity | 0 : capacity === Infinity ? 4 : 16
}

const LIMITS: Limits = {
  mostSlots: MOST_SLOTS,
  modest: MODEST,
  firstSize,
  unit: 'items',
  overflows: ['overwrite', 'reject', 'throw', 'replace'],
}

/** The index in `slots` of the first `item` from `start` up to `end`, or -1. */
function search<T>(slots: T[], start: number, end: number, item: T): number {
  // Array's own search is many times quicker than a loop, but it cannot be told where to stop.
  if (slots.length - start <= 8 * (end - start)) {
    const found = slots.indexOf(item, start)
    return found < end ? found : -1
  }
  for (let slot = start; slot < end; slot++) if (slots[slot] === item) return slot
  return -1
}

/**
 * A Ring's storage: one plain array, which holds any values. They could not cross into Rust cheaply.
 * The array and the counts are the ring's own fields, and ring.ts adds the getters and setters that reach them.
 */
export abstract class ArrayStore<T> extends Store<T, T[]> {
  abstract slots: T[]
  readonly limits = LIMITS

  get size(): number {
    return this.slots.length
  }

  checkOpen(): this {
    return this
  }

  // Ring's loops need these two to have seen no other kind of store.

  override get offset(): number {
    return this.base + this.head
  }

  get(index: number): T {
    return this.slots[slotOf(this.slots.length, this.head, index)]
  }

  set(index: number, item: T): void {
    this.slots[slotOf(this.slots.length, this.head, index)] = item
  }

  takeFirst(): T {
    const item = this.get(0)
    this.set(0, VACANT as T)
    this.advance(1)
    return item
  }

  takeLast(): T {
    const item = this.get(--this.length)
    this.set(this.length, VACANT as T)
    return item
  }

  private move(from: number, to: number, count: number): void {
    const { slots, head, size } = this
    // In runs that do not go round the end, from the side that overwrites nothing unread.
    for (let left = count, run; left > 0; left -= run) {
      const index = to < from ? count - left : left - 1
      const source = slotOf(size, head, from + index)
      const target = slotOf(size, head, to + index)
      run = Math.min(left, to < from ? size - Math.max(source, target) : Math.min(source, target) + 1)
      if (to < from) for (let i = 0; i < run; i++) slots[target + i] = slots[source + i]
      else for (let i = 0; i < run; i++) slots[target - i] = slots[source - i]
    }
  }

  insert(index: number, items: T[]): void {
    const count = items.length
    const after = this.length - index
    if (index < after) {
      this.moveHead(this.slotOf(this.size - count))
      this.move(count, 0, index)
    } else {
      this.move(index, index + count, after)
    }
    this.length += count
    this.write(index, items)
  }

  remove(index: number, count: number): void {
    const after = this.length - index - count
    if (index <= after) {
      this.move(0, count, index)
      this.fill(0, count, VACANT as T)
      this.moveHead(this.slotOf(count))
    } else {
      this.move(index + count, index, after)
      this.fill(index + after, count, VACANT as T)
    }
    this.length -= count
  }

  removeFirst(count: number): void {
    this.fill(0, count, VACANT as T)
    this.advance(count)
  }

  write(index: number, items: T[]): void {
    const { slots } = this
    const start = this.slotOf(index)
    const early = Math.min(items.length, slots.length - start)
    for (let i = 0; i < early; i++) slots[start + i] = items[i]
    for (let i = early; i < items.length; i++) slots[i - early] = items[i]
  }

  fill(index: number, count: number, item: T): void {
    const { slots } = this
    const start = this.slotOf(index)
    const early = Math.min(count, slots.length - start)
    for (let i = 0; i < early; i++) slots[start + i] = item
    for (let i = early; i < count; i++) slots[i - early] = item
  }

  reverse(): void {
    const { slots, head, size } = this
    for (let low = 0, high = this.length - 1; low < high; low++, high--) {
      const first = slotOf(size, head, low)
      const second = slotOf(size, head, high)
      const item = slots[first]
      slots[first] = slots[second]
      slots[second] = item
    }
  }

  matches(items: readonly unknown[]): boolean {
    const { slots, head, size, length } = this
    for (let i = 0; i < length; i++) if (!same(slots[slotOf(size, head, i)], items[i])) return false
    return true
  }

  override find(index: number, count: number, item: T, last: boolean): number {
    if (last || Number.isNaN(item)) return super.find(index, count, item, last)
    const { slots } = this
    const start = this.slotOf(index)
    const early = Math.min(count, slots.length - start)
    const inEarly = search(slots, start, start + early, item)
    if (inEarly >= 0) return index + inEarly - start
    const inLate = search(slots, 0, count - early, item)
    return inLate >= 0 ? index + early + inLate : -1
  }

  slice(index: number, count: number): T[] {
    return unwrapped(this.slots, this.slotOf(index), count)
  }

  toArray(count: number): T[] {
    return this.slice(0, count)
  }

  relocate(size: number, index: number, count: number): void {
    this.slots = unwrapped(this.slots, this.slotOf(index), count, size)
    this.length = count
    this.moveHead(0)
    this.refresh()
  }

  adopt(items: T[]): void {
    if (items.length < this.size) return this.insert(0, items)
    this.slots = items
    this.length = items.length
    this.moveHead(0)
    this.refresh()
  }

  /** The heap must hold both arrays for a moment. Where it cannot, a smaller step may still fit. */
  grow(count: number): void {
    if (count <= this.size) return
    const doubled = grownSize(this.size, count, Math.min(this.capacity, MOST_SLOTS))
    const least = Math.min(Math.max(count, this.size + (this.size >> 3)), doubled)
    this.relocate(longestArrayUpTo(doubled, least), 0, this.length)
  }

  checkItem(_name: string, item: unknown): T {
    return item as T
  }

  /** A copy, so that getters and proxies have had their say before anything changes. */
  safeList(items: unknown): T[] | undefined {
    return Array.isArray(items) ? plainCopy(items as T[]) : undefined
  }

  countOf(items: T[]): number {
    return items.length
  }

  partOf(items: T[], start: number, end: number): T[] {
    return end - start === items.length ? items : items.slice(start, end)
  }

  swap(other: this): void {
    this.swapFields(other, ['slots'])
  }
}
