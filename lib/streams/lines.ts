// `lines`: the lines of a stream of text.
import { Buffer, constants } from 'node:buffer'
import type { ByteSource, LineOptions } from '../../index'
import { checkChoice, checkLimit, checkOptions } from '../common/checks'
import { ringError } from '../common/errors'
import type { Content } from '../memory/contents'
import { checkLabel, decoderFor, NOTHING, type Decoder } from '../text/decoders'
import { asciiLines } from '../text/lines'
import { openSource } from './open-source'
import { GUESSED_FROM, markOf, unmarkedUtf16 } from './opening'
import { checkLimits, split, type Splitter } from './splitting'

const ASCII_START = /^\p{ASCII}*/u

/** The start of a line that is still arriving. Tiny parts are joined now and then, since V8 spends 32 bytes on each. */
class Unended {
  length = 0
  #joined = ''
  #parts: string[] = []

  add(text: string): void {
    this.length += text.length
    if (this.#parts.push(text) === 256) this.#joined += this.#parts.splice(0).join('')
  }

  take(): string {
    const text = this.#joined + this.#parts.splice(0).join('')
    this.#joined = ''
    this.length = 0
    return text
  }
}

interface Settings {
  encoding: string | undefined
  strict: boolean
  maxLength: number
  skips: boolean
}

class LineSplitter implements Splitter<string> {
  /** The stream's first bytes, until it is known what they say of the encoding. */
  #start: Uint8Array | undefined = NOTHING
  /** How many of them have been passed on meanwhile: the end of an empty first line, which must not wait. */
  #passedOn = 0
  /** Whether to look for UTF-16 with no mark, and its label once that has been found. */
  readonly #guesses: boolean
  #guess: string | null | undefined = undefined
  #encoding: string
  #decoder: Decoder | undefined
  /** The last piece, cut at its line ends. So the first part may end a line, and the last begins one. */
  #parts: string[] = []
  #index = 0
  readonly #unended = new Unended()
  /** The unended line is too long, and is being left out. */
  #skipping = false
  #afterReturn = false
  #ended = false
  #lineNumber = 1

  constructor(private readonly settings: Settings) {
    this.#encoding = settings.encoding ?? 'utf-8'
    this.#guesses = settings.strict && settings.encoding === undefined
  }

  prepare(chunk: Content): Content {
    return chunk
  }

  feed(piece: Content): void {
    if (typeof piece !== 'string') return this.#feedBytes(piece)
    const text = this.#start?.length === 0 ? piece.replace(/^\uFEFF/, '') : piece
    // Text that a stream has decoded as UTF-8 shows the same signs of UTF-16.
    const ascii = this.#guesses && this.#start !== undefined ? ASCII_START.exec(text.slice(0, GUESSED_FROM))![0] : ''
    const before = this.#decode(ascii === '' ? NOTHING : Buffer.from(ascii), ascii === '' || ascii !== text)
    this.#cut(this.#decoder?.failed || this.#guess ? before : before + text.slice(ascii.length))
  }

  #feedBytes(bytes: Uint8Array): void {
    const parts = this.#decoder?.passesAscii && !this.#afterReturn ? asciiLines(bytes, 0, bytes.length) : undefined
    if (parts === undefined) return this.#cut(this.#decode(bytes, false))
    this.#parts = parts
    this.#index = 0
  }

  end(): void {
    this.#cut(this.#decode(NOTHING, true))
    this.#ended = true
  }

  #decode(bytes: Uint8Array, last: boolean): string {
    if (this.#start === undefined) return this.#decoder!.decode(bytes, last)
    const start = (this.#start = Buffer.concat([this.#start, bytes]))
    const mark = markOf(start, last)
    if (mark === undefined) return ''
    if (mark.encoding === 'utf-32') {
      throw ringError('ERR_RING_ENCODING', "the text starts with UTF-32's byte order mark; save it as UTF-8 or UTF-16")
    }
    this.#guess = this.#guesses && mark.length === 0 ? unmarkedUtf16(start, last) : null
    if (this.#guess !== null) {
      const from = this.#passedOn
      this.#passedOn = start[0] === 0x0a || start[0] === 0x0d ? 1 : 0
      return start.toString('latin1', from, this.#passedOn)
    }
    this.#start = undefined
    this.#encoding = mark.encoding ?? this.#encoding
    this.#decoder = decoderFor(this.#encoding, this.settings.strict)
    return this.#decoder.decode(start.subarray(mark.length + this.#passedOn), last)
  }

  #cut(piece: string): void {
    if (piece === '') return
    const text = this.#afterReturn && piece[0] === '\n' ? piece.slice(1) : piece
    this.#afterReturn = piece.endsWith('\r')
    this.#parts = text.includes('\r') ? text.split(/\r\n|\n|\r/) : text.split('\n')
    this.#index = 0
  }

  next(): string | undefined {
    const parts = this.#parts
    const index = this.#index
    const isWhole = index > 0 && index < parts.length - 1
    if (!isWhole || parts[index].length > this.settings.maxLength) return this.#nextAtAnEdge()
    this.#index++
    this.#lineNumber++
    return parts[index]
  }

  #nextAtAnEdge(): string | undefined {
    const parts = this.#parts
    while (this.#index < parts.length - 1) {
      const line = this.#endLine(parts[this.#index++])
      this.#lineNumber++
      if (line !== undefined) return line
    }
    if (this.#index < parts.length) this.#extend(parts[this.#index++])
    if (this.#guess) throw this.#notText('looks like UTF-16 with no byte order mark', `'${this.#guess}'`)
    if (this.#decoder?.failed) throw this.#notText(`is not ${this.#encoding}`, "such as 'windows-1252'")
    return this.#ended && this.#unended.length > 0 ? this.#endLine('') : undefined
  }

  #extend(text: string): void {
    const { maxLength, skips } = this.settings
    if (this.#skipping || text === '') return
    if (this.#unended.length + text.length <= maxLength) return this.#unended.add(text)
    if (!skips) {
      const remedy = "raise maxLength, or pass overlong: 'skip'"
      throw ringError('ERR_RING_FULL', `line ${this.#lineNumber} is longer than ${maxLength} characters; ${remedy}`)
    }
    this.#unended.take()
    this.#skipping = true
  }

  /** Undefined for a line that is left out. */
  #endLine(text: string): string | undefined {
    this.#extend(text)
    const line = this.#skipping ? undefined : this.#unended.take()
    this.#skipping = false
    return line
  }

  #notText(problem: string, guess: string): Error {
    const remedy = `pass the text's encoding, ${guess}, or invalid: 'replace'`
    return ringError('ERR_RING_ENCODING', `line ${this.#lineNumber} ${problem}; ${remedy}`)
  }
}

export function lines(source: ByteSource, options?: LineOptions): AsyncIterableIterator<string> {
  const known = ['encoding', 'invalid', 'maxLength', 'overlong', 'idleTimeout', 'signal'] as const
  const { encoding, invalid = 'throw', maxLength = 2 ** 24, overlong = 'throw' } = checkOptions(options, known)
  const splitter = new LineSplitter({
    encoding: encoding === undefined ? undefined : checkLabel(encoding),
    strict: checkChoice('invalid', invalid, ['throw', 'replace']) === 'throw',
    maxLength: Math.min(checkLimit('maxLength', maxLength), constants.MAX_STRING_LENGTH),
    skips: checkChoice('overlong', overlong, ['throw', 'skip']) === 'skip',
  })
  const limits = checkLimits(options ?? {})
  return split(openSource(source), splitter, limits)
}
