// Argument checks. Each returns the value that passed, and builds its error out of line so that it inlines well.
import { invalidType, invalidValue, outOfRange } from './errors'

function badNumber(name: string, expectation: string, value: unknown): Error {
  return (typeof value === 'number' ? outOfRange : invalidType)(name, expectation, value)
}

function badWhole(name: string, value: unknown, min: number, max: number, suffix = ''): Error {
  const range = max === Infinity ? `, ${min} or more` : ` from ${min} to ${max}`
  return badNumber(name, `a whole number${range}${suffix}`, value)
}

function isWhole(value: unknown, min: number, max: number): value is number {
  return Number.isInteger(value) && (value as number) >= min && (value as number) <= max
}

export function checkWhole(name: string, value: unknown, max = Infinity, min = 0): number {
  // Adding 0 turns -0 into 0.
  if (isWhole(value, min, max)) return value + 0
  throw badWhole(name, value, min, max)
}

/** A whole number or Infinity: a capacity, or an "up to" count. */
export function checkLimit(name: string, value: unknown, max = Infinity, min = 0): number {
  if (isWhole(value, min, max) || value === Infinity) return value + 0
  throw badWhole(name, value, min, max, ', or Infinity')
}

/** An "up to" count, cut to the `available` items. */
export function checkUpTo(name: string, value: unknown, available: number): number {
  const limit = checkLimit(name, value)
  return limit < available ? limit | 0 : available
}

export function checkInteger(name: string, value: unknown): number {
  if (Number.isInteger(value)) return value as number
  throw badNumber(name, 'an integer', value)
}

export function checkNumber(name: string, value: unknown, max = Infinity): number {
  if (typeof value === 'number' && value >= 0 && value <= max) return value
  throw badNumber(name, max === Infinity ? 'a number, 0 or more' : `a number from 0 to ${max}`, value)
}

export function checkBoolean(name: string, value: unknown): boolean {
  if (typeof value === 'boolean') return value
  throw invalidType(name, 'true or false', value)
}

export function checkFunction<F>(name: string, value: F): F {
  if (typeof value === 'function') return value
  throw invalidType(name, 'a function', value)
}

/** A callback, with the `this` that Array's methods let the caller choose. */
export function checkCallback<F extends (...args: never[]) => unknown>(name: string, given: F, thisArg: unknown): F {
  return thisArg === undefined ? checkFunction(name, given) : (checkFunction(name, given).bind(thisArg) as F)
}

export function checkIterable<T>(name: string, value: Iterable<T>): Iterable<T> {
  if (typeof value?.[Symbol.iterator] === 'function') return value
  throw invalidType(name, 'iterable', value)
}

export function checkChoice<C extends string>(name: string, value: unknown, choices: readonly C[]): C {
  if (choices.includes(value as C)) return value as C
  const expectation = `one of ${choices.map((choice) => `'${choice}'`).join(', ')}`
  throw (typeof value === 'string' ? invalidValue : invalidType)(name, expectation, value)
}

export function checkOptions<O extends object>(
  options: O | undefined,
  known: readonly (keyof O & string)[],
): Partial<O> {
  if (options === undefined) return {}
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw invalidType('options', 'an object', options)
  }
  for (const key of Object.keys(options)) checkChoice('option', key, known)
  return options
}

/** An index as Array's methods read one. This can run user code, so call it before looking at the ring. */
export function arrayIndex(name: string, value: unknown, absent = 0): number {
  if (value === undefined) return absent
  if (typeof value === 'bigint' || typeof value === 'symbol') throw invalidType(name, 'a number', value)
  return Math.trunc(Number(value)) || 0
}

/** The usual argument of `at`, which needs no converting. */
export function isIndexOf(length: number, index: unknown): boolean {
  return typeof index === 'number' && (index | 0) === index && index >= 0 && index < length
}

/** The index that Array's `at` would read, or -1. */
export function itemIndex(list: { length: number }, index: unknown): number {
  const relative = arrayIndex('index', index)
  const absolute = relative < 0 ? list.length + relative : relative
  return absolute >= 0 && absolute < list.length ? absolute | 0 : -1
}

/** Negative counts from the end; the result is within 0..length. */
export function clampIndex(index: number, length: number): number {
  return (index < 0 ? Math.max(length + index, 0) : Math.min(index, length)) | 0
}

/** The first index and the count that Array's `slice` would take. */
export function sliceBounds(list: { length: number }, start: unknown, end: unknown): [index: number, count: number] {
  const from = arrayIndex('start', start)
  const to = arrayIndex('end', end, Infinity)
  const index = clampIndex(from, list.length)
  return [index, Math.max(clampIndex(to, list.length) - index, 0)]
}
