// Searching bytes. The first few are tried here, since a delimiter is usually nearer than a call into Rust is cheap.
import { Buffer } from 'node:buffer'
import type { Needle } from '../../index'
import { checkWhole, clampIndex } from '../common/checks'
import { singleBytesOf } from '../memory/buffers'
import { addon } from '../native/addon'
import type { ByteStore } from './byte-store'
import { PartialMatch } from './partial-match'

const NEAR = 32
/** A needle longer than this goes straight to Rust. The loop here could compare nearly all of it at every index. */
const SHORT = 16

// A parser asks for the same needle again and again.
let lastNeedle: string | number = ''
let lastBytes: Uint8Array = new Uint8Array(0)

export function bytesOfNeedle(name: string, needle: Needle): Uint8Array {
  if (needle === lastNeedle) return lastBytes
  if (typeof needle === 'string') lastBytes = Buffer.from(needle)
  else if (typeof needle === 'number') lastBytes = Buffer.of(checkWhole(name, needle, 255))
  else return singleBytesOf(name, needle, 'a byte, a string, ')
  lastNeedle = needle
  return lastBytes
}

export function startsAt(store: ByteStore, index: number, needle: ArrayLike<number>): boolean {
  if (index + needle.length > store.length) return false
  for (let i = 0; i < needle.length; i++) if (store.get(index + i) !== needle[i]) return false
  return true
}

/** Within the first `length` bytes. The needle is not empty. */
export function findBytes(store: ByteStore, needle: Uint8Array, from: number, length: number): number {
  const { slots, size } = store
  const end = length - needle.length + 1
  const near = Math.min(needle.length > SHORT ? from : from + NEAR, end)
  const first = needle[0]
  for (let index = from, slot = store.slotOf(from); index < near; index++) {
    if (slots[slot] === first && startsAt(store, index, needle)) return index
    if (++slot === size) slot = 0
  }
  if (near >= end) return -1
  const found = addon().findBytes(slots, size, store.slotOf(near), length - near, needle)
  return found < 0 ? -1 : (near + found) | 0
}

/** As Buffer's `indexOf`. */
export function indexOf(store: ByteStore, needle: Needle, from: number, encoding: BufferEncoding | undefined): number {
  const encoded = typeof needle === 'string' && encoding !== undefined ? Buffer.from(needle, encoding) : needle
  const bytes = bytesOfNeedle('needle', typeof encoded === 'number' ? encoded & 255 : encoded)
  // In UTF-16 Buffer matches whole code units, by rules of its own.
  if (typeof needle !== 'number' && /16|ucs/i.test(encoding ?? ''))
    return store.contents().indexOf(typeof needle === 'string' ? needle : bytes, from, encoding)
  const start = clampIndex(from, store.length)
  return bytes.length === 0 ? start : findBytes(store, bytes, start, store.length)
}

export function span(store: ByteStore, members: Needle, inside: boolean): number {
  const set = bytesOfNeedle('set', members)
  const { slots, size, head, length } = store
  const near = Math.min(length, NEAR >> 1)
  for (let index = 0; index < near; index++) if (set.includes(store.get(index)) !== inside) return index
  return near === length ? length : addon().span(slots, size, head, length, set, inside)
}

/** Remembers where a delimiter is not, so that waiting for a long frame is linear in its size. */
export class Scanner {
  #needle: Uint8Array = new Uint8Array(0)
  /** No match starts at a position in `#from..#to`. */
  #from = 0
  #to = 0
  /** `store.staleViews` at the last scan. If `store.views` is higher, the user may have edited scanned bytes through a view. */
  #views = 0
  #partial: PartialMatch | undefined = undefined

  /** For when bytes that may have been scanned are changed or taken back. */
  forget(): void {
    this.#to = this.#from
  }

  /** The first match at an index of `start` plus a multiple of `step`, or -1. */
  find(store: ByteStore, needle: Uint8Array, start = 0, step = 1): number {
    const { offset, length } = store
    if (start > length) return -1
    const origin = offset + start
    const known = origin >= this.#from && origin < this.#to && (origin - this.#from) % step === 0
    const resumes = known && Buffer.compare(needle, this.#needle) === 0
    const search = (from: number, within: number): number => {
      let index = findBytes(store, needle, from, within)
      while (index >= 0 && (index - start) % step !== 0) index = findBytes(store, needle, index + 1, within)
      return index
    }
    const mayBeEdited = resumes && this.#views !== store.views && store.viewedTo > origin
    let index = mayBeEdited ? search(start, Math.min(store.viewedTo - offset + needle.length - 1, length) | 0) : -1
    if (!resumes) this.#partial = undefined
    else if (mayBeEdited) this.#partial?.forget()
    const from = resumes ? Math.min(this.#to - offset, length) | 0 : start
    // Each search in Rust first prepares the needle. For a long needle and a few new bytes, PartialMatch is cheaper.
    const goesOn = resumes && step === 1 && needle.length > SHORT && length - from < 2 * needle.length
    if (index < 0)
      index = goesOn ? (this.#partial ??= new PartialMatch(this.#needle)).find(store, from) : search(from, length)
    if (index >= 0) {
      this.forget()
      return index
    }
    // A copy, as the caller may reuse theirs.
    if (!resumes) this.#needle = Buffer.from(needle)
    this.#from = origin
    this.#to = offset + length - needle.length + 1
    this.#views = store.staleViews
    return -1
  }
}
