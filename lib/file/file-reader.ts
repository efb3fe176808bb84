import timers from 'node:timers'
import type { InspectOptions } from 'node:util'
import type { FileReadOptions, FileRecord, WaitOptions } from '../../index'
import { checkWhole } from '../common/checks'
import { undecodable, type Coder } from '../common/codecs'
import { invalidType, ringError, translated, type RingError } from '../common/errors'
import { dispose, inspectCustom } from '../common/host'
import { showState, tag } from '../common/inspect'
import { extractorFor } from '../native/messages'
import { batchOptionsOf, LONGEST_TIMER_MS, takeWithin, type BatchSize } from '../waiting/batches'
import { iterate } from '../waiting/iterator'
import { NOT_YET } from '../waiting/queue'
import { checkSignal, reasonOf } from '../waiting/signals'
import type { Consumer } from './consumers'
import type { Cursor } from './cursor'
import { startReading } from './start'
import { Watcher } from './watcher'

/** Gives the command the cursor behind a reader. */
export let cursorOf: <T>(reader: FileReader<T>) => Cursor

export class FileReader<T> {
  readonly #path: string
  readonly #id: string
  readonly #cursor: Cursor
  readonly #consumer: Consumer | undefined
  readonly #coder: Coder<T> | undefined
  readonly #signal: AbortSignal | undefined
  readonly #until: number
  #untilTimer: NodeJS.Timeout | undefined = undefined
  /** The ring's `next` as it was once `until` had passed. A reader of synced records may have yet to get there. */
  #lastEnd: number | undefined = undefined
  #watcher: Watcher | undefined = undefined
  #next = 0
  #closed = false

  static {
    tag(this.prototype, 'FileReader')
    cursorOf = (reader) => reader.#cursor
  }

  constructor(path: string, options: FileReadOptions, coder: Coder<T> | undefined) {
    this.#signal = checkSignal(options.signal)
    const { cursor, state, until, consumer } = startReading(path, options)
    this.#path = path
    this.#id = state.id
    this.#cursor = cursor
    this.#until = until
    this.#consumer = consumer
    this.#coder = coder
    if (consumer !== undefined) cursor.onMissed = consumer.warnOfMissed
  }

  get id(): string {
    return this.#id
  }

  get position(): number {
    return this.#cursor.position
  }

  get missed(): number {
    return this.#cursor.missed
  }

  get next(): number {
    try {
      this.#next = this.#cursor.native.end()
    } catch {
      // It is closed, or reading will report the fault.
    }
    return this.#next
  }

