// Being woken by another thread or process. src/wake/doorbell.rs explains doorbells and tickets.
import { addon, ON_NODE, type Waker } from '../native/addon'
import { atExit, exiting } from './exit'
import { loopHasTurned } from './pacing'

// Ticket 0 stands for anyone.
const TICK = 1
const FIRST_TICKET = 2

/** A tick comes every 200 ms. Many sleepers are looked at less often, but still soon enough to notice a kill in a second. */
const SLEEPERS_FOR_A_TICK = 250
const MOST_TICKS_SKIPPED = 2

/** A Sleeper's entry in `listings`. It stays there until a whole tick passes with no sleep, so that short waits need not add and remove it. */
interface Listing {
  /** Undefined while it is awake, so that one that the user has dropped can be collected. */
  sleeper: Sleeper | undefined
  listed: boolean
  /** Since the last tick. */
  hasSlept: boolean
  readonly patrol: (() => unknown) | undefined
}

const listings = new Map<number, Listing>()
let asleep = 0
/** It is opened for the first sleep, and closed once each of its `users` has retired. */
let doorbell: { waker: Waker; hold: (alive: 0 | 1) => void; isDirect: boolean } | undefined
let users = 0
let lastTicket = 0
let ticksSkipped = 0

function onWake(ticket: number): void {
  if (doorbell?.isDirect) loopHasTurned()
  if (ticket >= FIRST_TICKET) listings.get(ticket)?.sleeper?.wake()
  else lookAtAll(ticket === TICK)
}

function lookAtAll(isTick: boolean): void {
  if (isTick && ticksSkipped++ < Math.min(Math.floor(asleep / SLEEPERS_FOR_A_TICK), MOST_TICKS_SKIPPED)) return
  if (isTick) ticksSkipped = 0
  for (const [ticket, listing] of listings) {
    if (listing.sleeper?.isOverdue(isTick)) listing.sleeper.wake()
    if (isTick && listing.sleeper === undefined) reviewAwake(ticket, listing)
  }
}

function reviewAwake(ticket: number, listing: Listing): void {
  listing.listed = listing.hasSlept
  listing.hasSlept = false
  if (listing.listed) listing.patrol?.()
  else listings.delete(ticket)
}

function closeDoorbell(): void {
  doorbell?.waker.close()
  doorbell = undefined
}

/** Something that a peer can wake through this thread's doorbell. While asleep, it keeps the event loop alive. */
export abstract class Sleeper {
  readonly #ticket = FIRST_TICKET + (lastTicket = (lastTicket + 1) % 2 ** 29)
  readonly #listing: Listing
  #isUser = false

  /** `patrol` looks for dead peers at a tick that falls between two short waits. It must not hold the sleeper. */
  constructor(patrol?: () => unknown) {
    this.#listing = { sleeper: undefined, listed: false, hasSlept: false, patrol }
  }

  abstract wake(): void

  /** Whether it should be woken though its ticket has not come. With `thorough` it also looks for dead peers. */
  abstract isOverdue(thorough: boolean): boolean

  /** Leaves the doorbell's address and the ticket for peers to find. It is called each time that the sleeper is listed. */
  protected abstract announce(waker: Waker, ticket: number): void

  /** If the system refuses a doorbell, this throws, and so the promise that needed it rejects. */
  protected sleep(): void {
    const listing = this.#listing
    // While exiting, nothing would remove a doorbell that was made.
    if (listing.sleeper !== undefined || exiting) return
    if (!listing.listed) this.#list()
    listing.sleeper = this
    listing.hasSlept = true
    if (asleep++ === 0) doorbell!.hold(1)
  }

  #list(): void {
    if (doorbell === undefined) {
      const waker = new (addon().Waker)(onWake, ON_NODE)
      doorbell = { waker, hold: waker.holder(), isDirect: waker.isDirect() }
      atExit(closeDoorbell)
    }
    if (!this.#isUser) users++
    this.#isUser = true
    this.announce(doorbell.waker, this.#ticket)
    this.#listing.listed = true
    listings.set(this.#ticket, this.#listing)
  }

  protected stopSleeping(): void {
    if (this.#listing.sleeper === undefined) return
    this.#listing.sleeper = undefined
    if (--asleep === 0) doorbell?.hold(0)
  }

  /** Gives up its share of the doorbell, since it will not sleep again. */
  retire(): void {
    this.stopSleeping()
    listings.delete(this.#ticket)
    if (this.#isUser && --users === 0) closeDoorbell()
    this.#isUser = false
  }
}
