// Lines and characters: byte order marks, cut characters, and what an overwrite has torn.
import { Buffer } from 'node:buffer'
import { checkChoice } from '../common/checks'
import { ringError } from '../common/errors'
import { asciiLines, splitLines, withoutReturn } from '../text/lines'
import { continuesCharacter, LONGEST_CUT, wholeLength } from '../text/utf8'
import type { ByteStore } from './byte-store'
import type { Overwritten } from './overwritten'
import { Scanner, startsAt } from './search'

interface Codec {
  readonly encoding: BufferEncoding
  /** Bytes in a code unit. */
  readonly unit: number
  readonly lineFeed: Uint8Array
  readonly mark: readonly number[]
  /** Marks that say the stream is in another encoding. */
  readonly foreignMarks: Record<string, readonly number[]>
}

const LF = 0x0a
const LITTLE_ENDIAN = [0xff, 0xfe]
const BIG_ENDIAN = [0xfe, 0xff]

const UTF8: Codec = {
  encoding: 'utf8',
  unit: 1,
  lineFeed: Buffer.of(LF),
  mark: [0xef, 0xbb, 0xbf],
  foreignMarks: { 'UTF-16LE': LITTLE_ENDIAN, 'UTF-16BE': BIG_ENDIAN },
}
const UTF16: Codec = {
  encoding: 'utf16le',
  unit: 2,
  lineFeed: Buffer.of(LF, 0),
  mark: LITTLE_ENDIAN,
  foreignMarks: { 'UTF-16BE': BIG_ENDIAN, 'UTF-8': UTF8.mark },
}
const LATIN1: Codec = { encoding: 'latin1', unit: 1, lineFeed: UTF8.lineFeed, mark: [], foreignMarks: {} }

const CODECS: Record<string, Codec> = { utf8: UTF8, 'utf-8': UTF8, utf16le: UTF16, 'utf-16le': UTF16, latin1: LATIN1 }
const NAMES = Object.keys(CODECS)

function codecOf(encoding: unknown): Codec {
  return encoding === undefined ? UTF8 : CODECS[checkChoice('encoding', encoding, NAMES)]
}

/** For any of Buffer's encodings; one with no long characters counts as Latin-1. */
function nearestCodec(encoding: BufferEncoding): Codec {
  const name = encoding.toLowerCase()
  return CODECS[name] ?? (name.startsWith('ucs') ? UTF16 : LATIN1)
}

/** A longer search is left to the scanner, which never goes over the same bytes twice. */
const NEAR_THE_END = 256

function nearLastLineFeed({ slots, head, length, reach }: ByteStore): number {
  if (head + length > reach) return -1
  const first = Math.max(head, head + length - NEAR_THE_END)
  for (let slot = head + length - 1; slot >= first; slot--) if (slots[slot] === LF) return slot - head
  return -1
}

/** Up to this many bytes, decoding an unfinished line for nothing costs less than looking for where it starts. */
const FEW_BYTES = 2048

function takeFewLines(store: ByteStore): string[] | undefined {
  const { slots, head, length } = store
  if (length === 0 || length > FEW_BYTES || head + length > store.reach) return undefined
  const lines = asciiLines(slots, head, length)
  if (lines !== undefined) store.consume(length - lines.pop()!.length)
  return lines
}

const lastBytes = new Uint8Array(LONGEST_CUT)

export class TextReader {
  readonly #store: ByteStore
  readonly #scanner = new Scanner()
  #scanned: Codec = UTF8
  readonly #overwritten: Overwritten

  constructor(store: ByteStore, overwritten: Overwritten) {
    this.#overwritten = overwritten
    this.#store = store
  }

  forget(): void {
    this.#scanner.forget()
  }

