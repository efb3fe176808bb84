// The plainest way to a window's statistics, which goes over all of its values. The table and the summaries fall back on it.
import { FLOAT64 } from '../memory/elements'
import type { Numbers } from '../stats/numbers'
import { max, mean, min, spread, sum } from '../stats/statistics'
import { NO_SLOTS } from './slots'

export class Scan implements Numbers {
  readonly kind = FLOAT64
  slots = NO_SLOTS
  size = 0
  head = 0
  length = 0

  /** Says where the values are now. */
  over(slots: Float64Array, size: number, head: number, length: number): this {
    this.slots = slots
    this.size = size
    this.head = head
    this.length = length
    return this
  }

  sum(): number {
    return sum(this)
  }

  mean(): number {
    return mean(this)
  }

  min(): number {
    return min(this)
  }

  max(): number {
    return max(this)
  }

  /** The variance, or with `root` the standard deviation. */
  spread(ddof: number, root: boolean): number {
    return spread(this, ddof, root)
  }
}
