import type { Extractor } from '../codecs/contents'
import { bufferOver, newBuffer } from '../memory/buffers'
import { copy } from '../memory/elements'
import {
  DROP_BITS,
  OPEN,
  OVERTAKEN_AT,
  READ_AT,
  SENDER_BELL_AT,
  STATE_AT,
  STATUS,
  TAKEN_AT,
  WRITE_AT,
  type Lane,
} from './layout'
import type { Link } from './link'

export type Visitor = (memory: Buffer, start: number, end: number) => void

function copyOut(memory: ArrayBufferLike, start: number, size: number, target: Buffer): void {
  copy<Uint8Array>(new Uint8Array(memory, start, size), target, 0)
}

/** The receiver's place in one lane. */
class Cursor {
  /** The next frame. */
  taken = 0
  /** The sender's position when last looked at. It is reloaded only when the lane seems empty. */
  end = 0
  /** The position up to which the sender may reuse the room. */
  released = 0

  constructor(
    readonly lane: Lane,
    words: Int32Array,
  ) {
    this.taken = this.end = this.released = Atomics.load(words, lane.at + READ_AT) & ~DROP_BITS
  }
}

/** Takes frames out of all the lanes in turn. Nothing here blocks. */
export class Reader {
  readonly #cursors: Cursor[]
  #turn = 0
  /** How many calls of `visit` are under way. While there is one, no room is given back. */
  lending = 0
  /** Under 'overwrite', what messages are copied into. */
  #scratch: Buffer | undefined

  constructor(readonly link: Link) {
    this.#cursors = link.lanes(link.shape.senders).map((lane) => new Cursor(lane, link.words))
  }

  get dropped(): number {
    return this.link.overwrite ? this.#cursors.reduce((total, { lane }) => total + lane.dropped, 0) : 0
  }