  /** Bytes at the front that are the remains of a torn character. */
  #remains(codec: Codec): number {
    const store = this.#store
    const overwritten = this.#overwritten
    if (!overwritten.isOpen() || codec === LATIN1) return 0
    let count = 0
    if (codec === UTF8) {
      while (count < Math.min(store.length, LONGEST_CUT) && continuesCharacter(store.get(count))) count++
      return count
    }
    count = Math.min(overwritten.size % 2, store.length)
    return count + 2 <= store.length && (store.get(count + 1) & 0xfc) === 0xdc ? count + 2 : count
  }

  /** Bytes of byte order mark at the front. */
  #mark({ mark, foreignMarks, encoding }: Codec): number {
    const store = this.#store
    if (store.offset > 0) return 0
    for (const [name, foreign] of Object.entries(foreignMarks)) {
      if (!startsAt(store, 0, foreign)) continue
      const fix = name === 'UTF-16BE' ? 'swap its bytes first' : `pass '${name.toLowerCase()}'`
      throw ringError(
        'ERR_RING_ENCODING',
        `the text starts with ${name}'s byte order mark, so it is not ${encoding}; ${fix}`,
      )
    }
    return startsAt(store, 0, mark) ? mark.length : 0
  }

  /** Bytes at the back, not before `start`, that begin a character which has not all arrived. */
  #cut(codec: Codec, start: number): number {
    const store = this.#store
    const count = store.length - start
    if (codec === LATIN1 || count === 0) return 0
    if (codec === UTF16) {
      const odd = count % 2
      return count >= 2 && (store.get(store.length - odd - 1) & 0xfc) === 0xd8 ? odd + 2 : odd
    }
    // It may be the first half of UTF-16's mark.
    if (store.offset === 0 && store.length === 1 && store.get(0) >= 0xfe) return 1
    const last = Math.min(count, LONGEST_CUT)
    for (let i = 0; i < last; i++) lastBytes[i] = store.get(store.length - last + i)
    return last - wholeLength(lastBytes, last)
  }

  toString(encoding: BufferEncoding): string {
    const start = this.#remains(nearestCodec(encoding))
    return this.#store.decode(start, this.#store.length - start, encoding)
  }

  readText(encoding: unknown): string {
    const codec = codecOf(encoding)
    const store = this.#store
    const start = this.#mark(codec) + this.#remains(codec)
    const end = store.length - this.#cut(codec, start)
    // The rest of the torn character may be still to come.
    if (end === start && this.#overwritten.isOpen()) return ''
    const text = store.decode(start, end - start, codec.encoding)
    store.consume(end)
    return text
  }

  /** What `convert` makes of the first complete line, or of all of them, as one string without the last line feed. */
  #take<T>(codec: Codec, all: boolean, convert: (text: string) => T): T | undefined {
    const store = this.#store
    const { unit, lineFeed } = codec
    if (codec !== this.#scanned) this.forget()
    this.#scanned = codec
    const torn = this.#overwritten.remains(lineFeed, this.#scanner, unit)
    if (torn < 0) return undefined
    const start = torn > 0 ? torn : this.#mark(codec)
    let end = this.#scanner.find(store, lineFeed, start, unit)
    if (end < 0) return void store.consume(torn)
    if (all) {
      end = store.length - unit - ((store.length - start) % unit)
      while (store.get(end) !== LF || !startsAt(store, end, lineFeed)) end -= unit
    }
    const result = convert(store.decode(start, end - start, codec.encoding))
    store.consume(end + unit)
    return result
  }

  readLine(encoding: unknown): string | undefined {
    return this.#take(codecOf(encoding), false, withoutReturn)
  }

  /** One decoding for all the lines costs far less than one each. */
  readLines(encoding: unknown): string[] {
    const store = this.#store
    const codec = codecOf(encoding)
    const isPlain = codec.unit === 1 && store.offset > 0 && !this.#overwritten.isOpen()
    const few = isPlain ? takeFewLines(store) : undefined
    if (few !== undefined) return few
    const end = isPlain ? nearLastLineFeed(store) : -1
    if (end < 0) return this.#take(codec, true, splitLines) ?? []
    const ascii = asciiLines(store.slots, store.head, end + 1)
    // Nothing follows the last line feed.
    ascii?.pop()
    const lines = ascii ?? splitLines(store.decode(0, end, codec.encoding))
    store.consume(end + 1)
    return lines
  }
}
