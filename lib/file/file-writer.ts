// The writer of a file, in bytes: its life, its syncs and its failure. src/file/ does the rest.
import { Buffer } from 'node:buffer'
import { pack } from '../codecs/batch'
import { WIDEST, type Content } from '../codecs/contents'
import { outOfRange, ringError, warn, type RingError } from '../common/errors'
import {
  addon,
  type ConsumerState,
  type Failure,
  type FileCalls,
  type NativeCursor,
  type FileOverflow,
  type FileSettings,
  type FileState,
  type NativeFileWriter,
  type NativeLeadership,
} from '../native/addon'
import type { Group } from '../waiting/aborting'
import { atExit, notAtExit } from '../waiting/exit'
import { watchSignalListeners } from './bus-errors'
import { listConsumers, removeConsumer } from './consumers'
import { Sends } from './sends'
import { Syncs } from './syncs'

const COUNTS = { first: 'First', next: 'Next', synced: 'Synced', used: 'Used', dropped: 'Dropped' } as const

type CountName = keyof typeof COUNTS

let core: FileCalls

/** Holds the open writers, which the garbage collector would otherwise close. */
const open = new Set<FileWriter>()

export class FileWriter {
  /** As it was at the opening. For the present `first`, `next`, `synced` and `used`, call `count`. */
  readonly state: FileState
  /** These run before the last sync, at `close` and at the exit, and may still push. */
  readonly lastPushes = new Set<() => void>()
  /** These run as the writer closes, once it takes no more calls. */
  readonly closeListeners = new Set<() => void>()
  readonly #native: NativeFileWriter
  readonly #id: number
  readonly #stopWatching: () => void
  readonly #syncsAtExit: boolean
  #sends: Sends | undefined = undefined
  #leftOut = 0
  #hasWarnedOfName = false
  #hasWarnedOfRefusal = false
  /** The counts as they were when it closed. It is undefined while it is open. */
  #lastCounts: Map<CountName, number> | undefined = undefined
  /** The failure that has been thrown at the user, so that `close` does not throw it again. */
  #reported: Error | undefined = undefined
  readonly #syncs = new Syncs(() => (this.isClosed ? null : this.#native.sync()))

  readonly #onExit = (): void => {
    try {
      this.#runLastPushes()
      if (this.#syncsAtExit) this.#native.syncSync()
    } catch {
      // No one is left to tell, and the system still has the records.
    }
  }

  constructor(
    readonly path: string,
    settings: FileSettings,
  ) {
    this.#native = new (addon().NativeFileWriter)(path, settings)
    core ??= addon().fileCalls()
    const { id, warning, state } = this.#native.opening()
    this.#id = id
    this.state = state
    if (warning !== undefined) warn(warning)
    this.#stopWatching = watchSignalListeners()
    open.add(this)
    this.#syncsAtExit = settings.syncAfter !== Infinity
    atExit(this.#onExit)
  }

  #runLastPushes(): void {
    for (const push of this.lastPushes) push()
  }

  /** No push may pass a send that is waiting. */
  #isBehindSend(): boolean {
    if (this.#sends === undefined || this.#sends.queue.isEmpty) return false
    this.check()
    return true
  }

  get longestPart(): number {
    return this.state.longestRecord
  }

  get isClosed(): boolean {
    return this.#lastCounts !== undefined
  }

