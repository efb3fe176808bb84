// A service has a window for each route or client, and calls each now and then. So a window is one object and one array, and
// keeps no more than has been asked of it. `count` needs nothing. The sum, the mean and the spread of a small window need a
// table in that array. Summaries are made for the extremes, for a large window and for awkward values, and then serve for all.
import type { InspectOptions } from 'node:util'
import type { WindowOptions } from '../../index'
import { checkFunction, checkLimit, checkNumber, checkOptions } from '../common/checks'
import { invalidType, outOfRange, ringError } from '../common/errors'
import { dispose, inspectCustom } from '../common/host'
import { exposer, label, showRing, tag } from '../common/inspect'
import { FLOAT64 } from '../memory/elements'
import { slotOf } from '../memory/slots'
import { addon } from '../native/addon'
import { newDoubles, release } from '../native/storage'
import { contentsOf, numbersOf, typedCopyOf, unwrap, type Numbers } from '../stats/numbers'
import { checkQuantiles, isClearMean, max, mean, min, spread, sum, toNumbers } from '../stats/statistics'
import { Quantiles } from './quantiles'
import { grownSize, lastOf, MOST_VALUES, NO_SLOTS } from './slots'
import { Summaries } from './summaries'
import { FIRST_ROW, flip, MOST_SLOTS, SPREAD, squaresOf, sumOf, SUMS, tableLength, takeIn } from './table'

/** Stands for a size of Infinity, which V8 would keep in an object of its own for every window. */
const NO_LIMIT = 2 ** 30 - 1

/** Storage this small is not worth shrinking. */
const SMALL = 64

/** A window that has had only this many values goes over them at each read, since a table would double its weight. */
const FEW = 8

export class RollingWindow {
  /** The oldest value is at `head`, and the others follow it round the first `size` slots. */
  #slots = NO_SLOTS
  #size = 0
  #head = 0
  #length = 0
  #capacity = NO_LIMIT
  /** The oldest value's position less `head`, so that it changes only when the head goes round. */
  #base = 0
  /** How many of the values are NaN. */
  #missing = 0
  /** Where in the slots the table starts, after the values and their times. */
  #table = 0
  /** The width of the table's rows, or 0 if there is no table. */
  #width = 0
  // Positions. The table has rows for the values before the first, and has seen those before the second.
  #rowsTo = 0
  #seenTo = 0
  #summaries: Summaries | undefined = undefined
  /** Whether the summaries can be read as they are. Never so with a duration, since time passes. */
  #isCurrent = false
  #quantiles: Quantiles | undefined = undefined
  /** It is undefined for a window with no duration. */
  #duration: number | undefined = undefined
  #now: (() => number) | undefined = undefined
  /** The latest time that the clock has given. */
  #time = -Infinity
  #dropped = 0
  #isClosed = false

  static readonly #exposeContents = exposer((window: RollingWindow) => contentsOf(window.#look()))

  static {
    tag(this.prototype, 'RollingWindow')
  }

  constructor(size: number, options?: WindowOptions) {
    const { duration = Infinity, now } = checkOptions(options, ['duration', 'now'])
    this.#capacity = Math.min(checkLimit('size', size, MOST_VALUES, 1), NO_LIMIT) | 0
    if (now !== undefined) checkFunction('now', now)
    if (checkNumber('duration', duration) === 0) throw outOfRange('duration', 'more than 0', duration)
    if (size === Infinity && duration === Infinity) throw outOfRange('size', 'finite unless there is a duration', size)
    // So that a missing binary is reported here, and not by some later read.
    addon()
    if (duration < Infinity) this.#duration = duration
    // `performance.now` throws unless it is called on `performance`, and users pass it bare.
    this.#now = now !== undefined && now === globalThis.performance?.now ? now.bind(performance) : now
    RollingWindow.#exposeContents(this)
  }

  get size(): number {
    return this.#capacity === NO_LIMIT ? Infinity : this.#capacity
  }

  get length(): number {
    return this.#look().length
  }

  get dropped(): number {
    return this.#dropped
  }

  /** The value goes into no further call, where V8 would have to box it. */
  add(value: number): void {
    if (typeof value !== 'number') this.#refuse(value)
    const slot = this.#nextSlot()
    this.#slots[slot] = value
    if (Number.isNaN(value)) this.#missing++
    this.#quantiles?.oneArrived(this.#slots, slot)
  }

