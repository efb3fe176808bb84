// While messages flow, the next comes sooner than a thread could sleep and be woken. At other times a spin only burns CPU.
import { addon } from '../native/addon'
import { NOT_YET, type Attempt } from './queue'

/** About what a sleep and a wake-up cost. */
const SPIN_MS = 0.025
/** Waits that begin further apart than this are no flow. */
const FLOW_MS = 0.2
const MOST_SKIPPED = 256

export class Spinner {
  /** When the last wait began, if that was looked at. */
  #lastWait: number | undefined = undefined
  /** How many waits go without after a spin in vain, or a look at the clock that found no flow.
   Failure doubles it and success halves it. */
  #backoff = 0
  #skips = 0

  spin<T>(attempt: Attempt<T>): T | typeof NOT_YET {
    if (this.#skips === 0) return this.#spinIfFlowing(attempt)
    this.#skips--
    return NOT_YET
  }

  #spinIfFlowing<T>(attempt: Attempt<T>): T | typeof NOT_YET {
    const start = addon().now()
    const lastWait = this.#lastWait
    this.#lastWait = start
    if (lastWait === undefined) return NOT_YET
    if (start - lastWait > FLOW_MS) return this.#backOff()
    while (addon().pause() - start < SPIN_MS) {
      const result = attempt()
      if (result === NOT_YET) continue
      this.#backoff >>= 1
      return result
    }
    return this.#backOff()
  }

  #backOff(): typeof NOT_YET {
    this.#skips = this.#backoff
    if (this.#skips > 0) this.#lastWait = undefined
    this.#backoff = Math.min(2 * this.#backoff + 1, MOST_SKIPPED)
    return NOT_YET
  }
}
