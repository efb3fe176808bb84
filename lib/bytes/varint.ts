// Unsigned LEB128, as in Protocol Buffers: seven bits a byte, the lowest first, and the top bit set in all but the last.
import { ringError } from '../common/errors'
import type { ByteStore } from './byte-store'

/** What 64 bits take. Encoders may pad a smaller number to this. */
const LONGEST = 10

/** Consumes the varint at the front. Undefined until all of it is there; as soon as it is known to pass `most`, `tooLarge`. */
export function readVarint(store: ByteStore, most: number, tooLarge: (atLeast: number) => Error): number | undefined {
  for (let index = 0, value = 0, weight = 1; index < store.length; index++, weight *= 128) {
    const byte = store.get(index)
    value += (byte & 0x7f) * weight
    if (value > most) throw tooLarge(value)
    if (byte < 0x80) {
      store.consume(index + 1)
      return value
    }
    if (index + 1 === LONGEST) throw ringError('ERR_RING_ENCODING', `a varint goes on for more than ${LONGEST} bytes`)
  }
  return undefined
}

export function pastSafeIntegers(atLeast: number): Error {
  return ringError('ERR_RING_ENCODING', `a varint of ${atLeast} or more is past 2^53 - 1, the largest exact number`)
}

const scratch = new Uint8Array(new ArrayBuffer(8))
const scratchOfLength = Array.from({ length: 9 }, (_, length) => scratch.subarray(0, length))

/** Good until the next call. */
export function bytesOfVarint(value: number): Uint8Array {
  let length = 0
  for (; value >= 0x80; value = Math.floor(value / 128)) scratch[length++] = value | 0x80
  scratch[length++] = value
  return scratchOfLength[length]
}
