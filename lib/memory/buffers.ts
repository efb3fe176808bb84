// Making Buffers, and taking bytes from whatever a user passes.
import { Buffer } from 'node:buffer'
import { types } from 'node:util'
import { invalidType, invalidValue, ringError } from '../common/errors'
import { isArrayOf } from './elements'

export type Bytes = ArrayBufferView | ArrayBufferLike

type BufferClass = new (memory: ArrayBufferLike, start: number, length: number) => Buffer

/** Node's own subclass, which skips the argument checks that take up a third of `Buffer.from`. */
const FastBuffer = (Buffer as unknown as { [Symbol.species]?: BufferClass })[Symbol.species]
const hasFastBuffer = FastBuffer !== undefined && FastBuffer !== Buffer && FastBuffer.prototype === Buffer.prototype

export function bufferOver(memory: ArrayBufferLike, start: number, length: number): Buffer {
  return hasFastBuffer ? new FastBuffer(memory, start, length) : Buffer.from(memory, start, length)
}

/** Not zeroed: the caller fills all of it. */
export function newBuffer(length: number): Buffer<ArrayBuffer> {
  try {
    return Buffer.allocUnsafe(length)
  } catch (cause) {
    throw ringError('ERR_RING_ALLOC', `could not allocate ${length} bytes`, { cause })
  }
}

export function isBytes(value: unknown): value is Uint8Array {
  return isArrayOf('Uint8Array', value)
}

export const holdsBytes = (value: unknown): value is Bytes => ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)

/** The same memory, as a Uint8Array. */
export function bytesOf(name: string, value: unknown, alternatives = '', hint = ''): Uint8Array {
  if (isBytes(value)) return value
  if (!holdsBytes(value)) {
    throw invalidType(name, `${alternatives}a Buffer, a typed array, a DataView or an ArrayBuffer${hint}`, value)
  }
  return ArrayBuffer.isView(value)
    ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
    : new Uint8Array(value)
}

/** For where an array of wider items would be a mistake. */
export function singleBytesOf(name: string, value: unknown, alternatives = ''): Uint8Array {
  if (isBytes(value) || types.isAnyArrayBuffer(value)) return bytesOf(name, value)
  throw invalidType(name, `${alternatives}a Buffer, a Uint8Array or an ArrayBuffer`, value)
}

export function checkEncoding(encoding: unknown): BufferEncoding {
  if (encoding === undefined) return 'utf8'
  if (typeof encoding === 'string' && Buffer.isEncoding(encoding)) return encoding
  throw (typeof encoding === 'string' ? invalidValue : invalidType)('encoding', "one of Buffer's encodings", encoding)
}

export function bytesOfData(name: string, data: unknown, encoding?: BufferEncoding): Uint8Array {
  return typeof data === 'string' ? Buffer.from(data, encoding) : bytesOf(name, data, 'a string, ')
}

/** A Buffer that is given as numbers nearly always holds wider samples, which one item for each byte would spoil. */
export function refuseBuffer(name: string, items: unknown, typeName: string): void {
  if (!Buffer.isBuffer(items)) return
  const ways = `new ${typeName}(new Uint8Array(buffer).buffer) for the samples in it, or new Uint8Array(buffer) for its bytes as numbers`
  throw invalidType(name, `numbers, and no Buffer: pass ${ways}`, items)
}
