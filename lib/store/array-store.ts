import { checkLimit } from '../common/checks'
import { ringError } from '../common/errors'
import { FAST, GENERAL, type Lane } from './array-lanes'
import { heapHasRoom } from './heap'
import { Store, type Rules, type StoreOptions } from './store'

const RULES: Rules = {
  limit: 2 ** 26,
  modest: 1024,
  little: 16,
  unit: 'items',
  overflows: ['overwrite', 'reject', 'throw', 'replace'],
}

/** What a vacated slot holds. Unlike undefined, it lets V8 keep an array of numbers unboxed. */
const VACANT = 0

/** `new Array` makes a slow dictionary above this length. */
const LONGEST_FAST_ARRAY = 2 ** 25

/** Pages this small are made in V8's young generation, several times faster than a large array's fresh memory. */
const PAGE_BITS = 12
const PAGE = 1 << PAGE_BITS
const PAGE_MASK = PAGE - 1

const NO_PAGES: never[][] = []
const NO_PAGE: never[] = []
const DOUBLES = [0.5]

/** Smaller arrays are made without asking. */
const LARGE = 2 ** 17

export function checkHeap(slots: number, bytesForEach: number, spareBytes = 0): void {
  const bytes = bytesForEach * slots + spareBytes
  if (bytes >= 8 * LARGE && (slots > RULES.limit || !heapHasRoom(bytes))) {
    throw ringError('ERR_RING_ALLOC', `the JavaScript heap has no room for an array of ${slots} items`)
  }
}

/** A large one starts as `like`'s kind of array, since V8 needs room for a second to turn integers into doubles. */
export function newArray<T>(length: number, like: readonly unknown[] = NO_PAGE): T[] {
  if (length < LARGE) return new Array<T>(length)
  checkHeap(length, length > LONGEST_FAST_ARRAY ? 16 : 8)
  const ofLength = (count: number): T[] => Object.assign(like.slice(0, 1).fill(VACANT) as T[], { length: count })
  return length <= LONGEST_FAST_ARRAY
    ? ofLength(length)
    : ofLength(LONGEST_FAST_ARRAY).concat(ofLength(length - LONGEST_FAST_ARRAY))
}

/** The first `count` items of any store. */
export function arrayOf<T>(store: Store<T, unknown>, count: number): T[] {
  const isPlain = store.rules === RULES
  const items = newArray<T>(count, isPlain ? (store as ArrayStore<T>).slots : DOUBLES)
  for (let i = 0; i < count; i++) items[i] = store.get(i)
  return items
}

/** For deep equality, which must see the items even where they are too many for an array. */
export function contentsOf<T, List>(store: Store<T, List>): T[] | List {
  try {
    return arrayOf(store, store.length)
  } catch {
    return store.slice(0, store.length)
  }
}

/**
 * Ring's storage: JavaScript arrays, since arbitrary values cannot cross into Rust cheaply. It is one array, but for a
 * large ring that is still growing, which adds pages behind it rather than copy it.
 */
export class ArrayStore<T> extends Store<T, T[]> {
  slots: T[]
  /** `slots.length`, where the pages begin. */
  unpaged: number
  pages: T[][] = NO_PAGES
  // The pages last written and last taken from, and their indices, since the next item is nearly always there too.
  writePage: T[] = NO_PAGE
  writeIndex = -1
  takePage: T[] = NO_PAGE
  takeIndex = -1
  /** For a push. */
  lane: Lane = GENERAL

  /** A modest capacity's storage is set here once, which lets V8 treat it as a constant until some ring grows. */
  constructor(capacity: unknown, options: StoreOptions<T>) {
    const modest = options.preallocate === undefined && checkLimit('capacity', capacity, RULES.limit) <= RULES.modest
    super(RULES, modest ? (capacity as number) | 0 : 0)
    this.slots = newArray(this.size)
    this.unpaged = this.size
    this.configure(capacity, options)
  }

  private load(slot: number): T {
    const beyond = (slot - this.unpaged) | 0
    return beyond < 0 ? this.slots[slot] : this.pages[beyond >> PAGE_BITS][beyond & PAGE_MASK]
  }

  private save(slot: number, item: T): void {
    const beyond = (slot - this.unpaged) | 0
    if (beyond < 0) this.slots[slot] = item
    else this.savePaged(beyond, item)
  }

  private savePaged(beyond: number, item: T): void {
    if (beyond >> PAGE_BITS !== this.writeIndex) this.writePage = this.pages[(this.writeIndex = beyond >> PAGE_BITS)]
    this.writePage[beyond & PAGE_MASK] = item
  }

