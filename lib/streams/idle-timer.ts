// The time-out of a source that has gone silent. It uses the global `setTimeout`, so that fake timers drive it.
import { ringError } from '../common/errors'
import { LONGEST_TIMER_MS } from '../waiting/batches'
import { afterNextTurn } from '../waiting/pacing'

export class IdleTimer {
  #timer: ReturnType<typeof setTimeout> | undefined = undefined

  constructor(
    private readonly milliseconds: number,
    private readonly onIdle: (error: Error) => void,
  ) {}

  /** A timer that is running goes on. */
  start(): void {
    if (this.#timer === undefined) this.#wait(this.milliseconds)
  }

  stop(): void {
    clearTimeout(this.#timer)
    this.#timer = undefined
  }

  #wait(left: number): void {
    const giveUp = (): void => {
      const message = `the source has sent nothing for ${this.milliseconds} ms, which is its idleTimeout`
      if (this.#timer === timer) this.onIdle(ringError('ERR_RING_TIMEOUT', message))
    }
    // After a turn of the event loop, in case it was this process that stood still, and bytes are waiting.
    const onTime = (): void => (left > LONGEST_TIMER_MS ? this.#wait(left - LONGEST_TIMER_MS) : afterNextTurn(giveUp))
    const timer = (this.#timer = setTimeout(onTime, Math.min(left, LONGEST_TIMER_MS)))
  }
}