  #decode(coder: Coder<T>): T {
    const { bytes, start, end, position } = this.#cursor
    try {
      return coder.decode(extractorFor(coder)(bytes, start, end))
    } catch (error) {
      throw (error as RingError).code === 'ERR_RING_ENCODING'
        ? undecodable((error as Error).cause, `record ${position - 1} of ${this.#path}`)
        : error
    }
  }

  /** The one that the cursor has come to. */
  #record(): FileRecord<T> {
    const cursor = this.#cursor
    const sequence = cursor.position - 1
    const time = cursor.hasTimes ? cursor.time : undefined
    const value = this.#coder === undefined ? (cursor.take() as T) : this.#decode(this.#coder)
    return time === undefined ? { sequence, value } : { sequence, value, time }
  }

  #read(limit: number): FileRecord<T> | undefined {
    return this.#closed || !this.#cursor.advance(limit) ? undefined : this.#record()
  }

  /** Whether another reader has this one's consumer. If that one has gone, this one goes on from what it had committed. */
  #standsBy(): boolean {
    const consumer = this.#consumer
    if (consumer === undefined) return false
    const wasStandby = consumer.isStandby
    if (!consumer.take()) return true
    try {
      if (wasStandby) this.#cursor.seek(consumer.committed)
    } catch (error) {
      consumer.leave()
      throw error
    }
    return false
  }

  /** For the calls that cannot wait. */
  #checkTurn(): void {
    if (this.#closed) throw ringError('ERR_RING_CLOSED', `this reader of ${this.#path} is closed`)
    if (!this.#standsBy()) return
    const problem = `the consumer ${this.#consumer!.name} of ${this.#path} has another reader`
    throw ringError('ERR_RING_IN_USE', `${problem}. Close that, or stand by for it with for await or receiveMany`)
  }

  async commit(position?: number): Promise<void> {
    if (this.#consumer === undefined) throw invalidType('the reader', 'one that was opened with a consumer', this)
    this.#checkTurn()
    const furthest = position === undefined ? 0 : Math.max(this.next, this.position)
    return this.#consumer.commit(position === undefined ? this.position : checkWhole('position', position, furthest))
  }

  [Symbol.iterator](): Iterator<FileRecord<T>> {
    this.#checkTurn()
    this.#consumer?.flushWithoutWriter()
    const limit = translated(() => this.#cursor.native.end())
    const iterator: IterableIterator<FileRecord<T>> = {
      next: () => {
        const value = this.#read(limit)
        return { value, done: value === undefined } as IteratorResult<FileRecord<T>>
      },
      [Symbol.iterator]: () => iterator,
    }
    return iterator
  }

  #watch(): Watcher {
    return (this.#watcher ??= new Watcher(this.#cursor, this.#path, this.#signal, this.#consumer))
  }

  /** Whether `until` has passed. If it has yet to, the waits will be served when it does. */
  #isPastUntil(): boolean {
    if (this.#until === Infinity) return false
    const left = this.#until - Date.now()
    if (left <= 0) this.#lastEnd ??= translated(() => this.#cursor.native.state()).next
    else this.#untilTimer ??= timers.setTimeout(() => this.#onUntil(), Math.min(left, LONGEST_TIMER_MS)).unref()
    return this.#lastEnd !== undefined
  }

  #onUntil(): void {
    this.#untilTimer = undefined
    this.#watcher?.wake()
  }

  #receive(): FileRecord<T> | undefined | typeof NOT_YET {
    if (this.#closed) return undefined
    if (this.#signal?.aborted) throw reasonOf(this.#signal)
    const isPastUntil = this.#isPastUntil()
    const record = this.#standsBy() ? undefined : this.#read(Infinity)
    if (record !== undefined) return record
    if (isPastUntil && this.position >= this.#lastEnd!) return undefined
    if (this.#watcher?.failure !== undefined) throw this.#watcher.failure
    return NOT_YET
  }

  #receiveMany(max: number): FileRecord<T>[] | undefined | typeof NOT_YET {
    const first = this.#receive()
    if (first === undefined || first === NOT_YET) return first
    const [records, cursor, limit] = [[first], this.#cursor, this.next]
    let isTaking = false
    try {
      while (records.length < max && !this.#closed && (isTaking = cursor.advance(limit))) {
        records.push(this.#record())
        isTaking = false
      }
    } catch {
      // The next call meets the same fault, with no records to give before it.
      if (isTaking) cursor.stepBack()
    }
    return records
  }

  #batchFor(max: number): BatchSize {
    if (this.#closed || this.#signal?.aborted || this.#watch().failure !== undefined || this.#isPastUntil())
      return 'enough'
    const waiting = this.#standsBy() ? 0 : this.next - this.position
    return waiting >= max ? 'enough' : waiting > 0 ? 'some' : 'none'
  }

  receiveMany(
    max: number,
    options?: WaitOptions & { within?: number | undefined },
  ): Promise<FileRecord<T>[] | undefined> {
    try {
      const { within, group } = batchOptionsOf(max, options)
      const take = (): FileRecord<T>[] | undefined | typeof NOT_YET => this.#receiveMany(max)
      const { queue } = this.#watch()
      return within === 0
        ? queue.add(take, group)
        : takeWithin(queue, group, { within, timers, size: () => this.#batchFor(max), take })
    } catch (error) {
      return Promise.reject(error)
    }
  }

  [Symbol.asyncIterator](): AsyncIterator<FileRecord<T>> {
    return iterate(this.#watch().queue, () => this.#receive())
  }

  close(): void {
    this.#next = this.next
    this.#closed = true
    timers.clearTimeout(this.#untilTimer)
    this.#watcher?.wake()
    this.#watcher?.retire()
    this.#consumer?.close()
    this.#cursor.native.close()
  }

  [dispose](): void {
    this.close()
  }

  [inspectCustom](depth: number | null, options: InspectOptions): string {
    const { position, next, missed } = this
    return showState(this, options, depth, () => ({ path: this.#path, position, next, missed }))
  }
}
