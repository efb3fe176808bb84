import { invalidType, outOfRange } from '../common/errors'
import { NativeStore } from '../store/native-store'

/** Storage this small is not worth shrinking. */
const SMALL = 64

interface Listener {
  /** The oldest `count` values are about to go. */
  leaving(count: number): void
  shrunk(): void
}

/** When each value of a window came, so that the old ones can leave. No timer runs: each call looks at the clock. */
export class Timeline {
  readonly #times: NativeStore<Float64Array>
  readonly #now: (() => number) | undefined
  #latest = -Infinity

  constructor(
    private readonly values: NativeStore<Float64Array>,
    private readonly duration: number,
    now: (() => number) | undefined,
    private readonly listener: Listener,
  ) {
    // It needs its object, which is easily left behind.
    this.#now = now !== undefined && now === globalThis.performance?.now ? now.bind(performance) : now
    this.#times = new NativeStore(values.layout).configure(values.capacity, { preallocate: values.size })
  }

  /** Reads the clock, and removes the values that are too old by it. */
  expire(): void {
    const { values, duration } = this
    const now = this.#now
    const times = this.#times
    const time = now === undefined ? performance.now() : now()
    if (!Number.isFinite(time)) {
      throw (typeof time === 'number' ? outOfRange : invalidType)('the result of now', 'a finite number', time)
    }
    const latest = (this.#latest = Math.max(this.#latest, time))
    let old = 0
    while (old < times.length && latest - times.slots[times.slotOf(old)] >= duration) old++
    if (old === 0) return
    this.listener.leaving(old)
    times.advance(old)
    values.advance(old)
    this.#shrink()
  }

  /** Two doubles a value in at most 2.5 times the room leave one to spare for the summaries. */
  #shrink(): void {
    const { size, length } = this.values
    if (size <= SMALL || size <= 2.5 * length) return
    try {
      for (const store of [this.values, this.#times]) store.relocate(Math.max(1.5 * length, SMALL) | 0, 0, length)
    } catch {
      // With no memory for the smaller storage, the larger one goes on serving.
    }
    this.listener.shrunk()
  }

  /** Just before `count` values are added, which may push others out. */
  stamp(count: number): void {
    const times = this.#times
    const length = Math.min(times.length + count, times.capacity) | 0
    times.grow(length)
    times.advance(times.length + count - length)
    for (let i = 0; i < count; i++) times.slots[times.slotOf(times.length++)] = this.#latest
  }

  /** The clock may start again from any time. */
  clear(): void {
    this.#latest = -Infinity
    this.#times.advance(this.#times.length)
    this.#shrink()
  }

  close(): void {
    this.#times.close()
  }
}
