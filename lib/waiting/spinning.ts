// While messages flow, the next comes sooner than a thread could sleep and be woken. At other times a spin only burns CPU.
import { addon } from '../addon'
import { NOT_YET, type Attempt } from './queue'

/** About what a sleep and a wake-up cost. */
const SPIN_MS = 0.025
/** Waits that begin further apart than this are no flow. */
const FLOW_MS = 0.2
const MOST_SKIPPED = 256

export class Spinner {
  #lastWait = -Infinity
  /** How many waits go without after a spin in vain. Failure doubles it and success halves it. */
  #backoff = 0
  #skips = 0

  spin<T>(attempt: Attempt<T>): T | typeof NOT_YET {
    if (this.#skips > 0) {
      this.#skips--
      return NOT_YET
    }
    const start = addon().now()
    const flowing = start - this.#lastWait < FLOW_MS
    this.#lastWait = start
    if (!flowing) return NOT_YET
    while (addon().pause() - start < SPIN_MS) {
      const result = attempt()
      if (result === NOT_YET) continue
      this.#backoff >>= 1
      return result
    }
    this.#skips = this.#backoff
    this.#backoff = Math.min(2 * this.#backoff + 1, MOST_SKIPPED)
    return NOT_YET
  }
}
