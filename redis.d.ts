/** The public API of `ringlet/redis`. The rules at the top of index.d.ts hold here too. */
import type { FileRing, WaitOptions } from './index.js'

/** The options of `forward`. */
export interface ForwardOptions {
  /**
   * A client of ioredis, or a connected one of node-redis, for one server, Sentinel or a cluster. It stays the caller's to
   * close. With node-redis 4 in `legacyMode`, pass `client.v4`.
   */
  client: object
  /** The stream's key. How far each ring has got is kept in a hash whose key starts with it; docs/internals/forwarding.md names that. */
  stream: string
  /** Makes Redis trim the stream to about this many entries, read or not. By default it is never trimmed. */
  maxLength?: number | undefined
  /**
   * Whether a ring under 'reject' releases the records that Redis has taken, to make room. The default is true. With false,
   * calling `release` is left to you, for instance once a consumer has confirmed them. On a shared ring, that takes false
   * for every forwarder to the stream. Under any other overflow a forwarder releases nothing.
   */
  release?: boolean | undefined
  /**
   * Commits what Redis has taken as this consumer of the ring, in place of releasing it, so that the ring's other consumers
   * can still read it. On a ring that rejects and has consumers, leaving out both this and `release: false` is a TypeError.
   * An unknown name is ERR_RING_NOT_FOUND. Give each stream a consumer of its own, which nothing else reads.
   */
  consumer?: string | undefined
  /**
   * Hears of each failure, after which `forward` tries again, ever less often, and of records that Redis has lost for good.
   * It also hears ERR_RING_MISSED, once for each run of records that left the ring before they were sent, which rejects no
   * `flush`. Without it, each new cause gives one process warning, until forwarding has worked again.
   */
  onError?: ((error: Error) => void) | undefined
}

/**
 * Copies the ring's synced records to a Redis Stream, once each and in order, across lost connections and restarts of
 * the writer. An entry has the fields `source`, which is the ring's id, `sequence`, and `data`, which is the record's
 * bytes. If the ring has times, the field `time` follows, as `Date.now()` counts. Any number of rings may share a
 * stream. Under 'reject' it releases what Redis has taken.
 *
 * From this call until the forwarder closes, no writer takes the room of a record that it has yet to send, unless the ring's
 * overflow is 'overwrite'. It holds the records from the last position that the file has for its stream, or else from the
 * oldest. Nothing is held while no forwarder is open, so call this before the first push.
 *
 * An open ring has one forwarder at a time, and a second gives ERR_RING_IN_USE. It closes with the ring, and keeps the
 * process alive only during `flush`. If Redis holds records that this file never had, as after restoring the file from
 * a copy, it reports ERR_RING_CORRUPT with the remedy, and releases nothing.
 *
 * Each writer of a shared ring may have a forwarder. Each record still arrives once: one of them does the sending, and another
 * takes over within 2 seconds of its end. `flush` works on any of them. Forwarders that name different streams each send to
 * their own. Under 'reject' only one stream may release, and `forward` gives ERR_RING_IN_USE for a second, or for a
 * 65th stream of any kind.
 *
 * Redis may lose entries that it had taken:
 * - When it falls back to an earlier state, as after a failover, they are sent again, even if they were released, for as
 *   long as the open file still has their bytes.
 * - When the stream or the ring's mark is gone, which may be deliberate, only the records that were not released are.
 * - What is not sent again is counted in `missed`, and reported as ERR_RING_PEER_LOST with the records' numbers.
 * - A forwarder that has long had nothing to send takes up to a minute to notice, unless `flush` is called.
 *
 * An exchange that has no answer for 10 seconds is reported as ERR_RING_TIMEOUT, and the forwarder goes on trying. Neither
 * of these two reports rejects a `flush`.
 *
 * @example
 * ```js
 * import { Redis } from 'ioredis'
 * import { FileRing } from 'ringlet'
 * import { forward } from 'ringlet/redis'
 *
 * const client = new Redis(process.env.REDIS_URL)
 * const ring = FileRing.open('orders.ring', { capacity: 2 ** 20 })
 * const forwarder = forward(ring, { client, stream: 'orders' })
 * ring.push('order 1')
 * await forwarder.flush()
 * await client.xlen('orders') // => 1
 * ring.close()
 * await client.quit()
 * ```
 */
export function forward<T>(ring: FileRing<T>, options: ForwardOptions): Forwarder

/** Copies a ring's records to a Redis Stream until it is closed, or the ring is. */
export interface Forwarder extends AsyncDisposable {
  /** Records below this number are in Redis, or were missed. It falls if Redis has lost some. */
  readonly position: number
  /**
   * Records that left the ring before they could be sent, or that Redis lost and the ring could not send again. A forwarder
   * that stands by for another writer's brings this up to date only at a `flush`.
   */
  readonly missed: number
  /**
   * Syncs the ring, and resolves once Redis says that `position` has passed every earlier record. It waits out an outage, and
   * rejects on a fault that waiting cannot mend, such as WRONGTYPE, NOPERM, a command that the server lacks, a hosted server's
   * quota, a client that has quit (ERR_RING_CLOSED), or a record that is longer than Redis accepts (ERR_RING_FULL).
   */
  flush(options?: WaitOptions): Promise<void>
  /** Stops forwarding, without waiting for Redis. A pending `flush` gives ERR_RING_CLOSED. The client stays open. */
  close(): Promise<void>
}
