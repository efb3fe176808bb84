import type { WaitOptions } from '../../index'
import { checkFunction, checkLimit } from '../checks'
import { ringError } from '../errors'
import type { Link } from './link'
import { Reader, type Visitor } from './reader'
import { block, checkTimeout, NOT_YET, paced, signalOf, Waits } from './waiting'

type Owned = Buffer<ArrayBuffer>

/** More than any lane can hold, and a small integer to V8. */
const ALL = 2 ** 30

export class Receiver {
  readonly #link: Link
  readonly #reader: Reader
  readonly #waits: Waits
  // As last seen, for the getters to give once the segment is closed or damaged.
  #dropped = 0
  #lostSenders = 0

  constructor(link: Link) {
    this.#link = link
    this.#reader = new Reader(link)
    this.#waits = new Waits(link, 1)
  }

  /** For the getters, which never throw. */
  #look<T>(look: () => T, otherwise: T): T {
    try {
      this.#link.open()
      return look()
    } catch {
      return otherwise
    }
  }

  /** A damaged stream counts as ended, so that a loop on this does not hang. */
  get ended(): boolean {
    return this.#look(() => {
      if (this.#reader.hasMessage()) return false
      this.#link.checkPeers(true)
      return this.#link.endpoint.finished() && !this.#reader.hasMessage()
    }, true)
  }

  get dropped(): number {
    return (this.#dropped = this.#look(() => Math.max(this.#reader.dropped, this.#dropped), this.#dropped))
  }

  get lostSenders(): number {
    const count = (): number => {
      this.#link.checkPeers(true)
      return this.#link.endpoint.lostSenders()
    }
    return (this.#lostSenders = this.#look(count, this.#lostSenders))
  }

  readonly #take = (): Owned | undefined => this.#reader.take()
  readonly #peek = (): true | undefined => this.#reader.hasMessage() || undefined

  /** What `find` finds, or `end` at the end of the stream. */
  #attempt<T, End>(find: () => T | undefined, end: End): T | End | typeof NOT_YET {
    const link = this.#link
    if (link.closed && !link.detached) return end
    link.open()
    const found = find()
    if (found !== undefined) return found
    link.checkPeers(false)
    if (!link.endpoint.finished()) return NOT_YET
    // A sender may have written between the first look and its leaving.
    const last = find()
    if (last !== undefined) return last
    const lost = link.endpoint.lostSenders()
    if (lost > 0)
      throw ringError('ERR_RING_PEER_LOST', `the stream has ended, but ${lost} of its senders did not close`)
    return end
  }

  #wait<T, End>(find: () => T | undefined, end: End, options: WaitOptions | undefined): Promise<T | End> {
    try {
      const signal = signalOf(options)
      this.#link.open()
      if (this.#waits.queues[0].size === 0) {
        const found = find() ?? (this.#link.endpoint.spin(0) ? this.#attempt(find, end) : NOT_YET)
        if (found !== NOT_YET) return paced(found)
      }
      return this.#waits.add(0, () => this.#attempt(find, end), signal)
    } catch (error) {
      return Promise.reject(error)
    }
  }

  tryReceive(): Owned | undefined {
    this.#link.open()
    return this.#reader.take()
  }

  receive(options?: WaitOptions): Promise<Owned | undefined> {
    return this.#wait(this.#take, undefined, options)
  }

  receiveSync(timeout?: number): Owned | undefined {
    const limit = checkTimeout(timeout)
    return this.tryReceive() ?? this.#receiveBlocking(limit)
  }

  #receiveBlocking(timeout: number): Owned | undefined {
    return block(this.#link, 0, timeout, () => this.#attempt(this.#take, undefined))
  }

  ready(options?: WaitOptions): Promise<boolean> {
    return this.#wait(this.#peek, false, options)
  }

  #visit(each: Visitor, max: number | undefined, asView: boolean): number {
    const link = this.#link
    link.open()
    const most = max === undefined ? ALL : Math.min(checkLimit('max', max), ALL) | 0
    try {
      return this.#reader.visit(checkFunction('each', each), most, asView)
    } finally {
      if (link.closed && this.#reader.lending === 0) link.leave(false)
    }
  }

  poll(each: (message: Buffer) => void, max?: number): number {
    return this.#visit(each, max, true)
  }

  pollRaw(each: Visitor, max?: number): number {
    return this.#visit(each, max, false)
  }

  seal(): void {
    this.#link.open()
    this.#link.endpoint.seal()
    this.#waits.serve()
  }

  close(): void {
    void [this.dropped, this.lostSenders]
    // A message that is on loan stays readable until its `each` has returned.
    if (this.#reader.lending > 0) this.#link.closed = true
    else this.#link.leave(false)
  }

  [Symbol.dispose](): void {
    this.close()
  }

  [Symbol.asyncIterator](): AsyncIterator<Owned> {
    const link = this.#link
    const end: IteratorResult<Owned> = Object.freeze({ value: undefined, done: true })
    const step = (): IteratorResult<Owned> | undefined => {
      const value = this.#reader.take()
      return value === undefined ? undefined : { value, done: false }
    }
    const iterator: AsyncIterableIterator<Owned> = {
      next: () => (link.closed && !link.detached ? Promise.resolve(end) : this.#wait(step, end, undefined)),
      [Symbol.asyncIterator]: () => iterator,
    }
    return iterator
  }
}