  private takePaged(beyond: number): T {
    if (beyond >> PAGE_BITS !== this.takeIndex) this.takePage = this.pages[(this.takeIndex = beyond >> PAGE_BITS)]
    const page = this.takePage
    const item = page[beyond & PAGE_MASK]
    page[beyond & PAGE_MASK] = VACANT as T
    return item
  }

  private forgetPages(): void {
    this.writePage = this.takePage = NO_PAGE
    this.writeIndex = this.takeIndex = -1
  }

  get(index: number): T {
    return this.load(this.slotOf(index))
  }

  set(index: number, item: T): void {
    this.save(this.slotOf(index), item)
  }

  append(item: T): void {
    const { length } = this
    this.length = (length + 1) | 0
    this.save(this.slotOf(length), item)
  }

  prepend(item: T): void {
    this.retreat(1)
    this.save(this.head, item)
  }

  override refresh(): void {
    super.refresh()
    this.lane = this.evictAt === this.size && this.unpaged === this.size ? FAST : GENERAL
  }

  private take(slot: number): T {
    const beyond = (slot - this.unpaged) | 0
    this.length = (this.length - 1) | 0
    if (beyond >= 0) return this.takePaged(beyond)
    const item = this.slots[slot]
    this.slots[slot] = VACANT as T
    return item
  }

  takeFirst(): T {
    const item = this.take(this.head)
    this.stepHead()
    return item
  }

  takeLast(): T {
    return this.take(this.slotOf(this.length - 1))
  }

  private move(from: number, to: number, count: number): void {
    if (to < from) for (let i = 0; i < count; i++) this.set(to + i, this.get(from + i))
    else if (to > from) for (let i = count - 1; i >= 0; i--) this.set(to + i, this.get(from + i))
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

  write(index: number, items: T[]): void {
    for (let i = 0; i < items.length; i++) this.set(index + i, items[i])
  }

  fill(index: number, count: number, item: T): void {
    for (let i = 0; i < count; i++) this.set(index + i, item)
  }

  reverse(): void {
    for (let low = 0, high = this.length - 1; low < high; low++, high--) {
      const item = this.get(low)
      this.set(low, this.get(high))
      this.set(high, item)
    }
  }

  private copyInto(target: T[], index: number, count: number): T[] {
    for (let i = 0; i < count; i++) target[i] = this.get(index + i)
    return target
  }

  slice(index: number, count: number): T[] {
    return this.copyInto(newArray(count, this.slots), index, count)
  }

  relocate(size: number, index: number, count: number): void {
    this.slots = this.copyInto(newArray(size, this.slots), index, count)
    this.pages = NO_PAGES
    this.forgetPages()
    this.size = this.unpaged = size
    this.length = count
    this.moveHead(0)
    this.refresh()
  }

  /** Pages come in small steps, which still grow geometrically and pay for moving the items that had wrapped. */
  override grow(count: number): void {
    const { size, head, length } = this
    if (count <= size) return
    const wrapped = head + length - size
    const added = Math.ceil(Math.max(count - size, size >> 3, wrapped) / PAGE)
    if (size < PAGE || size + added * PAGE >= Math.min(this.capacity, RULES.limit)) return super.grow(count)
    // V8 gives up on a heap that stays four fifths full, so leave some over. A growing Array needs more than this.
    checkHeap(added * PAGE, 8, 3 * size)
    // Cut from the first array, so that V8 sees one kind of array throughout.
    const blank = this.slots.slice(0, PAGE).fill(VACANT as T)
    this.pages = this.pages.concat(Array.from({ length: added }, () => blank.slice()))
    this.size = (size + added * PAGE) | 0
    for (let slot = 0; slot < wrapped; slot++) {
      this.save(size + slot, this.load(slot))
      this.save(slot, VACANT as T)
    }
    this.refresh()
  }

  checkItem(_name: string, item: unknown): T {
    return item as T
  }

  /** A copy, so that getters and proxies have had their say before anything changes. */
  adopt(items: unknown): T[] | undefined {
    if (!Array.isArray(items)) return undefined
    const copy = newArray<T>(items.length)
    for (let i = 0; i < copy.length; i++) copy[i] = items[i] as T
    return copy
  }

  countOf(items: T[]): number {
    return items.length
  }

  partOf(items: T[], start: number, end: number): T[] {
    return end - start === items.length ? items : items.slice(start, end)
  }

  spawn(capacity: number): ArrayStore<T> {
    return new ArrayStore<T>(capacity, {})
  }

  override swap(other: this): void {
    this.exchange(other, ['slots', 'unpaged', 'pages'])
    for (const store of [this, other]) store.forgetPages()
    super.swap(other)
  }
}
