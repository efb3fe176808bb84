// `lines`: the lines of a stream of text.
import { constants } from 'node:buffer'
import type { ByteSource, LineOptions } from '../../index'
import type { Content } from '../codecs/contents'
import { checkChoice, checkLimit, checkOptions } from '../common/checks'
import { ringError } from '../common/errors'
import { checkLabel, StreamDecoder } from '../text/decoders'
import { asciiLines } from '../text/lines'
import { openSource } from './open-source'
import { checkLimits, split, type Splitter } from './splitting'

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

class LineSplitter implements Splitter<string> {
  /** The last piece, cut at its line ends. So the first part may end a line, and the last begins one. */
  #parts: string[] = []
  #index = 0
  readonly #unended = new Unended()
  /** The unended line is too long, and is being left out. */
  #skipping = false
  #afterReturn = false
  #ended = false
  #lineNumber = 1

  constructor(
    private readonly decoder: StreamDecoder,
    private readonly maxLength: number,
    private readonly skipsOverlong: boolean,
  ) {}

  prepare(chunk: Content): Content {
    return chunk
  }

  feed(piece: Content): void {
    const mayBeAscii = typeof piece !== 'string' && this.decoder.passesAscii && !this.#afterReturn
    const parts = mayBeAscii ? asciiLines(piece, 0, piece.length) : undefined
    if (parts === undefined) return this.#cut(this.decoder.decode(piece))
    this.#parts = parts
    this.#index = 0
  }

  end(): void {
    this.#cut(this.decoder.decode(''))
    this.#ended = true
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
    if (!isWhole || parts[index].length > this.maxLength) return this.#nextAtAnEdge()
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
    const encoding = this.decoder.failedEncoding()
    if (encoding !== null) {
      const remedy = "pass the text's encoding, such as 'windows-1252', or invalid: 'replace'"
      throw ringError('ERR_RING_ENCODING', `line ${this.#lineNumber} is not ${encoding}; ${remedy}`)
    }
    return this.#ended && this.#unended.length > 0 ? this.#endLine('') : undefined
  }

  #extend(text: string): void {
    const { maxLength } = this
    if (this.#skipping || text === '') return
    if (this.#unended.length + text.length <= maxLength) return this.#unended.add(text)
    if (!this.skipsOverlong) {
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
}

export function lines(source: ByteSource, options?: LineOptions): AsyncIterableIterator<string> & AsyncDisposable {
  const known = ['encoding', 'invalid', 'maxLength', 'overlong', 'idleTimeout', 'signal'] as const
  const {
    encoding = 'utf-8',
    invalid = 'throw',
    maxLength = 2 ** 24,
    overlong = 'throw',
  } = checkOptions(options, known)
  const splitter = new LineSplitter(
    new StreamDecoder(checkLabel(encoding), checkChoice('invalid', invalid, ['throw', 'replace']) === 'throw'),
    Math.min(checkLimit('maxLength', maxLength), constants.MAX_STRING_LENGTH),
    checkChoice('overlong', overlong, ['throw', 'skip']) === 'skip',
  )
  const limits = checkLimits(options ?? {})
  return split(openSource(source), splitter, limits)
}
