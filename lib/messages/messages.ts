// A MessageRing's messages as bytes, in the Rust ring of src/message_ring/. Nothing here runs code of the user's.
import type { ByteOverflow } from '../../index'
import type { Raw } from '../codecs/codecs'
import type { Content } from '../codecs/contents'
import { ringError } from '../common/errors'
import { bufferOver, newBuffer } from '../memory/buffers'
import { addon, ON_NODE, type MessageCalls, type NativeMessageRing } from '../native/addon'
import { MAX_BYTES, release } from '../native/storage'
import { Followers, type Snapshot } from './followers'

/** What a message takes of the capacity beside its own bytes. */
export const OVERHEAD = 8

let core: MessageCalls

export class Messages {
  readonly native: NativeMessageRing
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
  }

  get length(): number {
    return core.count(this.#id)
  }

  get offset(): number {
    return this.firstOffset + core.offset(this.#id)
  }

  get next(): number {
    return this.firstOffset + core.next(this.#id)
  }

  get followers(): Followers {
    return (this.#followers ??= new Followers())
  }

  get snapshot(): Snapshot {
    const { followers } = this.checkOpen()
    return (followers.snapshot ??= { offset: this.offset, next: this.next, textIndex: -1, text: null })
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
    const isAccepted =
      typeof content === 'string' ? core.pushText(this.#id, content) : core.pushBytes(this.#id, content)
    this.#afterChange()
    if (!isAccepted && this.overflow === 'throw') throw this.#fullError([content])
    return isAccepted
  }

  pushAll(contents: Content[], allOrNone = false): number {
    this.checkUnsealed()
    const isWhole = this.overflow === 'throw' || (allOrNone && this.overflow === 'reject')
    const accepted = this.native.pushAll(contents, isWhole)
    this.#afterChange()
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
    this.#followers?.onChange()
    return core.removeFirst(this.#id, count)
  }

  clear(): number {
    this.#followers?.onChange()
    return this.native.clear()
  }

  /** A copy of a message in the form that a codec takes, or undefined if there is none at that index. */
  read(index: number, asText: boolean | undefined): Raw | undefined {
    if (asText) return core.text(this.#id, index)
    const size = core.size(this.#id, index, 1)
    return size === null ? undefined : this.join(index, 1, size)
  }

  shift(asText: boolean | undefined): Raw | undefined {
    this.#followers?.onChange()
    if (asText) return core.shiftText(this.#id)
    const bytes = this.read(0, false)
    if (bytes !== undefined) this.removeFirst(1)
    return bytes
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
    core.copy(this.#id, index, count, bytes)
    return bytes
  }

  view(index: number): Buffer {
    return this.#lend(core.start(this.#id, index)!, this.sizeOf(index, 1))
  }

  claim(size: number): Buffer | undefined {
    // So that nothing is dropped where the runtime would then refuse the view.
    this.#lend(0, 0)
    const start = this.native.claim(size)
    this.#afterChange()
    return start === null ? undefined : this.#lend(start, size)
  }

  commit(size: number): void {
    this.native.commit(size)
    this.#afterChange()
  }

  setCapacity(capacity: number, keepsFirst: boolean): void {
    const { next } = this
    this.native.setCapacity(capacity, keepsFirst)
    if (this.next < next) this.#followers?.cutBackTo(this.next)
    this.#afterChange(true)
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
    this.#afterChange(true)
  }

  #lend(start: number, size: number): Buffer {
    if (this.#lent === undefined) {
      const memory = this.native.lend(ON_NODE)
      if (memory === null) throw ringError('ERR_RING_UNSUPPORTED', 'this runtime refuses views of memory outside it')
      this.#lent = new Uint8Array(memory)
    }
    return bufferOver(this.#lent.buffer, start, size)
  }

  #afterChange(isShrinking = false): void {
    this.#followers?.onChange()
    if (this.#lent === undefined || core.isLent(this.#id)) return
    // The messages have moved, so the old storage need last only as long as its views.
    release({ buffer: this.#lent.buffer }, isShrinking)
    this.#lent = undefined
  }
}
