// The sending side of a channel, on messages that have been checked. The public senders are thin layers over it.
import { Buffer } from 'node:buffer'
import { keep, WIDEST, type Content } from '../codecs/contents'
import { checkWhole } from '../common/checks'
import { outOfRange, ringError } from '../common/errors'
import { bufferOver } from '../memory/buffers'
import type { Group } from '../waiting/aborting'
import { atExit, exiting, notAtExit } from '../waiting/exit'
import { DONE, NOT_YET, type WaitQueue } from '../waiting/queue'
import { SENDER_BELL_AT } from './layout'
import type { Link } from './link'
import { Waiter } from './waiter'
import { Writer } from './writer'

const ignore = (): void => {}

export class SendingSide {
  readonly maxSize: number
  /** How long an exit waits for the receiver to make room for the next send that is waiting, in milliseconds. */
  patienceAtExit = 0
  readonly #writer: Writer
  readonly #waiter: Waiter
  readonly #sends: WaitQueue
  readonly #flushes: WaitQueue
  /** The frame that has been claimed, or -1. */
  #claimed = -1

  constructor(readonly link: Link) {
    this.maxSize = link.shape.capacity >> 1
    this.#writer = new Writer(link)
    this.#waiter = new Waiter(link, this.#writer.lane.at + SENDER_BELL_AT, () => notAtExit(this.#sendTheRest))
    this.#sends = this.#waiter.queue('gives')
    this.#flushes = this.#waiter.queue('gives')
  }

  get sendWaits(): boolean {
    return !this.#sends.isEmpty
  }

  sizeOf(content: Content): number {
    const size = typeof content === 'string' ? Buffer.byteLength(content) : content.length
    if (size <= this.maxSize) return size | 0
    throw outOfRange('the size of message', `no more than half the channel's capacity, ${this.maxSize} bytes`, size)
  }

  /** The usual case, in few steps. False if this is not it. */
  sendPlain(content: Content): boolean {
    if (this.#claimed >= 0 || this.sendWaits) return false
    return this.#writer.sendPlain(content)
  }

  /** Sends if there is room, whatever waits. */
  #put(content: Content): boolean {
    const writer = this.#writer
    writer.checkOpen()
    if (!writer.put(content, this.sizeOf(content))) return false
    this.#claimed = -1
    writer.publish()
    return true
  }

  #attempt(content: Content): undefined | typeof NOT_YET {
    if (this.sendPlain(content) || this.#put(content)) return undefined
    this.#writer.checkReceiver(true)
    return NOT_YET
  }

  /** Follows finding no room, in a call that will not wait: a dead receiver would never make any. */
  #outOfRoom(): void {
    this.link.checkPeers(true)
    this.#writer.checkReceiver(true)
  }

  trySend(content: Content): boolean {
    if (this.sendWaits) this.sizeOf(content)
    else if (this.#put(content)) return true
    this.#outOfRoom()
    return false
  }

  /** All are checked first, so that a bad one sends none. */
  trySendAll(contents: Content[]): number {
    const writer = this.#writer
    const { length } = contents
    for (const content of contents) if (WIDEST * content.length > this.maxSize) this.sizeOf(content)
    writer.checkOpen()
    let sent = 0
    try {
      for (const most = this.sendWaits ? 0 : length; sent < most; sent++) {
        const content = contents[sent]
        if (!writer.putPlain(content) && !writer.put(content, this.sizeOf(content))) break
      }
    } finally {
      if (sent > 0) {
        this.#claimed = -1
        writer.publish()
      }
    }
    if (sent === 0 && length > 0) this.#outOfRoom()
    return sent
  }

  /** With `fleeting`, the content is copied if it has to wait. May throw. */
  send(content: Content, group: Group | undefined, fleeting: boolean): Promise<void> {
    return this.#sends.isClear() && this.sendPlain(content) ? DONE : this.#sendInTurn(content, group, fleeting)
  }

  #sendInTurn(content: Content, group: Group | undefined, fleeting: boolean): Promise<void> {
    if (this.sendWaits) this.sizeOf(content)
    const sent = this.#sends.add(() => this.#attempt(content), group)
    if (!this.sendWaits) return sent
    if (fleeting) content = keep(content)
    this.#claimed = -1
    if (exiting) this.#sendTheRest()
    else atExit(this.#sendTheRest)
    return sent
  }

  /** At exit, room that has been made since the event loop last turned is used, and more may be waited for. */
  readonly #sendTheRest = (): void => {
    const advance = (): undefined | typeof NOT_YET => {
      const { position } = this.#writer
      this.#sends.serve()
      return this.sendWaits && this.#writer.position === position ? NOT_YET : undefined
    }
    try {
      while (this.sendWaits) if (this.#waiter.blockFor(this.patienceAtExit, advance) === NOT_YET) break
    } catch {
      // A damaged channel must not change how the process ends.
    }
    if (this.sendWaits) this.patienceAtExit = 0
  }

  sendSync(content: Content, timeout: number): void {
    if (this.sendWaits) {
      throw ringError('ERR_RING_IN_USE', 'an earlier send is still waiting, and this one would pass it; await it first')
    }
    if (this.#put(content)) return
    if (timeout < Infinity) this.#outOfRoom()
    this.#block(content, timeout)
  }

  /** Apart, so that `sendSync` makes no closure when there is room. */
  #block(content: Content, timeout: number): void {
    this.#waiter.block(timeout, () => this.#attempt(content))
  }

  claim(size: number): Buffer | undefined {
    const writer = this.#writer
    writer.checkOpen()
    const checked = checkWhole('size', size, this.maxSize) | 0
    this.#claimed = this.sendWaits ? -1 : writer.reserve(checked, false)
    if (this.#claimed < 0) return void this.#outOfRoom()
    return bufferOver(this.link.memory, writer.lane.startOf(writer.position, this.#claimed), checked)
  }

  commit(size: number | undefined): void {
    const writer = this.#writer
    writer.checkOpen()
    const claimed = this.#claimed
    if (claimed < 0) throw ringError('ERR_RING_NO_CLAIM', 'there is no claim to commit, or a send has cancelled it')
    // A shortened message stays where it was claimed.
    writer.seal(size === undefined ? claimed : (2 * checkWhole('size', size, claimed >> 1)) | (claimed & 1))
    this.#claimed = -1
    writer.publish()
  }

  /** Runs `task` as soon as no earlier send is waiting. */
  afterSends(task: () => void, group?: Group): void {
    if (this.sendWaits) this.#sends.add(task, group).catch(ignore)
    else task()
  }

  /** It may throw at once, and leaves turning that into a rejection to its caller. */
  flush(group: Group | undefined): Promise<void> {
    const writer = this.#writer
    let goal: number | undefined
    this.afterSends(() => {
      goal = writer.position
      this.#flushes.serve()
    }, group)
    return this.#flushes.add(() => {
      this.link.checkOpen()
      if (goal === undefined) return NOT_YET
      if (writer.reached(goal)) return undefined
      try {
        writer.checkReceiver(true)
        return NOT_YET
      } catch (error) {
        // The receiver may have taken the rest just before it went.
        if (!writer.reached(goal)) throw error
        return undefined
      }
    }, group)
  }
}
