// What the stores of one type of item share: its size, its array type, and the limits that follow from them.
import type { Overflow, TypedArray } from '../../index'
import { TYPES, type ArrayType } from '../memory/elements'
import { addon } from '../native/addon'
import { MAX_BYTES } from '../native/storage'
import type { Limits } from './store'

const MAX_ITEMS = 2 ** 30
const MODEST_BYTES = 16 * 1024
const LITTLE_BYTES = 256

export interface Layout<A extends TypedArray> extends Limits {
  readonly kind: number
  readonly type: ArrayType<A>
  readonly typeName: string
  /** Array elements in one item: 1, but for records. */
  readonly stride: number
  readonly itemSize: number
  /** Carries one item to the core. */
  readonly scratch: A
}

export function newLayout<A extends TypedArray>(
  kind: number,
  stride: number,
  overflows: Overflow[],
  unit: Limits['unit'],
): Layout<A> {
  // So that a missing binary is reported when a ring is made, and not by some later call.
  addon()
  const type = TYPES[kind] as ArrayType<A>
  const itemSize = type.BYTES_PER_ELEMENT * stride
  const modest = Math.floor(MODEST_BYTES / itemSize)
  const little = Math.floor(LITTLE_BYTES / itemSize)
  return {
    kind,
    type,
    typeName: type.name,
    itemType: `<${type.name}>`,
    stride,
    itemSize,
    overflows,
    unit,
    scratch: new type(new ArrayBuffer(8), 0, 1),
    mostSlots: Math.min(MAX_ITEMS, Math.floor(MAX_BYTES / itemSize)),
    modest,
    firstSize: (capacity) => (capacity <= modest ? capacity : little),
  }
}
