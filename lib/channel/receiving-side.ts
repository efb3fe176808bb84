// The receiving side of a channel, for messages of any kind. The public receivers are thin layers over it.
import type { WaitOptions } from '../../index'
import type { Extractor } from '../codecs/contents'
import { checkLimit } from '../common/checks'
import { ringError } from '../common/errors'
import { groupOf } from '../waiting/aborting'
import { iterate } from '../waiting/iterator'
import { NOT_YET, type Attempt, type WaitQueue } from '../waiting/queue'
import { RECEIVER_BELL_AT } from './layout'
import type { Link } from './link'
import { Reader, type Visitor } from './reader'
import { checkTimeout, Waiter } from './waiter'

/** More than any lane can hold, and a small integer to V8. */
const ALL = 2 ** 30

export class ReceivingSide<T, Raw = unknown> {
  readonly #reader: Reader
  readonly #waiter: Waiter
  readonly #waits: WaitQueue
  /** The next message, or undefined. */
  readonly #take: () => T | undefined
  // The attempts that all ways of waiting share.
  readonly #receive: Attempt<T | undefined> = () => this.#attempt(this.#take, undefined)
  readonly #hasMessage = (): true | undefined => this.#reader.hasMessage() || undefined
  readonly #ready: Attempt<boolean> = () => this.#attempt(this.#hasMessage, false)
  // As last seen, for the getters to give once the segment is closed or damaged.
  #dropped = 0
  #lostSenders = 0
  #aborted = false

  constructor(
    readonly link: Link,
    extract: Extractor<Raw>,
    decode: (raw: Raw) => T,
  ) {
    const reader = (this.#reader = new Reader(link))
    this.#waiter = new Waiter(link, RECEIVER_BELL_AT)
    this.#waits = this.#waiter.queue('takes')
    this.#take = () => {
      const raw = reader.take(extract)
      return raw === undefined ? undefined : decode(raw)
    }
  }

  /** For the getters, which never throw. */
  #look<R>(look: () => R, otherwise: R): R {
    try {
      this.link.checkOpen()
      return look()
    } catch {
      return otherwise
    }
  }

  /** A damaged stream counts as ended, so that a loop on this does not hang. */
  get ended(): boolean {
    return this.#look(() => {
      if (this.#reader.hasMessage()) return false
      this.link.checkPeers(true)
      return this.link.endpoint.finished() && !this.#reader.hasMessage()
    }, true)
  }

  get dropped(): number {
    return (this.#dropped = this.#look(() => Math.max(this.#reader.dropped, this.#dropped), this.#dropped))
  }

  get lostSenders(): number {
    const count = (): number => {
      this.link.checkPeers(true)
      return this.link.endpoint.lostSenders()
    }
    return (this.#lostSenders = this.#look(count, this.#lostSenders))
  }

  get waiting(): boolean {
    return !this.#waits.isEmpty
  }

  /** What `find` finds, or `end` at the end of the stream. */
  #attempt<Found, End>(find: () => Found | undefined, end: End): Found | End | typeof NOT_YET {
    const { link } = this
    if (link.closed && !link.detached) return end
    link.checkOpen()
    const found = find()
    if (found !== undefined) return found
    if (this.#reader.hasOpenSender() || !link.endpoint.finished()) return NOT_YET
    // A sender may have written between the first look and its leaving.
    const last = find()
    if (last !== undefined) return last
    const lost = link.endpoint.lostSenders()
    if (lost === 0) return end
    throw ringError('ERR_RING_PEER_LOST', `the stream has ended, but ${lost} of its senders did not close`)
  }

  #wait<R>(attempt: Attempt<R>, options: WaitOptions | undefined): Promise<R> {
    try {
      const group = groupOf(options)
      this.link.checkOpen()
      return this.#waits.add(attempt, group)
    } catch (error) {
      return Promise.reject(error)
    }
  }

  receive(options: WaitOptions | undefined): Promise<T | undefined> {
    return this.#wait(this.#receive, options)
  }

  ready(options: WaitOptions | undefined): Promise<boolean> {
    return this.#wait(this.#ready, options)
  }

  iterate(): AsyncIterableIterator<T> {
    return iterate(this.#waits, this.#receive)
  }

  tryReceive(): T | undefined {
    this.#waits.catchUp()
    this.link.checkOpen()
    return this.#take()
  }

  receiveSync(timeout: number | undefined): T | undefined {
    const limit = checkTimeout(timeout)
    const message = this.tryReceive()
    return message === undefined ? this.#waiter.block(limit, this.#receive) : message
  }

  visit(each: Visitor, max: number | undefined, asView: boolean): number {
    const { link } = this
    this.#waits.catchUp()
    link.checkOpen()
    const most = max === undefined ? ALL : Math.min(checkLimit('max', max), ALL) | 0
    try {
      return this.#reader.visit(each, most, asView)
    } finally {
      if (link.closed && this.#reader.lending === 0) link.leave(this.#aborted)
    }
  }

  seal(): void {
    this.link.checkOpen()
    this.link.endpoint.seal()
    this.#waits.serve()
  }

  leave(lost: boolean): void {
    this.#waits.catchUp()
    if (!this.link.closed) this.#aborted = lost
    this.#dropped = this.dropped
    this.#lostSenders = this.lostSenders
    // A message that is on loan stays readable until its `each` has returned.
    if (this.#reader.lending > 0) this.link.closed = true
    else this.link.leave(this.#aborted)
  }
}
