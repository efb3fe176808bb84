// A window's quantiles: by selection while they are read seldom, and from a ranking while they are read often.
import { slotOf } from '../memory/slots'
import { addon } from '../native/addon'
import type { Numbers } from '../stats/numbers'
import { quantile, quantiles } from '../stats/statistics'
import { Ranking } from './ranking'

/** Selections that cost about as much as building a ranking. A scrape of a few quantiles stays under it. */
const READS_BEFORE_RANKING = 32
/** Reads further apart than this are seldom, however few values come between them. */
const SELDOM_MS = 1000

/** Ranking so many values takes about as long as one selection in a window of this length. */
const breakEven = (length: number): number => 12 + (Math.min(length, 2048) >> 5) + (length >> 8)

/** So many values are ranked in one read, which then takes a few times as long as its selection. */
const rankedAtOnce = (length: number): number => Math.max(8192, length >> 7)

export class Quantiles {
  /** While there is one, it must be told of every value that comes or goes. */
  #ranking: Ranking | undefined = undefined
  /** How many of the oldest values the ranking has yet to take in. Until it has them all, selection serves. */
  #unranked = 0
  /** How many more values may come before the next read, if the ranking is to be kept. */
  #valuesLeft = 0
  #closeReads = 0
  #lastReadAt = 0
  #lastEnd = 0
  /** The ranking was let go only because it ran out of room, so the next read builds another at once. */
  #wasOutgrown = false

  /** Call this just before the oldest `count` values leave. */
  leaving(values: Numbers, count: number): void {
    if (count > 0 && this.#ranking?.isTooLargeFor(values.length - count)) this.#ranking = undefined
    const skipped = Math.min(count, this.#unranked)
    this.#unranked -= skipped
    for (let index = skipped; index < count && this.#ranking !== undefined; index++) {
      this.#ranking.remove(values.slots as Float64Array, slotOf(values.size, values.head, index))
    }
  }

  /** Call this just before the oldest value of a full window leaves, as another takes its place. */
  oldestLeaving(slots: Float64Array, slot: number): void {
    if (this.#unranked > 0) this.#unranked--
    else this.#ranking?.remove(slots, slot)
  }

  /** Call this just after `count` values have come. */
  arrived(values: Numbers, count: number): void {
    if (count > this.#valuesLeft) this.#ranking = undefined
    for (let index = values.length - count; index < values.length && this.#ranking !== undefined; index++) {
      this.oneArrived(values.slots as Float64Array, slotOf(values.size, values.head, index))
    }
  }

  oneArrived(slots: Float64Array, slot: number): void {
    const ranking = this.#ranking
    if (ranking === undefined) return
    if (--this.#valuesLeft >= 0 && ranking.add(slots, slot)) return
    this.#ranking = undefined
    this.#wasOutgrown = this.#valuesLeft >= 0
  }

  /** Notes a read of a window of this length, and gives the ranking if there is a whole one. */
  keptRanking(length: number): Ranking | undefined {
    this.#valuesLeft = 2 * breakEven(length)
    return this.#unranked === 0 ? this.#ranking : undefined
  }

  #isReadOften(length: number, offset: number): boolean {
    const end = offset + length
    const now = addon().now()
    const isClose = end - this.#lastEnd <= breakEven(length) && now - this.#lastReadAt < SELDOM_MS
    this.#lastEnd = end
    this.#lastReadAt = now
    this.#closeReads = isClose ? this.#closeReads + 1 : 0
    return this.#closeReads >= READS_BEFORE_RANKING || this.#wasOutgrown
  }

  #startRanking(length: number): void {
    this.#closeReads = 0
    this.#wasOutgrown = false
    this.#unranked = length
    try {
      this.#ranking = new Ranking(length)
    } catch {
      // With no memory for it, selection goes on serving.
    }
  }

  /** Starts a ranking or adds to it, and gives it once it is whole. All at once, a long window would be a long pause. */
  #rankIfReadOften({ slots, size, head, length }: Numbers, offset: number): Ranking | undefined {
    if (this.#ranking === undefined && this.#isReadOften(length, offset)) this.#startRanking(length)
    const rest = Math.max(this.#unranked - rankedAtOnce(length), 0)
    while (this.#ranking !== undefined && this.#unranked > rest) {
      if (!this.#ranking.add(slots as Float64Array, slotOf(size, head, --this.#unranked))) this.#ranking = undefined
    }
    return this.keptRanking(length)
  }

  /** For a read that has found no ranking. */
  one(values: Numbers, offset: number, q: number): number {
    return this.#rankIfReadOften(values, offset)?.quantile(q) ?? quantile(values, q)
  }

  /** Replaces each q with its quantile. */
  several(values: Numbers, offset: number, qs: Float64Array): Float64Array {
    const ranking = this.keptRanking(values.length) ?? this.#rankIfReadOften(values, offset)
    if (ranking === undefined) return quantiles(values, qs)
    for (let i = 0; i < qs.length; i++) qs[i] = ranking.quantile(qs[i])
    return qs
  }
}
