// What an overwrite has cut off the front of a stream, so that the rest of a line or frame does not pass for a whole one.
import type { ByteStore } from './byte-store'
import { startsAt, type Scanner } from './search'

/** After a longer delimiter than this, a frame is taken for torn even if it is whole. A multipart boundary has at most 76 bytes. */
const REMEMBERED = 80

const NONE = new Uint8Array(0)
const NO_WORDS = new Int32Array(0)

export class Overwritten {
  /** The position up to which bytes were dropped. */
  private end = NaN
  /** Bytes dropped since the reader last took any. */
  size = 0
  /** The last of the bytes that were dropped, with the newest at its end, and the same memory as words. */
  #last = NONE
  #words = NO_WORDS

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
    if (this.#last === NONE) this.#words = new Int32Array((this.#last = new Uint8Array(REMEMBERED)).buffer)
    const start = count >= REMEMBERED && count <= store.length ? store.slotOf(count - REMEMBERED) : store.reach
    if (start + REMEMBERED <= store.reach) {
      // Quicker than making a view to copy from.
      const { numbers } = store
      const words = this.#words
      for (let word = 0; word < REMEMBERED / 4; word++) words[word] = numbers.getInt32(start + 4 * word, true)
    } else {
      const last = this.#last
      for (let at = 0, index = count - REMEMBERED; at < REMEMBERED; at++, index++) {
        if (index < 0) last[at] = last[at + count]
        else last[at] = index < store.length ? store.get(index) : incoming![index - store.length]
      }
    }
    this.size = (this.isOpen() ? this.size : 0) + count
    this.end = store.offset + count
  }

  /** As `note`, for a change that may be refused. */
  noteDuring(count: number, change: () => void): void {
    const { end, size } = this
    const last = this.#last.slice()
    this.note(count)
    try {
      change()
    } catch (error) {
      Object.assign(this, { end, size })
      this.#last.set(last)
      throw error
    }
  }

  #endsWith(delimiter: Uint8Array, count: number): boolean {
    if (count > Math.min(this.size, REMEMBERED)) return false
    for (let back = 1; back <= count; back++) {
      if (this.#last[REMEMBERED - back] !== delimiter[count - back]) return false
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