  #checkOpen(): void {
    if (this.isClosed) throw ringError('ERR_RING_CLOSED', `the ring at ${this.path} is closed`)
  }

  /** Notes a failure that is about to be thrown at the user. */
  #report(error: unknown): unknown {
    if ((error as RingError).code === 'ERR_RING_IO') this.#reported = error as RingError
    return error
  }

  #use<T>(call: () => T): T {
    this.#checkOpen()
    try {
      return call()
    } catch (error) {
      throw this.#report(error)
    }
  }

  /** Throws if it has closed or failed. */
  check(): void {
    this.#use(() => this.#native.check())
  }

  count(name: CountName): number {
    return this.#lastCounts?.get(name) ?? this.#native.count(addon().Count[COUNTS[name]])
  }

  get dropped(): number {
    return this.count('dropped') + this.#leftOut
  }

  /** For records that were never stored, and whose caller cannot be told. */
  countAsDropped(count: number): void {
    this.#leftOut += count
  }

  /** It is null until one has been named. */
  overflow(): FileOverflow | null {
    return this.#use(() => this.#native.overflow())
  }

  readonly #warnIfNameless = (): void => {
    if (this.#hasWarnedOfName || this.isClosed || !this.#native.hasLostItsName()) return
    this.#hasWarnedOfName = true
    warn(
      `the ring at ${this.path} has been removed, renamed or replaced. Records still go to the file that was opened, ` +
        'and if it has no name they are lost when it is closed. Close the ring and open it again',
    )
  }

  checkLength(name: string, content: Content): void {
    const most = this.state.longestRecord
    if (content.length * WIDEST <= most) return
    const length = Buffer.byteLength(content)
    if (length > most) throw outOfRange(`the size of ${name}`, `at most maxRecordSize, ${most} bytes`, length)
  }

  /** Warns once if no overflow has been named, since such a caller may not look at what `push` returns. */
  #refuse(): false {
    if (this.#native.hurryAfterRefusal() && !this.#hasWarnedOfRefusal) {
      this.#hasWarnedOfRefusal = true
      warn(this.#native.warningOfRefusal())
    }
    return false
  }

  /** Returns whether there was room. The caller has checked the record's length. */
  push(content: Content): boolean {
    this.#checkOpen()
    if (this.#isBehindSend()) return this.#refuse()
    // Not through `#use`, whose closure would be garbage from every push.
    try {
      if (typeof content === 'string') return core.pushText(this.#id, content, this.#warnIfNameless) || this.#refuse()
      return core.pushBytes(this.#id, content, this.#warnIfNameless) || this.#refuse()
    } catch (error) {
      throw this.#report(error)
    }
  }

  /** Their lengths have been checked. No other writer's record comes between them. Returns how many had room. */
  pushAll(contents: Content[], allOrNone = false): number {
    const count = this.pushLeading(contents, allOrNone)
    if (count < contents.length) this.#refuse()
    return count
  }

  /** As `pushAll`, for a caller who waits for room for the rest. */
  pushLeading(contents: Content[], allOrNone = false): number {
    if (this.#isBehindSend()) return 0
    const count = this.#use(() => this.#native.pushAll(...pack(contents), allOrNone))
    this.#warnIfNameless()
    return count
  }

  trySend(content: Content): number | null {
    this.#checkOpen()
    try {
      if (typeof content === 'string') return core.sendText(this.#id, content, this.#warnIfNameless)
      return core.sendBytes(this.#id, content, this.#warnIfNameless)
    } catch (error) {
      throw this.#report(error)
    }
  }

  stopWaiting(): void {
    this.#native.stopWaiting()
  }

  /** The caller has checked the record's length. */
  send(content: Content, group: Group | undefined): Promise<number> {
    return (this.#sends ??= new Sends(this)).add(content, group)
  }

  release(below: number): void {
    this.#use(() => this.#native.release(below))
    this.lookForRoom()
  }

  /** As `release`, but it stops at the first record that a consumer or a forwarder is waiting for. */
  releaseTaken(below: number): void {
    this.#use(() => this.#native.releaseTaken(below))
    this.lookForRoom()
  }

  /** For when this thread may have made room, so that a send need not wait for its next look. */
  lookForRoom(): void {
    this.#sends?.queue.serve()
  }

  syncedRecords(): NativeCursor {
    return this.#use(() => this.#native.syncedRecords())
  }

  #withCursor<T>(use: (cursor: NativeCursor) => T): T {
    const cursor = this.syncedRecords()
    try {
      return use(cursor)
    } finally {
      cursor.close()
    }
  }

  consumers(): ConsumerState[] {
    return this.#withCursor(listConsumers)
  }

  removeConsumer(name: string): boolean {
    const wasThere = this.#withCursor((cursor) => removeConsumer(cursor, name))
    this.lookForRoom()
    return wasThere
  }

  /** Opens a forwarder's hold on the records, and gives it its part among those of the other writers. */
  leadership(stream: string, releases: boolean): NativeLeadership {
    return this.#use(() => this.#native.leadership(stream, releases))
  }

  /** For a sync that the user has not asked for, so `close` still throws if this one fails. */
  startSync(): Promise<Failure | null> {
    return this.#syncs.request()
  }

  async sync(): Promise<void> {
    this.check()
    const problem = await this.startSync()
    if (problem?.code === 'ERR_RING_TIMEOUT') throw ringError(problem.code, problem.message)
    if (problem !== null) this.#reported = ringError('ERR_RING_IO', problem.message)
    // `#reported` is also set if `close` has made this sync in the meantime, and failed.
    if (this.#reported !== undefined) throw this.#reported
    this.#warnIfNameless()
  }

  syncSync(): void {
    this.#use(() => this.#native.syncSync())
    this.#warnIfNameless()
  }

  /** It throws only for a failure that the user has not been told of yet. */
  close(): void {
    if (this.isClosed) return
    try {
      const isToldOfFailure = this.#reported !== undefined
      this.#runLastPushes()
      if (!isToldOfFailure) this.syncSync()
    } catch (error) {
      // A pending `sync` relies on the `syncSync` above, and must fail with it.
      throw (this.#reported = error as Error)
    } finally {
      this.#lastCounts = new Map((Object.keys(COUNTS) as CountName[]).map((name) => [name, this.count(name)]))
      for (const listener of this.closeListeners) listener()
      this.#native.close()
      this.#stopWatching()
      open.delete(this)
      notAtExit(this.#onExit)
      this.#sends?.queue.serve()
    }
  }
}
