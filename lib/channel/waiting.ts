// Waiting, as a layer over a reader and a writer that never block.
import { setImmediate } from 'node:timers'
import type { WaitOptions } from '../../index'
import { addon, type Waker } from '../addon'
import { checkNumber, checkOptions } from '../checks'
import { invalidType, ringError, translated } from '../errors'
import type { Link } from './link'

/** What an attempt returns when it has to wait. */
export const NOT_YET = Symbol('not yet')

export type Attempt<T> = () => T | typeof NOT_YET

/** Throws the signal's reason if it has been aborted already. */
export function signalOf(options: WaitOptions | undefined): AbortSignal | undefined {
  if (options === undefined) return undefined
  const { signal } = checkOptions(options, ['signal'])
  if (signal === undefined) return undefined
  if (typeof signal?.throwIfAborted !== 'function') throw invalidType('signal', 'an AbortSignal', signal)
  signal.throwIfAborted()
  return signal
}

export function checkTimeout(timeout: number | undefined): number {
  return timeout === undefined ? Infinity : checkNumber('timeout', timeout)
}

/** Blocks in slices, between which Node can terminate the thread. */
export function block<T>(link: Link, goal: number, timeout: number, attempt: Attempt<T>): T {
  const deadline = performance.now() + timeout
  if (timeout > 0) link.endpoint.spin(goal)
  for (;;) {
    const result = attempt()
    if (result !== NOT_YET) return result
    const left = deadline - performance.now()
    const over = translated(() => link.endpoint.sleep(goal, left))
    if (left <= 0 && !over) throw ringError('ERR_RING_TIMEOUT', `the ${link.role} waited ${timeout} ms in vain`)
  }
}

/** The longest that promises which need no wait may keep the event loop from turning. */
const TURN_MS = 2
/** Unset again as soon as the loop has turned. */
let turnDue: number | undefined

let callsThisTurn = 0

export function paced<T>(value: T): Promise<T> {
  if (turnDue === undefined) {
    turnDue = performance.now() + TURN_MS
    callsThisTurn = 0
    setImmediate(() => (turnDue = undefined))
  } else if ((++callsThisTurn < 16 || callsThisTurn % 16 === 0) && performance.now() > turnDue) {
    // The clock costs as much as a message, so it is read less often once the calls have proved quick.
    callsThisTurn = 0
    return new Promise((resolve) => setImmediate(resolve, value))
  }
  return Promise.resolve(value)
}

/** The endpoints that have a wait pending. Being here keeps them from collection, and the event loop alive. */
const pending = new Map<number, () => void>()
let waker: Waker | undefined
let lastId = 0

export interface Wait {
  /** The position that a sender's wait needs `read` to reach. */
  goal(): number
  /** Settles the promise and returns true, unless it has to go on waiting. */
  settle(): boolean
}

/** An endpoint's pending promises. Each queue is served in order. */
export class Waits {
  readonly queues: Set<Wait>[]
  readonly #id = (lastId = (lastId + 1) >>> 0)
  readonly #link: Link
  #started = false

  constructor(link: Link, queues: number) {
    this.#link = link
    link.afterLeaving = () => this.serve()
    this.queues = Array.from({ length: queues }, () => new Set())
  }

  add<T>(queue: number, attempt: Attempt<T>, signal?: AbortSignal, goal = (): number => 0): Promise<T> {
    return new Promise((resolve, reject) => {
      const abort = (): void => {
        this.queues[queue].delete(wait)
        reject(signal!.reason)
        this.serve()
      }
      const wait: Wait = {
        goal,
        settle: () => {
          try {
            const result = attempt()
            if (result === NOT_YET) {
              this.#startWatcher()
              return false
            }
            resolve(result)
          } catch (error) {
            reject(error)
          }
          signal?.removeEventListener('abort', abort)
          return true
        },
      }
      signal?.addEventListener('abort', abort, { once: true })
      if (this.queues[queue].add(wait).size === 1) this.serve()
    })
  }

  /** If the system refuses the thread, the promise that needed it rejects. */
  #startWatcher(): void {
    if (waker === undefined) {
      waker = translated(() => new (addon().Waker)((id) => pending.get(id)?.()))
      waker.hold(false)
    }
    if (!this.#started) translated(() => this.#link.endpoint.startWatcher(waker!, this.#id))
    this.#started = true
  }

  /** Settles what can be settled, and has Rust watch for the rest. */
  serve(): void {
    let goal: number | undefined
    for (const queue of this.queues) {
      for (const wait of queue) {
        if (wait.settle()) {
          queue.delete(wait)
          continue
        }
        const next = wait.goal()
        if (goal === undefined || ((next - goal) | 0) < 0) goal = next
        break
      }
    }
    if (goal !== undefined) {
      this.#link.endpoint.watch(goal)
      if (pending.size === 0) waker!.hold(true)
      pending.set(this.#id, () => this.serve())
    } else if (pending.delete(this.#id)) {
      this.#link.endpoint.unwatch()
      if (pending.size === 0) waker!.hold(false)
    }
  }
}
