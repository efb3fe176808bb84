import type { InspectOptions } from 'node:util'
import type { WaitOptions } from '../../index'
import { checkChoice, checkLimit, checkOptions } from '../common/checks'
import { invalidType, ringError } from '../common/errors'
import { dispose, inspectCustom } from '../common/host'
import { label, showRing, tag } from '../common/inspect'
import { Ring } from '../rings/ring'
import { groupOf, type Group } from '../waiting/aborting'
import { batchOptionsOf, takeWithin, type BatchSize } from '../waiting/batches'
import { iterate } from '../waiting/iterator'
import { DONE, NOT_YET, WaitQueue } from '../waiting/queue'

function checkItem<T>(item: T): T {
  // `receive` would await a thenable, and undefined is the end.
  if (item !== undefined && typeof (item as PromiseLike<unknown> | null)?.then !== 'function') return item
  throw invalidType('item', 'neither undefined nor a promise', item)
}

export class AsyncQueue<T> {
  readonly #items: Ring<T>
  /** Whether a send waits for room, and does not overwrite. */
  readonly #waits: boolean
  readonly #sends = new WaitQueue('gives')
  readonly #receives = new WaitQueue('takes')
  #closed = false
  #failure: { reason: unknown } | undefined = undefined

  static {
    tag(this.prototype, 'AsyncQueue')
  }

  constructor(
    capacity: number,
    options?: { overflow?: 'wait' | 'overwrite' | undefined; onDrop?: ((item: T) => void) | undefined },
  ) {
    const { overflow = 'wait', onDrop } = checkOptions(options, ['overflow', 'onDrop'])
    this.#waits = checkChoice('overflow', overflow, ['wait', 'overwrite']) === 'wait'
    this.#items = new Ring(checkLimit('capacity', capacity, 2 ** 26, 1), { preallocate: 0, onDrop })
  }

  get length(): number {
    return this.#items.length
  }

  get capacity(): number {
    return this.#items.capacity
  }

  get dropped(): number {
    return this.#items.dropped
  }

  get ended(): boolean {
    return this.#closed && this.#items.length === 0
  }

  #refusal(): Error {
    const failure = this.#failure
    if (failure === undefined) return ringError('ERR_RING_CLOSED', 'the queue is closed')
    return ringError('ERR_RING_CLOSED', 'the queue is closed, since it was aborted', { cause: failure.reason })
  }

  #put(item: T): boolean {
    const items = this.#items
    // A receive that was put off for a turn must not cost an item its place.
    if (items.isFull && !this.#waits) this.#receives.catchUp()
    if (this.#closed) throw this.#refusal()
    if (items.isFull && this.#waits) return false
    items.push(item)
    this.#receives.serve()
    return true
  }

  trySend(item: T): boolean {
    checkItem(item)
    if (this.#items.isFull) this.#receives.catchUp()
    return this.#sends.isEmpty && this.#put(item)
  }

  send(item: T, options?: WaitOptions): Promise<void> {
    try {
      checkItem(item)
      const group = groupOf(options)
      return this.#sends.isClear() && this.#put(item) ? DONE : this.#waitToSend(item, group)
    } catch (error) {
      return Promise.reject(error)
    }
  }

  #waitToSend(item: T, group: Group | undefined): Promise<void> {
    return this.#sends.enqueue(() => (this.#put(item) ? undefined : NOT_YET), group)
  }

  #take(): T {
    const item = this.#items.shift() as T
    this.#sends.serve()
    return item
  }

  #receive(): T | undefined | typeof NOT_YET {
    if (this.#items.length > 0) return this.#take()
    if (this.#failure !== undefined) throw this.#failure.reason
    return this.#closed ? undefined : NOT_YET
  }

  tryReceive(): T | undefined {
    this.#receives.catchUp()
    return this.#items.length > 0 && this.#receives.isEmpty ? this.#take() : undefined
  }

  receive(options?: WaitOptions): Promise<T | undefined> {
    try {
      return this.#receives.add(() => this.#receive(), groupOf(options))
    } catch (error) {
      return Promise.reject(error)
    }
  }

  #receiveMany(max: number): T[] | undefined | typeof NOT_YET {
    if (this.#items.length === 0) return this.#receive() as undefined | typeof NOT_YET
    const batch = this.#items.shiftMany(max)
    this.#sends.serve()
    return batch
  }

  #batchFor(max: number): BatchSize {
    const { length, isFull } = this.#items
    return length >= max || isFull || this.#closed ? 'enough' : length > 0 ? 'some' : 'none'
  }

  receiveMany(max: number, options?: WaitOptions & { within?: number | undefined }): Promise<T[] | undefined> {
    try {
      const { within, group } = batchOptionsOf(max, options)
      const take = (): T[] | undefined | typeof NOT_YET => this.#receiveMany(max)
      if (within === 0) return this.#receives.add(take, group)
      return takeWithin(this.#receives, group, { within, timers: globalThis, size: () => this.#batchFor(max), take })
    } catch (error) {
      return Promise.reject(error)
    }
  }

  [Symbol.asyncIterator](): AsyncIterator<T> {
    return iterate(this.#receives, () => this.#receive())
  }

  clear(): number {
    this.#receives.catchUp()
    const count = this.#items.clear()
    // A batch that was filling starts its time again.
    this.#receives.serve()
    this.#sends.serve()
    return count
  }

  #end(failure: { reason: unknown } | undefined): void {
    if (this.#closed) return
    this.#receives.catchUp()
    this.#closed = true
    this.#failure = failure
    this.#sends.serve()
    this.#receives.serve()
  }

  close(): void {
    this.#end(undefined)
  }

  [dispose](): void {
    this.close()
  }

  abort(reason: unknown = ringError('ERR_RING_PEER_LOST', 'the queue was aborted')): void {
    this.#end({ reason })
  }

  [inspectCustom](depth: number | null, options: InspectOptions): string {
    return showRing(this, label(this), options, depth, (count) => this.#items.slice(0, count))
  }
}
