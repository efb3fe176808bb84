// The checks and the codec around `Messages`. A codec is the user's code and may call the ring,
// so a value is encoded before the ring is touched, and decoded from a copy.
import type { Writable } from 'node:stream'
import type { InspectOptions } from 'node:util'
import type { ByteOverflow, CodecOptions, Keep, MessageRingOptions, WaitOptions } from '../../index'
import { contentsOf } from '../codecs/batch'
import { checkCodec, type Coder, type Raw } from '../codecs/codecs'
import { contentOf, type Content } from '../codecs/contents'
import { checkChoice, checkLimit, checkOptions, checkUpTo, checkWhole, itemIndex, sliceBounds } from '../common/checks'
import { invalidType, ringError, tooManyToPush, type RingError } from '../common/errors'
import { dispose, inspectCustom } from '../common/host'
import { exposer, showRing, tag } from '../common/inspect'
import { Feed } from '../history/feed'
import { Reader, startOf } from '../history/reader'
import { checkWritable, RecordStream } from '../history/writable'
import { checkHeap, cutTo } from '../memory/arrays'
import { MAX_BYTES } from '../native/storage'
import { checkKeep } from '../store/bounded'
import { follow, stretchSince } from '../store/positions'
import { checkSignal } from '../waiting/aborting'
import { MessageCursor } from './cursor'
import { HeapWatch } from './heap-watch'
import { Messages, OVERHEAD } from './messages'
import { Parts } from './parts'

const OVERFLOWS: readonly ByteOverflow[] = ['overwrite', 'reject', 'throw']
const CODEC_HINT = " (for other values, pass the option codec: 'json' or 'v8')"

/** What a string, a small value or a Buffer takes on V8's heap, beside its text. */
const HEAP_BYTES = { text: 40, bytes: 200 }

export class MessageRing<In, Out> {
  readonly #messages: Messages
  readonly #coder: Coder<Out> | undefined
  /** It is made for the first `writable`. */
  #parts: Parts | undefined = undefined

  static readonly #exposeContents = exposer((ring: MessageRing<unknown, unknown>) => ring.#shown(ring.length))

  static {
    tag(this.prototype, 'MessageRing')
  }

  constructor(capacity: number, options?: MessageRingOptions & Partial<CodecOptions<In>>) {
    checkWhole('capacity', capacity, MAX_BYTES, OVERHEAD)
    const known = checkOptions(options, ['overflow', 'maxLength', 'offset', 'codec'])
    const { overflow, maxLength = Infinity, offset = 0, codec } = known
    const most = Math.min(checkLimit('maxLength', maxLength, Infinity, 1), MAX_BYTES)
    const firstOffset = checkWhole('offset', offset, Number.MAX_SAFE_INTEGER, Number.MIN_SAFE_INTEGER)
    this.#coder = checkCodec(codec) as Coder<Out> | undefined
    this.#messages = new Messages(capacity, most, firstOffset)
    if (overflow !== undefined) this.#messages.setOverflow(checkChoice('overflow', overflow, OVERFLOWS))
    MessageRing.#exposeContents(this)
  }

  get capacity(): number {
    return this.#messages.capacity
  }

  get used(): number {
    return this.#messages.native.used()
  }

  get maxMessageSize(): number {
    return this.capacity - OVERHEAD
  }

  get length(): number {
    return this.#messages.length
  }

  get isEmpty(): boolean {
    return this.#messages.length === 0
  }

  get dropped(): number {
    return this.#messages.native.dropped() + (this.#parts?.leftOut ?? 0)
  }

  get offset(): number {
    return this.#messages.offset
  }

  get next(): number {
    return this.#messages.next
  }

  get overflow(): ByteOverflow {
    return this.#messages.overflow
  }

  set overflow(overflow: ByteOverflow) {
    this.#messages.setOverflow(checkChoice('overflow', overflow, OVERFLOWS))
  }

  push(message: In): boolean {
    if (arguments.length > 1) throw tooManyToPush(arguments.length)
    return this.#messages.push(this.#encode(message))
  }

