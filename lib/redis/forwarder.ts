// When to talk to Redis: at once while there is work, now and then when there is none, and ever less often in an outage.
import { clearTimeout, setTimeout } from 'node:timers'
import type { InspectOptions } from 'node:util'
import type { WaitOptions } from '../../index'
import { ringError, warn } from '../common/errors'
import { asyncDispose, inspectCustom } from '../common/host'
import { showState, tag } from '../common/inspect'
import { groupOf } from '../waiting/aborting'
import type { Copier } from './copier'
import type { Decision } from './decide'
import {
  causeOf,
  clientHasQuit,
  explained,
  isRefusal,
  leftUnsent,
  lostAgainAndAgain,
  lostForGood,
  withinTime,
} from './failures'
import { Flushes } from './flushes'
import { LOOK_MS, Pace } from './pace'

/** An idle forwarder waits for records, and one that backs off waits whether there are any or not. A flush ends both waits. */
type State = { is: 'sending' | 'standby' | 'closed' } | { is: 'idle' | 'backing off'; ms: number }

export class Forwarder {
  #state: State = { is: 'sending' }
  readonly #copier: Copier
  readonly #name: string
  readonly #onError: ((error: Error) => void) | undefined
  readonly #pace = new Pace()
  /** The causes that have been warned of since forwarding last worked. */
  readonly #warned = new Set<string>()
  readonly #flushes: Flushes
  #endPause = (): void => {}
  readonly #onRingClosed = (): void => void this.close()

  static {
    tag(this.prototype, 'Forwarder')
  }

  constructor(copier: Copier, onError: ((error: Error) => void) | undefined) {
    this.#copier = copier
    this.#name = copier.stream.name
    this.#onError = onError
    this.#flushes = new Flushes(this.#obstacle, () => this.#endPause())
    copier.writer.closeListeners.add(this.#onRingClosed)
    void this.#run()
  }

  get position(): number {
    return Math.max(this.#copier.progress.position, this.#copier.leadership.position)
  }

  get missed(): number {
    const { position, sent, missedByOthers } = this.#copier.progress
    return Math.max(position - sent - missedByOthers, 0)
  }

  get #isClosed(): boolean {
    return this.#state.is === 'closed'
  }

  get #isBehind(): boolean {
    return this.#copier.progress.position < this.#copier.writer.count('synced')
  }

  async #run(): Promise<void> {
    while (!this.#isClosed) {
      const next = await this.#step(this.#state)
      if (!this.#isClosed) this.#state = next ?? { is: this.#shouldSend() ? 'sending' : 'standby' }
    }
  }

  /** Returns the next state, or undefined once a wait is over. */
  async #step(state: State): Promise<State | undefined | void> {
    switch (state.is) {
      case 'sending':
        return this.#exchange()
      case 'backing off':
        return this.#pause(state.ms)
      case 'standby':
        this.#pace.standBy()
        return this.#pause(LOOK_MS)
      case 'idle':
        if (state.ms <= 0 || this.#isBehind || this.#flushes.wantExchange) return undefined
        await this.#pause(LOOK_MS)
        if (this.#isClosed || this.#copier.owesCommit() || !this.#copier.releaseWhatWasHeld()) return undefined
        this.#copier.leadership.syncForThoseWhoLeft().catch(this.#reportFailure)
        return { is: 'idle', ms: state.ms - LOOK_MS }
    }
  }

  /** A flush goes by this forwarder's own client, so it does not stand by while one waits. */
  #shouldSend(): boolean {
    if (this.#flushes.wantExchange || !this.#flushes.queue.isEmpty) return true
    const copier = this.#copier
    return copier.leadership.shouldSend() || copier.owesCommit() || copier.decide({ is: 'look' }).owesRelease
  }

  async #exchange(): Promise<State | undefined> {
    this.#flushes.begin()
    try {
      const decision = await withinTime(this.#name, (isLate) => this.#copier.exchange(() => this.#isClosed || isLate()))
      return decision === undefined || this.#isClosed ? undefined : this.#afterAnswer(decision)
    } catch (thrown) {
      if (this.#isClosed) return undefined
      const error = explained(thrown, this.#copier.stream.client.hasQuit())
      this.#copier.stepDown()
      this.#reportFailure(error)
      this.#flushes.end({ refusal: isRefusal(error) ? error : undefined })
      return { is: 'backing off', ms: this.#pace.afterFailure() }
    }
  }

  #afterAnswer({ progress, hasFallenBack, lost, missed }: Decision): State {
    const holdMs = hasFallenBack ? this.#pace.afterLoss() : 0
    const idleMs = this.#pace.afterAnswer(progress.position)
    if (!this.#isBehind) {
      this.#warned.clear()
      this.#pace.caughtUp()
    }
    if (lost.length > 0) this.#report(lostForGood(this.#name, this.#copier.writer.path, lost), 'lost for good')
    for (const run of missed) this.#report(leftUnsent(this.#name, this.#copier.writer.path, run), 'missed')
    if (holdMs > 0) this.#report(lostAgainAndAgain(this.#name, holdMs), 'lost again and again')
    this.#flushes.end({ position: progress.position })
    return holdMs > 0 ? { is: 'backing off', ms: holdMs } : { is: 'idle', ms: idleMs }
  }

  readonly #reportFailure = (error: Error): void => {
    const warning = `cannot forward to ${this.#name}, and will keep trying: ${error.message || error}`
    if (!this.#isClosed) this.#report(error, causeOf(error), warning)
  }

  #report(error: Error, cause: string, warning = error.message): void {
    // The handler runs apart, so that if it throws, that is an uncaught exception and does not end the forwarding.
    if (this.#onError !== undefined) return process.nextTick(this.#onError, error)
    if (!this.#warned.has(cause)) warn(warning)
    this.#warned.add(cause)
  }

  #pause(milliseconds: number): Promise<void> | undefined {
    if (this.#flushes.wantExchange) return undefined
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, milliseconds).unref()
      this.#endPause = () => resolve(void clearTimeout(timer))
    })
  }

  readonly #obstacle = (): Error | undefined => {
    if (this.#isClosed) return ringError('ERR_RING_CLOSED', `the forwarder to ${this.#name} is closed`)
    return this.#copier.stream.client.hasQuit() ? clientHasQuit() : undefined
  }

  async flush(options?: WaitOptions): Promise<void> {
    await this.#flushes.add(this.#copier.writer, groupOf(options))
  }

  async close(): Promise<void> {
    if (this.#isClosed) return
    this.#state = { is: 'closed' }
    this.#copier.writer.closeListeners.delete(this.#onRingClosed)
    this.#copier.close()
    this.#endPause()
    this.#flushes.queue.serve()
  }

  [asyncDispose](): PromiseLike<void> {
    return this.close()
  }

  [inspectCustom](depth: number | null, options: InspectOptions): string {
    const { position, missed } = this
    return showState(this, options, depth, () => ({ stream: this.#name, position, missed }))
  }
}
