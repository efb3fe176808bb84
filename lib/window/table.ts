// The sum and the spread of a small window, by the front and the back that summaries.ts describes. So few values need no
// blocks, and what is left is a short *table* in the window's own array, from the index `at` on. A read then touches no other
// object, which is what counts when a process has thousands of windows.
//
//   table    | the back, and the two origins | a row for each slot, with the summary of the front from there on |
import { slotOf } from '../memory/slots'
import { isUsual } from '../stats/statistics'

/** A window with more slots than this has Summaries. Up to it, the table is the smaller of the two. */
export const MOST_SLOTS = 80

// A row's width says what the table keeps: the sum, or the sum, the mean and the squares.
export const SUMS = 1
export const SPREAD = 3

const BACK_SUM = 0
/** What rounding has cost the back's sum. */
const ROUNDED_OFF = 1
const BACK_COUNT = 2
const BACK_MEAN = 3
const BACK_SQUARES = 4
const BACK_ORIGIN = 5
const FRONT_ORIGIN = 6
export const FIRST_ROW = 7

export const tableLength = (size: number, width: number): number => (width === 0 ? 0 : FIRST_ROW + width * size)

/** Makes all the values the front, and empties the back. */
export function flip(slots: Float64Array, at: number, width: number, size: number, head: number, length: number): void {
  let origin = NaN
  let count = 0
  let sum = 0
  let mean = 0
  let squares = 0
  for (let index = length - 1; index >= 0; index--) {
    const slot = slotOf(size, head, index)
    const value = slots[slot]
    const row = at + FIRST_ROW + width * slot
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
  for (let field = BACK_SUM; field <= BACK_SQUARES; field++) slots[at + field] = 0
  slots[at + FRONT_ORIGIN] = slots[at + BACK_ORIGIN] = origin
}

/** Takes the value in `slot` into the back. */
export function takeIn(slots: Float64Array, at: number, width: number, slot: number): void {
  const value = slots[slot]
  if (Number.isNaN(value)) return
  const before = slots[at + BACK_SUM]
  const added = (slots[at + BACK_SUM] = before + value) - before
  slots[at + ROUNDED_OFF] += before - (before + value - added) + (value - added)
  if (width === SPREAD) takeInSpread(slots, at, slot)
}

function takeInSpread(slots: Float64Array, at: number, slot: number): void {
  const count = ++slots[at + BACK_COUNT]
  if (count === 1) slots[at + BACK_ORIGIN] = slots[slot]
  const distance = slots[slot] - slots[at + BACK_ORIGIN] - slots[at + BACK_MEAN]
  const step = distance * (1 / count)
  slots[at + BACK_MEAN] += step
  slots[at + BACK_SQUARES] += distance * (distance - step)
}

/** `row` is the oldest value's. The sum is not finite if a value is not, or if a part of it has overflowed. */
export function sumOf(slots: Float64Array, at: number, row: number): number {
  return slots[row] + slots[at + BACK_SUM] + slots[at + ROUNDED_OFF]
}

/** The sum of the squared distances of the `count` values from their mean, or -1 if that may have overflowed or underflowed. */
export function squaresOf(slots: Float64Array, at: number, row: number, count: number): number {
  const newer = slots[at + BACK_COUNT]
  const gap = slots[at + BACK_ORIGIN] - slots[at + FRONT_ORIGIN] + (slots[at + BACK_MEAN] - slots[row + 1])
  let squares = slots[row + 2] + slots[at + BACK_SQUARES]
  if (newer > 0 && newer < count) squares += gap * gap * (((count - newer) * newer) / count)
  return isUsual(squares, slots[at + BACK_ORIGIN]) ? squares : -1
}
