// The eleven item types, and element access that stays fast when a process uses many of them.
import type { TypedArray } from '../../index'

export interface ArrayType<A extends TypedArray> {
  new (length: number): A
  new (buffer: ArrayBufferLike, byteOffset?: number, length?: number): A
  readonly name: string
  readonly BYTES_PER_ELEMENT: number
}

/** A type's *kind* is its index here. */
export const TYPES: readonly ArrayType<TypedArray>[] = [
  Float64Array,
  Float32Array,
  Int32Array,
  Uint32Array,
  Int16Array,
  Uint16Array,
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  BigInt64Array,
  BigUint64Array,
]

/** Node-API's number for each kind of number. */
export const NODE_API_TYPES: readonly number[] = [8, 7, 5, 6, 3, 4, 0, 1, 2]

export const FLOAT64 = 0
export const FLOAT32 = 1
export const UINT8 = 7
export const FIRST_BIGINT = 9

const nameOfArray = Object.getOwnPropertyDescriptor(Object.getPrototypeOf(Int8Array.prototype), Symbol.toStringTag)!
  .get as (this: unknown) => string | undefined

const NAMES = TYPES.map(({ name }) => name)

/** -1 for anything else. By name, so that arrays and types from another realm count. */
export function kindOfArray(array: unknown): number {
  const name = nameOfArray.call(array)
  for (let kind = 0; kind < NAMES.length; kind++) if (NAMES[kind] === name) return kind
  return -1
}

export const isNumberKind = (kind: number): boolean => kind >= 0 && kind < FIRST_BIGINT

export function kindOfType(type: unknown): number {
  if (typeof type !== 'function' || !('BYTES_PER_ELEMENT' in type)) return -1
  return TYPES.findIndex(({ name }) => name === type.name)
}

export function isArrayOf(name: string, array: unknown): boolean {
  return nameOfArray.call(array) === name
}

/** All typed arrays share these methods, and looking them up on each would be a megamorphic load. */
const { set: setElements, subarray } = Uint8Array.prototype

export function copy<A extends TypedArray>(source: A, target: A, at: number): void {
  setElements.call(target, source as Uint8Array, at)
}

export function viewOf<A extends TypedArray>(array: A, start: number, end: number): A {
  return subarray.call(array, start, end) as A
}

export type Item = number | bigint
export type Slots = Record<number, Item>

// The cases are alike on purpose. V8 learns the array type separately at each access in the source, and an access
// that has seen more than four types is many times slower.

export function load(kind: number, slots: Slots, slot: number): Item {
  return kind === FLOAT64 ? slots[slot] : loadOther(kind, slots, slot)
}

/** Where V8 does not inline `load`, it boxes the number; this returns none. */
export function isDetached(kind: number, slots: Slots): boolean {
  return kind === FLOAT64 ? slots[0] === undefined : loadOther(kind, slots, 0) === undefined
}

/** False if the slot is not there, as when the array has been detached. */
export function save(kind: number, slots: Slots, slot: number, item: Item): boolean {
  if (kind !== FLOAT64) return saveOther(kind, slots, slot, item)
  slots[slot] = item
  return slots[slot] !== undefined
}

// prettier-ignore
function loadOther(kind: number, slots: Slots, slot: number): Item {
  switch (kind) {
    case 1: return slots[slot]
    case 2: return slots[slot]
    case 3: return slots[slot]
    case 4: return slots[slot]
    case 5: return slots[slot]
    case 6: return slots[slot]
    case 7: return slots[slot]
    case 8: return slots[slot]
    default: return slots[slot]
  }
}

// prettier-ignore
function saveOther(kind: number, slots: Slots, slot: number, item: Item): boolean {
  switch (kind) {
    case 1: slots[slot] = item; return slots[slot] !== undefined
    case 2: slots[slot] = item; return slots[slot] !== undefined
    case 3: slots[slot] = item; return slots[slot] !== undefined
    case 4: slots[slot] = item; return slots[slot] !== undefined
    case 5: slots[slot] = item; return slots[slot] !== undefined
    case 6: slots[slot] = item; return slots[slot] !== undefined
    case 7: slots[slot] = item; return slots[slot] !== undefined
    case 8: slots[slot] = item; return slots[slot] !== undefined
    default: slots[slot] = item; return slots[slot] !== undefined
  }
}
