// The segment's layout, which src/channel/layout.rs defines and draws. Offsets here count 32-bit words.
import { ringError } from '../common/errors'
import { addon, type LaneLayout } from '../native/addon'

export const MAGIC = 0x4c474e52
const FRAME_CHECK = 0x5bd1e995

export const MAGIC_AT = 0
export const RECEIVER_AT = 6
export const RECEIVER_BELL_AT = 32
const HEADER_WORDS = 128

export const WRITE_AT = 0
export const DROPPED_AT = 2
export const READ_AT = 32
export const TAKEN_AT = 64
export const OVERTAKEN_AT = 65
export const SENDER_BELL_AT = 96
export const STATE_AT = 100
const PLACE_WORDS = 128

/** In bytes. */
export const FRAME_HEADER = 8
/** The low bits of `read`, which count drops. */
export const DROP_BITS = 7
/** The bit of a bell that says that its owner has a promise pending. A bell needs ringing unless it is 0. */
export const LISTENING = 2

/** The bits of a place's state that give its status. */
export const STATUS = 3
export const OPEN = 1
export const CLOSED = 2
export const LOST = 3
/** The bit that both closed and lost have. */
export const GONE = 2

/** These are constants so that V8 can fold them; this makes sure that they are the addon's too. */
export function checkLayout(): void {
  const header = [MAGIC_AT, RECEIVER_AT, RECEIVER_BELL_AT, HEADER_WORDS]
  const place = [WRITE_AT, DROPPED_AT, READ_AT, TAKEN_AT, OVERTAKEN_AT, SENDER_BELL_AT, STATE_AT, PLACE_WORDS]
  const expected = [MAGIC, FRAME_CHECK, ...[...header, ...place].map((words) => 4 * words)]
  if (addon().channelOffsets().join() !== expected.join()) {
    throw ringError('ERR_RING_UNSUPPORTED', "ringlet's binary has another channel layout; reinstall or rebuild it")
  }
}

/** One sender's ring, and the frames in it. Positions are 32-bit integers that wrap. */
export class Lane {
  readonly place: number
  /** The first word of its place. */
  readonly at: number
  /** The first byte of its ring. */
  readonly base: number
  readonly mask: number
  readonly #words: Int32Array
  readonly #dropped: Float64Array

  constructor(
    words: Int32Array,
    readonly capacity: number,
    first: LaneLayout,
    index: number,
  ) {
    this.#words = words
    this.place = (first.place + index) | 0
    this.at = (first.at >> 2) + index * PLACE_WORDS
    this.base = (first.ringAt + index * capacity) | 0
    this.mask = capacity - 1
    this.#dropped = new Float64Array(words.buffer, 4 * (this.at + DROPPED_AT), 1)
  }

  /** A frame's first word: twice the size, plus 1 if the message has to start over at the ring's first byte. */
  describe(position: number, size: number): number {
    return 2 * size + ((position & this.mask) + FRAME_HEADER + size > this.capacity ? 1 : 0)
  }

  /** The byte of the segment at which the message starts. */
  startOf(position: number, frame: number): number {
    return frame & 1 ? this.base : this.base + (position & this.mask) + FRAME_HEADER
  }

  /** How far the next frame is. */
  stepOf(position: number, frame: number): number {
    return (((frame >> 1) + 7) & ~7) + (frame & 1 ? this.capacity - (position & this.mask) : FRAME_HEADER)
  }

  writeHeader(position: number, frame: number): void {
    const word = (this.base + (position & this.mask)) >> 2
    this.#words[word] = frame
    this.#words[word + 1] = position ^ frame ^ FRAME_CHECK
  }

  /** The frame's first word, or -1 unless it is a sound frame that ends by `end` and lies inside the ring. */
  readHeader(position: number, end: number): number {
    const { capacity } = this
    const offset = position & this.mask
    const word = (this.base + offset) >> 2
    const frame = this.#words[word]
    const available = (end - position) | 0
    const sound =
      (position ^ frame ^ FRAME_CHECK) === this.#words[word + 1] &&
      frame >= 0 &&
      frame <= capacity + 1 &&
      available <= capacity &&
      this.stepOf(position, frame) <= available &&
      ((frame & 1) === 1 || offset + FRAME_HEADER + (frame >> 1) <= capacity)
    return sound ? frame : -1
  }

  /** The count can trail the bits in `read`, which change in the same step as the drop, if its sender was killed. */
  get dropped(): number {
    const counted = this.#dropped[0]
    return counted + ((Atomics.load(this.#words, this.at + READ_AT) - counted) & DROP_BITS)
  }

  /** Must follow each drop, before the bits can come round again. */
  recordDrops(): void {
    this.#dropped[0] = this.dropped
  }
}
