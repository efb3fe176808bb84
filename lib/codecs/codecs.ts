// Values to messages and back.
import type { Codec, CodecOptions, Message } from '../../index'
import { invalidType, invalidValue, ringError } from '../common/errors'
import { holdsBytes } from '../memory/buffers'
import { v8Codec } from './v8'

/** Text, null for bytes that should be text and are not UTF-8, or bytes that are the decoder's to keep. */
export type Raw = string | null | Buffer

export interface Coder<T> {
  /** Whether `decode` takes text, which can be read straight from shared memory. */
  readonly takesText: boolean
  /** Whether `decode` is done with its bytes when it returns, and runs no code of the user's. */
  readonly borrows?: boolean
  /** The result may be memory that the next call reuses. */
  encode(value: T): Message
  decode(raw: Raw): T
}

export function undecodable(cause: unknown, subject = 'a message'): Error {
  const problem = (cause as Error | undefined)?.message ?? 'the codec threw'
  return ringError('ERR_RING_ENCODING', `${subject} could not be decoded: ${problem}`, { cause })
}

function checkDecoded(text: Raw): string {
  if (text === null) throw new SyntaxError('it is not UTF-8')
  return text as string
}

const TEXT_CODER: Coder<string> = {
  takesText: true,

  encode(value) {
    if (typeof value === 'string') return value
    throw invalidType('value', "a string, as the codec is 'text'", value)
  },

  decode(text) {
    try {
      return checkDecoded(text)
    } catch (cause) {
      throw undecodable(cause)
    }
  },
}

const WRITABLE = 'something that JSON can write'

const JSON_CODER: Coder<unknown> = {
  takesText: true,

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

  decode(text) {
    try {
      return JSON.parse(checkDecoded(text)) as unknown
    } catch (cause) {
      throw undecodable(cause)
    }
  },
}

function customCoder<T>(codec: Codec<T>): Coder<T> {
  return {
    takesText: false,
    encode(value) {
      if (value === undefined) throw invalidType('value', 'anything but undefined', value)
      const message = codec.encode(value)
      if (typeof message === 'string' || holdsBytes(message)) return message
      throw invalidType(
        "the result of the codec's encode",
        'a string, a Buffer, a typed array, a DataView or an ArrayBuffer',
        message,
      )
    },
    decode(bytes) {
      try {
        const value = codec.decode(bytes as Buffer)
        if (value === undefined) throw new TypeError("the codec's decode returned undefined")
        return value
      } catch (cause) {
        throw undecodable(cause)
      }
    },
  }
}

let v8Coder: Coder<unknown> | undefined

export function checkCodec<T>(codec: CodecOptions<T>['codec'] | undefined): Coder<T> | undefined {
  if (codec === undefined) return undefined
  if (codec === 'text') return TEXT_CODER as Coder<unknown> as Coder<T>
  if (codec === 'json') return JSON_CODER as Coder<T>
  if (codec === 'v8') return (v8Coder ??= { ...customCoder(v8Codec()), borrows: true }) as Coder<T>
  if (typeof codec?.encode === 'function' && typeof codec.decode === 'function') return customCoder(codec)
  const expectation = "'text', 'json', 'v8', or an object with encode and decode methods"
  throw (typeof codec === 'string' ? invalidValue : invalidType)('codec', expectation, codec)
}
