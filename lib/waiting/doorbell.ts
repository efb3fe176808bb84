// Being woken by another thread or process. src/memory/doorbell.rs explains doorbells and tickets.
import { addon, ON_NODE, type Waker } from '../addon'
import { translated } from '../errors'
import { atExit, exiting } from './exit'
import { loopHasTurned } from './pacing'

const ANYONE = 0
const TICK = 1
const FIRST_TICKET = 2

/** A tick comes every 200 ms. Many sleepers are looked at less often, but still soon enough to notice a kill in a second. */
const SLEEPERS_FOR_A_TICK = 250
const MOST_TICKS_SKIPPED = 2

/** Being here keeps them from collection, and the event loop alive. */
const sleepers = new Map<number, Sleeper>()
/** Open while any sleeper that has used it is. */
let waker: Waker | undefined
let isDirect = false
let users = 0
let lastTicket = 0
let ticksSkipped = 0

function onWake(ticket: number): void {
  if (isDirect) loopHasTurned()
  if (ticket >= FIRST_TICKET) return sleepers.get(ticket)?.wake()
  if (ticket === TICK) {
    if (ticksSkipped++ < Math.min(Math.floor(sleepers.size / SLEEPERS_FOR_A_TICK), MOST_TICKS_SKIPPED)) return
    ticksSkipped = 0
  }
  for (const sleeper of sleepers.values()) if (sleeper.isOverdue(ticket !== ANYONE)) sleeper.wake()
}

function closeWaker(): void {
  waker?.close()
  waker = undefined
}

/** Something that a peer can wake through this thread's doorbell. */
export abstract class Sleeper {
  readonly #ticket = FIRST_TICKET + (lastTicket = (lastTicket + 1) % 2 ** 30)
  #isUser = false
  #asleep = false

  abstract wake(): void

  /** Whether it should be woken though its ticket has not come. With `thorough` it also looks for dead peers. */
  abstract isOverdue(thorough: boolean): boolean

  /** Leaves the doorbell's address and the ticket for peers to find. */
  protected abstract announce(waker: Waker, ticket: number): void

  protected get asleep(): boolean {
    return this.#asleep
  }

  /** If the system refuses a doorbell, this throws, and so the promise that needed it rejects. */
  protected sleep(): void {
    // Nothing would remove a doorbell that was made now.
    if (exiting) return
    if (waker === undefined) {
      waker = translated(() => new (addon().Waker)(onWake, ON_NODE))
      isDirect = waker.isDirect()
      atExit(closeWaker)
    }
    if (!this.#isUser) users++
    this.#isUser = true
    this.announce(waker, this.#ticket)
    if (this.#asleep) return
    this.#asleep = true
    if (sleepers.set(this.#ticket, this).size === 1) waker.hold(true)
  }

  protected stopSleeping(): void {
    if (!this.#asleep) return
    this.#asleep = false
    sleepers.delete(this.#ticket)
    if (sleepers.size === 0) waker?.hold(false)
  }

  /** It will not sleep again. */
  retire(): void {
    this.stopSleeping()
    if (this.#isUser && --users === 0) closeWaker()
    this.#isUser = false
  }
}
