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
import { checkQuantiles, numbers, quantile, quantiles } from '../store/statistics'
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
    if (duration < Infinity) this.#timeline = new Timeline(this.#values, duration, now, () => this.#summaries.reset())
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
    if (this.#timeline !== undefined || (values.length !== values.evictAt && values.length >= values.room))
      this.#admit(1)
    const { length } = values
    this.#current = false
    values.slots[values.slotOf(length)] = value
    if (length === values.evictAt) values.stepHead()
    else values.length++
  }

  /** Does all that could fail before `count` values are added, and notes their time. */
  #admit(count: number): void {
    const values = this.#open()
    if (values.length + count > values.size) values.grow(Math.min(values.length + count, values.capacity))
    this.#timeline?.stamp(count)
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

  toJSON(): number[] {
    const values = this.#lookAtValues()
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

  [dispose](): void {
    this.close()
  }

  [inspectCustom](depth: number | null, options: InspectOptions): string {
    const sized = { constructor: this.constructor, length: this.length, capacity: this.size }
    return showRing(sized, '', options, depth, (count) => arrayOf(this.#values, count))
  }
}
