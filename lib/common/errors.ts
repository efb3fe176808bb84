import type { RingErrorCode } from '../../index'
import { builtin, host } from './host'

export class RingError extends Error {
  declare readonly code: RingErrorCode

  static {
    Object.defineProperty(this.prototype, 'name', { value: 'RingError', writable: true, configurable: true })
  }
}

export function ringError(code: RingErrorCode, message: string, options?: ErrorOptions): RingError {
  return Object.assign(new RingError(message, options), { code })
}

/** For a fault that has no caller to be thrown at. */
export function warn(message: string): void {
  host.emitWarning?.(message, 'RingletWarning')
}

/** Returns a `warn` for a fault that can come again and again. It leaves out what comes within a minute of its last warning. */
export function onceAMinute(): (message: string) => void {
  let lastTime = -Infinity
  return (message) => {
    if (Math.abs(Date.now() - lastTime) < 60_000) return
    lastTime = Date.now()
    warn(message)
  }
}

/** A run of numbers for a message, which ends before `to`. */
export const numbersInWords = (from: number, to: number): string =>
  to - from === 1 ? String(from) : `${from} to ${to - 1}`

export function show(value: unknown): string {
  const brief = { depth: 0, maxArrayLength: 3, maxStringLength: 60, breakLength: Infinity }
  const inspect = builtin('util')?.inspect
  if (inspect !== undefined) return inspect(value, brief)
  if (typeof value === 'string') return `'${value.slice(0, brief.maxStringLength)}'`
  if (typeof value === 'bigint') return `${value}n`
  return Object(value) === value ? Object.prototype.toString.call(value) : String(value)
}

function expected(name: string, expectation: string, value: unknown): string {
  return `${name} must be ${expectation}; got ${show(value)}`
}

export function invalidType(name: string, expectation: string, value: unknown): TypeError {
  return Object.assign(new TypeError(expected(name, expectation, value)), { code: 'ERR_INVALID_ARG_TYPE' })
}

export function invalidValue(name: string, expectation: string, value: unknown): TypeError {
  return Object.assign(new TypeError(expected(name, expectation, value)), { code: 'ERR_INVALID_ARG_VALUE' })
}

export function outOfRange(name: string, expectation: string, value: unknown): RangeError {
  return Object.assign(new RangeError(expected(name, expectation, value)), { code: 'ERR_OUT_OF_RANGE' })
}

/** Array's `push` takes any number of items, so a ring's must not drop the others in silence. */
export const tooManyToPush = (count: number): TypeError =>
  invalidType('the number of arguments', '1 (use pushAll for more)', count)

/** Every error that the binary throws is made here. */
export function errorOfCore(code: string, message: string): Error {
  if (code.startsWith('ERR_RING_')) return ringError(code as RingErrorCode, message)
  return Object.assign(new (code === 'ERR_OUT_OF_RANGE' ? RangeError : TypeError)(message), { code })
}
