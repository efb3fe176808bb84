// The work behind a reader: decoding records, making batches, and knowing when to wait and when to end.
import type { FileRecord } from '../../index'
import { undecodable, type Coder, type Raw } from '../codecs/codecs'
import { ringError, type RingError } from '../common/errors'
import { groupOf, reasonOf, type Group, type Member } from '../waiting/aborting'
import type { BatchSize } from '../waiting/batches'
import { NOT_YET, WaitQueue, type Alarm, type Attempt } from '../waiting/queue'
import type { Cursor, Ending, Watch } from './cursor'

/** How a reader was opened. */
export interface Reading<T> {
  coder: Coder<T> | undefined
  signal: AbortSignal | undefined
  /** It has named no position, and so has no claim on the records that leave before its first. */
  startsAnywhere: boolean
}

export interface BatchLimits {
  max: number
  maxBytes: number
}

/** Is called while the cursor is at the record with this number. */
type OnRecord = (sequence: number) => unknown

export class Feed<T> implements Alarm, Member {
  readonly queue = new WaitQueue('takes', this)
  readonly signal: AbortSignal | undefined
  startsAnywhere: boolean
  isClosed = false
  /** What has taken the reader over, as an error's message names it. */
  owner: string | undefined = undefined
  readonly #coder: Coder<T> | undefined
  /** A codec is the user's code, and may call the reader. */
  #isDecoding = false
  /** That of the signal, while a read waits. */
  #group: Group | undefined = undefined
  #lastEnd = 0

  constructor(
    readonly cursor: Cursor,
    readonly watch: Watch,
    { coder, signal, startsAnywhere }: Reading<T>,
  ) {
    this.#coder = coder
    this.signal = signal
    this.startsAnywhere = startsAnywhere
    watch.queue = this.queue
  }

  /** It never throws. */
  get next(): number {
    try {
      if (!this.isClosed) this.#lastEnd = this.cursor.end()
    } catch {
      // Reading will report the fault.
      this.#lastEnd = Math.max(this.#lastEnd, this.cursor.position)
    }
    return this.#lastEnd
  }

  /** Throws while another use of the reader is under way. */
  checkFree(): void {
    if (this.owner === undefined && !this.#isDecoding) return
    throw ringError(
      'ERR_RING_IN_USE',
      `this reader of ${this.cursor.subject} is being used by ${this.owner ?? 'its codec'}`,
    )
  }

  /** For the calls that cannot wait. */
  checkUsable(): void {
    if (this.isClosed) throw ringError('ERR_RING_CLOSED', `this reader of ${this.cursor.subject} is closed`)
    this.checkFree()
  }

  /** Gives the reader to one use, until `owner` is cleared. */
  handTo(owner: string): void {
    this.checkUsable()
    if (!this.queue.isEmpty)
      throw ringError('ERR_RING_IN_USE', `this reader of ${this.cursor.subject} has a read that waits`)
    this.owner = owner
  }

  #decode(coder: Coder<T>, raw: Raw, sequence: number): T {
    this.#isDecoding = true
    try {
      return coder.decode(raw)
    } catch (error) {
      if ((error as RingError).code !== 'ERR_RING_ENCODING') throw error
      throw Object.assign(undecodable((error as Error).cause, `record ${sequence} of ${this.cursor.subject}`), {
        sequence,
      })
    } finally {
      this.#isDecoding = false
    }
  }

  /** The one that the cursor has come to. */
  #record(beforeDecoding?: OnRecord): FileRecord<T> {
    const { cursor } = this
    const { time } = cursor
    const sequence = cursor.position - 1
    const coder = this.#coder
    this.startsAnywhere = false
    beforeDecoding?.(sequence)
    const value =
      coder === undefined ? (cursor.take(false) as T) : this.#decode(coder, cursor.take(coder.takesText), sequence)
    return time === undefined ? { sequence, value } : { sequence, value, time }
  }

  /** With nothing to read, whether the reader has ended. It throws if it has ended in a failure. */
  hasEnded(ending: Ending | undefined): boolean {
    if (ending === undefined || this.cursor.position < ending.at) return false
    if (ending.failure !== undefined) throw ending.failure
    return true
  }

  /** For `for…of`. */
  read(limit: number): FileRecord<T> | undefined {
    if (this.isClosed) return undefined
    if (this.cursor.advance(limit)) return this.#record()
    this.hasEnded(this.watch.ending(false))
    return undefined
  }

  checkSignal(): void {
    if (this.signal?.aborted) throw reasonOf(this.signal)
  }

  /** It gives undefined at the end. */
  receive(beforeDecoding?: OnRecord): FileRecord<T> | undefined | typeof NOT_YET {
    if (this.isClosed) return undefined
    this.checkSignal()
    // Before the read, so that no record can come between the two.
    const ending = this.watch.ending(true)
    if (this.watch.hasTurn() && this.cursor.advance(Infinity)) return this.#record(beforeDecoding)
    return this.hasEnded(ending) ? undefined : NOT_YET
  }

  receiveMany({ max, maxBytes }: BatchLimits, beforeDecoding?: OnRecord): FileRecord<T>[] | undefined | typeof NOT_YET {
    const { cursor } = this
    const first = this.receive(beforeDecoding)
    if (first === undefined || first === NOT_YET) return first
    const records = [first]
    if (max === 1) return records
    let isTaking = false
    try {
      let room = maxBytes - cursor.size
      const measuredEnd = cursor.endWithin?.(max - 1, room)
      const limit = measuredEnd ?? this.next
      while (records.length < max && !this.isClosed && (isTaking = cursor.advance(limit))) {
        if (measuredEnd === undefined && (room -= cursor.size) < 0) break
        records.push(this.#record(beforeDecoding))
        isTaking = false
      }
    } catch {
      // The next call meets the same fault, with no records to give before it.
    }
    if (isTaking) cursor.stepBack()
    return records
  }

  batchFor({ max, maxBytes }: BatchLimits): BatchSize {
    if (this.isClosed || this.signal?.aborted || this.watch.ending(true) !== undefined) return 'enough'
    const waiting = this.watch.hasTurn() ? this.next - this.cursor.position : 0
    if (waiting <= 0) return 'none'
    return waiting >= max || this.cursor.hasBytes(maxBytes) ? 'enough' : 'some'
  }

  set<R>(attempt: Attempt<R>): R | typeof NOT_YET {
    let result: R | typeof NOT_YET | undefined
    try {
      result = this.watch.set(attempt)
      if (result === NOT_YET && this.signal !== undefined && this.#group === undefined) this.#listenToSignal()
      return result
    } catch (error) {
      result = undefined
      throw error
    } finally {
      if (result !== NOT_YET) this.clear()
    }
  }

  #listenToSignal(): void {
    this.#group = groupOf({ signal: this.signal })
    this.#group!.add(this)
  }

  clear(): void {
    if (!this.queue.isEmpty) return
    this.watch.clear()
    this.#group?.delete(this)
    this.#group = undefined
  }

  /** The signal has aborted. */
  cancel(): void {
    this.queue.serve()
  }

  close(): void {
    if (this.isClosed) return
    this.#lastEnd = this.next
    this.isClosed = true
    this.queue.serve()
    // Its reads take nothing now, so they need not hold on to the signal until the event loop has turned.
    this.queue.catchUp()
    this.watch.close()
  }
}