  pushAll(messages: readonly In[]): number {
    if (!Array.isArray(messages)) throw invalidType('messages', 'an array', messages)
    return this.#messages.pushAll(contentsOf('messages', messages, this.#coder as Coder<In> | undefined, CODEC_HINT))
  }

  shift(): Out | undefined {
    const raw = this.#messages.checkOpen().shift(this.#coder?.takesText)
    return raw === undefined ? undefined : this.#decode(raw)
  }

  shiftMany(count: number): Out[] {
    const messages = this.#messages.checkOpen()
    const most = checkUpTo('count', count, messages.length)
    this.#checkHeap(0, most)
    return this.#coder === undefined || this.#coder.takesText ? this.#shiftAtOnce(most) : this.#shiftEach(most)
  }

  removeFirst(count: number): number {
    const messages = this.#messages.checkOpen()
    return messages.removeFirst(checkUpTo('count', count, messages.length))
  }

  at(index: number): Out | undefined {
    const found = itemIndex(this, index)
    this.#messages.checkOpen()
    return found < 0 ? undefined : this.#decode(this.#read(found))
  }

  slice(start?: number, end?: number): Out[] {
    return this.#decodeAll(...sliceBounds(this, start, end))
  }

  since(position: number, max?: number): { items: Out[]; missed: number; next: number } {
    const { index, count, missed, next } = stretchSince(this.#messages.checkOpen(), position, max)
    return { items: this.#decodeAll(index, count), missed, next }
  }

  toArray(): Out[] {
    return this.#decodeAll(0, this.length)
  }

  toJSON(): unknown[] {
    if (this.#messages.state === 'closed') return []
    // `JSON.stringify` makes an array of numbers of each Buffer.
    if (this.#coder === undefined) checkHeap(this.length, HEAP_BYTES.bytes, 8 * this.used)
    return this.toArray()
  }

  [Symbol.iterator](): ArrayIterator<Out> {
    const messages = this.#messages.checkOpen()
    return follow(messages, messages.offset, (index) => this.#decode(this.#read(index)))
  }

  reader(options?: WaitOptions & { from?: number | 'next' | undefined; last?: number | undefined }): Reader<Out> {
    const { from, last, signal } = checkOptions(options, ['from', 'last', 'signal'])
    const reading = { coder: this.#coder, signal: checkSignal(signal), startsAnywhere: from === undefined }
    const messages = this.#messages.checkOpen()
    const { offset, next } = messages
    const cursor = new MessageCursor(messages, offset)
    cursor.seek(startOf({ from, last }, { lowest: cursor.lowest, oldest: offset, end: next, next }))
    return new Reader(new Feed(cursor, cursor, reading))
  }

  writable(options?: { lines?: boolean | undefined }): Writable {
    const lines = checkWritable(this, this.#coder, options)
    this.#messages.checkUnsealed()
    return new RecordStream((this.#parts ??= new Parts(this.#messages)), lines)
  }

  seal(reason?: unknown): void {
    if (this.#messages.checkOpen().state === 'sealed') return
    for (const push of this.#parts?.lastPushes ?? []) push()
    this.#messages.seal(reason)
  }

  view(index: number): Buffer | undefined {
    const found = itemIndex(this, index)
    const messages = this.#messages.checkOpen()
    return found < 0 ? undefined : messages.view(found)
  }

  claim(size: number): Buffer | undefined {
    this.#messages.checkUnsealed()
    return this.#messages.claim(checkWhole('size', size, this.maxMessageSize))
  }

  commit(size?: number): void {
    this.#messages.checkUnsealed()
    const { claimed } = this.#messages
    if (claimed < 0) throw ringError('ERR_RING_NO_CLAIM', 'there is no claim to commit, or a change has cancelled it')
    this.#messages.commit(size === undefined ? claimed : checkWhole('size', size, claimed))
  }

  setCapacity(capacity: number, keep?: Keep): void {
    this.#messages.checkOpen()
    checkWhole('capacity', capacity, MAX_BYTES, OVERHEAD)
    if (checkKeep(keep) === undefined && this.overflow !== 'overwrite' && this.used > capacity) {
      const problem = `a capacity of ${capacity} cannot hold messages that take ${this.used} bytes`
      throw ringError('ERR_RING_FULL', `${problem}; say which end to keep`)
    }
    this.#messages.setCapacity(capacity, keep === 'first')
  }

  clear(): number {
    return this.#messages.checkOpen().clear()
  }

  close(): void {
    this.#messages.close()
  }

  [dispose](): void {
    this.close()
  }

  [inspectCustom](depth: number | null, options: InspectOptions): string {
    const title = `${this.constructor.name}(${this.length}, ${this.used}/${this.capacity} bytes)`
    return showRing(this, title, options, depth, (count) => this.#shown(count))
  }

  #encode(message: In): Content {
    return contentOf(
      this.#coder === undefined ? message : this.#coder.encode(message as unknown as Out),
      'message',
      CODEC_HINT,
    )
  }

  #decode(raw: Raw): Out {
    return this.#coder === undefined ? (raw as Out) : this.#coder.decode(raw)
  }

  #read(index: number): Raw {
    return this.#messages.checkOpen().read(index, this.#coder?.takesText)
  }

  /** For no codec, or one that runs none of the user's code. */
  #shiftAtOnce(count: number): Out[] {
    const messages = this.#messages
    const items: (Raw | Out)[] = messages.readMany(0, count, this.#coder?.takesText)
    let decoded = this.#coder === undefined ? count : 0
    const watch = new HeapWatch()
    try {
      for (; decoded < count; decoded++) items[decoded] = this.#decode(watch.before(items[decoded] as Raw))
    } catch (error) {
      if ((error as RingError).code !== 'ERR_RING_ENCODING') throw error
      if (decoded === 0) {
        messages.removeFirst(1)
        throw error
      }
    }
    return cutTo(items, messages.removeFirst(decoded)) as Out[]
  }

  /** After the first, a message stays in the ring until it has been decoded. */
  #shiftEach(count: number): Out[] {
    const messages = this.#messages
    const items = count === 0 ? [] : [this.#decode(messages.shift(false)!)]
    const watch = new HeapWatch()
    try {
      for (let tried = 1; tried < count && messages.length > 0; tried++) {
        const { offset } = messages
        const item = this.#decode(watch.before(this.#read(0)))
        // Otherwise the codec has taken the message itself, or pushed it out.
        if (messages.offset !== offset) continue
        messages.removeFirst(1)
        items.push(item)
      }
    } catch {
      // The next call starts with this message, and says what is wrong.
    }
    return items
  }

  /** All are copied before the first is decoded. */
  #decodeAll(index: number, count: number): Out[] {
    this.#messages.checkOpen()
    this.#checkHeap(index, count)
    const items: (Raw | Out)[] = this.#messages.readMany(index, count, this.#coder?.takesText)
    if (this.#coder === undefined) return items as Out[]
    const watch = new HeapWatch()
    for (let i = 0; i < count; i++) items[i] = this.#coder.decode(watch.before(items[i] as Raw))
    return items as Out[]
  }

  /** The ring can hold far more than V8's heap, and V8 would end the process. */
  #checkHeap(index: number, count: number): void {
    const bytes = count > 1 && this.#coder?.takesText ? this.#messages.sizeOf(index, count) : 0
    checkHeap(count, this.#coder?.takesText ? HEAP_BYTES.text : HEAP_BYTES.bytes, 2 * bytes)
  }

  /** The first `count` messages for `inspect` and deep equality, which see the bytes of those that cannot be given. */
  #shown(count: number): unknown[] {
    if (this.#messages.isDetached) return []
    this.#checkHeap(0, count)
    const watch = new HeapWatch()
    return this.#messages.readMany(0, count, this.#coder?.takesText).map((raw, index) => {
      watch.before(raw)
      try {
        return this.#decode(raw)
      } catch {
        return this.#messages.read(index, false)
      }
    })
  }
}
