// A service has a window for each route or client, and calls each now and then. So a window is one object and one array, and
// keeps no more than has been asked of it. `#statistics` chooses among the three ways to work out a sum, an extreme or a spread.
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
import { checkQuantiles, toNumbers } from '../stats/statistics'
import { grownSize } from '../store/store'
import { Quantiles } from './quantiles'
import { Scan } from './scan'
import { lastOf, MOST_VALUES, NO_SLOTS } from './slots'
import { Summaries } from './summaries'
import { MOST_SLOTS, SPREAD, SUMS, Table, tableLength } from './table'

/** Stands for a size of Infinity, which V8 would keep in an object of its own for every window. */
const NO_LIMIT = 2 ** 30 - 1

/** Storage this small is not worth shrinking. */
const SMALL = 64

/** A window that has had only this many values goes over them at each read, since a table would double its weight. */
const FEW = 8

/** What `min` and `max` need, which no table keeps. */
const EXTREMES = SPREAD + 1

const table = new Table()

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
  /** The width of the rows of the table that follows the values and their times, or 0 if there is none. */
  #width = 0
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

  expiresIn(amount?: number): number {
    if (amount !== undefined && (typeof amount !== 'number' || Number.isNaN(amount))) {
      throw (typeof amount === 'number' ? outOfRange : invalidType)('amount', 'a number', amount)
    }
    this.#open()
    if (amount === undefined ? this.#length === 0 : amount <= 0) return 0
    if (this.#duration === undefined) return Infinity
    for (let index = 0, total = 0; index < this.#length; index++) {
      const slot = this.#slotOf(index)
      total += this.#slots[slot] || 0
      if (amount === undefined || total >= amount) return this.#duration - (this.#time - this.#slots[this.#size + slot])
    }
    return Infinity
  }

  count(): number {
    this.#open()
    return this.#length - this.#missing
  }

  sum(): number {
    return this.#statistics(SUMS).sum()
  }

  mean(): number {
    return this.#statistics(SUMS).mean()
  }

  min(): number {
    return this.#statistics(EXTREMES).min()
  }

  max(): number {
    return this.#statistics(EXTREMES).max()
  }

  variance(ddof?: number): number {
    return this.#statistics(SPREAD).spread(ddof === undefined ? 1 : checkNumber('ddof', ddof), false)
  }

  stddev(ddof?: number): number {
    return this.#statistics(SPREAD).spread(ddof === undefined ? 1 : checkNumber('ddof', ddof), true)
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
    this.#relocate(grownSize(this.#size, needed, Math.min(this.#capacity, MOST_VALUES)), this.#width)
  }

  /** After a burst, a window holds at most six doubles for each value: 2.5 slots of two each, and one for the summaries. */
  #shrink(): void {
    if (this.#size <= SMALL || this.#size <= 2.5 * this.#length) return
    try {
      this.#relocate(Math.max(1.5 * this.#length, SMALL) | 0, this.#width)
    } catch {
      // With no memory for the smaller storage, the larger one goes on serving.
    }
  }

  /** Moves the values to new slots, with room for a table of this width if they are few. It throws before it changes anything. */
  #relocate(size: number, width: number): void {
    const kept = size > MOST_SLOTS ? 0 : width
    const slots = newDoubles((this.#duration === undefined ? size : 2 * size) + tableLength(size, kept))
    unwrap(this.#values(), slots)
    if (this.#duration !== undefined) unwrap(this.#values(), slots, size, this.#size)
    if (size < this.#size) release({ buffer: this.#slots.buffer }, true)
    this.#slots = slots
    this.#size = size
    this.#base += this.#head
    this.#head = 0
    this.#width = kept
    // Summaries would keep the old slots in memory.
    this.#summaries = undefined
    this.#isCurrent = false
  }

  /** The cheapest way that keeps what a statistic `needs`, up to date. Once there are summaries, they serve for all. */
  #statistics(needs: number): Scan {
    return this.#isCurrent ? this.#summaries! : this.#update(needs)
  }

  #update(needs: number): Scan {
    this.#open()
    const length = this.#length
    if (this.#summaries === undefined) {
      const hasFew = length <= FEW && length < this.#capacity && this.#width === 0
      if (hasFew || length === 0) return new Scan().over(this.#slots, this.#size, this.#head, length)
      if (needs !== EXTREMES && this.#size <= MOST_SLOTS) {
        if (this.#width < needs) this.#relocate(this.#size, needs)
        table.over(this.#slots, this.#size, this.#head, length)
        return table.update(this.#width, this.#base + this.#head, length - this.#missing)
      }
      if (this.#width > 0) this.#relocate(this.#size, 0)
      this.#summaries = new Summaries()
    }
    this.#summaries.over(this.#slots, this.#size, this.#head, length).update(this.#base + this.#head)
    this.#isCurrent = this.#duration === undefined
    return this.#summaries
  }

  #openQuantiles(): Quantiles {
    this.#open()
    return (this.#quantiles ??= new Quantiles())
  }
}

function refuseTime(time: unknown): never {
  throw (typeof time === 'number' ? outOfRange : invalidType)('the result of now', 'a finite number', time)
}
