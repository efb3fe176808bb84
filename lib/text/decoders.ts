// Bytes to text, piece by piece, stopping exactly where they stop being text.
import { Buffer, isUtf8 } from 'node:buffer'
import { TextDecoder } from 'node:util'
import { invalidType, invalidValue } from '../common/errors'
import { bufferOver } from '../memory/buffers'
import { addonIfThere, type StandardDecoder } from '../native/addon'
import { cutUtf8 } from './lines'

export const NOTHING: Uint8Array = new Uint8Array(0)

export interface Decoder {
  /** Set once it has met bytes that are not of the encoding, having returned all the text before them. */
  failed: boolean
  /** Whether ASCII would come out as it is, with nothing before it. */
  readonly passesAscii: boolean
  /** A character that is cut off waits for the next piece, unless this is the `last`. */
  decode(bytes: Uint8Array, last: boolean): string
}

function nameOf(label: string): string | undefined {
  try {
    return addonIfThere()?.encodingName(label) ?? new TextDecoder(label).encoding
  } catch {
    return undefined
  }
}

/** Returns the encoding's name in the standard. */
export function checkLabel(label: unknown): string {
  const name = typeof label === 'string' ? nameOf(/^utf16le$/i.test(label) ? 'utf-16le' : label) : undefined
  if (name !== undefined && name !== 'replacement') return name
  const expectation = "a label of the WHATWG Encoding Standard, such as 'windows-1252'"
  throw (typeof label === 'string' ? invalidValue : invalidType)('encoding', expectation, label)
}

/** By the standard's tables. Node's TextDecoder has others, which misread some Korean and Chinese text. */
class NativeDecoder implements Decoder {
  failed = false
  readonly passesAscii = false

  constructor(private readonly native: StandardDecoder) {}

  decode(bytes: Uint8Array, last: boolean): string {
    const text = this.native.decode(bytes, last)
    this.failed = this.native.hasFailed()
    return text
  }
}

// Always streaming, since otherwise some versions of Node decode windows-1252 as Latin-1.
const STREAM = { stream: true }

function decodeWith(decoder: TextDecoder, bytes: Uint8Array, last: boolean): string {
  return decoder.decode(bytes, STREAM) + (last ? decoder.decode() : '')
}

/** Byte by byte, for a piece that is known to have a fault. */
function untilFault(decoder: TextDecoder, bytes: Uint8Array): string {
  let text = ''
  try {
    for (let i = 0; i < bytes.length; i++) text += decoder.decode(bytes.subarray(i, i + 1), STREAM)
  } catch {
    // As expected.
  }
  return text
}

const textDecoder = (encoding: string, fatal: boolean): TextDecoder =>
  new TextDecoder(encoding, { fatal, ignoreBOM: true })

/** For when there is no binary. A TextDecoder that throws loses the text before the fault, so a second one follows a piece behind. */
class FallbackDecoder implements Decoder {
  failed = false
  readonly passesAscii = false
  readonly #scout: TextDecoder
  readonly #follower: TextDecoder | undefined

  constructor(encoding: string, strict: boolean) {
    this.#scout = textDecoder(encoding, strict)
    this.#follower = strict ? textDecoder(encoding, true) : undefined
  }

  decode(bytes: Uint8Array, last: boolean): string {
    if (this.#follower === undefined) return decodeWith(this.#scout, bytes, last)
    try {
      decodeWith(this.#scout, bytes, last)
    } catch {
      this.failed = true
      return untilFault(this.#follower, bytes)
    }
    return decodeWith(this.#follower, bytes, last)
  }
}

/** Several times faster than a streaming TextDecoder. */
class Utf8Decoder implements Decoder {
  failed = false
  #cut = NOTHING

  constructor(private readonly strict: boolean) {}

  get passesAscii(): boolean {
    return this.#cut.length === 0
  }

  decode(piece: Uint8Array, last: boolean): string {
    const bytes = this.#cut.length > 0 ? Buffer.concat([this.#cut, piece]) : piece
    const end = bytes.length - (last ? 0 : cutUtf8(bytes.length, (index) => bytes[index]))
    this.#cut = end < bytes.length ? Uint8Array.from(bytes.subarray(end)) : NOTHING
    const whole = bufferOver(bytes.buffer, bytes.byteOffset, end)
    this.failed = this.strict && !isUtf8(whole)
    return this.failed ? untilFault(textDecoder('utf-8', true), whole) : whole.toString()
  }
}

export function decoderFor(encoding: string, strict: boolean): Decoder {
  if (encoding === 'utf-8') return new Utf8Decoder(strict)
  const binary = addonIfThere()
  return binary
    ? new NativeDecoder(new binary.StandardDecoder(encoding, strict))
    : new FallbackDecoder(encoding, strict)
}
