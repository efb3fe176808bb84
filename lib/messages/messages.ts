// A MessageRing's messages as bytes, in the Rust ring of src/message_ring/. Nothing here runs code of the user's.
import { isAscii } from 'node:buffer'
import type { ByteOverflow } from '../../index'
import type { Raw } from '../codecs/codecs'
import { textOf, type Content } from '../codecs/contents'
import { ringError } from '../common/errors'
import { newArray } from '../memory/arrays'
import { bufferOver, newBuffer } from '../memory/buffers'
import { addon, ON_NODE, type MessageCalls, type NativeMessageRing } from '../native/addon'
import { MAX_BYTES, release } from '../native/storage'
import { checkPosition } from '../store/positions'
import { Followers } from './followers'

/** What a message takes of the capacity beside its own bytes. */
export const OVERHEAD = 8

/** The most bytes that are read at once. A Buffer of this size still comes from Node's pool, as that of one message would. */
const BLOCK = 4088

const sizes = new Uint32Array(128)
const padded = (size: number): number => size + (-size & 7)

let core: MessageCalls

export class Messages {
  readonly native: NativeMessageRing
  // Rust has these two as well, but asking it would take as long as a push.
  offset: number
  length = 0
  /** A sealed ring takes no more messages, and keeps those that it has. */
  state: 'open' | 'sealed' | 'closed' = 'open'
  /** What the readers of a sealed ring throw at its end. */
  reason: unknown = undefined
  overflow: ByteOverflow = 'overwrite'
  readonly #id: number
  /** All of the present storage, once a view of it has been taken. */
  #lent: Uint8Array<ArrayBuffer> | undefined = undefined
  /** It is made for the first reader. */
  #followers: Followers | undefined = undefined

  constructor(
    capacity: number,
    maxLength: number,
    readonly firstOffset: number,
  ) {
    core ??= addon().messageCalls()
    this.native = new (addon().NativeMessageRing)(capacity, maxLength)
    this.#id = this.native.id()
    this.offset = firstOffset
  }

  get next(): number {
    return this.offset + this.length
  }

