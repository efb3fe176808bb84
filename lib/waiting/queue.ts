// The one route by which promises settle: a queue, served in order, over operations that never block.
import type { Group, Member } from './aborting'
import { afterTurn, settleInTurn, turnIsDue } from './pacing'

/** What an attempt returns when it has to wait. */
export const NOT_YET = Symbol('not yet')

export const DONE: Promise<void> = Promise.resolve()

/** Does all of an operation, or none of it. */
export type Attempt<T> = () => T | typeof NOT_YET

/** Whatever knows when a queue is worth serving again. */
export interface Alarm {
  /** Follows an attempt in vain. Tries again, and if that is in vain too, sees to it that the queue will be served. */
  set<T>(attempt: Attempt<T>): T | typeof NOT_YET
  /** A queue has become empty. */
  clear(): void
}

/**
 * What a queue does while a turn of the event loop is due. One that gives acts at once and only settles late, so that an
 * exit loses nothing that had room. One that takes also acts late, so that a consumer who leaves has taken nothing.
 */
export type Direction = 'gives' | 'takes'

class Wait implements Member {
  previous: Wait | undefined = undefined
  next: Wait | undefined = undefined

  constructor(
    readonly queue: WaitQueue,
    readonly attempt: Attempt<unknown>,
    readonly group: Group | undefined,
    readonly resolve: (value: unknown) => void,
    readonly reject: (reason: unknown) => void,
  ) {}

  cancel(): void {
    this.queue.withdraw(this)
  }
}

export class WaitQueue {
  readonly #takes: boolean
  readonly #alarm: Alarm | undefined
  // A linked list, so that any wait leaves in O(1).
  #first: Wait | undefined = undefined
  #last: Wait | undefined = undefined
  /** An attempt can run a user's codec, which can call back in. */
  #serving = false
  /** The first wait has been put off for a turn. */
  #postponed = false

  constructor(direction: Direction, alarm?: Alarm) {
    this.#takes = direction === 'takes'
    this.#alarm = alarm
  }

  get isEmpty(): boolean {
    return this.#first === undefined
  }

  /** The caller has checked that `group` is not cancelled yet. May throw what `attempt` does. */
  add<T>(attempt: Attempt<T>, group?: Group): Promise<T> {
    if (!this.isClear()) return this.enqueue(attempt, group)
    const result = attempt()
    return result === NOT_YET
      ? this.afterMiss(attempt, group)
      : result === undefined
        ? (DONE as Promise<T>)
        : Promise.resolve(result)
  }

  // The three steps of `add`, for a hot caller that makes the first attempt itself, so that V8 sees only its kind.

  /** Whether a new call would be served at once, so that it needs no wait if it succeeds. It counts as a step of work. */
  isClear(): boolean {
    return this.#first === undefined && !turnIsDue()
  }

  enqueue<T>(attempt: Attempt<T>, group: Group | undefined): Promise<T> {
    const promise = this.#append(attempt, group)
    this.serve()
    return promise
  }

  /** For when the queue was clear, and the attempt in vain. */
  afterMiss<T>(attempt: Attempt<T>, group: Group | undefined): Promise<T> {
    const result = this.#alarm === undefined ? NOT_YET : this.#alarm.set(attempt)
    return result === NOT_YET ? this.#append(attempt, group) : Promise.resolve(result)
  }

  #try<T>(attempt: Attempt<T>): T | typeof NOT_YET {
    const result = attempt()
    return result === NOT_YET && this.#alarm !== undefined ? this.#alarm.set(attempt) : result
  }

  #append<T>(attempt: Attempt<T>, group: Group | undefined): Promise<T> {
    return new Promise((resolve, reject) => {
      const wait = new Wait(this, attempt, group, resolve as Wait['resolve'], reject)
      wait.previous = this.#last
      if (this.#last === undefined) this.#first = wait
      else this.#last.next = wait
      this.#last = wait
      group?.add(wait)
    })
  }

  /** Ends `wait` with what `operation` returns or throws, unless it has to go on waiting. */
  #finish(wait: Wait, operation: Attempt<unknown>): boolean {
    let settle = wait.resolve
    let outcome: unknown
    try {
      if ((outcome = this.#try(operation)) === NOT_YET) return false
    } catch (error) {
      settle = wait.reject
      outcome = error
    }
    const { previous, next } = wait
    if (previous === undefined) this.#first = next
    else previous.next = next
    if (next === undefined) this.#last = previous
    else next.previous = previous
    wait.group?.delete(wait)
    settleInTurn(settle, outcome)
    return true
  }

  #cancel(wait: Wait): void {
    this.#finish(wait, () => wait.group!.outcome())
  }

  /** For a wait whose group has been cancelled. */
  withdraw(wait: Wait): void {
    if (wait === this.#first) this.serve()
    else this.#cancel(wait)
  }

  /** Ends all the waits that can be ended. */
  serve(): void {
    if (this.#first !== undefined) this.#serve(this.#takes)
  }

  /** Lets the waits that were put off for a turn act now, so that a later call does not pass them. */
  catchUp(): void {
    if (this.#postponed) this.#serve(false)
  }

  #serve(mayPostpone: boolean): void {
    if (this.#serving || this.#first === undefined) return
    this.#serving = true
    try {
      for (let wait: Wait | undefined; (wait = this.#first) !== undefined;) {
        if (wait.group?.cancelled) this.#cancel(wait)
        else if (turnIsDue() && mayPostpone) return this.#postpone()
        else if (!this.#finish(wait, wait.attempt)) return
      }
      this.#alarm?.clear()
    } finally {
      this.#serving = false
    }
  }

  #postpone(): void {
    if (this.#postponed) return
    this.#postponed = true
    afterTurn(() => {
      this.#postponed = false
      this.serve()
    })
  }
}
