import { Buffer } from 'node:buffer'
import type { InspectOptions } from 'node:util'
import type { ByteOptions, ByteOverflow, Keep, Needle, TextEncoding } from '../../index'
import { WIDEST } from '../codecs/contents'
import { arrayIndex, checkBoolean, checkOptions, checkUpTo, checkWhole } from '../common/checks'
import { invalidType, invalidValue, ringError } from '../common/errors'
import { dispose, inspectCustom } from '../common/host'
import { exposer, label, tag } from '../common/inspect'
import { bufferOver, bytesOfData, bytesOf, checkEncoding, isBytes, type Bytes } from '../memory/buffers'
import { Bounded, STORE, storeOf } from '../store/bounded'
import { addAll, fullError } from '../store/overflow'
import { ByteStore, jsonOf, type BufferJSON } from './byte-store'
import { checkOffset, defineAccessors, noOffset, type NumberAccessors } from './numbers'
import { Overwritten } from './overwritten'
import { bytesOfNeedle, indexOf, Scanner, span } from './search'
import { TextReader } from './text'
import { bytesOfVarint, pastSafeIntegers, readVarint } from './varint'

const exposeContents = exposer((ring: ByteRing) => (storeOf(ring) as ByteStore).contents())

// The accessors are added to the prototype in the static block below.
export interface ByteRing extends NumberAccessors {}

export class ByteRing extends Bounded<number, Uint8Array> {
  readonly #store = new ByteStore()
  readonly #overwritten = new Overwritten(this.#store)
  readonly #text = new TextReader(this.#store, this.#overwritten)
  readonly #scanner = new Scanner()

  static {
    tag(this.prototype, 'ByteRing')
    defineAccessors(
      this.prototype,
      (ring) => ring.#store.checkOpen(),
      (ring, bytes) => ring.#add(bytes, true),
    )
  }

  constructor(capacity: number, options?: ByteOptions) {
    super()
    this.#store.configure(capacity, checkOptions(options, ['overflow', 'preallocate']))
    exposeContents(this)
  }

  static over(
    bytes: Uint8Array | ArrayBufferLike,
    length: number,
    options?: ByteOptions & { readOnly?: boolean },
  ): ByteRing {
    const { readOnly = false, ...rest } = checkOptions(options, ['overflow', 'preallocate', 'readOnly'])
    const ring = new ByteRing(0, rest)
    ring.#store.over(bytes, length)
    ring.#store.readOnly = checkBoolean('readOnly', readOnly)
    return ring
  }

  protected get [STORE](): ByteStore {
    return this.#store
  }

  get length(): number {
    return this.#store.length
  }

  get overflow(): ByteOverflow {
    return this.#store.overflow as ByteOverflow
  }

  set overflow(overflow: ByteOverflow) {
    this.#store.setOverflow(overflow)
  }

  get history(): number {
    return this.#store.history
  }

