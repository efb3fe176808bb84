// A MessageRing's messages as bytes, in the Rust ring of src/message_ring/. Nothing here runs code of the user's.
import type { ByteOverflow } from '../../index'
import { pack } from '../codecs/batch'
import type { Raw } from '../codecs/codecs'
import type { Content } from '../codecs/contents'
import { ringError } from '../common/errors'
import { bufferOver } from '../memory/buffers'
import { addon, ON_NODE, type NativeMessageRing } from '../native/addon'
import { release } from '../native/storage'
import { checkPosition } from '../store/positions'
import { Copies, core, SHORT_TEXT } from './copies'
import { Followers } from './followers'

/** What a message takes of the capacity beside its own bytes. */
export const OVERHEAD = 8

export class Messages extends Copies {
  readonly native: NativeMessageRing
  // Rust has these and the capacity as well, but asking it would take as long as a push.
  offset: number
  length = 0
  /** The size of the pending claim, or -1. */
  claimed = -1
  /** A sealed ring takes no more messages, and keeps those that it has. */
  state: 'open' | 'sealed' | 'closed' = 'open'
  /** What the readers of a sealed ring throw at its end. */
  reason: unknown = undefined
  overflow: ByteOverflow = 'overwrite'
  /** All of the present storage, once a view of it has been taken. */
  #lent: { memory: ArrayBuffer; bytes: Uint8Array } | undefined = undefined
  /** It is made for the first reader. */
  #followers: Followers | undefined = undefined

  constructor(
    public capacity: number,
    maxLength: number,
    readonly firstOffset: number,
  ) {
    const native = new (addon().NativeMessageRing)(capacity, maxLength)
    super(native.id())
    this.native = native
    this.offset = firstOffset
  }

  get next(): number {
    return this.offset + this.length
  }

  get followers(): Followers {
    return (this.#followers ??= new Followers())
  }

  get isDetached(): boolean {
    return this.#lent !== undefined && this.#lent.bytes[0] === undefined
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
    const dropped = typeof content === 'string' ? core.pushText(this.id, content) : core.pushBytes(this.id, content)
    if (dropped < 0 && this.overflow === 'throw') throw this.#fullError([content])
    if (dropped < 0) return false
    this.offset += dropped
    this.length += 1 - dropped
    this.claimed = -1
    this.#afterChange()
    return true
  }

  pushAll(contents: Content[], allOrNone = false): number {
    this.checkUnsealed()
    checkPosition(this.next + contents.length)
    const isWhole = this.overflow === 'throw' || (allOrNone && this.overflow === 'reject')
    const accepted = this.native.pushAll(...pack(contents), isWhole)
    if (accepted > 0) this.claimed = -1
    this.#recount()
    if (accepted < contents.length && this.overflow === 'throw') throw this.#fullError(contents)
    return accepted
  }

  #fullError(contents: Content[]): Error {
    const needed = contents.reduce((total, content) => total + Buffer.byteLength(content) + OVERHEAD, 0)
    const { capacity } = this
    const free = capacity - this.native.used()
    const [cause, limit] =
      needed > free
        ? [`${needed} bytes are needed, and ${free} of the capacity of ${capacity} are free`, 'the capacity']
        : [`with the ${this.length} in the ring, that is past its maxLength`, 'maxLength']
    const remedy = `Take some out first, raise ${limit}, or choose another overflow`
    return ringError('ERR_RING_FULL', `no room for ${contents.length} more messages: ${cause}. ${remedy}`)
  }

  removeFirst(count: number): number {
    return this.#noteRemoved(core.removeFirst(this.id, count))
  }

  clear(): number {
    this.claimed = -1
    return this.#noteRemoved(this.native.clear())
  }

  #noteRemoved(count: number): number {
    this.offset += count
    this.length -= count
    this.#followers?.onChange()
    return count
  }

  shift(asText: boolean | undefined): Raw | undefined {
    if (this.length === 0) return undefined
    const text = asText ? core.shiftText(this.id, SHORT_TEXT) : undefined
    const raw = text === undefined ? this.read(0, asText) : text
    this.#noteRemoved(text === undefined ? core.removeFirst(this.id, 1) : 1)
    return raw
  }

  view(index: number): Buffer {
    return bufferOver(this.#memory(), core.start(this.id, index)!, this.sizeOf(index, 1))
  }

  claim(size: number): Buffer | undefined {
    checkPosition(this.next + 1)
    // So that nothing is dropped where the runtime would then refuse the view.
    this.#memory()
    const start = core.claim(this.id, size)
    const offset = this.firstOffset + core.offset(this.id)
    this.length -= offset - this.offset
    this.offset = offset
    this.claimed = start === null ? -1 : size
    this.#afterChange()
    return start === null ? undefined : bufferOver(this.#memory(), start, size)
  }

  commit(size: number): void {
    core.commit(this.id, size)
    this.length++
    this.claimed = -1
    this.#followers?.onChange()
  }

  setCapacity(capacity: number, keepsFirst: boolean): void {
    const { next } = this
    this.native.setCapacity(capacity, keepsFirst)
    this.capacity = capacity
    this.claimed = -1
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

  #memory(): ArrayBuffer {
    if (this.#lent === undefined) {
      const memory = this.native.lend(ON_NODE)
      if (memory === null) throw ringError('ERR_RING_UNSUPPORTED', 'this runtime refuses views of memory outside it')
      this.#lent = { memory, bytes: new Uint8Array(memory) }
    }
    return this.#lent.memory
  }

  #recount(): void {
    this.offset = this.firstOffset + core.offset(this.id)
    this.length = core.count(this.id)
    this.#afterChange()
  }

  #afterChange(): void {
    this.#followers?.onChange()
    if (this.#lent === undefined || core.isLent(this.id)) return
    // The messages have moved, so the old storage's pages can go now. Its addresses last as long as its views.
    release({ buffer: this.#lent.memory }, true)
    this.#lent = undefined
  }
}
