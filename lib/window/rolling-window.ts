import type { InspectOptions } from 'node:util'
import type { WindowOptions } from '../../index'
import { checkFunction, checkLimit, checkNumber, checkOptions } from '../common/checks'
import { outOfRange } from '../common/errors'
import { dispose, inspectCustom } from '../common/host'
import { exposer, showRing, tag } from '../common/inspect'
import { FLOAT64 } from '../native/elements'
import { arrayOf, contentsOf } from '../store/array-store'
import { NativeStore, numberLayout } from '../store/native-store'
import { addAll } from '../store/overflow'
import { pushAll } from '../store/sources'
import { checkQuantiles, mean, numbers, spread, sum, toNumbers } from '../store/statistics'
import { Quantiles } from './quantiles'
import { Summaries } from './summaries'
import { Timeline } from './timeline'

function newValues(): NativeStore<Float64Array> {
  return new NativeStore(numberLayout<Float64Array>(FLOAT64))
}

export class RollingWindow {
  readonly #values = newValues()
  readonly #summaries = new Summaries(this.#values)
  readonly #timeline: Timeline | undefined
  /** Whether the summaries can be read as they are. Never so with a duration, since time passes. */
  #current = false
  /** Made by the first read of a quantile. */
  #quantiles: Quantiles | undefined = undefined
  /** Whether `add` has only to store the value, with no timeline or ranking to tell. */
  #isPlain = true

  static readonly #exposeContents = exposer((window: RollingWindow) => contentsOf(window.#lookAtValues()))

  static {
    tag(this.prototype, 'RollingWindow')
  }

