// Values to messages and back.
import { isUtf8 } from 'node:buffer'
import type { Codec, CodecOptions } from '../../index'
import { bytesOfView, isBytes, newBuffer } from '../native/buffers'
import { copy } from '../native/elements'
import { invalidType, invalidValue, ringError } from './errors'

/** A message, in one of the two forms that can be written as they are. */
export type Content = Uint8Array | string

export function contentOf(message: unknown, name = 'message'): Content {
  return isBytes(message) || typeof message === 'string' ? message : bytesOfView(name, message, 'a string, ')
}

export function copyOf(memory: Uint8Array, start: number, end: number): Buffer<ArrayBuffer> {
  const bytes = newBuffer(end - start)
  if (end > start) copy<Uint8Array>(new Uint8Array(memory.buffer, memory.byteOffset + start, end - start), bytes, 0)
  return bytes
}

/** For what a codec has returned, which it may reuse. */
export function keep(content: Content): Content {
  return typeof content === 'string' ? content : copyOf(content, 0, content.length)
}

/** Decoding takes two steps, so that no code of the user's runs while the message is still in shared memory. */
export interface Coder<T, Raw = unknown> {
  encode(value: T): Content
  extract(memory: Buffer, start: number, end: number): Raw
  decode(raw: Raw): T
}

function undecodable(cause: unknown): Error {
  const problem = (cause as Error | undefined)?.message ?? 'the codec threw'
  return ringError('ERR_RING_ENCODING', `a message could not be decoded, and is skipped: ${problem}`, { cause })
}

const WRITABLE = 'something that JSON can write'

/** The raw form is null for bytes that are not UTF-8. */
const JSON_CODER: Coder<unknown, string | null> = {
  encode(value) {
    let text: string | undefined
    try {
      text = JSON.stringify(value)
    } catch (cause) {
      // Anything else comes from the value's own getters or toJSON.
      if (!/circular|cyclic|BigInt/.test((cause as Error | undefined)?.message ?? '')) throw cause
      throw Object.assign(invalidType('value', `${WRITABLE}, with no bigint and no circle`, value), { cause })
    }
    if (text === undefined) throw invalidType('value', WRITABLE, value)
    return text
  },

  extract(memory, start, end) {
    const text = memory.toString(undefined, start, end)
    return text.includes('\uFFFD') && !isUtf8(memory.subarray(start, end)) ? null : text
  },

  decode(text) {
    try {
      if (text === null) throw new SyntaxError('it is not UTF-8')
      return JSON.parse(text) as unknown
    } catch (cause) {
      throw undecodable(cause)
    }
  },
}

function customCoder<T>(codec: Codec<T>): Coder<T, Buffer> {
  return {
    encode(value) {
      if (value === undefined) throw invalidType('value', 'anything but undefined', value)
      return contentOf(codec.encode(value), "the result of the codec's encode")
    },
    extract: copyOf,
    decode(bytes) {
      try {
        const value = codec.decode(bytes)
        if (value === undefined) throw new TypeError("the codec's decode returned undefined")
        return value
      } catch (cause) {
        throw undecodable(cause)
      }
    },
  }
}

export function checkCodec<T>(codec: CodecOptions<T>['codec'] | undefined): Coder<T> | undefined {
  if (codec === undefined) return undefined
  if (codec === 'json') return JSON_CODER as Coder<T>
  if (typeof codec?.encode === 'function' && typeof codec.decode === 'function') return customCoder(codec)
  const expectation = "'json', or an object with encode and decode methods"
  throw (typeof codec === 'string' ? invalidValue : invalidType)('codec', expectation, codec)
}
