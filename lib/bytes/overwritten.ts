// What an overwrite has cut off the front of a stream, so that the rest of a line or frame does not pass for a whole one.
import type { ByteStore } from './byte-store'
import { startsAt, type Scanner } from './search'

/** After a longer delimiter than this, a frame is taken for torn even if it is whole. */
const REMEMBERED = 256

const scratch = new Uint8Array(REMEMBERED)

export class Overwritten {
  /** The position up to which bytes were dropped. */
  #end = NaN
  /** Bytes dropped since the reader last took any. */
  size = 0
  /** The last of them, each at its position modulo the length. */
  #last: Uint8Array | undefined = undefined

  constructor(private readonly store: ByteStore) {}

  /** Whether the front of the ring is where the drop ended. */
  isOpen(): boolean {
    return this.#end === this.store.offset
  }

  forget(): void {
    this.#end = NaN
  }

  /** Runs a change that drops `count` bytes off the front: the ring's own, then those of `incoming`. */
  during<T>(count: number, incoming: Uint8Array | undefined, change: () => T): T {
    const { store } = this
    const earlier = this.isOpen() ? this.size : 0
    const kept = Math.min(count, REMEMBERED)
    for (let back = 1; back <= kept; back++) {
      const index = count - back
      scratch[back - 1] = index < store.length ? store.get(index) : incoming![index - store.length]
    }
    const result = change()
    const last = (this.#last ??= new Uint8Array(REMEMBERED))
    this.#end = store.offset
    this.size = earlier + count
    for (let back = 1; back <= kept; back++) last[(this.#end - back) % REMEMBERED] = scratch[back - 1]
    return result
  }

  #endsWith(delimiter: Uint8Array, count: number): boolean {
    if (count > Math.min(this.size, REMEMBERED)) return false
    for (let back = 1; back <= count; back++) {
      if (this.#last![(this.#end - back) % REMEMBERED] !== delimiter[count - back]) return false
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
