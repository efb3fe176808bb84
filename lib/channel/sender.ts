import type { Writable } from 'node:stream'
import type { Message, WaitOptions } from '../../index'
import { bufferOver, bytesOfView, isBytes } from '../bytes/buffers'
import { checkWhole } from '../checks'
import { invalidType, outOfRange, ringError } from '../errors'
import type { Link } from './link'
import { block, checkTimeout, NOT_YET, paced, signalOf, Waits } from './waiting'
import { Writer } from './writer'

const SENDS = 0
const FLUSHES = 1

function contentOf(message: unknown): Uint8Array | string {
  return isBytes(message) || typeof message === 'string' ? message : bytesOfView('message', message, 'a string, ')
}

export class Sender {
  readonly #link: Link
  readonly #writer: Writer
  readonly #waits: Waits
  readonly #maxSize: number
  /** The frame that has been claimed, or -1. */
  #claimed = -1

  constructor(link: Link) {
    this.#link = link
    this.#writer = new Writer(link)
    this.#waits = new Waits(link, 2)
    this.#maxSize = link.shape.capacity >> 1
  }

  #sizeOf(content: Uint8Array | string): number {
    const size = typeof content === 'string' ? Buffer.byteLength(content) : content.length
    if (size <= this.#maxSize) return size | 0
    throw outOfRange('the size of message', `at most ${this.#maxSize} bytes`, size)
  }

  get #sendWaits(): boolean {
    return this.#waits.queues[SENDS].size > 0
  }

  /** Sends if there is room, whatever waits. */
  #put(content: Uint8Array | string): boolean {
    const writer = this.#writer
    writer.open()
    if (!writer.put(content, this.#sizeOf(content))) return false
    this.#claimed = -1
    writer.publish()
    return true
  }

  /** Follows finding no room: a dead receiver would never make any. */
  #outOfRoom(now: boolean): void {
    this.#link.checkPeers(now)
    this.#writer.checkReceiver(true)
  }

  #attempt(content: Uint8Array | string): undefined | typeof NOT_YET {
    if (this.#put(content)) return undefined
    this.#outOfRoom(false)
    return NOT_YET
  }

  #sendPlain(message: Message): boolean {
    return isBytes(message) && this.#claimed < 0 && !this.#sendWaits && this.#writer.sendPlain(message)
  }

  trySend(message: Message): boolean {
    return this.#sendPlain(message) || this.#trySendAny(message)
  }

  #trySendAny(message: Message): boolean {
    const content = contentOf(message)
    if (this.#sendWaits) this.#sizeOf(content)
    else if (this.#put(content)) return true
    this.#outOfRoom(true)
    return false
  }

  trySendAll(messages: readonly Message[]): number {
    const writer = this.#writer
    if (!Array.isArray(messages)) throw invalidType('messages', 'an array', messages)
    const { length } = messages
    // All are checked first, so that a bad one sends none.
    for (let i = 0; i < length; i++) this.#sizeOf(contentOf(messages[i]))
    writer.open()
    let sent = 0
    try {
      for (const most = this.#sendWaits ? 0 : length; sent < most; sent++) {
        const content = contentOf(messages[sent])
        if (!writer.put(content, this.#sizeOf(content))) break
      }
    } finally {
      if (sent > 0) {
        this.#claimed = -1
        writer.publish()
      }
    }
    if (sent === 0 && length > 0) this.#outOfRoom(true)
    return sent
  }

  send(message: Message, options?: WaitOptions): Promise<void> {
    try {
      const signal = signalOf(options)
      const content = contentOf(message)
      if (!this.#sendWaits && this.#put(content)) return paced(undefined)
      const size = this.#sizeOf(content)
      const goal = (): number => this.#writer.goalFor(size)
      if (!this.#sendWaits && this.#link.endpoint.spin(goal()) && this.#put(content)) return paced(undefined)
      this.#claimed = -1
      return this.#waits.add(SENDS, () => this.#attempt(content), signal, goal)
    } catch (error) {
      return Promise.reject(error)
    }
  }

  sendSync(message: Message, timeout?: number): void {
    if (timeout !== undefined || !this.#sendPlain(message)) this.#sendAnySync(message, timeout)
  }

  #sendAnySync(message: Message, timeout: number | undefined): void {
    const limit = checkTimeout(timeout)
    const content = contentOf(message)
    if (this.#sendWaits)
      throw ringError('ERR_RING_IN_USE', 'an earlier send is still waiting, and this one would pass it')
    if (!this.#put(content)) this.#sendBlocking(content, limit)
  }

  #sendBlocking(content: Uint8Array | string, timeout: number): void {
    if (timeout < Infinity) this.#outOfRoom(true)
    block(this.#link, this.#writer.goalFor(this.#sizeOf(content)), timeout, () => this.#attempt(content))
  }

  claim(size: number): Buffer | undefined {
    const writer = this.#writer
    writer.open()
    const checked = checkWhole('size', size, this.#maxSize) | 0
    this.#claimed = this.#sendWaits ? -1 : writer.reserve(checked, false)
    if (this.#claimed < 0) return void this.#outOfRoom(true)
    return bufferOver(this.#link.memory, writer.lane.startOf(writer.position, this.#claimed), checked)
  }

  commit(size?: number): void {
    const writer = this.#writer
    writer.open()
    const claimed = this.#claimed
    if (claimed < 0) throw ringError('ERR_RING_NO_CLAIM', 'there is no claim to commit, or a send has cancelled it')
    // A shortened message stays where it was claimed.
    writer.seal(size === undefined ? claimed : (2 * checkWhole('size', size, claimed >> 1)) | (claimed & 1))
    this.#claimed = -1
    writer.publish()
  }

  async flush(options?: WaitOptions): Promise<void> {
    const signal = signalOf(options)
    const writer = this.#writer
    const goal = this.#sendWaits ? await this.#waits.add(SENDS, () => writer.position, signal) : writer.position
    signal?.throwIfAborted()
    const attempt = (): undefined | typeof NOT_YET => {
      this.#link.open()
      if (writer.reached(goal)) return undefined
      try {
        this.#outOfRoom(false)
      } catch (error) {
        // The receiver may have taken the rest just before it went.
        if (!writer.reached(goal)) throw error
        return undefined
      }
      return NOT_YET
    }
    await this.#waits.add(FLUSHES, attempt, signal, () => goal)
    return paced(undefined)
  }

  writable(): Writable {
    this.#link.open()
    const stream = require('node:stream') as typeof import('node:stream')
    const sendInParts = async (chunk: Buffer): Promise<void> => {
      let start = 0
      do await this.send(chunk.subarray(start, (start += this.#maxSize)))
      while (start < chunk.length)
    }
    return new stream.Writable({
      write: (chunk: Buffer, _encoding, done) => void sendInParts(chunk).then(() => done(), done),
      final: (done) => done(void this.close()),
      destroy: (error, done) => {
        this.abort()
        done(error)
      },
    })
  }

  close(): void {
    this.#link.leave(false)
  }

  abort(): void {
    this.#link.leave(true)
  }

  [Symbol.dispose](): void {
    this.close()
  }
}
