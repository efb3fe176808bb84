// A window's values in sorted order, so that any quantile is a look-up.
//
// The values lie in *blocks*, each sorted and with room to spare, so that adding or removing one moves only its neighbours.
// The blocks can be anywhere in the pool; four small arrays list them in order:
//
//   starts   where each is in the pool     |  96 |   0 |  64 |
//   sizes    how many values it has        |  19 |  30 |  12 |
//   tops     its largest value             | 2.5 | 7.0 | 9.1 |     searched to find a value's block
//   totals   the sizes of a group of them  |       49  |  12 |     walked, then the sizes, to find a rank's block
//
// A full block splits and an empty one goes, which shifts those arrays. Blocks grow with the cube root of the window, which
// keeps that and the walks short. They never merge: once the pool runs out the ranking is built afresh, and by then a fair part
// of the window has been replaced.
import { allocateHeap } from '../native/storage'

/** Slots in the pool for each value. With the four arrays that stays under three doubles until a seventh have left. */
const ROOM = 2.3
const SPARE_BLOCKS = 4

export class Ranking {
  /** Values that are not NaN. */
  count = 0

  // These are not # fields, which V8 would not know to hold integers in this class: see scripts/compile.ts.

  /** Each -0 is kept as 0, and ranks before the real ones. */
  private negativeZeros = 0
  private blocks = 1
  private totalsAreStale = true
  // The block in which a rank was last found, and the values before it. The next rank is usually there too.
  private lastBlock = 0
  private beforeLast = 0
  /** A group has 2 to this power blocks: about as many as there are groups. */
  private readonly groupBits: number
  private readonly blockSize: number
  private readonly pool: Float64Array
  private readonly tops: Float64Array
  /** Past `blocks` it lists the free blocks. */
  private readonly starts: Int32Array
  private readonly sizes: Int32Array
  private readonly totals: Int32Array
  private readonly builtFor: number

  /** It is empty, with room for a window of `length`. */
  constructor(length: number) {
    const blockSize = (this.blockSize = Math.max(32, 2 ** Math.ceil(Math.log2(1.4 * Math.cbrt(length)))) | 0)
    const most = Math.ceil((ROOM * length) / blockSize) + SPARE_BLOCKS
    this.groupBits = Math.log2(most) >> 1
    const memory = allocateHeap(most * (8 * blockSize + 16) + 4 * ((most >> this.groupBits) + 1))
    this.builtFor = length
    this.pool = new Float64Array(memory, 0, most * blockSize)
    this.tops = new Float64Array(memory, this.pool.byteLength, most)
    const integers = new Int32Array(memory, this.pool.byteLength + 8 * most)
    this.starts = integers.subarray(0, most)
    this.sizes = integers.subarray(most, 2 * most)
    this.totals = integers.subarray(2 * most)
    for (let block = 0; block < most; block++) this.starts[block] = block * blockSize
  }

  /** Whether it takes more memory than a window of `length` should. */
  isTooLargeFor(length: number): boolean {
    return length < 0.86 * this.builtFor - 2 * this.blockSize
  }

  // Values come as a place in an array, since V8 would box a double that is passed to a call.