  get followers(): Followers {
    return (this.#followers ??= new Followers())
  }

  get isDetached(): boolean {
    return this.#lent !== undefined && this.#lent[0] === undefined
  }

  checkOpen(): this {
    if (this.state === 'closed') throw ringError('ERR_RING_CLOSED', 'the ring is closed')
    if (!this.isDetached) return this
    this.close()
    throw ringError('ERR_RING_CLOSED', "the ring's storage was detached, which closed it")
  }

  checkUnsealed(): void {
    if (this.checkOpen().state === 'sealed') throw ringError('ERR_RING_CLOSED', 'the ring is sealed, and takes no more')
  }

  setOverflow(overflow: ByteOverflow): void {
    this.overflow = overflow
    this.native.setOverwrites(overflow === 'overwrite')
  }

  push(content: Content): boolean {
    if (this.state !== 'open' || this.#lent !== undefined) this.checkUnsealed()
    checkPosition(this.next + 1)
    const dropped = typeof content === 'string' ? core.pushText(this.#id, content) : core.pushBytes(this.#id, content)
    if (dropped < 0 && this.overflow === 'throw') throw this.#fullError([content])
    if (dropped < 0) return false
    this.offset += dropped
    this.length += 1 - dropped
    this.#afterChange()
    return true
  }

  pushAll(contents: Content[], allOrNone = false): number {
    this.checkUnsealed()
    checkPosition(this.next + contents.length)
    const isWhole = this.overflow === 'throw' || (allOrNone && this.overflow === 'reject')
    const accepted = this.native.pushAll(contents, isWhole)
    this.#recount()
    if (accepted < contents.length && this.overflow === 'throw') throw this.#fullError(contents)
    return accepted
  }

  #fullError(contents: Content[]): Error {
    const needed = contents.reduce((total, content) => total + Buffer.byteLength(content) + OVERHEAD, 0)
    const capacity = this.native.capacity()
    const free = capacity - this.native.used()
    const [cause, limit] =
      needed > free
        ? [`${needed} bytes are needed, and ${free} of the capacity of ${capacity} are free`, 'the capacity']
        : [`with the ${this.length} in the ring, that is past its maxLength`, 'maxLength']
    const remedy = `Take some out first, raise ${limit}, or choose another overflow`
    return ringError('ERR_RING_FULL', `no room for ${contents.length} more messages: ${cause}. ${remedy}`)
  }

  removeFirst(count: number): number {
    return this.#noteRemoved(core.removeFirst(this.#id, count))
  }

  clear(): number {
    return this.#noteRemoved(this.native.clear())
  }

  #noteRemoved(count: number): number {
    this.offset += count
    this.length -= count
    this.#followers?.onChange()
    return count
  }

  /** A copy of a message in the form that a codec takes, or undefined if there is none at that index. */
  read(index: number, asText: boolean | undefined): Raw | undefined {
    if (asText) return core.text(this.#id, index)
    const size = core.size(this.#id, index, 1)
    return size === null ? undefined : this.join(index, 1, size)
  }

  /** As `read`, for `count` messages that are there. */
  readMany(index: number, count: number, asText: boolean | undefined): Raw[] {
    const raws = newArray<Raw>(count)
    for (let done = 0; done < count;) {
      const taken = count - done > 1 ? this.#readBlock(index + done, count - done, asText, raws, done) : 0
      if (taken === 0) raws[done] = this.read(index + done, asText)!
      done += Math.max(taken, 1)
    }
    return raws
  }

  /** Copies as many messages as fit in one block, cuts that up into `raws` from `at` on, and returns how many they were. */
  #readBlock(index: number, most: number, asText: boolean | undefined, raws: Raw[], at: number): number {
    const asked = Math.min(most, sizes.length)
    core.sizes(this.#id, index, asked, sizes)
    let count = 0
    let total = 0
    while (count < asked && total + padded(sizes[count]) <= BLOCK) total += padded(sizes[count++])
    if (count < 2) return 0
    const block = newBuffer(total)
    core.copy(this.#id, index, count, block, 1)
    const { buffer, byteOffset } = block
    const ascii = asText && isAscii(block) ? block.toString('latin1') : undefined
    for (let i = 0, start = 0; i < count; start += padded(sizes[i++])) {
      if (!asText) raws[at + i] = bufferOver(buffer, byteOffset + start, sizes[i])
      else raws[at + i] = ascii?.slice(start, start + sizes[i]) ?? textOf(block, start, start + sizes[i])
    }
    return count
  }

  shift(asText: boolean | undefined): Raw | undefined {
    if (this.length === 0) return undefined
    const raw = asText ? core.shiftText(this.#id) : this.read(0, false)
    if (asText) this.#noteRemoved(1)
    else this.removeFirst(1)
    return raw
  }

  /** The bytes of `count` messages that are there. */
  sizeOf(index: number, count: number): number {
    return core.size(this.#id, index, count)!
  }

  /** How many of `count` messages have no more than so many bytes together. */
  countWithin(index: number, count: number, bytes: number): number {
    return core.countWithin(this.#id, index, count, Math.min(bytes, MAX_BYTES))
  }

  /** A copy of `count` messages that are there, one after another. */
  join(index: number, count: number, size: number = this.sizeOf(index, count)): Buffer<ArrayBuffer> {
    const bytes = newBuffer(size)
    core.copy(this.#id, index, count, bytes, 0)
    return bytes
  }

  view(index: number): Buffer {
    return this.#lend(core.start(this.#id, index)!, this.sizeOf(index, 1))
  }

  claim(size: number): Buffer | undefined {
    checkPosition(this.next + 1)
    // So that nothing is dropped where the runtime would then refuse the view.
    this.#lend(0, 0)
    const start = this.native.claim(size)
    this.#recount()
    return start === null ? undefined : this.#lend(start, size)
  }

  commit(size: number): void {
    this.native.commit(size)
    this.length++
    this.#afterChange()
  }

  setCapacity(capacity: number, keepsFirst: boolean): void {
    const { next } = this
    this.native.setCapacity(capacity, keepsFirst)
    this.#recount()
    if (this.next < next) this.#followers?.cutBackTo(this.next)
  }

  seal(reason: unknown): void {
    this.state = 'sealed'
    this.reason = reason
    this.#afterChange()
  }

  close(): void {
    if (this.state === 'closed') return
    this.native.close()
    this.state = 'closed'
    this.#recount()
  }

  #lend(start: number, size: number): Buffer {
    if (this.#lent === undefined) {
      const memory = this.native.lend(ON_NODE)
      if (memory === null) throw ringError('ERR_RING_UNSUPPORTED', 'this runtime refuses views of memory outside it')
      this.#lent = new Uint8Array(memory)
    }
    return bufferOver(this.#lent.buffer, start, size)
  }

  #recount(): void {
    this.offset = this.firstOffset + core.offset(this.#id)
    this.length = core.count(this.#id)
    this.#afterChange()
  }

  #afterChange(): void {
    this.#followers?.onChange()
    if (this.#lent === undefined || core.isLent(this.#id)) return
    // The messages have moved, so the old storage's pages can go now. Its addresses last as long as its views.
    release({ buffer: this.#lent.buffer }, true)
    this.#lent = undefined
  }
}
