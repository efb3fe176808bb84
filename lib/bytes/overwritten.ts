// What an overwrite has cut off the front of a stream, so that the rest of a line or frame does not pass for a whole one.
import { Buffer } from 'node:buffer'
import type { ByteStore } from './byte-store'
import { startsAt, type Scanner } from './search'

/** After a longer delimiter than this, a frame is taken for torn even if it is whole. */
const REMEMBERED = 256

export class Overwritten {
  /** The position up to which bytes were dropped. */
  private end = NaN
  /** Bytes dropped since the reader last took any. */
  size = 0
  /** The last of those bytes end at `#filled` in here. */
  #last: Buffer | undefined = undefined
  #filled = 0

  constructor(private readonly store: ByteStore) {}

  /** Whether the front of the ring is where the drop ended. */
  isOpen(): boolean {
    return this.end === this.store.offset
  }

  forget(): void {
    this.end = NaN
  }

  /** Call this just before `count` bytes are dropped off the front: the ring's own, and then those of `incoming`. */
  note(count: number, incoming?: Uint8Array): void {
    const { store } = this
    const last = (this.#last ??= Buffer.alloc(2 * REMEMBERED))
    const kept = Math.min(count, REMEMBERED)
    if (this.#filled + kept > last.length) {
      const earlier = REMEMBERED - kept
      if (earlier > 0) last.copyWithin(0, this.#filled - earlier, this.#filled)
      this.#filled = earlier
    }
    const start = store.slotOf(Math.min(count - kept, store.length))
    if (count <= store.length && start + kept <= store.reach) {
      store.text.copy(last, this.#filled, start, start + kept)
    } else {
      for (let i = 0, index = count - kept; i < kept; i++, index++) {
        last[this.#filled + i] = index < store.length ? store.get(index) : incoming![index - store.length]
      }
    }
    this.#filled += kept
    this.size = (this.isOpen() ? this.size : 0) + count
    this.end = store.offset + count
  }

  /** As `note`, for a change that may be refused. */
  noteDuring(count: number, change: () => void): void {
    const { end, size } = this
    const last = this.#last && Buffer.from(this.#last)
    const filled = this.#filled
    this.note(count)
    try {
      change()
    } catch (error) {
      Object.assign(this, { end, size })
      this.#last = last
      this.#filled = filled
      throw error
    }
  }

  #endsWith(delimiter: Uint8Array, count: number): boolean {
    if (count > Math.min(this.size, REMEMBERED)) return false
    for (let back = 1; back <= count; back++) {
      if (this.#last![this.#filled - back] !== delimiter[count - back]) return false
    }
    return true
  }

  /**
   * Bytes at the front that are the remains of a torn frame, with its delimiter, or -1 while their end has not arrived.
   * Delimiters are at multiples of `unit` from where the drop began.
   */
  remains(delimiter: Uint8Array, scanner: Scanner, unit = 1): number {
    if (!this.isOpen()) return 0
    const outOfStep = this.size % unit
    // The drop may have ended with a delimiter, or within one.
    for (let left = outOfStep; left < delimiter.length; left += unit) {
      const dropped = delimiter.length - left
      if (this.#endsWith(delimiter, dropped) && startsAt(this.store, 0, delimiter.subarray(dropped))) return left
    }
    const end = scanner.find(this.store, delimiter, outOfStep, unit)
    return end < 0 ? -1 : end + delimiter.length
  }
}
