// Frames on a wire that loses and damages bytes. Each starts with a marker, and one that proves false costs only its first byte.
import { findBytes } from '../bytes/search'
import { invalidType } from '../common/errors'
import { FrameSplitter, headerOf, type Frame } from './framings'

export interface MarkedFraming {
  marker: Uint8Array
  header: number
  size: (header: Buffer) => number | undefined
  check: ((frame: Buffer) => unknown) | undefined
  onSkip: ((bytes: number) => void) | undefined
}

/** What is known of the bytes at the front. `shown` is how many of them `size` is to see next. */
type Start = { is: 'sought' } | { is: 'marked'; shown: number } | { is: 'sized'; size: number }

const SOUGHT: Start = { is: 'sought' }

export class MarkerSplitter extends FrameSplitter {
  #start = SOUGHT
  /** Skipped bytes that `onSkip` has yet to hear of. It hears of each run once, however the chunks are cut. */
  #skipped = 0

  constructor(
    maxLength: number,
    private readonly framing: MarkedFraming,
  ) {
    super(maxLength)
  }

  /** A true frame may lie inside a false one that will now never be complete. */
  breakOff(): void {
    this.end()
  }

  finish(): void {
    const [skipped, { onSkip }] = [this.#skipped, this.framing]
    this.#skipped = 0
    if (skipped > 0) onSkip?.(skipped)
  }

  protected take(): Frame | undefined {
    while (this.#start.is !== 'sought' || this.#findMarker()) {
      const frame = this.#readFrame()
      if (frame === undefined && !this.hasEnded) break
      this.#start = SOUGHT
      if (frame) {
        this.finish()
        this.store.consume(frame.length)
        return frame
      }
      this.#skip(1)
    }
    return undefined
  }

  #skip(count: number): void {
    this.store.consume(count)
    this.#skipped += count
  }

  #findMarker(): boolean {
    const [{ marker, header }, { length }] = [this.framing, this.store]
    const index = findBytes(this.store, marker, 0, length)
    // The last bytes may be the start of a marker.
    this.#skip(index >= 0 ? index : this.hasEnded ? length : Math.max(length - marker.length + 1, 0))
    if (index >= 0) this.#start = { is: 'marked', shown: header }
    return index >= 0
  }

  /** The frame at the front, false if it is none, or undefined while that takes more bytes to tell. It consumes nothing. */
  #readFrame(): Frame | false | undefined {
    const { marker, size: sizeOf, check } = this.framing
    for (let start; (start = this.#start).is === 'marked'; start.shown++) {
      if (start.shown > this.maxLength) return false
      if (start.shown > this.store.length) return undefined
      const size = sizeOf(headerOf(this.ring, start.shown))
      if (size === undefined) continue
      if (typeof size !== 'number') throw invalidType('the result of size', 'a number or undefined', size)
      if (!Number.isInteger(size) || size < Math.max(start.shown, marker.length) || size > this.maxLength) return false
      this.#start = { is: 'sized', size }
    }
    if (this.#start.is !== 'sized' || this.#start.size > this.store.length) return undefined
    const frame = this.store.copyBuffer(0, this.#start.size)
    const verdict = check === undefined || check(frame)
    // A promise would pass every frame.
    if (verdict instanceof Promise) throw invalidType('the result of check', 'there at once, and no promise', verdict)
    return Boolean(verdict) && frame
  }
}
