import { WIDEST } from '../codecs/contents'
import { ringError } from '../common/errors'
import { copy } from '../memory/elements'
import { addon } from '../native/addon'
import {
  CLOSED,
  DROP_BITS,
  FRAME_HEADER,
  GONE,
  LOST,
  MAGIC,
  MAGIC_AT,
  OVERTAKEN_AT,
  READ_AT,
  RECEIVER_AT,
  RECEIVER_BELL_AT,
  SENDER_BELL_AT,
  STATUS,
  WRITE_AT,
  type Lane,
} from './layout'
import type { Link } from './link'
import { remindSoon, type Reminded } from './reminders'

/** Under 'overwrite' a sender never waits, and its event loop may never turn. So it also looks for a dead receiver as it drops, this often. */
const CHECK_EVERY_MS = 100

/** With `keepOpen`, sends that have room go on for this long after the receiver was last seen, so that another can take over. */
const HANDOVER_MS = 750

/** Puts frames into one lane. Nothing here blocks. */
export class Writer {
  readonly lane: Lane
  /** Where the next frame goes; ahead of the shared `write` until `publish`. */
  position = 0
  /** The receiver's position when last looked at. It is reloaded only when the ring seems full. */
  #read = 0
  /** The ring's capacity, or 0 while a look for the receiver is due, which takes the next send off the quick path. */
  #plainRoom = 0
  readonly #self: Reminded = new WeakRef(this)
  /** When it last looked whether the receiver lives, and when it last found that it does. */
  #checkedAt = -Infinity
  #sawReceiverAt = addon().now()

  constructor(readonly link: Link) {
    this.lane = link.lanes(1)[0]
    this.position = Atomics.load(link.words, this.lane.at + WRITE_AT) & ~DROP_BITS
    // An earlier sender may have left unread messages, so the ring counts as full until the first look.
    this.#read = (this.position - this.lane.capacity) | 0
    if (link.overwrite) this.lane.recordDrops()
  }

  /** Throws unless messages can still be delivered. */
  checkOpen(): void {
    this.link.checkOpen()
    if (this.#plainRoom === 0) this.#lookForReceiver()
    if (this.link.words[RECEIVER_AT] & GONE) this.checkReceiver(false)
  }

  remind(): void {
    this.#plainRoom = 0
  }

  /** A receiver that is killed tells no one, and asking the system takes as long as many sends. */
  #lookForReceiver(): void {
    this.link.checkPeers(true)
    this.#checkedAt = addon().now()
    this.#plainRoom = this.lane.capacity
    if ((this.link.words[RECEIVER_AT] & GONE) === 0) this.#sawReceiverAt = this.#checkedAt
    remindSoon(this.#self)
  }

  checkReceiver(outOfRoom: boolean): void {
    const status = Atomics.load(this.link.words, RECEIVER_AT) & STATUS
    if (status === CLOSED) throw ringError('ERR_RING_CLOSED', 'the receiver has closed')
    if (status !== LOST) return
    const mayGoOn = !outOfRoom && this.link.shape.keepOpen && addon().now() - this.#sawReceiverAt < HANDOVER_MS
    if (!mayGoOn) throw ringError('ERR_RING_PEER_LOST', 'the receiver ended without closing')
  }

  /** The shared `read`, with its drop bits. */
  #reload(): number {
    const word = Atomics.load(this.link.words, this.lane.at + READ_AT)
    const read = word & ~DROP_BITS
    if ((this.position - read) >>> 0 > this.lane.capacity) throw this.link.failure('a read position is out of range')
    this.#read = read
    return word
  }

