// The options of `consume` and `consumeMany`, checked before any job is read.
import type { ConsumeOptions } from '../../index'
import { checkFunction, checkLimit, checkOptions } from '../common/checks'
import type { BatchLimits } from '../history/feed'
import { batchLimitsOf, type BatchOptions } from '../history/reader'
import { checkSignal } from '../waiting/aborting'
import { batchOptionsOf } from '../waiting/batches'

const NAMES = ['concurrency', 'attempts', 'backoff', 'onError', 'onGiveUp', 'signal'] as const

export interface Plan extends Pick<ConsumeOptions, 'onError' | 'onGiveUp' | 'signal'> {
  concurrency: number
  attempts: number
  backoff: (attempt: number) => number
  limits: BatchLimits
  within: number
}

/** The jitter keeps jobs that have failed together from coming back together. */
const usualBackoff = (attempt: number): number => Math.min(100 * 2 ** (attempt - 1), 30_000) * (1 - Math.random() / 4)

export function planOf(options: ConsumeOptions | undefined): Plan {
  return planOfMany(1, checkOptions(options, NAMES))
}

export function planOfMany(max: number, options: (ConsumeOptions & BatchOptions) | undefined): Plan {
  const known = checkOptions(options, [...NAMES, 'within', 'maxBytes'])
  const { concurrency = 1, attempts = Infinity, backoff = usualBackoff, onError, onGiveUp } = known
  const { within } = batchOptionsOf(max, { within: known.within })
  return {
    concurrency: checkLimit('concurrency', concurrency, Infinity, 1),
    attempts: checkLimit('attempts', attempts, Infinity, 1),
    backoff: checkFunction('backoff', backoff),
    onError: onError === undefined ? undefined : checkFunction('onError', onError),
    onGiveUp: onGiveUp === undefined ? undefined : checkFunction('onGiveUp', onGiveUp),
    signal: checkSignal(known.signal),
    limits: batchLimitsOf(max, known.maxBytes),
    within,
  }
}
