// A `receiveMany`: its arguments, and its wait for a batch to fill.
import type { WaitOptions } from '../../index'
import { checkLimit, checkNumber, checkOptions } from '../common/checks'
import { groupOf, type Group } from './aborting'
import { NOT_YET, type Attempt, type WaitQueue } from './queue'

/** `setTimeout` takes anything longer for 1. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1

export function batchOptionsOf(
  max: number,
  options: (WaitOptions & { within?: number | undefined }) | undefined,
): { within: number; group: Group | undefined } {
  checkLimit('max', max, Number.MAX_SAFE_INTEGER, 1)
  const { within = 0, signal } = checkOptions(options, ['within', 'signal'])
  return {
    within: Math.min(checkNumber('within', within), LONGEST_TIMER_MS),
    group: signal === undefined ? undefined : groupOf({ signal }),
  }
}

/** How much there is to take. It is also enough when no more will come. */
export type BatchSize = 'none' | 'some' | 'enough'

interface DueBatch<T> {
  within: number
  timers: Pick<typeof globalThis, 'setTimeout' | 'clearTimeout'>
  size(): BatchSize
  take: Attempt<T>
}

/** The time starts once this wait is first in line and there is something. Nothing is taken until the batch is due. */
export function takeWithin<T>(queue: WaitQueue, group: Group | undefined, batch: DueBatch<T>): Promise<T> {
  const { within, timers } = batch
  let timer: ReturnType<typeof setTimeout> | undefined
  let isDue = false
  function onTime(): void {
    isDue = true
    queue.serve()
  }
  function reset(): void {
    timers.clearTimeout(timer)
    timer = undefined
    isDue = false
  }
  function attempt(): T | typeof NOT_YET {
    const size = batch.size()
    if (size === 'some' && !isDue) {
      timer ??= timers.setTimeout(onTime, within)
      return NOT_YET
    }
    reset()
    return size === 'none' ? NOT_YET : batch.take()
  }
  return queue.add(attempt, group).finally(reset)
}
