// The checks and the codec around the Rust ring in src/message_ring/. A codec is the user's code and may call the ring,
// so a value is encoded before the ring is touched, and decoded from a copy.
import type { InspectOptions } from 'node:util'
import type { ByteOverflow, CodecOptions, Keep, MessageRingOptions } from '../../index'
import { checkChoice, checkInteger, checkLimit, checkOptions, checkUpTo, checkWhole, itemIndex } from '../common/checks'
import { checkCodec, type Coder, type Raw } from '../common/codecs'
import { invalidType, outOfRange, ringError, translate, translated, tooManyToPush } from '../common/errors'
import { dispose, inspectCustom } from '../common/host'
import { exposer, showRing, tag } from '../common/inspect'
import { addon, ON_NODE, type MessageCalls, type NativeMessageRing } from '../native/addon'
import { bufferOver, newBuffer } from '../native/buffers'
import { MAX_BYTES, release } from '../native/memory'
import { contentOf, keep, type Content } from '../native/messages'
import { checkHeap, newArray } from '../store/arrays'
import { checkKeep } from '../store/bounded'

/** What a message takes of the capacity beside its own bytes. */
const OVERHEAD = 8

const OVERFLOWS: readonly ByteOverflow[] = ['overwrite', 'reject', 'throw']
const CODEC_HINT = " (for other values, pass the option codec: 'json' or 'v8')"

/** What a string, a small value or a Buffer takes on V8's heap, beside its text. */
const HEAP_BYTES = { text: 40, bytes: 200 }

let core: MessageCalls

export class MessageRing<In, Out> {
  readonly #ring: NativeMessageRing
  readonly #id: number
  readonly #coder: Coder<unknown> | undefined
  readonly #firstOffset: number
  #overflow: ByteOverflow = 'overwrite'
  /** All of the present storage, once a view of it has been taken. */
  #lent: Uint8Array<ArrayBuffer> | undefined = undefined
  #isClosed = false

  static readonly #exposeContents = exposer((ring: MessageRing<unknown, unknown>) => ring.#shown(ring.length))

  static {
    tag(this.prototype, 'MessageRing')
  }

  constructor(capacity: number, options?: MessageRingOptions & Partial<CodecOptions<In>>) {
    checkWhole('capacity', capacity, MAX_BYTES, OVERHEAD)
    const known = checkOptions(options, ['overflow', 'maxLength', 'offset', 'codec'])
    const { overflow, maxLength = Infinity, offset = 0, codec } = known
    const most = Math.min(checkLimit('maxLength', maxLength, Infinity, 1), MAX_BYTES)
    this.#firstOffset = checkWhole('offset', offset, Number.MAX_SAFE_INTEGER, Number.MIN_SAFE_INTEGER)
    this.#coder = checkCodec(codec)
    core ??= addon().messageCalls()
    this.#ring = translated(() => new (addon().NativeMessageRing)(capacity, most))
    this.#id = this.#ring.id()
    if (overflow !== undefined) this.#setOverflow(overflow)
    MessageRing.#exposeContents(this)
  }

  get capacity(): number {
    return this.#ring.capacity()
  }

  get used(): number {
    return this.#ring.used()
  }

  get maxMessageSize(): number {
    return this.#ring.capacity() - OVERHEAD
  }

