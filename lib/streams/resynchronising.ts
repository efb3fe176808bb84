// Frames on a wire that loses and damages bytes. Each starts with a marker, and one that proves false costs only its first byte.
import { findBytes, startsAt } from '../bytes/search'
import { invalidType } from '../common/errors'
import { FrameSplitter, headerOf, type Frame, type SizeOf } from './framings'

export interface MarkedFraming {
  /** The shortest first. */
  markers: Uint8Array[]
  header: number
  size: SizeOf
  check: ((frame: Buffer) => unknown) | undefined
  onSkip: ((bytes: number) => void) | undefined
}

/** What is known of the bytes at the front. `shown` is how many of them `size` is to see next, and `least` is the marker's length. */
type Start = { is: 'sought' } | { is: 'marked'; shown: number; least: number } | { is: 'sized'; size: number }

const SOUGHT: Start = { is: 'sought' }

export class MarkerSplitter extends FrameSplitter {
  #start = SOUGHT
  /** Skipped bytes that `onSkip` has yet to hear of. It hears of each run once, however the chunks are cut. */
  #skipped = 0
  /** For each marker, the position before which it does not start. Otherwise a rare one would be sought again for each frame. */
  readonly #searchedTo: number[]

  constructor(
    maxLength: number,
    private readonly framing: MarkedFraming,
  ) {
    super(maxLength)
    this.#searchedTo = framing.markers.map(() => 0)
  }

  /** A true frame may lie inside a false one that will now never be complete. */
  breakOff(): void {
    this.end()
  }

  finish(): void {
    const skipped = this.#skipped
    const { onSkip } = this.framing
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

  /** The index at which a marker starts, or may start once more bytes have come. */
  #search(which: number): number {
    const { offset, length } = this.store
    const marker = this.framing.markers[which]
    const from = Math.max(this.#searchedTo[which] - offset, 0) | 0
    let index = findBytes(this.store, marker, from, length)
    if (index < 0) {
      index = this.hasEnded ? length : Math.max(length - marker.length + 1, from)
      while (!startsAt(this.store, index, marker.subarray(0, length - index))) index++
    }
    this.#searchedTo[which] = offset + index
    return index
  }

  #findMarker(): boolean {
    const { markers, header } = this.framing
    let nearest = this.store.length
    for (let which = 0; which < markers.length; which++) nearest = Math.min(nearest, this.#search(which))
    this.#skip(nearest)
    const found = markers.find((marker) => startsAt(this.store, 0, marker))
    if (found !== undefined) this.#start = { is: 'marked', shown: header, least: found.length }
    return found !== undefined
  }

  /** The frame at the front, false if it is none, or undefined while that takes more bytes to tell. It consumes nothing. */
  #readFrame(): Frame | false | undefined {
    const { size: sizeOf, check } = this.framing
    for (let start; (start = this.#start).is === 'marked'; start.shown++) {
      if (start.shown > this.maxLength) return false
      if (start.shown > this.store.length) return undefined
      const size = sizeOf(headerOf(this.ring, start.shown))
      if (size === undefined) continue
      if (typeof size !== 'number') throw invalidType('the result of size', 'a number or undefined', size)
      if (!Number.isInteger(size) || size < Math.max(start.shown, start.least) || size > this.maxLength) return false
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
