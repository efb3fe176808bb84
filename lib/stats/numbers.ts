// The items of a TypedRing or a RollingWindow, as the code that only reads them sees them.
import type { TypedArray } from '../../index'
import { newArray } from '../memory/arrays'
import { copy, load, TYPES, type Item } from '../memory/elements'
import { slotOf } from '../memory/slots'
import { allocateHeap } from '../native/storage'

const DOUBLES = [0.5]

/** The oldest item is at `head`, and the others follow it round the first `size` of the slots. */
export interface Numbers {
  readonly kind: number
  readonly slots: TypedArray
  readonly size: number
  readonly head: number
  readonly length: number
}

/** The first `count` items, as a plain array. */
export function numbersOf<T extends Item = number>(numbers: Numbers, count: number = numbers.length): T[] {
  const { kind, slots, size, head } = numbers
  const items = newArray<T>(count, DOUBLES)
  for (let i = 0; i < count; i++) items[i] = load(kind, slots, slotOf(size, head, i)) as T
  return items
}

/** Copies the items to `target` in order. `from` is added to each slot, for an array that holds more beside them. */
export function unwrap({ slots, size, head, length }: Numbers, target: TypedArray, at = 0, from = 0): void {
  if (length === 0) return
  const early = Math.min(length, size - head)
  copy(slots.subarray(from + head, from + head + early), target, at)
  copy(slots.subarray(from, from + length - early), target, at + early)
}

export function typedCopyOf(numbers: Numbers): TypedArray {
  const type = TYPES[numbers.kind]
  const items = new type(allocateHeap(type.BYTES_PER_ELEMENT * numbers.length))
  unwrap(numbers, items)
  return items
}

/** For deep equality, which must see the items even where they are too many for a plain array. */
export function contentsOf(numbers: Numbers): Item[] | TypedArray {
  if (numbers.slots.length === 0) return []
  try {
    return numbersOf<Item>(numbers)
  } catch {
    return typedCopyOf(numbers)
  }
}