  get length(): number {
    return core.count(this.#id)
  }

  get isEmpty(): boolean {
    return core.count(this.#id) === 0
  }

  get dropped(): number {
    return this.#ring.dropped()
  }

  get offset(): number {
    return this.#firstOffset + core.offset(this.#id)
  }

  get overflow(): ByteOverflow {
    return this.#overflow
  }

  set overflow(overflow: ByteOverflow) {
    this.#setOverflow(overflow)
  }

  push(message: In): boolean {
    if (arguments.length > 1) throw tooManyToPush(arguments.length)
    const content = this.#encode('message', message)
    const id = this.#checkOpen()
    let isAccepted: boolean
    try {
      isAccepted = typeof content === 'string' ? core.pushText(id, content) : core.pushBytes(id, content)
    } catch (error) {
      throw translate(error)
    }
    this.#forgetOldStorage()
    if (!isAccepted && this.#overflow === 'throw') throw this.#fullError([content])
    return isAccepted
  }

  pushAll(messages: readonly In[]): number {
    if (!Array.isArray(messages)) throw invalidType('messages', 'an array', messages)
    const contents: Content[] = []
    for (let index = 0, { length } = messages; index < length; index++) {
      const content = this.#encode(`messages[${index}]`, messages[index] as In)
      contents.push(this.#coder === undefined ? content : keep(content))
    }
    this.#checkOpen()
    const accepted = translated(() => this.#ring.pushAll(contents, this.#overflow === 'throw'))
    this.#forgetOldStorage()
    if (accepted < contents.length && this.#overflow === 'throw') throw this.#fullError(contents)
    return accepted
  }

  shift(): Out | undefined {
    const id = this.#checkOpen()
    let raw: Raw | undefined
    if (this.#coder?.takesText) raw = translated(() => core.shiftText(id))
    else if ((raw = this.#copy(0)) !== undefined) core.removeFirst(id, 1)
    return raw === undefined ? undefined : this.#decode(raw)
  }

  shiftMany(count: number): Out[] {
    const most = checkUpTo('count', count, core.count(this.#checkOpen()))
    const items: Out[] = []
    this.#checkHeap(0, most)
    while (items.length < most && !this.isEmpty) {
      const { offset } = this
      try {
        items.push(items.length === 0 ? this.shift()! : this.#decode(this.#read(0)!))
      } catch (error) {
        if (items.length === 0) throw error
        break
      }
      // A message stays until it has been decoded, and the codec may have removed it meanwhile.
      if (this.offset === offset) core.removeFirst(this.#id, 1)
    }
    return items
  }

  removeFirst(count: number): number {
    const id = this.#checkOpen()
    return core.removeFirst(id, checkUpTo('count', count, core.count(id)))
  }

  at(index: number): Out | undefined {
    const raw = this.#read(itemIndex(this, index))
    return raw === undefined ? undefined : this.#decode(raw)
  }

  since(position: number): { items: Out[]; missed: number; next: number } {
    this.#checkOpen()
    const { offset, length } = this
    const next = offset + length
    if (checkInteger('position', position) > next)
      throw outOfRange('position', `at most the next one, ${next}`, position)
    const items = this.#readAll(Math.max(position - offset, 0), length).map((raw) => this.#decode(raw))
    return { items, missed: Math.max(offset - position, 0), next }
  }

  toArray(): Out[] {
    return this.since(this.offset).items
  }

  toJSON(): unknown[] {
    if (this.#isClosed) return []
    // `JSON.stringify` makes an array of numbers of each Buffer.
    if (this.#coder === undefined) checkHeap(this.length, HEAP_BYTES.bytes, 8 * this.used)
    return this.toArray()
  }

  [Symbol.iterator](): IterableIterator<Out> {
    this.#checkOpen()
    return this.#follow(this.offset)
  }

  view(index: number): Buffer | undefined {
    const found = itemIndex(this, index)
    const id = this.#checkOpen()
    return found < 0 ? undefined : this.#lend(core.start(id, found)!, core.size(id, found)!)
  }

  claim(size: number): Buffer | undefined {
    this.#checkOpen()
    checkWhole('size', size, this.maxMessageSize)
    // So that nothing is dropped where the runtime would then refuse the view.
    this.#lend(0, 0)
    const start = translated(() => this.#ring.claim(size))
    this.#forgetOldStorage()
    return start === null ? undefined : this.#lend(start, size)
  }

  commit(size?: number): void {
    this.#checkOpen()
    const claimed = this.#ring.claimed()
    if (claimed === null)
      throw ringError('ERR_RING_NO_CLAIM', 'there is no claim to commit, or a change has cancelled it')
    this.#ring.commit(size === undefined ? claimed : checkWhole('size', size, claimed))
  }

  setCapacity(capacity: number, keep?: Keep): void {
    this.#checkOpen()
    checkWhole('capacity', capacity, MAX_BYTES, OVERHEAD)
    if (checkKeep(keep) === undefined && this.#overflow !== 'overwrite' && this.used > capacity) {
      const problem = `a capacity of ${capacity} cannot hold messages that take ${this.used} bytes`
      throw ringError('ERR_RING_FULL', `${problem}; say which end to keep`)
    }
    translated(() => this.#ring.setCapacity(capacity, keep === 'first'))
    this.#forgetOldStorage(true)
  }

  clear(): number {
    this.#checkOpen()
    return this.#ring.clear()
  }

  close(): void {
    if (this.#isClosed) return
    translated(() => this.#ring.close())
    this.#isClosed = true
    this.#forgetOldStorage(true)
  }

  [dispose](): void {
    this.close()
  }

  [inspectCustom](depth: number | null, options: InspectOptions): string {
    const title = `${this.constructor.name}(${this.length}, ${this.used}/${this.capacity} bytes)`
    return showRing(this, title, options, depth, (count) => this.#shown(count))
  }

  #setOverflow(overflow: ByteOverflow): void {
    this.#overflow = checkChoice('overflow', overflow, OVERFLOWS)
    this.#ring.setOverwrites(overflow === 'overwrite')
  }

  /** Returns the id by which the core's functions know the ring. */
  #checkOpen(): number {
    if (this.#isClosed) throw ringError('ERR_RING_CLOSED', 'the ring is closed')
    if (this.#lent === undefined || this.#lent[0] !== undefined) return this.#id
    this.close()
    throw ringError('ERR_RING_CLOSED', "the ring's storage was detached, which closed it")
  }

  #fullError(contents: Content[]): Error {
    const needed = contents.reduce((total, content) => total + Buffer.byteLength(content) + OVERHEAD, 0)
    const free = this.capacity - this.used
    const [cause, limit] =
      needed > free
        ? [`${needed} bytes are needed, and ${free} of the capacity of ${this.capacity} are free`, 'the capacity']
        : [`with the ${this.length} in the ring, that is past its maxLength`, 'maxLength']
    const remedy = `Take some out first, raise ${limit}, or choose another overflow`
    return ringError('ERR_RING_FULL', `no room for ${contents.length} more messages: ${cause}. ${remedy}`)
  }

  #encode(name: string, message: In): Content {
    return contentOf(this.#coder === undefined ? message : this.#coder.encode(message), name, CODEC_HINT)
  }

  #decode(raw: Raw): Out {
    return (this.#coder === undefined ? raw : this.#coder.decode(raw)) as Out
  }

  /** A copy of a message in the form that the codec takes, or undefined if there is none at that index. */
  #read(index: number): Raw | undefined {
    const id = this.#checkOpen()
    return this.#coder?.takesText ? translated(() => core.text(id, index)) : this.#copy(index)
  }

  #copy(index: number): Buffer | undefined {
    const size = core.size(this.#id, index)
    if (size === null) return undefined
    const bytes = newBuffer(size)
    core.copy(this.#id, index, bytes)
    return bytes
  }

  #readAll(start: number, end: number): Raw[] {
    this.#checkHeap(start, end)
    const raws = newArray<Raw>(end - start)
    for (let index = start; index < end; index++) raws[index - start] = this.#read(index)!
    return raws
  }

  /** The ring can hold far more than V8's heap, and V8 would end the process. */
  #checkHeap(start: number, end: number): void {
    let bytes = 0
    if (this.#coder !== undefined) for (let i = start; i < end; i++) bytes += core.size(this.#id, i)!
    checkHeap(end - start, this.#coder?.takesText ? HEAP_BYTES.text : HEAP_BYTES.bytes, 2 * bytes)
  }

  *#follow(position: number): Generator<Out> {
    for (;;) {
      const { offset } = this
      const index = Math.max(position - offset, 0)
      const raw = this.#read(index)
      if (raw === undefined) return
      position = offset + index + 1
      yield this.#decode(raw)
    }
  }

  /** The first `count` messages for `inspect` and deep equality, which see the bytes of those that cannot be given. */
  #shown(count: number): unknown[] {
    if (this.#lent?.length === 0) return []
    this.#checkHeap(0, count)
    return Array.from({ length: count }, (_, index) => {
      try {
        return this.at(index)
      } catch {
        return this.#copy(index)
      }
    })
  }

  #lend(start: number, size: number): Buffer {
    if (this.#lent === undefined) {
      const memory = this.#ring.lend(ON_NODE)
      if (memory === null) throw ringError('ERR_RING_UNSUPPORTED', 'this runtime refuses views of memory outside it')
      this.#lent = new Uint8Array(memory)
    }
    return bufferOver(this.#lent.buffer, start, size)
  }

  /** After a call that may have moved the messages. The old storage then lasts only as long as its views. */
  #forgetOldStorage(isShrinking = false): void {
    if (this.#lent === undefined || core.isLent(this.#id)) return
    release({ buffer: this.#lent.buffer }, isShrinking)
    this.#lent = undefined
  }
}
