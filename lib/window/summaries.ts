// The statistics of a sliding window, with nothing ever subtracted.
//
// The window is a *front* and a *back*. The back's one summary takes in each new value. The front has a summary for
// each of its suffixes, so a value leaves by stepping to the next one. When the front is used up, the whole window
// becomes the front: a *flip*. All of it happens when a statistic is read, so `add` only stores.
//
// To save memory, a flip summarises only the suffixes that start a block; those within the oldest block follow when
// they are needed. Means are kept as distances from an *origin*, a value that stays as long as its part does (the
// front's newest, the back's oldest), so a huge offset costs no digits.
import { slotOf } from '../memory/slots'
import { addon } from '../native/addon'
import { allocateHeap } from '../native/storage'
import { isUsual } from '../stats/statistics'
import { Scan } from './scan'

// A row, as in src/stats/summary.rs.
const COUNT = 0
const SUM = 1
const MEAN = 2
const SQUARES = 3
const MIN = 4
const MAX = 5
const ROW = 6
const EMPTY = [0, 0, 0, 0, Infinity, -Infinity]

// The window, with its positions:       start     rowsFrom = oldest  rowsTo            pivot           end
//                                         | (left)  | the oldest block | further blocks   | the back      |
// The table's rows:   | the back | one for each value of the oldest block | one for each block | an empty one |
const BACK = 0
const VALUE_ROWS = ROW

const SHORTEST_BLOCK = 32
const LONGEST_BLOCK = 256

const NO_TABLE = new Float64Array(0)

/** Values times this, or divided by it, have squares that a double can hold. */
const RESCALE = 2 ** -600

export class Summaries extends Scan {
  // The results, as of the last update. `squares` is NaN also where it has overflowed or underflowed.
  private count = NaN
  private total = NaN
  private squares = NaN
  private least = NaN
  private most = NaN
  /** The same summaries of scaled values, once the spread has needed them. */
  private scaled: Summaries | undefined = undefined

  // These are not # fields, which would box their doubles in this class: see scripts/compile.ts.
  private table = NO_TABLE
  private frontOrigin = NaN
  private backOrigin = NaN
  /** What rounding has cost the back's sum, which unlike the front's can be a million additions in a row. */
  private roundedOff = NaN
  private block = 0
  // Positions. The front began at `start` and serves until the oldest value is at `pivot`; the back ends at `end`.
  // The value rows are those of `rowsFrom..rowsTo`.
  private start = 0
  private pivot = 0
  private end = 0
  private rowsFrom = 0
  private rowsTo = 0

  /** Each value is multiplied by `scale`, which is a power of two. */
  constructor(private readonly scale = 1) {
    super()
  }

  override sum(): number {
    if (Number.isFinite(this.total)) return this.total
    return this.hasInfinity() ? this.least + this.most : super.sum()
  }

  override mean(): number {
    const average = this.total / this.count
    return average >= this.least && average <= this.most && Number.isFinite(average) ? average : this.boundedMean()
  }

  private boundedMean(): number {
    if (!Number.isFinite(this.total)) return this.hasInfinity() ? this.least + this.most : super.mean()
    // Rounding can put the mean of nearly equal values outside them.
    return Math.min(Math.max(this.total / this.count, this.least), this.most)
  }

  override min(): number {
    return this.least
  }

  override max(): number {
    return this.most
  }

  override spread(ddof: number, root: boolean): number {
    const variance = this.squares / (this.count - ddof)
    if (!(variance >= 0 && this.count > ddof)) return this.scaledSpread(ddof, root)
    return root ? Math.sqrt(variance) : variance
  }

  private scaledSpread(ddof: number, root: boolean): number {
    if (this.count <= ddof || this.hasInfinity()) return NaN
    const scale = Math.max(-this.least, this.most) > 1 ? RESCALE : 1 / RESCALE
    if (this.scaled?.scale !== scale) this.scaled = new Summaries(scale)
    const scaled = this.scaled.over(this.slots, this.size, this.head, this.length).update(this.end - this.length)
    const variance = scaled.squares / (this.count - ddof)
    return root ? Math.sqrt(variance) / scale : variance / scale / scale
  }

  private hasInfinity(): boolean {
    return this.least === -Infinity || this.most === Infinity
  }

