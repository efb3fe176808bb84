// One task's attempts: calling the handler, waiting to try again, and handing over what cannot be done.
import { setTimeout } from 'node:timers/promises'
import type { FileRecord } from '../../index'
import { checkNumber } from '../common/checks'
import { onceAMinute, show } from '../common/errors'
import { LONGEST_TIMER_MS } from '../waiting/batches'
import type { Plan } from './options'
import type { Schedule, Task } from './schedule'

export type Handler<Jobs> = (jobs: Jobs, context: { attempt: number; signal: AbortSignal }) => unknown

/** A job as it is stored, which the handler cannot have changed. */
export interface Stored {
  sequence: number
  bytes: Buffer<ArrayBuffer>
}

export interface Jobs<T> {
  records: FileRecord<T>[]
  /** They are copied only if there is an `onGiveUp`. */
  stored: Stored[]
}

/** What the attempts need of the loop that runs them. */
export interface Loop {
  /** The consumer, as a warning names it. */
  readonly subject: string
  readonly schedule: Schedule
  readonly signal: AbortSignal
  /** Throws if the consumer has been removed. */
  check(): void
  fail(error: unknown): void
}

/** Each method gives whether its task is done. None throws or rejects. */
export class Attempts<T> {
  readonly #warnSeldom = onceAMinute()

  constructor(
    private readonly handler: Handler<FileRecord<T>[]>,
    private readonly plan: Plan,
    private readonly loop: Loop,
  ) {}

  /** A handler that returns at once costs no promise. */
  make(task: Task, batch: Jobs<T>): boolean | Promise<boolean> {
    const onFailure = (error: unknown): Promise<boolean> => this.#goOn(task, batch, error)
    try {
      const result = this.#call(task, batch) as PromiseLike<unknown> | undefined
      return typeof result?.then === 'function' ? Promise.resolve(result).then(() => true, onFailure) : true
    } catch (error) {
      return onFailure(error)
    }
  }

  #call({ attempt }: Task, { records }: Jobs<T>): unknown {
    const { handler } = this
    return handler(records, { attempt, signal: this.loop.signal })
  }

  /** In a loop, since a chain of promises would grow with each attempt of a long outage. */
  async #goOn(task: Task, batch: Jobs<T>, firstError: unknown): Promise<boolean> {
    for (let error = firstError; ;) {
      const step = this.loop.schedule.afterFailure(task)
      if (step === 'leave' || !this.#report(task, error)) return false
      if (step === 'give up') return this.giveUp(task, batch.stored, error)
      if (!(await this.#backOff(task))) return false
      task.attempt++
      try {
        await this.#call(task, batch)
        return true
      } catch (again) {
        error = again
      }
    }
  }

  /** False if the loop is stopping now. */
  #report({ position: sequence, attempt }: Task, error: unknown): boolean {
    const { onError } = this.plan
    try {
      if (onError !== undefined)
        Promise.resolve(onError(error, { sequence, attempt })).catch((cause) => this.loop.fail(cause))
      else
        this.#warnSeldom(`attempt ${attempt} at job ${sequence} of ${this.loop.subject} has failed: ${describe(error)}`)
    } catch (cause) {
      this.loop.fail(cause)
    }
    return !this.loop.schedule.isStopping
  }

  /** False if the loop is stopping now. */
  async #backOff({ attempt }: Task): Promise<boolean> {
    const { backoff } = this.plan
    const { signal, schedule } = this.loop
    try {
      await setTimeout(Math.min(checkNumber('the result of backoff', backoff(attempt)), LONGEST_TIMER_MS), null, {
        signal,
      })
      this.loop.check()
    } catch (error) {
      if (!signal.aborted) this.loop.fail(error)
    }
    return !schedule.isStopping
  }

  async giveUp(task: Task, jobs: Stored[], error: unknown): Promise<boolean> {
    const { onGiveUp } = this.plan
    const { signal } = this.loop
    try {
      if (onGiveUp === undefined) throw error
      for (const { sequence, bytes } of jobs) {
        task.position = sequence
        if (signal.aborted) return false
        if ((await onGiveUp({ sequence, bytes, error, signal })) === false) throw error
      }
      return true
    } catch (cause) {
      // A callback that heeds the signal is part of a clean stop.
      const isAbort = signal.aborted && [cause, (cause as Error | undefined)?.cause].includes(signal.reason)
      if (!isAbort) this.loop.fail(cause)
      return false
    }
  }
}

const describe = (error: unknown): string => (error instanceof Error ? error.message : show(error))
