// How one endpoint waits for its peers: it spins if messages are flowing, arms its bell, looks once more, and sleeps.
import { checkNumber } from '../common/checks'
import { ringError } from '../common/errors'
import { addon, type Waker } from '../native/addon'
import { Sleeper } from '../waiting/doorbell'
import { NOT_YET, WaitQueue, type Alarm, type Attempt, type Direction } from '../waiting/queue'
import { Spinner } from '../waiting/spinning'
import { LISTENING } from './layout'
import type { Link } from './link'

export function checkTimeout(timeout: number | undefined): number {
  return timeout === undefined ? Infinity : checkNumber('timeout', timeout)
}

export class Waiter extends Sleeper implements Alarm {
  readonly #link: Link
  /** The word of the endpoint's own bell. */
  readonly #bell: number
  /** Told when no promise is pending any more. */
  readonly #onIdle: (() => void) | undefined
  readonly #patrol: () => boolean
  readonly #queues: WaitQueue[] = []
  readonly #spinner = new Spinner()
  /** One queue has armed the bell anew, which hides from the other that a peer had disarmed it. */
  #hasRearmed = false

  constructor(link: Link, bell: number, onIdle?: () => void) {
    const patrol = link.endpoint.patroller()
    super(patrol)
    this.#patrol = patrol
    this.#onIdle = onIdle
    this.#link = link
    this.#bell = bell
    link.afterLeaving = () => {
      this.wake()
      this.retire()
    }
  }

  queue(direction: Direction): WaitQueue {
    const queue = new WaitQueue(direction, this)
    this.#queues.push(queue)
    return queue
  }

  /** A peer disarms the bell as it sends the wake-up. */
  #isArmed(): boolean {
    const { words } = this.#link
    return words.length > 0 && (Atomics.load(words, this.#bell) & LISTENING) !== 0
  }

  set<T>(attempt: Attempt<T>): T | typeof NOT_YET {
    // While the bell is still armed, the peer has done nothing since the last wait.
    const spun = this.#link.words[this.#bell] & LISTENING ? NOT_YET : this.#spinner.spin(attempt)
    if (spun !== NOT_YET) return spun
    try {
      this.sleep()
      // As `arm` in src/wake/protocol.rs: either a peer sees the flag, or the attempt sees what the peer did.
      const wasArmed = Atomics.or(this.#link.words, this.#bell, LISTENING) & LISTENING
      if (!wasArmed && this.#queues.length > 1) this.#hasRearmed = true
      const result = attempt()
      if (result !== NOT_YET) this.clear()
      return result
    } catch (error) {
      this.clear()
      throw error
    }
  }

  clear(): void {
    for (const queue of this.#queues) if (!queue.isEmpty) return
    this.stopSleeping()
    this.#onIdle?.()
  }

  wake(): void {
    this.#hasRearmed = false
    for (const queue of this.#queues) queue.serve()
  }

  isOverdue(thorough: boolean): boolean {
    return (thorough ? this.#patrol() : !this.#isArmed()) || this.#hasRearmed
  }

  protected announce(waker: Waker, ticket: number): void {
    this.#link.endpoint.announce(waker, ticket)
  }

  /** Blocks in slices, between which Node can terminate the thread. NOT_YET if the time runs out. */
  blockFor<T>(timeout: number, attempt: Attempt<T>): T | typeof NOT_YET {
    const { endpoint } = this.#link
    const deadline = addon().now() + timeout
    let result = attempt()
    if (result === NOT_YET && timeout > 0) result = this.#spinner.spin(attempt)
    for (let left = timeout; result === NOT_YET && left > 0; left = deadline - addon().now()) {
      const armed = endpoint.arm()
      if ((result = attempt()) !== NOT_YET) break
      endpoint.sleep(armed, left)
      result = attempt()
    }
    if (result !== NOT_YET) return result
    this.#link.checkPeers(false)
    return attempt()
  }

  block<T>(timeout: number, attempt: Attempt<T>): T {
    const result = this.blockFor(timeout, attempt)
    if (result !== NOT_YET) return result
    throw ringError('ERR_RING_TIMEOUT', `the ${this.#link.role} waited ${timeout} ms in vain`)
  }
}