  #writable(): ByteStore {
    const store = this.#store.checkOpen()
    if (store.readOnly) throw ringError('ERR_RING_READ_ONLY', 'the ring is over bytes that were given as read-only')
    return store
  }

  /** For when bytes that a search has passed are changed or taken back. */
  #forgetScans(): void {
    this.#scanner.forget()
    this.#text.forget()
  }

  /** `whole`: under 'reject', store nothing rather than a part. */
  #add(bytes: Uint8Array, whole: boolean): number {
    const count = bytes.length
    if (count > 0 && this.#store.tryAppend(bytes, count)) return count
    const store = this.#writable()
    const excess = store.length + count - store.capacity
    if (excess > 0 && whole && store.overflow === 'reject') return 0
    const list = store.unaliased(bytes)
    if (excess > 0 && store.overflow === 'overwrite') {
      // Growth can fail, so it comes before anything is noted.
      store.grow(store.capacity)
      this.#overwritten.note(excess, list)
    }
    return store.tryAppendAll(list, count) ? count : addAll(store, list, false)
  }

  write(data: Bytes | string, encoding?: BufferEncoding): number {
    const store = this.#store.checkOpen()
    if (arguments.length > 2 && (arguments[2] ?? arguments[3]) !== undefined) {
      throw invalidType(
        'the offset and length of write',
        'left out, since a ring keeps its own position',
        [...arguments].slice(1),
      )
    }
    const count = isBytes(data) && encoding === undefined ? data.length : 0
    if (count === 0) return this.#writeAny(data, encoding)
    const bytes = data as Uint8Array
    return store.tryAppend(bytes, count) || this.#tryOverwrite(bytes, count) ? count : this.#add(bytes, false)
  }

  /** For a ring that has all its storage. False, with nothing done, if the bytes need more than to overwrite the oldest. */
  #tryOverwrite(bytes: Uint8Array, count: number): boolean {
    const store = this.#store
    const excess = store.length + count - store.room
    if (excess <= 0 || count > store.evictAt || store.readOnly || store.aliases(bytes)) return false
    this.#overwritten.note(excess)
    return store.tryAppendAll(bytes, count)
  }

  #writeAny(data: Bytes | string, encoding: BufferEncoding | undefined): number {
    const count = typeof data === 'string' && encoding === undefined ? this.#tryWriteText(data) : 0
    return count || this.#add(bytesOfData('data', data, checkEncoding(encoding)), typeof data === 'string')
  }

  /** Encodes text straight into the storage. It is 0, with nothing done, if the text needs more than to overwrite the oldest bytes. */
  #tryWriteText(text: string): number {
    const store = this.#store
    const free = store.room - store.length
    const most = WIDEST * text.length <= free ? WIDEST * text.length : Buffer.byteLength(text)
    const tail = store.slotOf(store.length)
    if (store.readOnly || most === 0 || tail + most > store.reach || (most > free && most > store.evictAt)) return 0
    if (most > free) {
      this.#overwritten.note(most - free)
      store.advance(most - free)
      store.dropped += most - free
    }
    const count = store.text.write(text, tail, most)
    store.length += count
    store.changed()
    return count
  }

  claim(count: number): Buffer | undefined {
    const store = this.#writable()
    return store.claim(checkWhole('count', count)) ? store.lendBuffer(store.length, count) : undefined
  }

  commit(count?: number): void {
    this.#store.checkOpen().commit(count)
  }

  unwrite(count: number): void {
    const store = this.#store.checkOpen()
    const removed = checkWhole('count', count, store.length) | 0
    store.remove(store.length - removed, removed)
    this.#forgetScans()
  }

  poke(offset: number, data: Bytes | string): void {
    const store = this.#writable()
    const index = checkWhole('offset', offset, store.length) | 0
    const bytes = store.unaliased(bytesOfData('data', data))
    const added = Math.max(index + bytes.length - store.length, 0)
    if (added > this.free) throw fullError(store, this.free, added)
    store.grow(store.length + added)
    store.length += added
    store.write(index, bytes)
    this.#forgetScans()
  }

  moveFrom(source: ByteRing, count = Infinity): number {
    this.#writable()
    if (!(source instanceof ByteRing)) throw invalidType('source', 'a ByteRing', source)
    if (source === this) throw invalidValue('source', 'another ring', source)
    const from = source.#store.checkOpen()
    const accepted = this.#add(from.view(0, checkUpTo('count', count, from.length)), false)
    from.consume(accepted)
    return accepted
  }

  /** How many bytes a read of `count` (default all) from `offset` takes, or -1 until they have arrived. */
  #arrived(count: number | undefined, offset: number): number {
    const store = this.#store
    const wanted = count === undefined ? Math.max(store.length - offset, 0) : checkWhole('count', count)
    return offset + wanted <= store.length ? wanted | 0 : this.#awaiting(offset + wanted)
  }

  #awaiting(length: number): -1 {
    const most = Math.min(this.capacity, this.#store.limits.mostSlots)
    if (length <= most) return -1
    throw ringError(
      'ERR_RING_FULL',
      `count asks for ${length} bytes, which a ring of ${most} can never hold; raise the capacity`,
    )
  }

  /** For a read that found nothing, and that no write could help. */
  #checkNotStalled(wanted: string): void {
    const { length, capacity, overflow } = this.#store
    if (length < capacity || overflow === 'overwrite') return
    throw ringError(
      'ERR_RING_FULL',
      `the ring is full, and its ${capacity} bytes hold no ${wanted}; raise the capacity`,
    )
  }

  read(): Buffer<ArrayBuffer>
  read(count?: number): Buffer<ArrayBuffer> | undefined
  read(count?: number): Buffer<ArrayBuffer> | undefined {
    const bytes = this.peek(count)
    if (bytes !== undefined) this.#store.consume(bytes.length)
    return bytes
  }

  readView(): Buffer
  readView(count?: number): Buffer | undefined
  readView(count?: number): Buffer | undefined {
    const store = this.#store
    if (!store.hasUnwrapped(count) || !store.isOneRun) return this.#readAnyView(count)
    const start = store.byteOffset + store.head
    store.lent = true
    store.consumeUnwrapped(count)
    return bufferOver(store.memory.buffer, start, count)
  }

  #readAnyView(count: number | undefined): Buffer | undefined {
    const store = this.#store.checkOpen()
    const taken = this.#arrived(count, 0)
    if (taken < 0) return undefined
    const view = store.view(0, taken)
    store.consume(taken)
    return view
  }

  readString(count: number, encoding?: BufferEncoding): string | undefined {
    const store = this.#store.checkOpen()
    const checked = checkEncoding(encoding)
    const taken = this.#arrived(checkWhole('count', count), 0)
    if (taken < 0) return undefined
    const text = store.decode(0, taken, checked)
    store.consume(taken)
    return text
  }

  peek(): Buffer<ArrayBuffer>
  peek(count?: number, offset?: number): Buffer<ArrayBuffer> | undefined
  peek(count?: number, offset = 0): Buffer<ArrayBuffer> | undefined {
    const store = this.#store.checkOpen()
    const taken = this.#arrived(count, checkOffset(store, offset))
    return taken < 0 ? undefined : store.copyBuffer(offset, taken)
  }

  peekView(): Buffer
  peekView(count?: number, offset?: number): Buffer | undefined
  peekView(count?: number, offset = 0): Buffer | undefined {
    const store = this.#store.checkOpen()
    const taken = this.#arrived(count, checkOffset(store, offset))
    if (taken < 0) return undefined
    store.noteView(offset + taken)
    return store.view(offset, taken)
  }

  readInto(target: Bytes): number {
    const store = this.#store.checkOpen()
    const bytes = bytesOf('target', target)
    const count = Math.min(bytes.length, store.length) | 0
    store.copyTo(0, count, bytes)
    store.consume(count)
    return count
  }

  skip(count: number): number {
    if (!this.#store.hasUnwrapped(count)) return this.#skipAny(count)
    this.#store.consumeUnwrapped(count)
    return count
  }

  #skipAny(count: number): number {
    const store = this.#store.checkOpen()
    const skipped = checkUpTo('count', count, store.length)
    store.consume(skipped)
    return skipped
  }

  unread(count: number): void {
    const store = this.#store.checkOpen()
    const restored = checkWhole('count', count, store.history) | 0
    store.unread(restored)
    // They may have been read as a view.
    if (store.lent) store.noteView(restored)
  }

  readUntil(delimiter: Needle): Buffer<ArrayBuffer> | undefined {
    const store = this.#store.checkOpen()
    const needle = bytesOfNeedle('delimiter', delimiter)
    if (needle.length === 0) throw invalidValue('delimiter', 'at least one byte', delimiter)
    const torn = this.#overwritten.remains(needle, this.#scanner)
    const end = torn < 0 ? -1 : this.#scanner.find(store, needle, torn)
    if (end < 0) {
      if (torn > 0) store.consume(torn)
      return void this.#checkNotStalled('delimiter')
    }
    const frame = store.copyBuffer(torn, end - torn)
    store.consume(end + needle.length)
    return frame
  }

  readVarint(): number | undefined {
    const store = this.#store.checkOpen()
    if (arguments[0] !== undefined) throw noOffset('readVarint', arguments[0])
    const value = readVarint(store, Number.MAX_SAFE_INTEGER, pastSafeIntegers)
    if (value === undefined) this.#checkNotStalled('whole varint')
    return value
  }

  writeVarint(value: number): number {
    this.#store.checkOpen()
    if (arguments[1] !== undefined) throw noOffset('writeVarint', arguments[1])
    return this.#add(bytesOfVarint(checkWhole('value', value, Number.MAX_SAFE_INTEGER)), true)
  }

  readText(encoding?: TextEncoding): string {
    this.#store.checkOpen()
    const text = this.#text.readText(encoding)
    if (text === '' && this.length > 0) this.#checkNotStalled('whole character')
    return text
  }

  readLine(encoding?: TextEncoding): string | undefined {
    this.#store.checkOpen()
    const line = this.#text.readLine(encoding)
    if (line === undefined) this.#checkNotStalled('line end')
    return line
  }

  readLines(encoding?: TextEncoding): string[] {
    this.#store.checkOpen()
    const lines = this.#text.readLines(encoding)
    if (lines.length === 0) this.#checkNotStalled('line end')
    return lines
  }

  indexOf(needle: Needle, from?: number, encoding?: BufferEncoding): number {
    // Buffer takes an encoding in the second place too.
    if (typeof from === 'string') return this.indexOf(needle, 0, from)
    const relative = arrayIndex('from', from)
    return indexOf(
      this.#store.checkOpen(),
      needle,
      relative,
      encoding === undefined ? undefined : checkEncoding(encoding),
    )
  }

  span(set: Needle): number {
    return span(this.#store.checkOpen(), set, true)
  }

  spanNot(set: Needle): number {
    return span(this.#store.checkOpen(), set, false)
  }

  override toString(encoding?: BufferEncoding, start?: number, end?: number): string {
    const bounds = [arrayIndex('start', start), arrayIndex('end', end, Infinity)]
    const store = this.#store.checkOpen()
    if (start === undefined && end === undefined) return this.#text.toString(checkEncoding(encoding))
    const [from, to] = bounds.map((bound) => Math.min(Math.max(bound, 0), store.length) | 0)
    return store.decode(from, Math.max(to - from, 0), checkEncoding(encoding))
  }

  toJSON(): BufferJSON {
    return jsonOf(this.#store.contents())
  }

  override setCapacity(capacity: number, keep?: Keep): void {
    const excess = typeof capacity === 'number' ? this.#store.checkOpen().length - capacity : 0
    const change = (): void => super.setCapacity(capacity, keep)
    if (excess > 0 && capacity >= 0 && keep !== 'first') this.#overwritten.noteDuring(excess, change)
    else change()
    this.#forgetScans()
  }

  /** What is written next is a new stream. */
  override clear(): number {
    const cleared = super.clear()
    this.#store.restart()
    this.#overwritten.forget()
    this.#forgetScans()
    return cleared
  }

  close(): void {
    this.#store.close()
  }

  [dispose](): void {
    this.close()
  }

  [inspectCustom](_depth: number | null, { maxArrayLength }: InspectOptions): string {
    const shown = Math.min(this.length, maxArrayLength ?? Infinity, 50)
    const hex = this.#store
      .copyBuffer(0, shown)
      .toString('hex')
      .replace(/..(?!$)/g, '$& ')
    return `${label(this)} <${hex}${shown < this.length ? ` ... ${this.length - shown} more bytes` : ''}>`
  }
}
