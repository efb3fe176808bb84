// The overflow rules, for every class. Each function makes the change, counts what was dropped, and only then
// calls `onDrop`.
import type { Keep } from '../../index'
import { invalidType, ringError } from '../common/errors'
import type { Limits, Store } from './store'

export function fullError(
  { capacity, limits: { unit } }: { capacity: number; limits: Limits },
  free: number,
  count: number,
): Error {
  const remedy = unit === 'bytes' ? 'split the stream with lines() or frames()' : 'choose another overflow'
  const problem = `no room for ${count} more ${unit}: ${free} of the capacity of ${capacity} are free`
  return ringError('ERR_RING_FULL', `${problem}. Take some out first, raise the capacity, or ${remedy}`)
}

/** `lists` are copies, since `onDrop` may use the ring. */
function report<T, List>({ onDrop }: Store<T, List>, lists: List[]): void {
  if (onDrop === undefined) return
  const errors: unknown[] = []
  for (const list of lists) {
    for (const item of list as Iterable<T>) {
      try {
        onDrop(item)
      } catch (error) {
        if (errors.length === 0) errors.push(error)
      }
    }
  }
  if (errors.length > 0) throw errors[0]
}

function copyOf<T, List>(store: Store<T, List>, items: List, start: number, end: number): List {
  return (store.partOf(items, start, end) as List & { slice(): List }).slice()
}

/** Adds as if there were no limit, and returns the item that has to go. The ring is full. */
export function evict<T, List>(store: Store<T, List>, item: T, front: boolean): T {
  store.checkPositions(1, front)
  if (store.capacity === 0) {
    store.base += front ? -1 : 1
    return (store.safeList([item]) as T[])[0]
  }
  const victim = front ? store.takeLast() : store.takeFirst()
  if (front) store.prepend(item)
  else store.append(item)
  return victim
}

/** Puts an item in the place of the one that `evict` would take out, and returns that one. */
function replace<T, List>(store: Store<T, List>, item: T, front: boolean): T {
  if (store.length === 0) return evict(store, item, front)
  const index = front ? store.length - 1 : 0
  const victim = store.get(index)
  store.set(index, item)
  return victim
}

/** The whole of `push` and `unshift`, with every check. The classes do the plain cases themselves. */
export function add<T>(store: Store<T, unknown>, item: T, argumentCount: number, front: boolean): boolean {
  store.checkOpen()
  if (argumentCount > 1) {
    throw invalidType('the number of arguments', `1 (use ${front ? 'unshiftAll' : 'pushAll'} for more)`, argumentCount)
  }
  return addOne(store, store.checkItem('item', item), front)
}

/** For an item that has been checked. */
export function addOne<T, List>(store: Store<T, List>, item: T, front: boolean): boolean {
  const { length, overflow, onDrop } = store
  if (length < store.capacity) {
    store.checkPositions(1, front)
    store.grow(length + 1)
    if (front) store.prepend(item)
    else store.append(item)
    return true
  }
  if (overflow === 'reject') return false
  if (overflow === 'throw') throw fullError(store, 0, 1)
  const victim = overflow === 'replace' ? replace(store, item, front) : evict(store, item, front)
  store.dropped++
  onDrop?.(victim)
  return true
}

export interface Splice<List> {
  index: number
  items: List
  /** Items to remove at `index` first. They are not dropped. */
  remove?: number
  keep?: Keep
  /** What the call itself does to the offset, before any trim. */
  shift?: number
  /** Under 'reject', throw rather than accept a part. */
  whole?: boolean
}

/** Every addition of a list comes down to this. Returns how many items were accepted. */
export function spliceIn<T, List>(store: Store<T, List>, splice: Splice<List>): number {
  const { index, items, remove = 0, keep = 'last', shift = 0, whole = false } = splice
  const staying = store.length - remove
  const free = store.capacity - staying
  let count = store.countOf(items)
  if (count > free && store.overflow !== 'overwrite') {
    if (store.overflow !== 'reject' || whole) throw fullError(store, free, count)
    count = free | 0
  }
  const excess = count > free ? count - free : 0
  const trimsFront = keep === 'last'
  const oldLost = Math.min(excess, trimsFront ? index : staying - index)
  const newLost = excess - oldLost
  const start = trimsFront ? newLost : 0
  const end = trimsFront ? count : count - newLost

  store.checkPositions(shift < 0 ? -shift : shift - remove + count - (trimsFront ? 0 : excess), shift < 0)
  let lost: List[] = []
  if (excess > 0 && store.onDrop !== undefined) {
    lost = trimsFront
      ? [store.slice(0, oldLost), copyOf(store, items, 0, start)]
      : [copyOf(store, items, end, count), store.slice(store.length - oldLost, oldLost)]
  }
  const accepted = store.partOf(items, start, end)
  store.grow(staying + count - excess)
  store.remove(index, remove)
  store.remove(trimsFront ? 0 : staying - oldLost, oldLost)
  store.insert(trimsFront ? index - oldLost : index, accepted)
  store.base += trimsFront ? shift + excess : shift
  store.dropped += excess
  report(store, lost)
  return count
}

/** `pushAll` and `unshiftAll`. */
export function addAll<T, List>(store: Store<T, List>, items: List, front: boolean): number {
  const count = store.countOf(items)
  const fitting = Math.min(count, store.capacity - store.length)
  const { overflow } = store
  if (fitting < count && overflow === 'replace') return replaceAll(store, items, fitting, front)
  if (!front) return spliceIn(store, { index: store.length, items })
  const accepted = overflow === 'reject' ? fitting : count
  return spliceIn(store, {
    index: 0,
    items: store.partOf(items, count - accepted, count),
    keep: 'first',
    shift: -accepted,
  })
}

/** As a series of pushes or unshifts would leave it. */
function replaceAll<T, List>(store: Store<T, List>, items: List, fitting: number, front: boolean): number {
  const count = store.countOf(items)
  const extra = count - fitting
  const lost = copyOf(store, items, front ? 0 : fitting, front ? extra : count) as T[]
  addAll(store, store.partOf(items, front ? extra : 0, front ? count : fitting), front)
  for (let i = 0; i < extra; i++) {
    const at = front ? extra - 1 - i : i
    lost[at] = replace(store, lost[at], front)
  }
  store.dropped += extra
  report(store, [lost as List])
  return count
}

export function setCapacity<T, List>(store: Store<T, List>, capacity: number, keep: Keep | undefined): void {
  const { length } = store
  const excess = Math.max(length - capacity, 0) | 0
  if (excess > 0 && keep === undefined && store.overflow !== 'overwrite') {
    throw ringError(
      'ERR_RING_FULL',
      `a capacity of ${capacity} cannot hold ${length} ${store.limits.unit}; say which end to keep`,
    )
  }
  const first = keep === 'first' ? 0 : excess
  const lost = store.onDrop === undefined ? [] : [store.slice(keep === 'first' ? length - excess : 0, excess)]
  store.setCapacity(capacity, first, length - excess)
  store.dropped += excess
  report(store, lost)
}