  #next(): Cursor {
    const turn = this.#turn
    this.#turn = turn + 1 < this.#cursors.length ? turn + 1 : 0
    return this.#cursors[turn]
  }

  /** Looks again at how far the sender is, and returns whether a message waits. */
  #refresh(cursor: Cursor): boolean {
    const { words, overwrite } = this.link
    const { at } = cursor.lane
    if (overwrite) cursor.taken = Atomics.load(words, at + READ_AT) & ~DROP_BITS
    // The next receiver would start from this word.
    else if (words[at + TAKEN_AT] !== cursor.taken) throw this.link.failure('a read position has changed')
    cursor.end = this.link.peek(at + WRITE_AT) & ~DROP_BITS
    return cursor.end !== cursor.taken
  }

  hasMessage(): boolean {
    for (const cursor of this.#cursors) if (this.#refresh(cursor)) return true
    return false
  }

  /** Saves asking Rust whether the stream has ended, in the usual case. */
  hasOpenSender(): boolean {
    const cursors = this.#cursors
    for (let i = 0; i < cursors.length; i++) {
      if ((this.link.peek(cursors[i].lane.at + STATE_AT) & STATUS) === OPEN) return true
    }
    return false
  }

  #frameAt(cursor: Cursor): number {
    const frame = cursor.lane.readHeader(cursor.taken, cursor.end)
    if (frame < 0) throw this.link.failure('a frame is damaged')
    return frame
  }

  /** Recorded in the segment at once, so that a receiver that follows a killed one repeats nothing. */
  #pass(cursor: Cursor, frame: number): void {
    const { lane, taken } = cursor
    this.link.words[lane.at + TAKEN_AT] = cursor.taken = (taken + lane.stepOf(taken, frame)) | 0
  }

  #release(cursor: Cursor): void {
    const { lane, taken } = cursor
    cursor.released = taken
    this.link.publish(lane.at + READ_AT, taken, lane.at + SENDER_BELL_AT, lane.place)
  }

  /** The next message, as `extract` makes it. */
  take<T>(extract: Extractor<T>): T | undefined {
    for (let left = this.#cursors.length; left > 0; left--) {
      const cursor = this.#next()
      if (this.link.overwrite) {
        const size = this.#refresh(cursor) ? this.#race(cursor) : -1
        if (size >= 0) return extract(this.#scratch!, 0, size)
      } else if (cursor.taken !== cursor.end || this.#refresh(cursor)) {
        const frame = this.#frameAt(cursor)
        const start = cursor.lane.startOf(cursor.taken, frame)
        const message = extract(this.link.bytes, start, start + (frame >> 1))
        this.#pass(cursor, frame)
        if (this.lending === 0) this.#release(cursor)
        return message
      }
    }
    return undefined
  }

  /**
   * Under 'overwrite': copies the oldest message to the scratch buffer, then confirms that the sender did not drop it
   * meanwhile. Returns the size, or -1 if no message is left.
   */
  #race(cursor: Cursor): number {
    const { link } = this
    const { lane } = cursor
    for (;;) {
      const word = Atomics.load(link.words, lane.at + READ_AT)
      const position = word & ~DROP_BITS
      const end = Atomics.load(link.words, lane.at + WRITE_AT) & ~DROP_BITS
      if (position === end) return -1
      // A torn header is no damage if the sender has moved on, so that case makes the same test and moves nothing.
      const frame = lane.readHeader(position, end)
      const step = frame < 0 ? 0 : lane.stepOf(position, frame)
      if (frame >= 0) {
        if ((this.#scratch?.length ?? -1) < frame >> 1) this.#scratch = newBuffer(frame >> 1)
        copyOut(link.memory, lane.startOf(position, frame), frame >> 1, this.#scratch!)
      }
      if (Atomics.compareExchange(link.words, lane.at + READ_AT, word, (word + step) | 0) === word) {
        if (frame < 0) throw link.failure('a frame is damaged')
        cursor.taken = (position + step) | 0
        link.notify(lane.at + SENDER_BELL_AT, lane.place)
        return frame >> 1
      }
      link.words[lane.at + OVERTAKEN_AT] = 1
    }
  }

  /** Shows `each` up to `max` of the messages that wait now, as a view if `asView`, and returns how many. */
  visit(each: Visitor | ((message: Buffer) => void), max: number, asView: boolean): number {
    const { link } = this
    const lanes = this.#cursors.length
    let count = 0
    this.lending++
    try {
      for (let left = lanes; left > 0 && count < max && !link.closed; left--) {
        const cursor = this.#next()
        if (!this.#refresh(cursor)) continue
        if (link.overwrite) count += this.#visitCopies(cursor, each, max - count, asView)
        else count += this.#visitLane(cursor, each, max - count, asView)
      }
    } finally {
      if (--this.lending === 0 && !link.overwrite && link.words[0] !== undefined) {
        for (let i = 0; i < lanes; i++)
          if (this.#cursors[i].taken !== this.#cursors[i].released) this.#release(this.#cursors[i])
      }
    }
    return count
  }

  #visitLane(cursor: Cursor, each: Visitor | ((message: Buffer) => void), max: number, asView: boolean): number {
    const { link } = this
    const { lane, end } = cursor
    const { bytes, memory } = link
    let count = 0
    // `each` may take messages itself, so the cursor can get past `end`.
    for (; count < max && (count === 0 || ((end - cursor.taken) | 0) > 0) && !link.closed; count++) {
      // Giving room back on the way lets the sender work alongside.
      if (((cursor.taken - cursor.released) | 0) > lane.capacity >> 3 && this.lending === 1) this.#release(cursor)
      const frame = this.#frameAt(cursor)
      const start = lane.startOf(cursor.taken, frame)
      this.#pass(cursor, frame)
      if (asView) (each as (message: Buffer) => void)(bufferOver(memory, start, frame >> 1))
      else each(bytes, start, start + (frame >> 1))
    }
    return count
  }

  #visitCopies(cursor: Cursor, each: Visitor | ((message: Buffer) => void), max: number, asView: boolean): number {
    const { end } = cursor
    let count = 0
    for (let size; count < max && (count === 0 || ((end - cursor.taken) | 0) > 0) && !this.link.closed; count++) {
      this.link.checkOpen()
      if ((size = this.#race(cursor)) < 0) break
      // Out of reach while it is lent, in case `each` takes messages itself.
      const lent = this.#scratch!
      this.#scratch = undefined
      if (asView) (each as (message: Buffer) => void)(bufferOver(lent.buffer, lent.byteOffset, size))
      else each(lent, 0, size)
      this.#scratch = lent
    }
    return count
  }
}
