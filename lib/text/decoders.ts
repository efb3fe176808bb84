// A stream's bytes to text, piece by piece, stopping exactly where they stop being text. Node decodes UTF-8, and the encoding_rs
// crate all else, since Node's TextDecoder misreads some Korean and Chinese.
import { Buffer, isUtf8 } from 'node:buffer'
import { invalidType, invalidValue, ringError } from '../common/errors'
import { bufferOver } from '../memory/buffers'
import { addon } from '../native/addon'
import { wholeLength } from './utf8'

const NOTHING: Uint8Array = new Uint8Array(0)

/** Returns the encoding's name in the standard. */
export function checkLabel(label: unknown): string {
  const expectation = "a label of the WHATWG Encoding Standard, such as 'windows-1252'"
  if (typeof label !== 'string') throw invalidType('encoding', expectation, label)
  if (/^utf-?8$/i.test(label)) return 'utf-8'
  const name = addon().encodingName(/^utf16le$/i.test(label) ? 'utf-16le' : label)
  if (name === null) throw invalidValue('encoding', expectation, label)
  return name
}

interface Decoder {
  /** A character that is cut off waits for the next piece, unless this is the `last`. */
  decode(bytes: Uint8Array, last: boolean): string
  /** Once it has met bytes that are not of the encoding, and has returned all the text before them, that encoding. */
  failedEncoding(): string | null
}

class Utf8Decoder implements Decoder {
  /** The start of a character that the last piece ended in. */
  cut = NOTHING
  #hasFailed = false

  constructor(private readonly strict: boolean) {}

  decode(piece: Uint8Array, last: boolean): string {
    const bytes = this.cut.length > 0 ? Buffer.concat([this.cut, piece]) : piece
    const whole = bufferOver(bytes.buffer, bytes.byteOffset, last ? bytes.length : wholeLength(bytes))
    this.cut = whole.length < bytes.length ? Uint8Array.from(bytes.subarray(whole.length)) : NOTHING
    if (!this.strict || isUtf8(whole)) return whole.toString()
    this.#hasFailed = true
    // The fault is where the text no longer gives the same bytes back.
    const again = Buffer.from(whole.toString())
    const same = again.findIndex((byte, index) => byte !== whole[index])
    return again.toString('utf8', 0, wholeLength(again, same))
  }

  failedEncoding(): string | null {
    return this.#hasFailed ? 'utf-8' : null
  }
}

/** The standard has no UTF-32, and would read its byte order marks as other text. */
const UTF32_MARKS = ['fffe0000', '0000fe']

export class StreamDecoder {
  #decoder: Decoder
  /** The first four bytes, in hexadecimal. */
  #opening = ''
  /** Whether a byte order mark may still come. The crate skips one by itself. */
  #isAtStart = true

  constructor(
    encoding: string,
    private readonly strict: boolean,
  ) {
    this.#decoder = encoding === 'utf-8' ? new Utf8Decoder(strict) : new (addon().StandardDecoder)(encoding, strict)
  }

  /** Whether ASCII would come out as it is, with nothing before it. */
  get passesAscii(): boolean {
    return this.#opening.length === 8 && this.#decoder instanceof Utf8Decoder && this.#decoder.cut.length === 0
  }

  failedEncoding(): string | null {
    return this.#decoder.failedEncoding()
  }

  /** A piece that is text already, even an empty one, ends any character that was cut before it. */
  decode(piece: Uint8Array | string): string {
    if (typeof piece === 'string') {
      const before = this.#opening === '' ? '' : this.#decoder.decode(NOTHING, true)
      return this.failedEncoding() === null ? this.#withoutMark(before + piece) : before
    }
    if (this.#opening.length < 8) this.#open(piece)
    const text = this.#decoder.decode(piece, false)
    if (this.#decoder instanceof Utf8Decoder) return this.#withoutMark(text)
    this.#isAtStart &&= piece.length === 0
    return text
  }

  #open(bytes: Uint8Array): void {
    // No UTF-8 has these two bytes, and a byte order mark of UTF-16 starts with one of them.
    const mayBeUtf16 = this.#opening === '' && this.#isAtStart && bytes[0] >= 0xfe
    if (mayBeUtf16 && this.#decoder instanceof Utf8Decoder) {
      this.#decoder = new (addon().StandardDecoder)('utf-8', this.strict)
    }
    this.#opening = (this.#opening + Buffer.from(bytes.subarray(0, 4)).toString('hex')).slice(0, 8)
    if (UTF32_MARKS.some((mark) => this.#opening.startsWith(mark))) {
      throw ringError('ERR_RING_ENCODING', "the text starts with UTF-32's byte order mark; save it as UTF-8 or UTF-16")
    }
  }

  #withoutMark(text: string): string {
    const hasMark = this.#isAtStart && text.startsWith('\uFEFF')
    this.#isAtStart &&= text === ''
    return hasMark ? text.slice(1) : text
  }
}
