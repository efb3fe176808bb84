// Bytes to text, piece by piece, stopping exactly where they stop being text.
import { Buffer, isUtf8 } from 'node:buffer'
import { TextDecoder } from 'node:util'
import { cutUtf8 } from '../bytes/split-text'
import { invalidType, invalidValue } from '../common/errors'
import { bufferOver } from '../native/buffers'

export const NOTHING: Uint8Array = new Uint8Array(0)

export interface Decoder {
  /** Set once it has met bytes that are not of the encoding, having returned all the text before them. */
  failed: boolean
  /** Whether ASCII would come out as it is, with nothing before it. */
  readonly passesAscii: boolean
  /** A character that is cut off waits for the next piece, unless this is the `last`. */
  decode(bytes: Uint8Array, last: boolean): string
}

/** The name that TextDecoder gives it. */
export function checkLabel(label: unknown): string {
  try {
    if (typeof label === 'string') return new TextDecoder(/^utf16le$/i.test(label) ? 'utf-16le' : label).encoding
  } catch {
    // Reported below.
  }
  const expectation = "a label that TextDecoder knows, such as 'windows-1252'"
  throw (typeof label === 'string' ? invalidValue : invalidType)('encoding', expectation, label)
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

/** A TextDecoder that throws loses the text before the fault, so a second one follows a piece behind. */
class AnyDecoder implements Decoder {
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
  return encoding === 'utf-8' ? new Utf8Decoder(strict) : new AnyDecoder(encoding, strict)
}

/** The longer of two that start alike comes first. */
const MARKS: [encoding: string, mark: number[]][] = [
  ['utf-32', [0xff, 0xfe, 0, 0]],
  ['utf-32', [0, 0, 0xfe, 0xff]],
  ['utf-8', [0xef, 0xbb, 0xbf]],
  ['utf-16le', [0xff, 0xfe]],
  ['utf-16be', [0xfe, 0xff]],
]

/** The byte order mark at the start of a stream, which may be none. Undefined while more bytes could change the answer. */
export function markOf(start: Uint8Array, last: boolean): { encoding?: string; length: number } | undefined {
  for (const [encoding, mark] of MARKS) {
    if (!mark.every((byte, index) => index >= start.length || start[index] === byte)) continue
    if (start.length >= mark.length) return { encoding, length: mark.length }
    if (!last) return undefined
  }
  return { length: 0 }
}