  /** The first block whose top is at least the value, or the last. Without a branch, which would be a coin toss. */
  #blockOf(slots: Float64Array, slot: number): number {
    const tops = this.tops
    const value = slots[slot]
    let block = 0
    for (let left = this.blocks; left > 1;) {
      const half = left >> 1
      block = (block + (half & -+(tops[block + half - 1] < value))) | 0
      left = (left - half) | 0
    }
    return block
  }

  /** False, with nothing done, if the pool has run out. */
  add(slots: Float64Array, slot: number): boolean {
    const value = slots[slot]
    if (Number.isNaN(value)) return true
    const block = this.#blockOf(slots, slot)
    const size = this.sizes[block]
    if (size === this.blockSize) return this.#split(block) && this.add(slots, slot)
    if (Object.is(value, -0)) this.negativeZeros++
    const pool = this.pool
    const start = this.starts[block]
    let at = (start + size) | 0
    for (let before: number; at > start && (before = pool[(at - 1) | 0]) > value; at = (at - 1) | 0) pool[at] = before
    pool[at] = value + 0
    this.tops[block] = pool[start + size]
    this.#resize(block, 1)
    return true
  }

  /** The value is one that was added. */
  remove(slots: Float64Array, slot: number): void {
    const value = slots[slot]
    if (Number.isNaN(value)) return
    if (Object.is(value, -0)) this.negativeZeros--
    const pool = this.pool
    const block = this.#blockOf(slots, slot)
    const start = this.starts[block]
    const last = (start + this.sizes[block] - 1) | 0
    for (let at = last, carried = pool[at]; carried > value;) {
      const next = pool[(at = (at - 1) | 0)]
      pool[at] = carried
      carried = next
    }
    this.#resize(block, -1)
    if (last > start) this.tops[block] = pool[last - 1]
    else if (this.blocks > 1) this.#free(block)
  }

  #resize(block: number, change: number): void {
    this.count += change
    this.sizes[block] += change
    this.totals[block >> this.groupBits] += change
    this.beforeLast += change & -+(block < this.lastBlock)
  }

  /** Moves the entries of the blocks from `from` on, so that they begin at `to`. */
  #shift(to: number, from: number): void {
    this.starts.copyWithin(to, from, this.blocks)
    this.sizes.copyWithin(to, from, this.blocks)
    this.tops.copyWithin(to, from, this.blocks)
    this.blocks += to - from
    this.totalsAreStale = true
    this.lastBlock = this.beforeLast = 0
  }

  #split(block: number): boolean {
    if (this.blocks === this.starts.length) return false
    const start = this.starts[block]
    const fresh = this.starts[this.blocks]
    const half = this.blockSize >> 1
    this.#shift(block + 1, block)
    this.pool.copyWithin(fresh, start + half, start + 2 * half)
    this.starts[block + 1] = fresh
    this.sizes[block] = this.sizes[block + 1] = half
    this.tops[block] = this.pool[start + half - 1]
    return true
  }

  #free(block: number): void {
    const start = this.starts[block]
    this.#shift(block, block + 1)
    this.starts[this.blocks] = start
  }

  #recount(): void {
    const totals = this.totals.fill(0)
    const sizes = this.sizes
    const bits = this.groupBits
    for (let block = 0; block < this.blocks; block++) totals[block >> bits] += sizes[block]
    this.totalsAreStale = false
  }

  /** Makes the rank's block the last found, and returns the rank's place within it. */
  #find(rank: number): number {
    const within = (rank - this.beforeLast) | 0
    return within >= 0 && within < this.sizes[this.lastBlock] ? within : this.#walkTo(rank)
  }

  #walkTo(rank: number): number {
    if (this.totalsAreStale) this.#recount()
    const totals = this.totals
    const sizes = this.sizes
    let within = rank
    let group = 0
    for (; totals[group] <= within; group++) within = (within - totals[group]) | 0
    let block = group << this.groupBits
    for (; sizes[block] <= within; block++) within = (within - sizes[block]) | 0
    this.lastBlock = block
    this.beforeLast = (rank - within) | 0
    return within
  }

  /** For a rank at which there is a zero. The negative ones come first, so it is one unless as many zeros precede it. */
  #zeroAt(rank: number): number {
    const earlier = rank - this.negativeZeros
    if (earlier < 0) return -0
    const within = this.#find(earlier)
    return this.pool[this.starts[this.lastBlock] + within] < 0 ? -0 : 0
  }

  /** Gives just what src/stats/select.rs does. */
  quantile(q: number): number {
    if (this.count === 0) return NaN
    const rank = q * (this.count - 1)
    const index = (rank + 2 * Number.EPSILON * rank) | 0
    const fraction = rank - index
    const within = this.#find(index)
    const block = this.lastBlock
    const low = this.pool[this.starts[block] + within]
    if (fraction > 2 * Number.EPSILON * rank) {
      const high = this.pool[within + 1 < this.sizes[block] ? this.starts[block] + within + 1 : this.starts[block + 1]]
      const gap = high - low
      if (low !== high) {
        if (gap === Infinity) return low * (1 - fraction) + high * fraction
        return fraction < 0.5 ? low + gap * fraction : high - gap * (1 - fraction)
      }
    }
    return low === 0 && this.negativeZeros > 0 ? this.#zeroAt(index) : low
  }
}
