// Knuth, Morris and Pratt's search, which looks at each byte once however small the writes that bring them are.
import type { ByteStore } from './byte-store'

export class PartialMatch {
  /** For each prefix of the needle, by its length: that of the longest shorter one that it ends with. */
  readonly #borders: Int32Array
  /** The bytes before the position `#end` match this many of the needle's first. */
  #matched = 0
  #end = NaN

  constructor(private readonly needle: Uint8Array) {
    this.#borders = new Int32Array(needle.length + 1)
    for (let length = 2; length <= needle.length; length++) {
      this.#borders[length] = this.#after(this.#borders[length - 1], needle[length - 1])
    }
  }

  #after(matched: number, byte: number): number {
    while (matched > 0 && this.needle[matched] !== byte) matched = this.#borders[matched]
    return this.needle[matched] === byte ? matched + 1 : 0
  }

  /** For when bytes that it has seen may have changed. */
  forget(): void {
    this.#end = NaN
  }

  /** The first match, or -1. None starts before the index `from`, which is the first place that the last search had to leave open. */
  find(store: ByteStore, from: number): number {
    const { length } = this.needle
    const seen = this.#end - store.offset
    const goesOn = seen === from + length - 1
    let matched = goesOn ? this.#matched : 0
    for (let index = goesOn ? seen | 0 : from; index < store.length; index++) {
      if ((matched = this.#after(matched, store.get(index))) === length) return index + 1 - length
    }
    this.#matched = matched
    this.#end = store.offset + store.length
    return -1
  }
}
