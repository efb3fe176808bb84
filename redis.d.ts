/** The public API of `ringlet/redis`. The rules at the top of index.d.ts hold here too. */
import type { FileRing, WaitOptions } from './index.js'

export interface ForwardOptions {
  /** A client of ioredis (Redis or Cluster) or a connected one of node-redis. It stays the caller's to close. */
  client: object
  /** The stream's key. How far each ring has got is kept in a hash whose key starts with it; docs/redis.md names that. */
  stream: string
  /** Redis trims the stream to about this many entries. Default: no limit. */
  maxLength?: number | undefined
  /** Hears of each failure, after which `forward` tries again, ever less often. Default: one process warning for each outage. */
  onError?: ((error: Error) => void) | undefined
}

/**
 * Copies the ring's synced records to a Redis Stream, once each and in order, across lost connections and restarts of
 * the writer. What Redis itself loses is sent again if the ring still has it. If Redis holds records that this file never had,
 * as after restoring the file from a copy, that is ERR_RING_CORRUPT with the remedy, and nothing is released.
 * Any number of rings may share a stream. An entry has the fields `source` (the ring's id), `sequence` and
 * `data` (the record's bytes). Under 'reject' it releases what Redis has taken. A ring has one forwarder at a time
 * (ERR_RING_IN_USE), which closes with it, and keeps the process alive only during `flush`.
 */
export function forward<T>(ring: FileRing<T>, options: ForwardOptions): Forwarder

export interface Forwarder extends AsyncDisposable {
  /** Records below this number are in Redis, or were missed. It falls if Redis has lost some. */
  readonly position: number
  /** Records that left the ring before they could be sent. */
  readonly missed: number
  /**
   * Syncs the ring, and resolves once Redis says that `position` has passed every earlier record. It waits out an outage, and
   * rejects on a fault that waiting cannot mend, such as WRONGTYPE, NOPERM or a client that has quit.
   */
  flush(options?: WaitOptions): Promise<void>
  /** Stops, without waiting for Redis; a pending `flush` gives ERR_RING_CLOSED. */
  close(): Promise<void>
}