  addAll(values: Iterable<number>): void {
    this.#checkOpen()
    const [last, count] = lastOf(values, this.#capacity)
    this.#open()
    const total = Math.min(this.#length + last.length, this.#capacity)
    if (total > this.#size) this.#grow(total)
    if (this.#duration !== undefined) this.#dropped += this.#length + count - total
    this.#remove(this.#length + last.length - total)
    for (let index = 0; index < last.length; index++) {
      const slot = this.#slotOf(this.#length++)
      this.#slots[slot] = last[index]
      if (this.#duration !== undefined) this.#slots[this.#size + slot] = this.#time
      if (Number.isNaN(last[index])) this.#missing++
    }
    this.#quantiles?.arrived(this.#values(), last.length)
  }

  expiresIn(): number {
    this.#open()
    if (this.#length === 0) return 0
    return this.#duration === undefined
      ? Infinity
      : this.#duration - (this.#time - this.#slots[this.#size + this.#head])
  }

  count(): number {
    this.#open()
    return this.#length - this.#missing
  }

  // Each statistic tries the table, and then the summaries. Where even those have overflowed or underflowed, or there are
  // too few values to be worth either, it goes over the values.

  sum(): number {
    const summaries = this.#read()
    if (this.#length === this.#missing) return 0
    const row = summaries === undefined ? this.#rowWith(SUMS) : -1
    const total = row < 0 ? ((summaries ?? this.#summarize())?.sum ?? NaN) : sumOf(this.#slots, this.#table, row)
    return Number.isFinite(total) ? total : (this.#infinity() ?? sum(this.#values()))
  }

  mean(): number {
    const summaries = this.#read()
    if (summaries === undefined) return this.#meanByTable()
    const average = summaries.sum / summaries.count
    return average >= summaries.min && average <= summaries.max && Number.isFinite(average)
      ? average
      : this.#awkwardMean()
  }

  min(): number {
    const summaries = this.#read() ?? this.#summarize()
    return summaries === undefined ? min(this.#values()) : summaries.min
  }

  max(): number {
    const summaries = this.#read() ?? this.#summarize()
    return summaries === undefined ? max(this.#values()) : summaries.max
  }

  variance(ddof?: number): number {
    const variance = this.#variance(ddof)
    return variance >= 0 ? variance : this.#awkwardSpread(ddof, false)
  }

  stddev(ddof?: number): number {
    const variance = this.#variance(ddof)
    return variance >= 0 ? Math.sqrt(variance) : this.#awkwardSpread(ddof, true)
  }

  quantile(q: number): number {
    const quantiles = this.#openQuantiles()
    checkNumber('q', q, 1)
    const ranking = quantiles.keptRanking(this.#length)
    return ranking === undefined ? quantiles.one(this.#values(), this.#base + this.#head, q) : ranking.quantile(q)
  }

  median(): number {
    return this.quantile(0.5)
  }

  quantiles(qs: readonly number[]): number[] {
    const checked = checkQuantiles(qs)
    return toNumbers(this.#openQuantiles().several(this.#values(), this.#base + this.#head, checked))
  }

  toArray(): number[] {
    this.#open()
    return numbersOf(this.#values())
  }

  [Symbol.iterator](): Iterator<number> {
    this.#open()
    return (typedCopyOf(this.#values()) as Float64Array).values()
  }

  toJSON(): number[] {
    return numbersOf(this.#look())
  }

  clear(): void {
    this.#checkOpen()
    this.#quantiles = undefined
    this.#missing = 0
    this.#remove(this.#length)
    this.#time = -Infinity
    if (this.#duration !== undefined) this.#shrink()
  }

  close(): void {
    if (!this.#isClosed) this.clear()
    this.#isClosed = true
    this.#summaries = undefined
    this.#relocate(0, 0)
  }

  [dispose](): void {
    this.close()
  }

  [inspectCustom](depth: number | null, options: InspectOptions): string {
    const sized = { constructor: this.constructor, length: this.length, capacity: this.size }
    return showRing(sized, label(sized), options, depth, (count) => numbersOf(this.#values(), count))
  }

  /** For an index in 0..size. */
  #slotOf(index: number): number {
    return slotOf(this.#size, this.#head, index)
  }

  /** Where the values are now, for the code that goes over all of them. */
  #values(): Numbers {
    return { kind: FLOAT64, slots: this.#slots, size: this.#size, head: this.#head, length: this.#length }
  }

  #checkOpen(): void {
    if (this.#isClosed) throw ringError('ERR_RING_CLOSED', 'the ring is closed')
  }

  #refuse(value: unknown): never {
    this.#checkOpen()
    throw invalidType('value', 'a number', value)
  }

  /** Comes before each read. */
  #open(): void {
    if (this.#duration !== undefined) this.#expire()
    if (this.#size === 0) this.#checkOpen()
  }

  /** The values, less those that have grown too old. */
  #look(): Numbers {
    try {
      this.#open()
    } catch {
      // A getter never throws. A failing clock will be heard of from the next method.
    }
    return this.#values()
  }

  /** Reads the clock, and removes the values that are too old by it. No timer runs. */
  #expire(): void {
    const now = this.#now
    const time = now === undefined ? performance.now() : now()
    if (!Number.isFinite(time)) refuseTime(time)
    if (time > this.#time) this.#time = time
    if (this.#hasExpired(0)) this.#removeExpired()
  }

  #hasExpired(index: number): boolean {
    return index < this.#length && this.#time - this.#slots[this.#size + this.#slotOf(index)] >= this.#duration!
  }

  #removeExpired(): void {
    let count = 1
    while (this.#hasExpired(count)) count++
    this.#remove(count)
    this.#shrink()
  }

  /** Makes a place for one more value, which in a full window is the oldest one's, and returns its slot. */
  #nextSlot(): number {
    this.#isCurrent = false
    if (this.#duration !== undefined) return this.#nextTimedSlot()
    return this.#length < this.#capacity ? this.#extend() : this.#evict()
  }

  #nextTimedSlot(): number {
    this.#expire()
    const isFull = this.#length === this.#capacity
    const slot = isFull ? this.#evict() : this.#extend()
    if (isFull) this.#dropped++
    this.#slots[this.#size + slot] = this.#time
    return slot
  }

  #extend(): number {
    if (this.#length === this.#size) this.#grow(this.#length + 1)
    return this.#slotOf(this.#length++)
  }

  #evict(): number {
    const slot = this.#head
    this.#quantiles?.oldestLeaving(this.#slots, slot)
    if (this.#missing > 0 && Number.isNaN(this.#slots[slot])) this.#missing--
    if (++this.#head === this.#size) {
      this.#head = 0
      this.#base += this.#size
    }
    return slot
  }

  #remove(count: number): void {
    this.#quantiles?.leaving(this.#values(), count)
    for (let index = 0; index < count && this.#missing > 0; index++) {
      if (Number.isNaN(this.#slots[this.#slotOf(index)])) this.#missing--
    }
    const head = this.#slotOf(count)
    this.#base += this.#head + count - head
    this.#head = head
    this.#length = (this.#length - count) | 0
    this.#isCurrent = false
  }

  #grow(needed: number): void {
    this.#checkOpen()
    this.#relocate(grownSize(this.#size, needed, this.#capacity), this.#width)
  }

  /** After a burst, a window holds at most six doubles for each value: 2.5 slots of two each, and one for the summaries. */
  #shrink(): void {
    if (this.#size <= SMALL || this.#size <= 2.5 * this.#length) return
    try {
      this.#relocate(Math.max(1.5 * this.#length, SMALL) | 0, this.#width)
    } catch {
      // With no memory for the smaller storage, the larger one goes on serving.
    }
    this.#summaries = undefined
  }

  /** Moves the values to new slots, with room for a table of this width if they are few. It throws before it changes anything. */
  #relocate(size: number, width: number): void {
    const table = this.#duration === undefined ? size : 2 * size
    const kept = size > MOST_SLOTS ? 0 : width
    const slots = newDoubles(table + tableLength(size, kept))
    unwrap(this.#values(), slots)
    if (this.#duration !== undefined) unwrap(this.#values(), slots, size, this.#size)
    if (size < this.#size) release({ buffer: this.#slots.buffer }, true)
    this.#slots = slots
    this.#size = size
    this.#base += this.#head
    this.#head = 0
    this.#table = table
    this.#width = kept
    this.#rowsTo = 0
  }

  /** Comes before each statistic but `count`. It returns the summaries, up to date, if the window has them. */
  #read(): Summaries | undefined {
    return this.#isCurrent ? this.#summaries : this.#refresh()
  }

  #refresh(): Summaries | undefined {
    this.#open()
    return this.#summaries === undefined ? undefined : this.#summarize()
  }

  /** Whether there are too few values to be worth a table or summaries. */
  #hasFew(): boolean {
    return this.#length <= FEW && this.#length < this.#capacity && this.#width === 0
  }

  /** The summaries, up to date. It makes them if need be, unless the window `#hasFew`. */
  #summarize(): Summaries | undefined {
    const summaries = this.#summaries ?? this.#firstSummaries()
    summaries?.update(this.#slots, this.#size, this.#head, this.#length, this.#base + this.#head)
    this.#isCurrent = summaries !== undefined && this.#duration === undefined
    return summaries
  }

  #firstSummaries(): Summaries | undefined {
    if (this.#hasFew()) return undefined
    if (this.#width > 0) this.#relocate(this.#size, 0)
    return (this.#summaries = new Summaries())
  }

  /** Brings the table up to date, with at least this width. It returns the oldest value's row, or -1 if there is to be none. */
  #rowWith(width: number): number {
    const offset = this.#base + this.#head
    if ((offset >= this.#rowsTo || this.#width < width) && !this.#flip(width)) return -1
    for (const end = offset + this.#length; this.#seenTo < end; this.#seenTo++) {
      takeIn(this.#slots, this.#table, this.#width, this.#slotOf((this.#seenTo - offset) | 0))
    }
    return this.#table + FIRST_ROW + this.#width * this.#head
  }

  #flip(width: number): boolean {
    if (this.#size > MOST_SLOTS || this.#length === 0 || this.#hasFew()) return false
    if (this.#width < width) this.#relocate(this.#size, width)
    flip(this.#slots, this.#table, this.#width, this.#size, this.#head, this.#length)
    this.#rowsTo = this.#seenTo = this.#base + this.#head + this.#length
    return true
  }

  #meanByTable(): number {
    const row = this.#rowWith(SUMS)
    if (row < 0) return this.#awkwardMean()
    const count = this.#length - this.#missing
    const average = sumOf(this.#slots, this.#table, row) / count
    return isClearMean(average, this.#slots[this.#head], count) ? average : this.#awkwardMean()
  }

  /** It is negative or NaN where the case is awkward. */
  #variance(ddof: number | undefined): number {
    const less = ddof === undefined ? 1 : checkNumber('ddof', ddof)
    const summaries = this.#read()
    const divisor = this.#length - this.#missing - less
    if (divisor <= 0) return -1
    return (summaries === undefined ? this.#squaresByTable() : summaries.squares) / divisor
  }

  #squaresByTable(): number {
    const row = this.#rowWith(SPREAD)
    return row < 0 ? -1 : squaresOf(this.#slots, this.#table, row, this.#length - this.#missing)
  }

  /** The sum, if there are infinite values. */
  #infinity(): number | undefined {
    const summaries = this.#summarize()
    return summaries?.min === -Infinity || summaries?.max === Infinity ? summaries.min + summaries.max : undefined
  }

  #awkwardMean(): number {
    if (this.#length === this.#missing) return NaN
    const summaries = this.#summarize()
    if (summaries === undefined || !Number.isFinite(summaries.sum)) return this.#infinity() ?? mean(this.#values())
    // Rounding can put the mean of nearly equal values outside them.
    return Math.min(Math.max(summaries.sum / summaries.count, summaries.min), summaries.max)
  }

  #awkwardSpread(ddof: number | undefined, root: boolean): number {
    const divisor = this.#length - this.#missing - (ddof ?? 1)
    if (divisor <= 0 || this.#infinity() !== undefined) return NaN
    const variance = (this.#summaries?.squares ?? NaN) / divisor
    if (Number.isNaN(variance)) return spread(this.#values(), ddof ?? 1, root)
    return root ? Math.sqrt(variance) : variance
  }

  #openQuantiles(): Quantiles {
    this.#open()
    return (this.#quantiles ??= new Quantiles())
  }
}

function refuseTime(time: unknown): never {
  throw (typeof time === 'number' ? outOfRange : invalidType)('the result of now', 'a finite number', time)
}
