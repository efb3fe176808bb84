// Making and copying plain arrays, of any length that the heap has room for.
import { ringError } from '../common/errors'
import { heapRoomFor } from './heap'

export const MOST_SLOTS = 2 ** 26

/** What a vacated slot holds. Unlike undefined, it lets V8 keep an array of numbers unboxed. */
export const VACANT = 0

/** `new Array` makes a slow dictionary above this length. */
const LONGEST_FAST_ARRAY = 2 ** 25

/** Shorter arrays are made without asking the heap. */
export const LARGE = 2 ** 17

/** From this many items on, joining two slices is quicker than a loop. */
const CONCAT_FROM = 128

const NO_ITEMS: never[] = []

const noRoom = (slots: number): Error =>
  ringError('ERR_RING_ALLOC', `the JavaScript heap has no room for an array of ${slots} items`)

export function checkHeap(slots: number, bytesForEach: number, spareBytes = 0): void {
  const bytes = bytesForEach * slots + spareBytes
  if (bytes >= 8 * LARGE && (slots > MOST_SLOTS || heapRoomFor(bytes) < bytes)) throw noRoom(slots)
}

/** The longest arrays are joined from two parts, which take as much room again. */
const bytesForSlot = (length: number): number => (length > LONGEST_FAST_ARRAY ? 16 : 8)

/** The length of the longest array that the heap has room for, from `least` to `most`. */
export function longestArrayUpTo(most: number, least: number): number {
  if (most < LARGE) return most
  // A little is left over, so that making the array does not need another collection.
  const room = 0.95 * heapRoomFor(bytesForSlot(most) * most)
  const length = Math.min(Math.max(room / 16, Math.min(room / 8, LONGEST_FAST_ARRAY)), most) | 0
  if (length < least) throw noRoom(least)
  return length
}

export function newArray<T>(length: number, like: readonly unknown[] = NO_ITEMS): T[] {
  return length < LARGE ? new Array<T>(length) : newLargeArray(length, like)
}

/** It starts as `like`'s kind of array, since V8 needs room for a second one to turn integers into doubles. */
function newLargeArray<T>(length: number, like: readonly unknown[]): T[] {
  checkHeap(length, bytesForSlot(length))
  const ofLength = (count: number): T[] => Object.assign(like.slice(0, 1).fill(VACANT) as T[], { length: count })
  return length <= LONGEST_FAST_ARRAY
    ? ofLength(length)
    : ofLength(LONGEST_FAST_ARRAY).concat(ofLength(length - LONGEST_FAST_ARRAY))
}

const { slice } = Array.prototype

/** A plain copy of a caller's array, which may be of a subclass, or long and sparse. */
export function plainCopy<T>(items: T[]): T[] {
  if (items.length < LARGE && items.constructor === Array) return slice.call(items) as T[]
  const copy = newArray<T>(items.length)
  for (let i = 0; i < copy.length; i++) copy[i] = items[i]
  return copy
}

/** Setting an array's length is a call into V8's runtime, even to the length that it has. */
export function cutTo<T>(items: T[], length: number): T[] {
  if (length < items.length) items.length = length
  return items
}

/** An array of `size` that starts with the `count` items from `start` on, which may go round the end of `slots`. */
export function unwrapped<T>(slots: T[], start: number, count: number, size = count): T[] {
  const early = Math.min(count, slots.length - start)
  if (size === count && early === count && count < LARGE) return slots.slice(start, start + count)
  if (count >= CONCAT_FROM && size < LARGE) {
    return slots.slice(start, start + early).concat(slots.slice(0, count - early), new Array<T>(size - count))
  }
  // A slice is of the right kind already. V8 may make a new array for numbers, and have to convert it.
  const items = size === count && count < LARGE ? slots.slice(0, count) : newArray<T>(size, slots)
  for (let i = 0; i < early; i++) items[i] = slots[start + i]
  for (let i = early; i < count; i++) items[i] = slots[i - early]
  return items
}
