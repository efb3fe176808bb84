// Making and copying the array that holds a window's values. A typed array costs over 200 bytes before its first item,
// and a service may have a window for each client, so one array holds all of its doubles:
//
//   slots    | a value for each slot | with a duration, a time for each slot | for a small window that is read, a table |
import { checkIterable } from '../common/checks'
import { invalidType } from '../common/errors'
import { refuseBuffer } from '../memory/buffers'
import { FLOAT64, isNumberKind, kindOfArray } from '../memory/elements'
import { MAX_BYTES, newDoubles } from '../native/storage'
import { unwrap } from '../stats/numbers'
import { grownSize } from '../store/store'

export const MOST_VALUES = MAX_BYTES / 8

export const NO_SLOTS: Float64Array = new Float64Array(0)

function checkValue(value: unknown, index: number): number {
  if (typeof value === 'number') return value
  throw invalidType(`values[${index}]`, 'a number', value)
}

/** A checked copy of the last `most` of a user's values, and how many there were in all. */
export function lastOf(values: Iterable<number>, most: number): [last: Float64Array, count: number] {
  refuseBuffer('values', values, 'Float64Array')
  if (isNumberKind(kindOfArray(checkIterable('values', values)))) {
    const { length } = values as Float64Array
    const last = newDoubles(Math.min(length, most))
    if (length > 0) last.set((values as Float64Array).subarray(length - last.length))
    return [last, length]
  }
  if (Array.isArray(values) && values.length <= Math.min(most, MOST_VALUES)) {
    const all = newDoubles(values.length)
    for (let i = 0; i < all.length; i++) all[i] = checkValue(values[i], i)
    return [all, all.length]
  }
  let slots = NO_SLOTS
  let count = 0
  for (const value of values) {
    checkValue(value, count)
    if (count === slots.length && count < most) {
      const outgrown = slots
      slots = newDoubles(grownSize(count, count + 1, Math.min(most, MOST_VALUES)))
      slots.set(outgrown)
    }
    slots[count < most ? count : count % most] = value
    count++
  }
  if (count <= most) return [slots.subarray(0, count), count]
  const last = newDoubles(most)
  unwrap({ kind: FLOAT64, slots, size: most, head: count % most, length: most }, last)
  return [last, count]
}