  /** Catches up with the values, of which the oldest has the position `offset`. It is one long function, so that V8 inlines the statistics and not this. */
  update(offset: number): this {
    const { slots, size, head, length, scale } = this
    // Rust summarises the whole window in the time that the loop below takes in an eighth of it.
    const farBehind = offset + length - this.end > SHORTEST_BLOCK + (length >> 3)
    if (offset >= this.pivot || farBehind) this.#flip(offset, farBehind)
    if (offset >= this.rowsTo) this.#fillValueRows(offset)
    const table = this.table

    let newer = table[BACK + COUNT]
    for (let index = (this.end - offset) | 0; index < length; index++) {
      const value = slots[slotOf(size, head, index)] * scale
      if (Number.isNaN(value)) continue
      if (newer === 0) this.backOrigin = value
      const distance = value - this.backOrigin - table[BACK + MEAN]
      const step = distance * (1 / ++newer)
      table[BACK + COUNT] = newer
      const sum = table[BACK + SUM] + value
      const added = sum - table[BACK + SUM]
      this.roundedOff += table[BACK + SUM] - (sum - added) + (value - added)
      table[BACK + SUM] = sum
      table[BACK + MEAN] += step
      table[BACK + SQUARES] += distance * (distance - step)
      table[BACK + MIN] = Math.min(table[BACK + MIN], value)
      table[BACK + MAX] = Math.max(table[BACK + MAX], value)
    }
    this.end = offset + length

    const front = VALUE_ROWS + ROW * ((offset - this.rowsFrom) | 0)
    const older = table[front + COUNT]
    const count = older + newer
    let squares = table[front + SQUARES] + table[BACK + SQUARES]
    if (older > 0 && newer > 0) {
      const gap = this.backOrigin - this.frontOrigin + (table[BACK + MEAN] - table[front + MEAN])
      squares += gap * gap * ((older * newer) / count)
    }
    this.count = count
    this.total = table[front + SUM] + table[BACK + SUM] + (this.roundedOff || 0)
    this.least = Math.min(table[front + MIN], table[BACK + MIN])
    this.most = Math.max(table[front + MAX], table[BACK + MAX])
    // As a `? :` in each of the two lines above, this would make V8 box both results.
    if (count === 0) this.least = this.most = NaN
    this.squares =
      isUsual(squares, this.most) || (squares === 0 && this.least === this.most) || scale !== 1 ? squares : NaN
    return this
  }

  #blockRow(index: number): number {
    return VALUE_ROWS + ROW * (this.block + index)
  }

  /** `once`: a reader who comes this seldom will have no use for the suffixes, so only the whole is summarised. */
  #flip(offset: number, once: boolean): void {
    const { slots, size, head, length, scale } = this
    const block = Math.max(Math.min(length, SHORTEST_BLOCK), Math.min(length >> 3, LONGEST_BLOCK), 1)
    const needed = VALUE_ROWS + ROW * (block + Math.ceil(length / block) + 2)
    if (this.table.length < needed || this.table.length > 2 * needed + ROW * SHORTEST_BLOCK) {
      this.table = new Float64Array(allocateHeap(8 * needed))
    }
    const table = this.table
    this.block = block
    this.scaled = undefined
    this.start = this.rowsFrom = this.rowsTo = offset
    this.pivot = this.end = offset + length

    let origin = NaN
    for (let index = length - 1; index >= 0 && Number.isNaN(origin); index--)
      origin = slots[slotOf(size, head, index)] * scale
    this.frontOrigin = origin
    this.roundedOff = 0
    const second = this.#blockRow(1)
    for (let i = 0; i < ROW; i++) table[BACK + i] = table[VALUE_ROWS + i] = table[second + i] = EMPTY[i]
    if (length <= block) return
    if (once) this.pivot = this.rowsTo = offset + 1
    const rows = once ? table.subarray(VALUE_ROWS, VALUE_ROWS + ROW) : table.subarray(this.#blockRow(0))
    addon().summarizeSuffixes(slots, size, head, length, once ? length : block, origin, scale, rows)
  }

  /** From the end of the oldest value's block back to that value, by the same steps as the back takes. */
  #fillValueRows(offset: number): void {
    const { slots, size, head, table, scale } = this
    const origin = this.frontOrigin
    const next = Math.floor((offset - this.start) / this.block) + 1
    this.rowsFrom = offset
    this.rowsTo = Math.min(this.start + next * this.block, this.pivot)
    const after = this.#blockRow(next)
    let count = table[after + COUNT]
    let sum = table[after + SUM]
    let mean = table[after + MEAN]
    let squares = table[after + SQUARES]
    let min = table[after + MIN]
    let max = table[after + MAX]
    for (let index = (this.rowsTo - offset - 1) | 0; index >= 0; index--) {
      const value = slots[slotOf(size, head, index)] * scale
      if (!Number.isNaN(value)) {
        const distance = value - origin - mean
        const step = distance * (1 / ++count)
        sum += value
        mean += step
        squares += distance * (distance - step)
        min = Math.min(min, value)
        max = Math.max(max, value)
      }
      const row = VALUE_ROWS + ROW * index
      table[row + COUNT] = count
      table[row + SUM] = sum
      table[row + MEAN] = mean
      table[row + SQUARES] = squares
      table[row + MIN] = min
      table[row + MAX] = max
    }
  }
}
