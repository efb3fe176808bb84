// Copies a ring's synced records to a stream, a batch at a time, and keeps its place in step with the mark in Redis.
import { ringError } from '../common/errors'
import type { Appender } from '../file/appender'
import { Cursor } from '../file/cursor'
import { newBuffer } from '../native/buffers'
import type { Stream } from './stream'

/** Redis serves no one else during a script, so these keep it to a few milliseconds. */
const MOST_RECORDS = 1000
const MOST_BYTES = 256 * 1024

/** A record's number as a double, and its length. */
const ENTRY_HEADER = 12

/** The number after the last record that was sent, that record's checksum, and how many have been sent. */
const MARK = /^(\d+) (\d+) (\d+)$/

export class Copier {
  position = 0
  readonly #appender: Appender
  readonly #stream: Stream
  readonly #cursor: Cursor
  /** Undefined until Redis has given one that fits the file. */
  #mark: string | undefined = undefined
  /** One that was found not to fit. It could come to seem right as the ring moves on. */
  #foreignMark: string | undefined = undefined
  #sent = 0
  #missedByOthers = Infinity
  #closed = false

  constructor(appender: Appender, stream: Stream) {
    this.#appender = appender
    this.#stream = stream
    this.#cursor = new Cursor(appender.syncedRecords())
  }

  get missed(): number {
    return Math.max(this.position - this.#sent - this.#missedByOthers, 0)
  }

  get isBehind(): boolean {
    return this.position < this.#appender.count('synced')
  }

  /** One exchange with Redis. After a failure the same records go again, and the mark sorts it out. */
  async step(): Promise<void> {
    const [batch, count, after] = this.#gather()
    const mark = await this.#stream.add(this.#mark ?? '', after, batch)
    if (this.#closed) return
    if (this.#mark !== undefined && mark === after) {
      this.#mark = mark
      this.#sent += count
      this.position = this.#cursor.position
    } else {
      this.#adopt(mark)
    }
    if (this.#appender.rejects && this.position > this.#appender.count('first')) this.#appender.release(this.position)
  }

  /** The next records, how many they are, and the mark after them. */
  #gather(): [batch: Buffer, count: number, mark: string] {
    const cursor = this.#cursor
    let [batch, size, count, next, checksum] = [newBuffer(0), 0, 0, 0, 0]
    if (cursor.position !== this.position) cursor.seek(this.position)
    const limit = this.#mark === undefined ? 0 : Infinity
    for (; count < MOST_RECORDS && size < MOST_BYTES && cursor.advance(limit); count++) {
      const { bytes, start, end } = cursor
      const needed = size + ENTRY_HEADER + end - start
      if (needed > batch.length) {
        const smaller = batch
        smaller.copy((batch = newBuffer(Math.max(needed, 4 * size))), 0, 0, size)
      }
      batch.writeUInt32LE(end - start, batch.writeDoubleLE(cursor.position - 1, size))
      size += ENTRY_HEADER + bytes.copy(batch, size + ENTRY_HEADER, start, end)
      next = cursor.position
      checksum = cursor.checksum
    }
    const mark = count === 0 ? (this.#mark ?? '') : `${next} ${checksum} ${this.#sent + count}`
    return [batch.subarray(0, size), count, mark]
  }

  #adopt(mark: string): void {
    const [next, checksum, sent] = (MARK.exec(mark || '0 0 0')?.slice(1) ?? []).map(Number)
    this.#mark = undefined
    if (mark === this.#foreignMark || !this.#fits(next, checksum)) {
      this.#foreignMark = mark
      throw this.#mismatch()
    }
    this.#mark = mark
    this.#sent = sent
    this.position = next
    this.#missedByOthers = Math.min(this.#missedByOthers, next - sent)
  }

  /** If the record has left the ring, so have all before it, and the mark makes it skip none. */
  #fits(next: number, checksum: number): boolean {
    if (!(next <= this.#appender.count('synced'))) return false
    this.#cursor.seek(Math.max(next - 1, 0))
    return !this.#cursor.advance(next) || this.#cursor.checksum === checksum
  }

  #mismatch(): Error {
    const { name, marksName, source } = this.#stream
    return ringError(
      'ERR_RING_CORRUPT',
      `the stream ${name} has records from ${source} that ${this.#appender.path} never had, as if the file had been ` +
        `restored from a copy. To send all that the file holds, which may repeat some, run: HDEL ${marksName} ${source}`,
    )
  }

  close(): void {
    this.#closed = true
    this.#cursor.native.close()
  }
}
