// The sum and the spread of a small window, by the front and the back that summaries.ts describes. So few values need no
// blocks, and what is left is a short *table* in the window's own array. One Table object serves all windows in turn, so a read
// touches no other object of the window's, which is what counts when a process has thousands of them.
//
//   table    | two positions, the back, and the two origins | a row for each slot, with the summary of the front from there on |
import { slotOf } from '../memory/slots'
import { isClearMean, isUsual } from '../stats/statistics'
import { Scan } from './scan'

/** A window with more slots than this has Summaries. Up to it, the table is the smaller of the two. */
export const MOST_SLOTS = 80

// A row's width says what the table keeps: the sum, or the sum, the mean and the squares.
export const SUMS = 1
export const SPREAD = 3

/** The position at which the front ends. */
const FRONT_END = 0
/** The position up to which the back has taken the values in. */
const BACK_END = 1
const BACK_SUM = 2
/** What rounding has cost the back's sum. */
const ROUNDED_OFF = 3
const BACK_COUNT = 4
const BACK_MEAN = 5
const BACK_SQUARES = 6
const BACK_ORIGIN = 7
const FRONT_ORIGIN = 8
const FIRST_ROW = 9

export const tableLength = (size: number, width: number): number => (width === 0 ? 0 : FIRST_ROW + width * size)

export class Table extends Scan {
  /** Where in the slots the table starts, and where the oldest value's row does. */
  private start = 0
  private row = 0
  /** How many of the values are not NaN. */
  private count = 0

  /** Brings the table at the end of the slots up to date. The oldest value has the position `offset`. */
  update(width: number, offset: number, count: number): this {
    const { slots, size, head, length } = this
    const start = slots.length - FIRST_ROW - width * size
    this.start = start
    this.row = start + FIRST_ROW + width * head
    this.count = count
    if (offset >= slots[start + FRONT_END]) this.flip(width, offset)
    for (let index = (slots[start + BACK_END] - offset) | 0; index < length; index++) {
      takeIn(slots, start, width, slotOf(size, head, index))
    }
    slots[start + BACK_END] = offset + length
    return this
  }

  /** Makes all the values the front, and empties the back. */
  private flip(width: number, offset: number): void {
    const { slots, size, head, length, start } = this
    let origin = NaN
    let count = 0
    let sum = 0
    let mean = 0
    let squares = 0
    for (let index = length - 1; index >= 0; index--) {
      const slot = slotOf(size, head, index)
      const value = slots[slot]
      const row = start + FIRST_ROW + width * slot
      if (!Number.isNaN(value)) sum += value
      slots[row] = sum
      if (width === SUMS) continue
      if (!Number.isNaN(value)) {
        if (count === 0) origin = value
        const distance = value - origin - mean
        const step = distance * (1 / ++count)
        mean += step
        squares += distance * (distance - step)
      }
      slots[row + 1] = mean
      slots[row + 2] = squares
    }
    for (let field = BACK_SUM; field <= BACK_SQUARES; field++) slots[start + field] = 0
    slots[start + FRONT_ORIGIN] = slots[start + BACK_ORIGIN] = origin
    slots[start + FRONT_END] = slots[start + BACK_END] = offset + length
  }

  private total(): number {
    const { slots, start } = this
    return slots[this.row] + slots[start + BACK_SUM] + slots[start + ROUNDED_OFF]
  }

  override sum(): number {
    const total = this.total()
    return Number.isFinite(total) ? total : super.sum()
  }

  override mean(): number {
    const average = this.total() / this.count
    return isClearMean(average, this.slots[this.head], this.count) ? average : super.mean()
  }

  override spread(ddof: number, root: boolean): number {
    const { slots, start, row, count } = this
    const newer = slots[start + BACK_COUNT]
    const gap = slots[start + BACK_ORIGIN] - slots[start + FRONT_ORIGIN] + (slots[start + BACK_MEAN] - slots[row + 1])
    let squares = slots[row + 2] + slots[start + BACK_SQUARES]
    if (newer > 0 && newer < count) squares += gap * gap * (((count - newer) * newer) / count)
    if (count <= ddof || !isUsual(squares, slots[start + BACK_ORIGIN])) return super.spread(ddof, root)
    return root ? Math.sqrt(squares / (count - ddof)) : squares / (count - ddof)
  }
}

/** Takes the value in `slot` into the back of the table at `start`. */
function takeIn(slots: Float64Array, start: number, width: number, slot: number): void {
  const value = slots[slot]
  if (Number.isNaN(value)) return
  const before = slots[start + BACK_SUM]
  const added = (slots[start + BACK_SUM] = before + value) - before
  slots[start + ROUNDED_OFF] += before - (before + value - added) + (value - added)
  if (width === SPREAD) takeInSpread(slots, start, slot)
}

function takeInSpread(slots: Float64Array, start: number, slot: number): void {
  const count = ++slots[start + BACK_COUNT]
  if (count === 1) slots[start + BACK_ORIGIN] = slots[slot]
  const distance = slots[slot] - slots[start + BACK_ORIGIN] - slots[start + BACK_MEAN]
  const step = distance * (1 / count)
  slots[start + BACK_MEAN] += step
  slots[start + BACK_SQUARES] += distance * (distance - step)
}
