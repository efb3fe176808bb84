import { inspect, type InspectOptions } from 'node:util'
import type { WindowOptions } from '../index'
import { checkFunction, checkLimit, checkNumber, checkOptions } from './checks'
import { outOfRange } from './errors'
import { showRing } from './inspect'
import { pushAll } from './sources'
import { checkQuantiles, numbers, quantile, quantiles } from './statistics'
import { arrayOf } from './store/array-store'
import { FLOAT64 } from './store/elements'
import { NativeStore, numberLayout } from './store/native-store'
import { addAll, addOne } from './store/overflow'
import { Summaries } from './window/summaries'
import { Timeline } from './window/timeline'

export class RollingWindow {
  readonly #values = new NativeStore(numberLayout<Float64Array>(FLOAT64))
  readonly #summaries = new Summaries(this.#values)
  readonly #timeline: Timeline | undefined
  /** Whether the summaries can be read as they are. Never so with a duration, since time passes. */
  #current = false

  constructor(size: number, options?: WindowOptions) {
    const { duration = Infinity, now = () => performance.now() } = checkOptions(options, ['duration', 'now'])
    checkLimit('size', size, this.#values.rules.limit, 1)
    checkFunction('now', now)
    if (checkNumber('duration', duration) === 0) throw outOfRange('duration', 'more than 0', duration)
    if (size === Infinity && duration === Infinity) throw outOfRange('size', 'finite unless there is a duration', size)
    this.#values.configure(size, { preallocate: 16 })
    if (duration < Infinity) this.#timeline = new Timeline(this.#values, duration, now, () => this.#summaries.reset())
  }

  get size(): number {
    return this.#values.capacity
  }

  get length(): number {
    try {
      this.#open()
    } catch {
      // A getter never throws; a failing clock will be heard of from the next method.
    }
    return this.#values.length
  }

  /** The values, less those that have grown too old. */
  #open(): NativeStore<Float64Array> {
    this.#timeline?.expire()
    return this.#values.open()
  }

  add(value: number): void {
    const values = this.#values
    const { length } = values
    this.#current = false
    const evicts = length === values.evictAt
    if (typeof value !== 'number' || this.#timeline !== undefined || !(evicts || length < values.room)) {
      return this.#addSlowly(value)
    }
    values.slots[values.slotOf(length)] = value
    if (evicts) values.stepHead()
    else values.length++
  }

  #addSlowly(value: number): void {
    this.#values.open().checkItem('value', value)
    const values = this.#open()
    this.#timeline?.reserve(1)
    addOne(values, value, false)
    this.#timeline?.stamp(1)
  }

  addAll(values: Iterable<number>): void {
    // Gathered apart, so that a bad value changes nothing; only the last `size` of them can matter.
    const gathered = new NativeStore(this.#values.open().layout).configure(this.size, { preallocate: 0 })
    try {
      pushAll(gathered, values)
      const store = this.#open()
      const count = gathered.length
      this.#current = false
      this.#timeline?.reserve(count)
      addAll(store, gathered.slice(0, count), false)
      this.#timeline?.stamp(count)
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

  sum(): number {
    return this.#read().sum
  }

  mean(): number {
    const summaries = this.#read()
    return summaries.sum / summaries.count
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
    return divisor > 0 ? squares / divisor : NaN
  }

  stddev(ddof?: number): number {
    return Math.sqrt(this.variance(ddof))
  }

  quantile(q: number): number {
    return quantile(numbers(this.#open()), q)
  }

  quantiles(qs: readonly number[]): number[] {
    const checked = checkQuantiles(qs)
    return Array.from(quantiles(numbers(this.#open()), checked))
  }

  toArray(): number[] {
    const values = this.#open()
    return arrayOf(values, values.length)
  }

  clear(): void {
    const values = this.#values.open()
    values.advance(values.length)
    this.#timeline?.clear()
    this.#current = false
  }

  close(): void {
    this.#values.close()
    this.#timeline?.close()
    this.#summaries.reset()
    this.#current = false
  }

  [Symbol.dispose](): void {
    this.close()
  }

  [inspect.custom](depth: number | null, options: InspectOptions): string {
    const sized = { constructor: this.constructor, length: this.length, capacity: this.size }
    return showRing(sized, '', options, depth, (count) => arrayOf(this.#values, count))
  }
}