  /** Whether all before `goal` has been taken or dropped. */
  reached(goal: number): boolean {
    this.#reload()
    return (this.position - this.#read) >>> 0 <= (this.position - goal) >>> 0
  }

  /** The frame for a message at `position`, or -1 when there is no room. */
  reserve(size: number, mayDrop: boolean): number {
    const { lane, position } = this
    const frame = lane.describe(position, size)
    const most = lane.capacity - lane.stepOf(position, frame)
    return ((position - this.#read) | 0) <= most || this.#makeRoom(most, mayDrop) ? frame : -1
  }

  /** Tries to get the unread bytes down to `most`. */
  #makeRoom(most: number, mayDrop: boolean): boolean {
    this.#reload()
    if (((this.position - this.#read) | 0) <= most) return true
    if (!mayDrop || !this.link.overwrite) return false
    if (addon().now() - this.#checkedAt > CHECK_EVERY_MS) this.#lookForReceiver()
    this.checkReceiver(true)
    this.#drop(most)
    return true
  }

  #drop(most: number): void {
    const { lane, link, position } = this
    const { words } = link
    // Only what has been published can be dropped.
    if (words[lane.at + WRITE_AT] !== position) this.publish()
    // A receiver that was overtaken gets a head start, or it could lose every race for the oldest message.
    if (words[lane.at + OVERTAKEN_AT] !== 0) {
      words[lane.at + OVERTAKEN_AT] = 0
      most -= lane.capacity >> 2
    }
    for (let word = this.#reload(); ((position - this.#read) | 0) > Math.max(most, 0); word = this.#reload()) {
      const frame = lane.readHeader(this.#read, position)
      if (frame < 0) throw link.failure('an unread frame is damaged')
      const next = (this.#read + lane.stepOf(this.#read, frame)) | ((word + 1) & DROP_BITS)
      if (Atomics.compareExchange(words, lane.at + READ_AT, word, next) === word) lane.recordDrops()
    }
    // A flush of this sender's own may be waiting for what was dropped.
    link.notify(lane.at + SENDER_BELL_AT, lane.place)
  }

  /** Ends the frame at `position`, whose message is in place. */
  seal(frame: number): void {
    const { lane, position } = this
    lane.writeHeader(position, frame)
    this.position = (position + lane.stepOf(position, frame)) | 0
  }

  /** `size` is the message's, in bytes. */
  put(message: Uint8Array | string, size: number): boolean {
    const frame = this.reserve(size, true)
    if (frame < 0) return false
    const start = this.lane.startOf(this.position, frame)
    if (typeof message === 'string') this.link.bytes.write(message, start, size)
    else if (size > 0) copy(message, this.link.bytes, start)
    this.seal(frame)
    return true
  }

  /** `open`, `put` and `publish` in one, for the usual case: a message that fits and does not wrap. False if this is not it. */
  sendPlain(message: Uint8Array | string): boolean {
    if (!this.putPlain(message)) return false
    this.publish()
    return true
  }

  putPlain(message: Uint8Array | string): boolean {
    return typeof message === 'string' ? this.#putText(message) : this.#putBytes(message)
  }

  #putBytes(message: Uint8Array): boolean {
    const { lane, link, position } = this
    const size = message.length
    if (!this.#hasPlainRoom(size)) return false
    copy(message, link.bytes, lane.base + (position & lane.mask) + FRAME_HEADER)
    this.#sealPlain(size)
    return true
  }

  /** A string that fits even at three bytes a character need not be measured first. */
  #putText(text: string): boolean {
    const { lane, link, position } = this
    const most = WIDEST * text.length
    if (!this.#hasPlainRoom(most)) return false
    this.#sealPlain(link.bytes.write(text, lane.base + (position & lane.mask) + FRAME_HEADER, most))
    return true
  }

  #hasPlainRoom(size: number): boolean {
    const { lane, link, position } = this
    const { words } = link
    const used = Math.max(position & lane.mask, (position - this.#read) | 0)
    const fits = size > 0 && size <= lane.capacity >> 1 && used + size + FRAME_HEADER <= this.#plainRoom
    return fits && !link.closed && words[MAGIC_AT] === MAGIC && (words[RECEIVER_AT] & GONE) === 0
  }

  #sealPlain(size: number): void {
    const { lane, position } = this
    lane.writeHeader(position, size << 1)
    this.position = (position + ((size + FRAME_HEADER + 7) & ~7)) | 0
  }

  publish(): void {
    this.link.publish(this.lane.at + WRITE_AT, this.position, RECEIVER_BELL_AT, -1)
  }
}
