// The loop of `consume` and `consumeMany`: it reads jobs while `Schedule` has room for them, and commits what is done.
import { setMaxListeners } from 'node:events'
import type { FileRecord } from '../../index'
import { ringError, type RingError } from '../common/errors'
import type { Feed } from '../history/feed'
import { awaitBatch } from '../history/reader'
import { groupOf, reasonOf, type Group, type Member } from '../waiting/aborting'
import { afterNextTurn, clock, TURN_MS } from '../waiting/pacing'
import { NOT_YET } from '../waiting/queue'
import { Attempts, type Jobs, type Handler, type Loop, type Stored } from './attempts'
import type { Plan } from './options'
import { Schedule, type Task } from './schedule'

const ANY_RECORD = { max: 1, maxBytes: Infinity }

/** Where the loop's commits go. */
export interface Committer {
  readonly name: string
  readonly isStandby: boolean
  /** Once it has returned, the commit survives a kill. It resolves when that is on the disk. */
  commit(position: number): Promise<void>
}

export class Consumption<T> implements Loop, Member {
  readonly schedule: Schedule
  readonly #stop = new AbortController()
  readonly signal: AbortSignal = this.#stop.signal
  readonly #attempts: Attempts<T>
  /** Those of the caller's signals. */
  readonly #groups: Group[] = []
  #settle: { resolve(): void; reject(error: unknown): void } | undefined = undefined
  /** The first thing that has gone wrong. */
  #failure: { error: unknown } | undefined = undefined
  #isFilling = false
  #isWaiting = false
  #isFinishing = false
  /** Whether a batch may be taken now. With `within`, each has to be waited for. */
  #isBatchDue: boolean
  /** When the loop asked for the turn of the event loop at which it commits. */
  #turnAskedAt: number | undefined = undefined
  #committed: number
  #lastCommit: Promise<void> = Promise.resolve()

  constructor(
    private readonly feed: Feed<T>,
    private readonly committer: Committer,
    handler: Handler<FileRecord<T>[]>,
    private readonly plan: Plan,
  ) {
    this.schedule = new Schedule(plan.concurrency, plan.attempts)
    this.#attempts = new Attempts(handler, plan, this)
    this.#isBatchDue = plan.within === 0
    this.#committed = feed.cursor.position
    setMaxListeners(0, this.signal)
  }

  get subject(): string {
    return `the consumer ${this.committer.name} of ${this.feed.cursor.subject}`
  }

