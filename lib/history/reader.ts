// The one reader of a history, in memory or on disk. It checks its caller's arguments, and `Feed` does the work.
import type { Readable } from 'node:stream'
import timers from 'node:timers'
import type { InspectOptions } from 'node:util'
import type { FileRecord, WaitOptions } from '../../index'
import { checkBoolean, checkLimit, checkOptions, checkWhole } from '../common/checks'
import { invalidValue } from '../common/errors'
import { dispose, inspectCustom } from '../common/host'
import { showState, tag } from '../common/inspect'
import type { Group } from '../waiting/aborting'
import { batchOptionsOf, takeWithin } from '../waiting/batches'
import { iterate } from '../waiting/iterator'
import type { Attempt } from '../waiting/queue'
import type { BatchLimits, Feed } from './feed'
import { RecordsStream } from './readable'

/** With these, no backlog can exhaust the heap. */
const MOST_RECORDS = 65_536
const USUAL_MAX_BYTES = 4 * 2 ** 20

export interface BatchOptions extends WaitOptions {
  within?: number | undefined
  maxBytes?: number | undefined
}

export function batchLimitsOf(max: number, maxBytes: number = USUAL_MAX_BYTES): BatchLimits {
  return { max: Math.min(max, MOST_RECORDS), maxBytes: checkLimit('maxBytes', maxBytes, Infinity, 1) }
}

/** Waits for `take`, and with `within` for the batch to fill first. */
export function awaitBatch<T, Batch>(
  feed: Feed<T>,
  { limits, within, group }: { limits: BatchLimits; within: number; group: Group | undefined },
  take: Attempt<Batch>,
): Promise<Batch> {
  if (within === 0) return feed.queue.add(take, group)
  return takeWithin(feed.queue, group, { within, timers, size: () => feed.batchFor(limits), take })
}

/** Where the options `from` and `last` have a reader start. One that can read up to `end` may still start at `next`. */
export function startOf(
  { from, last }: { from?: number | 'next' | undefined; last?: number | undefined },
  { lowest, oldest, end, next }: Record<'lowest' | 'oldest' | 'end' | 'next', number>,
): number {
  if (last !== undefined) {
    if (from !== undefined) throw invalidValue('last', 'left out when from is given', last)
    return Math.max(oldest, end - checkLimit('last', last))
  }
  if (from === 'next') return end
  if (typeof from === 'string') throw invalidValue('from', "a record's number, or 'next'", from)
  return from === undefined ? oldest : checkWhole('from', from, next, lowest)
}

export class Reader<T> {
  readonly #feed: Feed<T>

  static {
    tag(this.prototype, 'Reader')
  }

  constructor(feed: Feed<T>) {
    this.#feed = feed
  }

  get position(): number {
    return this.#feed.cursor.position
  }

  get missed(): number {
    return this.#feed.cursor.missed
  }

  get next(): number {
    return this.#feed.next
  }

  seek(position: number): void {
    const feed = this.#feed
    const { cursor } = feed
    feed.checkUsable()
    feed.watch.checkTurn()
    cursor.seek(checkWhole('position', position, Math.max(cursor.end(), cursor.position), cursor.lowest))
    feed.startsAnywhere = false
    feed.queue.serve()
  }

  [Symbol.iterator](): Iterator<FileRecord<T>> {
    const feed = this.#feed
    feed.checkUsable()
    feed.watch.checkTurn()
    const limit = feed.cursor.end()
    const iterator: IterableIterator<FileRecord<T>> = {
      next: () => {
        feed.checkFree()
        const value = feed.read(limit)
        return { value, done: value === undefined } as IteratorResult<FileRecord<T>>
      },
      [Symbol.iterator]: () => iterator,
    }
    return iterator
  }

  [Symbol.asyncIterator](): AsyncIterator<FileRecord<T>> {
    const feed = this.#feed
    return iterate(feed.queue, () => {
      feed.checkFree()
      return feed.receive()
    })
  }

  receiveMany(max: number, options?: BatchOptions): Promise<FileRecord<T>[] | undefined> {
    const feed = this.#feed
    try {
      const { within, signal, maxBytes } = checkOptions(options, ['within', 'maxBytes', 'signal'])
      const waiting = batchOptionsOf(max, { within, signal })
      const limits = batchLimitsOf(max, maxBytes)
      feed.checkFree()
      return awaitBatch(feed, { ...waiting, limits }, () => feed.receiveMany(limits))
    } catch (error) {
      return Promise.reject(error)
    }
  }

  readable(options?: { follow?: boolean | undefined }): Readable {
    const { follow = true } = checkOptions(options, ['follow'])
    return new RecordsStream(this.#feed, checkBoolean('follow', follow))
  }

  close(): void {
    this.#feed.close()
  }

  [dispose](): void {
    this.close()
  }

  [inspectCustom](depth: number | null, options: InspectOptions): string {
    const { position, next, missed } = this
    return showState(this, options, depth, () => ({ position, next, missed }))
  }
}
