// A reader's place in a MessageRing, and its way to be woken.
import type { Raw } from '../codecs/codecs'
import { CHUNK_SIZE, type Cursor, type Ending, type Watch } from '../history/cursor'
import { NOT_YET, type WaitQueue } from '../waiting/queue'
import type { Cut } from './followers'
import type { Messages } from './messages'

export class MessageCursor implements Cursor, Watch {
  queue!: WaitQueue
  readonly subject = 'a MessageRing'
  readonly damaged = 0
  readonly time = undefined
  missed = 0
  readonly #messages: Messages
  #position: number
  #lastCut: Cut
  /** The position and the index of the message that it has come to. */
  #current = 0
  #index = 0

  constructor(messages: Messages, position: number) {
    this.#messages = messages
    this.#position = position
    this.#lastCut = messages.followers.lastCut
  }

  get lowest(): number {
    return Math.min(this.#messages.firstOffset, 0)
  }

  get position(): number {
    for (let cut; (cut = this.#lastCut.later) !== undefined; this.#lastCut = cut) {
      this.#position = Math.min(this.#position, cut.next)
    }
    return this.#position
  }

  end(): number {
    return this.#messages.checkOpen().next
  }

  seek(position: number): void {
    this.#lastCut = this.#messages.followers.lastCut
    this.#position = position
  }

  advance(limit: number): boolean {
    const { offset, next } = this.#messages.checkOpen()
    const end = Math.min(next, limit)
    const { position } = this
    if (position >= end) return false
    const current = Math.min(Math.max(position, offset), end)
    this.missed += current - position
    this.#position = Math.min(current + 1, end)
    this.#current = current
    this.#index = current - offset
    return current < end
  }

  stepBack(): void {
    this.#position = Math.min(this.position, this.#current)
  }

  get size(): number {
    return this.#messages.sizeOf(this.#index, 1)
  }

  take(asText: boolean): Raw {
    if (!asText) return this.copy()
    const { followers } = this.#messages
    if (followers.lastText?.position !== this.#current) {
      followers.lastText = { position: this.#current, text: this.#messages.read(this.#index, true) }
    }
    return followers.lastText.text
  }

  copy(): Buffer<ArrayBuffer> {
    return this.#messages.copyOf(this.#index)
  }

  gather(limit: number): Buffer {
    const messages = this.#messages
    const waiting = Math.min(this.end(), limit) - this.position
    const index = this.#position - messages.offset
    const count = index < 0 || waiting <= 0 ? 0 : messages.countWithin(index, waiting, CHUNK_SIZE)
    this.#position += count
    return messages.join(count === 0 ? 0 : index, count)
  }

  hasBytes(count: number): boolean {
    const messages = this.#messages
    const index = Math.max(this.position - messages.offset, 0)
    const waiting = messages.length - index
    return messages.countWithin(index, waiting, count - 1) < waiting
  }

  endWithin(most: number, bytes: number): number {
    const messages = this.#messages.checkOpen()
    const start = Math.max(this.position, messages.offset)
    const waiting = Math.min(messages.next - start, most)
    return waiting <= 0 || bytes < 0
      ? this.position
      : start + messages.countWithin(start - messages.offset, waiting, bytes)
  }

  hasTurn(): boolean {
    return true
  }

  checkTurn(): void {}

  ending(): Ending | undefined {
    const messages = this.#messages
    return messages.state === 'open' ? undefined : { at: messages.checkOpen().next, failure: messages.reason }
  }

  set(): typeof NOT_YET {
    this.#messages.followers.waiting.add(this.queue)
    return NOT_YET
  }

  clear(): void {
    this.#messages.followers.waiting.delete(this.queue)
  }

  close(): void {
    this.clear()
  }
}