  run(): Promise<void> {
    this.feed.handTo('consume')
    return new Promise((resolve, reject) => {
      this.#settle = { resolve, reject }
      for (const signal of new Set([this.plan.signal, this.feed.signal])) {
        if (signal?.aborted) this.cancel()
        else if (signal !== undefined) this.#groups.push(groupOf({ signal })!)
      }
      for (const group of this.#groups) group.add(this)
      // No handler runs before the caller has the promise.
      queueMicrotask(() => this.#fill())
    })
  }

  check(): void {
    this.feed.watch.checkTurn()
  }

  /** One of the caller's signals has aborted. */
  cancel(): void {
    this.#windDown(reasonOf(this.plan.signal?.aborted ? this.plan.signal : this.feed.signal!))
  }

  fail(error: unknown): void {
    this.#failure ??= { error }
    this.#windDown(undefined)
  }

  /** The reader is about to close, so nothing more is committed or waited for. */
  onClose(): void {
    if (this.#settle === undefined) return
    this.#isFinishing = true
    this.fail(
      ringError('ERR_RING_CLOSED', `the reader of ${this.subject} was closed. To stop cleanly, abort the signal`),
    )
    this.#end()
  }

  #windDown(reason: unknown): void {
    this.schedule.isStopping = true
    this.#stop.abort(reason)
    // Later, since a read that is under way may have moved the cursor past a job that has no task yet.
    queueMicrotask(() => this.#fill())
  }

  #fill(): void {
    if (this.#isFilling) return
    this.#isFilling = true
    try {
      while (this.schedule.mayStart && !this.#isWaiting && !this.#isTurnOverdue()) this.#startNext()
    } catch (error) {
      this.fail(error)
    }
    this.#isFilling = false
    if (this.schedule.isOver && !this.#isFinishing) void this.#finish()
  }

  #isTurnOverdue(): boolean {
    return this.#turnAskedAt !== undefined && clock() - this.#turnAskedAt > TURN_MS
  }

  #startNext(): void {
    const { feed, plan, schedule } = this
    const stored: Stored[] = []
    const keep = (sequence: number): unknown => stored.push({ sequence, bytes: feed.cursor.copy() })
    let records: FileRecord<T>[] | undefined | typeof NOT_YET = NOT_YET
    try {
      if (this.#isBatchDue) records = feed.receiveMany(plan.limits, plan.onGiveUp && keep)
    } catch (error) {
      const { code, sequence } = error as RingError & { sequence: number }
      if (code !== 'ERR_RING_ENCODING') throw error
      const task = schedule.start(sequence)
      return this.#track(task, this.#attempts.giveUp(task, stored, error))
    } finally {
      this.#isBatchDue = plan.within === 0
    }
    if (records === undefined) return
    if (records === NOT_YET) return this.#wait()
    // The batch may have ended before a job that was copied, and that did not decode.
    if (stored.length > records.length) stored.pop()
    const task = schedule.start(records[0].sequence)
    const batch: Jobs<T> = { records, stored }
    this.#track(task, !schedule.isStopping && this.#attempts.make(task, batch))
  }

  #track(task: Task, isDone: boolean | Promise<boolean>): void {
    if (typeof isDone !== 'boolean') return void isDone.then((outcome) => this.#track(task, outcome))
    this.schedule.end(task, isDone)
    this.#commitSoon()
    this.#fill()
  }

  /** The wait takes nothing, so a stop finds every job either unread or in a task. */
  #wait(): void {
    const { feed, plan, signal } = this
    const { limits, within } = plan
    // It may have passed over records that are gone.
    this.#commitSoon()
    const hasAny = (): undefined | typeof NOT_YET => (feed.batchFor(ANY_RECORD) === 'none' ? NOT_YET : undefined)
    const ready = awaitBatch(feed, { limits, within, group: groupOf({ signal }) }, hasAny)
    this.#isWaiting = true
    const onReady = (): void => {
      this.#isWaiting = false
      this.#isBatchDue = true
      this.#fill()
    }
    ready.then(onReady, (error: unknown) => signal.aborted || this.fail(error))
  }

  #commitSoon(): void {
    if (this.#turnAskedAt !== undefined) return
    this.#turnAskedAt = clock()
    afterNextTurn(() => {
      this.#turnAskedAt = undefined
      if (!this.#isFinishing) this.#commit()
      this.#fill()
    })
  }

  #commit(): void {
    const position = this.schedule.firstUndone(this.feed.cursor.position)
    if (position === this.#committed || this.committer.isStandby) return
    this.#committed = position
    const commit = async (): Promise<void> => {
      this.check()
      await this.committer.commit(position)
    }
    this.#lastCommit = commit().catch((error: unknown) => this.fail(error))
  }

  async #finish(): Promise<void> {
    this.#isFinishing = true
    this.#commit()
    await this.#lastCommit
    this.#end()
  }

  #end(): void {
    const { feed } = this
    const settle = this.#settle
    if (settle === undefined) return
    this.#settle = undefined
    for (const group of this.#groups) group.delete(this)
    feed.owner = undefined
    try {
      feed.cursor.seek(this.schedule.firstUndone(feed.cursor.position))
    } catch (error) {
      // A reader that cannot go back would pass over those jobs.
      this.#failure ??= { error }
      feed.close()
    }
    if (this.#failure === undefined) settle.resolve()
    else settle.reject(this.#failure.error)
  }
}