  constructor(size: number, options?: WindowOptions) {
    const { duration = Infinity, now } = checkOptions(options, ['duration', 'now'])
    checkLimit('size', size, this.#values.rules.limit, 1)
    if (now !== undefined) checkFunction('now', now)
    if (checkNumber('duration', duration) === 0) throw outOfRange('duration', 'more than 0', duration)
    if (size === Infinity && duration === Infinity) throw outOfRange('size', 'finite unless there is a duration', size)
    this.#values.configure(size, { preallocate: 16 })
    if (duration < Infinity) {
      this.#isPlain = false
      this.#timeline = new Timeline(this.#values, duration, now, {
        leaving: (count) => this.#quantiles?.leaving(count),
        shrunk: () => this.#summaries.reset(),
      })
    }
    RollingWindow.#exposeContents(this)
  }

  get size(): number {
    return this.#values.capacity
  }

  get length(): number {
    return this.#lookAtValues().length
  }

  #lookAtValues(): NativeStore<Float64Array> {
    try {
      this.#open()
    } catch {
      // A getter never throws; a failing clock will be heard of from the next method.
    }
    return this.#values
  }

  /** The values, less those that have grown too old. */
  #open(): NativeStore<Float64Array> {
    this.#timeline?.expire()
    return this.#values.open()
  }

  /** The value goes into no further call, where V8 would have to box it. */
  add(value: number): void {
    const values = this.#values
    if (typeof value !== 'number') values.open().checkItem('value', value)
    const isPlain = this.#isPlain
    if (isPlain) {
      if (values.length !== values.evictAt && values.length >= values.room) this.#admit(1)
    } else if (values.length === values.evictAt && this.#timeline === undefined) {
      this.#quantiles!.oldestLeaving()
    } else {
      this.#admit(1)
    }
    const { length } = values
    this.#current = false
    values.slots[values.slotOf(length)] = value
    if (length === values.evictAt) values.stepHead()
    else values.length++
    if (!isPlain) this.#quantiles?.oneArrived()
  }

  /** Does all that could fail before `count` values are added, and notes their time. */
  #admit(count: number): void {
    const values = this.#open()
    if (values.length + count > values.size) values.grow(Math.min(values.length + count, values.capacity))
    this.#timeline?.stamp(count)
    const pushedOut = values.length + count - values.capacity
    if (pushedOut > 0) this.#quantiles?.leaving(Math.min(pushedOut, values.length) | 0)
  }

  addAll(values: Iterable<number>): void {
    this.#values.open()
    // Gathered apart, so that a bad value changes nothing; only the last `size` of them can matter.
    const gathered = newValues().configure(this.size, { preallocate: 0 })
    try {
      pushAll(gathered, values)
      const list = gathered.slice(0, gathered.length)
      this.#admit(list.length)
      this.#current = false
      addAll(this.#values, list, false)
      this.#quantiles?.arrived(list.length)
    } finally {
      gathered.close()
    }
  }

  #read(): Summaries {
    if (!this.#current) this.#update()
    return this.#summaries
  }

  #update(): void {
    if (this.#timeline !== undefined || this.#values.closed) this.#open()
    this.#summaries.update()
    this.#current = this.#timeline === undefined
  }

  count(): number {
    return this.#read().count
  }

  // Where a summary has overflowed or underflowed, these go over the values instead.

  sum(): number {
    const total = this.#read().sum
    return Number.isFinite(total) ? total : (this.#infinity() ?? sum(numbers(this.#values)))
  }

  mean(): number {
    const { sum, count, min, max } = this.#read()
    const average = sum / count
    return average >= min && average <= max && Number.isFinite(sum) ? average : this.#awkwardMean()
  }

  #awkwardMean(): number {
    const { sum, count, min, max } = this.#summaries
    // Rounding can put the mean of nearly equal values outside them.
    if (Number.isFinite(sum)) return Math.min(Math.max(sum / count, min), max)
    return this.#infinity() ?? mean(numbers(this.#values))
  }

  /** The sum, if there are infinite values. */
  #infinity(): number | undefined {
    const { min, max } = this.#summaries
    return Number.isFinite(min) && Number.isFinite(max) ? undefined : min + max
  }

  min(): number {
    return this.#read().min
  }

  max(): number {
    return this.#read().max
  }

  variance(ddof?: number): number {
    const { count, squares } = this.#read()
    const divisor = count - (ddof === undefined ? 1 : checkNumber('ddof', ddof))
    return squares >= 0 && divisor > 0 ? squares / divisor : this.#awkwardSpread(ddof, false)
  }

  stddev(ddof?: number): number {
    const { count, squares } = this.#read()
    const divisor = count - (ddof === undefined ? 1 : checkNumber('ddof', ddof))
    return squares >= 0 && divisor > 0 ? Math.sqrt(squares / divisor) : this.#awkwardSpread(ddof, true)
  }

  #awkwardSpread(ddof: number | undefined, root: boolean): number {
    const isDefined = this.#summaries.count > (ddof ?? 1) && this.#infinity() === undefined
    return isDefined ? spread(numbers(this.#values), ddof ?? 1, root) : NaN
  }

  #openQuantiles(): Quantiles {
    this.#open()
    return this.#quantiles ?? this.#newQuantiles()
  }

  #newQuantiles(): Quantiles {
    const onChange = (): void => void (this.#isPlain = !this.#timeline && !this.#quantiles?.ranking)
    return (this.#quantiles = new Quantiles(this.#values, onChange))
  }

  quantile(q: number): number {
    return this.#openQuantiles().one(checkNumber('q', q, 1))
  }

  median(): number {
    return this.quantile(0.5)
  }

  quantiles(qs: readonly number[]): number[] {
    const checked = checkQuantiles(qs)
    return toNumbers(this.#openQuantiles().several(checked))
  }

  toArray(): number[] {
    const values = this.#open()
    return arrayOf(values, values.length)
  }

  [Symbol.iterator](): Iterator<number> {
    const values = this.#open()
    return values.slice(0, values.length).values()
  }

  toJSON(): number[] {
    const values = this.#lookAtValues()
    return arrayOf(values, values.length)
  }

  clear(): void {
    const values = this.#values.open()
    values.advance(values.length)
    this.#quantiles?.forget()
    this.#timeline?.clear()
    this.#current = false
  }

  close(): void {
    this.#values.close()
    this.#timeline?.close()
    this.#summaries.reset()
    this.#quantiles?.forget()
    this.#current = false
  }

  [dispose](): void {
    this.close()
  }

  [inspectCustom](depth: number | null, options: InspectOptions): string {
    const sized = { constructor: this.constructor, length: this.length, capacity: this.size }
    return showRing(sized, '', options, depth, (count) => arrayOf(this.#values, count))
  }
}
