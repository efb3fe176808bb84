// Making Buffers, and taking bytes from whatever a user passes.
import { Buffer } from 'node:buffer'
import { invalidType, invalidValue, ringError } from '../common/errors'
import { isArrayOf } from './elements'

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

export function bytesOfView(name: string, view: unknown, alternatives = '', hint = ''): Uint8Array {
  if (isBytes(view)) return view
  if (!ArrayBuffer.isView(view))
    throw invalidType(name, `${alternatives}a Buffer, a typed array or a DataView${hint}`, view)
  return new Uint8Array(view.buffer, view.byteOffset, view.byteLength)
}

export function checkEncoding(encoding: unknown): BufferEncoding {
  if (encoding === undefined) return 'utf8'
  if (typeof encoding === 'string' && Buffer.isEncoding(encoding)) return encoding
  throw (typeof encoding === 'string' ? invalidValue : invalidType)('encoding', "one of Buffer's encodings", encoding)
}

export function bytesOfData(name: string, data: unknown, encoding?: BufferEncoding): Uint8Array {
  return typeof data === 'string' ? Buffer.from(data, encoding) : bytesOfView(name, data, 'a string, ')
}
