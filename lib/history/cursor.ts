// What a reader needs of a history. A ring's file and a MessageRing each provide these two.
import type { Raw } from '../codecs/codecs'
import type { Alarm, WaitQueue } from '../waiting/queue'

/** The most bytes in a chunk of several records. */
export const CHUNK_SIZE = 64 * 1024

/** A place in a history, which steps from record to record. */
export interface Cursor {
  /** The history, as an error's message names it. */
  readonly subject: string
  /** The lowest number that a record of this history can ever have had. */
  readonly lowest: number
  /** The number to read next. */
  readonly position: number
  readonly missed: number
  /** Of those missed, the ones that had not left the ring. */
  readonly damaged: number
  /** The number after the newest record that it could read now. */
  end(): number
  seek(position: number): void
  /** Comes to the next record, whose number is then `position - 1`. False if there is none below `limit` yet. */
  advance(limit: number): boolean
  /** Undoes an `advance` that came to a record, so that the next comes to it again. */
  stepBack(): void
  /** Of the record that it has come to. */
  readonly size: number
  readonly time: number | undefined
  /** That record, to keep. */
  take(asText: boolean): Raw
  /** Its bytes, in memory that no other result shares. */
  copy(): Buffer<ArrayBuffer>
  /**
   * Reads records below `limit` into one chunk, to keep. It stops before a gap, and may stop before any record, so `advance` has
   * the last word on whether there is one.
   */
  gather(limit: number): Buffer
  /** Whether the records that it could read now have at least so many bytes. */
  hasBytes(count: number): boolean
  /** The number after those of the next `most` records that fit in `bytes`. Only a cursor whose `size` is slow has it. */
  endWithin?(most: number, bytes: number): number
}

/** A reader ends at the position `at`. If there is a failure, it then throws that. */
export interface Ending {
  at: number
  failure?: unknown
}

/** Tells a reader when to look again, and when no more will come. */
export interface Watch extends Alarm {
  /** The reader's waits, which the watch serves when it is worth looking again. */
  queue: WaitQueue
  /** False while the reader has to stand by. It throws if the reader can never read again. */
  hasTurn(): boolean
  /** The same for a call that cannot wait, which throws in place of standing by. */
  checkTurn(): void
  /** It is undefined while more may come. A loop that does not follow is told only of an end that every reader meets. */
  ending(isFollowing: boolean): Ending | undefined
  /** Frees all that the reader holds. */
  close(): void
}
