import { checkHeap } from '../memory/arrays'
import { bufferOver, newBuffer, singleBytesOf } from '../memory/buffers'
import { copy, UINT8 } from '../memory/elements'
import { slotOf } from '../memory/slots'
import type { Memory } from '../native/storage'
import { newLayout, type Layout } from '../store/layout'
import { TypedStore } from '../store/typed-store'

export type BufferJSON = ReturnType<Buffer['toJSON']>

/** Where Buffer's own would end the process, this throws. */
export function jsonOf(bytes: Buffer): BufferJSON {
  checkHeap(bytes.length, 8)
  return bytes.toJSON()
}

/** A store of records, which lends and copies them as Buffers. */
export class BufferStore extends TypedStore<Uint8Array> {
  slots: Uint8Array = this.limits.scratch
  head = 0
  length = 0
  size = 0
  room = 0
  evictAt = -1
  claimed = -1
  dropped = 0
  base = 0

  spawn(): BufferStore {
    return new BufferStore(this.limits).configure(Infinity, {})
  }

  override checkOpen(): this {
    if (this.closed || this.slots[0] === undefined) this.refuse()
    return this
  }

  /** The slots must be contiguous. */
  lendBuffer(index: number, count: number): Buffer {
    if (count === 0) return newBuffer(0)
    const { itemSize } = this.limits
    this.lent = true
    return bufferOver(this.memory.buffer, this.byteOffset + this.slotOf(index) * itemSize, count * itemSize)
  }

  copyBuffer(index: number, count: number): Buffer<ArrayBuffer> {
    const bytes = newBuffer(count * this.limits.itemSize)
    this.readInto(index, count, bytes)
    return bytes
  }

  /** A copy of all the bytes, or none if the storage has been detached. */
  contents(): Buffer<ArrayBuffer> {
    return this.copyBuffer(0, this.slots[0] === undefined ? 0 : this.length)
  }

  override over(bytes: Uint8Array | ArrayBufferLike, length: unknown): void {
    super.over(singleBytesOf('bytes', bytes), length)
  }
}

let byteLayout: Layout<Uint8Array> | undefined

/** A store of single bytes, which remembers what was read. An index may be negative, down to `-history`. */
export class ByteStore extends BufferStore {
  /** Bytes before the head that are still as they were read. */
  history = 0
  readOnly = false
  /** Set once text has been decoded across the end of storage. From then on `tryAppend` avoids wrapping. */
  wantsOneRun = false
  /** How far into a mirror's second half the views that are still good reach. */
  overhang = 0
  // The user can write through a view, so a Scanner must search again what a view has shown.
  /** How many views of unread bytes have been lent. */
  views = 0
  /** What `views` was at the last change, after which those views may no longer be used. */
  staleViews = 0
  /** The position up to which any view has reached. */
  viewedTo = 0
  /** The slots again, as a Buffer and as a DataView. */
  text: Buffer
  numbers: DataView

  constructor() {
    super((byteLayout ??= newLayout(UINT8, 1, ['throw', 'overwrite', 'reject'], 'bytes')))
    this.text = bufferOver(this.memory.buffer, 0, 0)
    this.numbers = new DataView(this.memory.buffer)
  }

  protected override install(memory: Memory, slots: Uint8Array, size: number): void {
    super.install(memory, slots, size)
    this.text = bufferOver(memory.buffer, slots.byteOffset, slots.length)
    this.numbers = new DataView(memory.buffer, slots.byteOffset, slots.length)
    this.readOnly = false
  }

  override changed(): void {
    this.claimed = -1
    this.history = 0
    this.staleViews = this.views
  }

  override slotOf(index: number): number {
    return slotOf(this.size, this.head, index < 0 ? index + this.size : index)
  }

  override get(index: number): number {
    return this.slots[this.slotOf(index)]
  }

  consume(count: number): void {
    this.advance(count)
    this.history += count
  }

  unread(count: number): void {
    this.retreat(count)
    this.history -= count
  }

  /** Positions start again from 0. The store is empty. */
  restart(): void {
    this.base = 0 - this.head
    this.viewedTo = 0
  }

  noteView(end: number): void {
    this.views++
    this.viewedTo = Math.max(this.viewedTo, this.offset + end)
  }

  /** Adds bytes that fit the storage, in one copy. False, with nothing done, if they need the general way. */
  tryAppend(bytes: Uint8Array, count: number): boolean {
    const { head, length, size } = this
    if (count > this.room - length || this.readOnly) return false
    let tail = this.slotOf(length)
    if (this.reach > size) {
      // `copy` handles an overlap by the addresses, and cannot see one between a mirror's two halves.
      if ((tail + count > size || tail < this.overhang) && this.aliases(bytes)) return false
    } else if (head + length + count > size) {
      // The bytes would wrap. If views or text are read, moving the few unread bytes to the start is cheaper than unwrapping all later.
      if (!(this.lent || this.wantsOneRun) || length > head || head + length > size || this.aliases(bytes)) return false
      this.slots.copyWithin(0, head, head + length)
      this.moveHead(0)
      tail = length
    }
    copy(bytes, this.slots, tail)
    this.length = length + count
    this.overhang = 0
    this.changed()
    return true
  }

  /**
   * Before any view is lent, the history, the contents and a claim are made one run. Reading only moves the head along
   * that run, so no later view has to move anything, and a claim, which makes its own run, is never moved.
   */
  view(index: number, count: number): Buffer {
    if (this.slotOf(-this.history) + this.history + this.length > this.reach) this.straightenWithHistory()
    const overhang = this.slotOf(index) + count - this.size
    if (overhang > this.overhang) this.overhang = overhang
    return this.lendBuffer(index, count)
  }

  /** `straighten` keeps only the contents, so the history is unread before it and consumed again after it. */
  private straightenWithHistory(): void {
    const { history } = this
    this.unread(history)
    this.straighten(0)
    this.consume(history)
  }

  /** Whether the ring is open and has `count` bytes, which end before the end of storage. It is false for any bad `count`. */
  hasUnwrapped(count: unknown): count is number {
    const { head } = this
    return (
      typeof count === 'number' &&
      (count | 0) === count &&
      count > 0 &&
      count <= this.length &&
      head + count < this.size &&
      this.slots[head] !== undefined
    )
  }

  /** `consume`, where `hasUnwrapped`. */
  consumeUnwrapped(count: number): void {
    this.head = (this.head + count) | 0
    this.length = (this.length - count) | 0
    this.history = (this.history + count) | 0
  }

  /** Whether `view` would move nothing, as far as a quick look can tell. */
  get isOneRun(): boolean {
    return this.head >= this.history && this.head + this.length <= this.reach
  }

  decode(index: number, count: number, encoding: BufferEncoding): string {
    const start = this.slotOf(index)
    if (start + count <= this.reach) return this.text.toString(encoding, start, start + count)
    this.wantsOneRun = true
    return this.copyBuffer(index, count).toString(encoding)
  }
}
