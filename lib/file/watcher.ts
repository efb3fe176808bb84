// How a reader waits for the writer: by its doorbell if the writer can reach that, and otherwise by looking now and then.
import { clearTimeout, setTimeout } from 'node:timers'
import { ringError } from '../common/errors'
import type { Ending, Watch } from '../history/cursor'
import type { Waker } from '../native/addon'
import { LONGEST_TIMER_MS } from '../waiting/batches'
import { Sleeper } from '../waiting/doorbell'
import { NOT_YET, type Attempt, type WaitQueue } from '../waiting/queue'
import { Spinner } from '../waiting/spinning'
import type { Consumer } from './consumers'
import type { FileCursor } from './cursor'
import { ringGone } from './paths'

const LONGEST_PAUSE_MS = 50

export class Watcher extends Sleeper implements Watch {
  queue!: WaitQueue
  /** Why no more records will come. */
  #failure: Ending | undefined = undefined
  /** The ring's `next` as it was once `until` had passed. A reader of synced records may have yet to get there. */
  #endOfPeriod: Ending | undefined = undefined
  #untilTimer: NodeJS.Timeout | undefined = undefined
  readonly #spinner = new Spinner()
  #waker: Waker | undefined = undefined
  #timer: NodeJS.Timeout | undefined = undefined
  #pause = 0
  /** A record came with no wake-up, as from a writer in another container. */
  #isDeaf = false

  constructor(
    private readonly cursor: FileCursor,
    private readonly until: number,
    private readonly consumer: Consumer | undefined,
  ) {
    super()
  }

  /** If the consumer's last reader has gone, this one goes on from what that had committed. */
  hasTurn(): boolean {
    const { consumer, cursor } = this
    // Asking whether the consumer is still there takes system calls, so once for each batch of the cursor's will do.
    if (consumer === undefined || (!consumer.isStandby && cursor.hasRecordsAtHand)) return true
    return this.#takeTurn(consumer)
  }

  #takeTurn(consumer: Consumer): boolean {
    const wasStandby = consumer.isStandby
    if (!consumer.take()) return false
    try {
      if (wasStandby) this.cursor.seek(consumer.committed)
    } catch (error) {
      consumer.leave()
      throw error
    }
    return true
  }

  checkTurn(): void {
    const { consumer } = this
    if (consumer === undefined) return
    if (this.#takeTurn(consumer)) return consumer.flushWithoutWriter()
    const problem = `the consumer ${consumer.name} of ${this.cursor.subject} has another reader`
    throw ringError('ERR_RING_IN_USE', `${problem}. Close that, or stand by for it with for await or receiveMany`)
  }

  ending(isFollowing: boolean): Ending | undefined {
    if (!isFollowing) return undefined
    if (this.until !== Infinity) this.#lookAtClock()
    const isPeriodRead = this.#endOfPeriod !== undefined && this.cursor.position >= this.#endOfPeriod.at
    return isPeriodRead ? this.#endOfPeriod : (this.#failure ?? this.#endOfPeriod)
  }

  /** If `until` has yet to pass, the reader will be woken when it does. */
  #lookAtClock(): void {
    const left = this.until - Date.now()
    if (left <= 0) this.#endOfPeriod ??= { at: this.cursor.native.state().next }
    else this.#untilTimer ??= setTimeout(() => this.#onUntil(), Math.min(left, LONGEST_TIMER_MS)).unref()
  }

  #onUntil(): void {
    this.#untilTimer = undefined
    this.wake()
  }

  set<T>(attempt: Attempt<T>): T | typeof NOT_YET {
    let result = this.#spinner.spin(attempt)
    if (result === NOT_YET) {
      this.#listen()
      result = attempt()
    }
    if (result !== NOT_YET) this.#pause = 0
    return result
  }

  #listen(): void {
    this.sleep()
    // New records mean nothing to a standby, and each tick has it look for its turn.
    if (this.consumer?.isStandby) return
    const willWake = this.#waker !== undefined && this.cursor.native.listen(this.#waker!)
    if (this.#timer !== undefined || (willWake && !this.#isDeaf)) return
    this.#pause = Math.min(1.25 * this.#pause + 1, LONGEST_PAUSE_MS)
    this.#timer = setTimeout(() => {
      this.#timer = undefined
      this.wake()
    }, this.#pause)
  }

  clear(): void {
    this.#pause = 0
    this.stopSleeping()
    clearTimeout(this.#timer)
    this.#timer = undefined
  }

  wake(): void {
    this.queue.serve()
  }

  /** It is always woken, since the writer takes its address out of the file at each wake-up, for whichever reader. */
  isOverdue(isTick: boolean): boolean {
    const { native, position, subject } = this.cursor
    try {
      if (!isTick) this.#isDeaf = false
      else if (native.isGone()) throw ringGone(subject)
      else this.#isDeaf ||= !this.consumer?.isStandby && native.end() > position
      if (isTick) this.consumer?.flushWithoutWriter()
    } catch (failure) {
      this.#failure = { at: -Infinity, failure }
    }
    return true
  }

  protected announce(waker: Waker): void {
    this.#waker = waker
  }

  close(): void {
    clearTimeout(this.#untilTimer)
    this.clear()
    this.retire()
    this.consumer?.close()
    this.cursor.close()
  }
}
