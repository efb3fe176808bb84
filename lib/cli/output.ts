// Records as the command prints them.
import { Buffer, isUtf8 } from 'node:buffer'
import type { FileRecord } from '../../index'
import { split } from '../history/writable'
import { LONGEST_CUT } from '../text/utf8'

const FEED = Buffer.from('\n')
/** A long record is printed in pieces of this size. It is a multiple of 3, so that pieces of base64 join up. */
const PIECE = 48 * 1024
/** The `maxRecordSize` of the smallest ring. */
const LEAST_LONGEST = 16 * 1024
/** No record of up to this length can be a part of a longer line. */
export const LONGEST_WHOLE_LINE: number = LEAST_LONGEST - LONGEST_CUT - 1
const CONTROLS = /[^\P{Cc}\n\t]/gu

/** A record can hold anything, and a terminal would obey it. The escapes are valid in JSON too. */
export const escape = (text: string): string =>
  text.replace(CONTROLS, (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`)

export const isoTime = (time: number): string => new Date(time).toISOString()

function* asJson({ sequence, value, time }: FileRecord<Buffer>): Generator<string> {
  const start = `{"sequence":${sequence},${time === undefined ? '' : `"time":"${isoTime(time)}",`}`
  if (isUtf8(value)) {
    yield `${start}"text":"`
    for (const piece of split(value, PIECE)) yield JSON.stringify(piece.toString()).slice(1, -1)
  } else {
    yield `${start}"base64":"`
    for (let at = 0; at < value.length; at += PIECE) yield value.toString('base64', at, at + PIECE)
  }
  yield '"}\n'
}

/** `continuesLine` says that the first of its lines has had its time already. */
function* withTimes({ value, time }: FileRecord<Buffer>, continuesLine: boolean): Generator<Buffer | string> {
  const prefix = `${isoTime(time!)} `
  let start = 0
  do {
    const end = value.indexOf(FEED[0], start) + 1 || value.length
    if (start > 0 || !continuesLine) yield prefix
    yield* split(value.subarray(start, end), PIECE)
    start = end
  } while (start < value.length)
}

export class Output {
  #parts: Buffer[] = []
  #size = 0
  /** The last record may be a part of a line that a `writable` had to split, so its line has not been ended. */
  #isInLine = false

  constructor(
    readonly style: { json: boolean; times: boolean },
    /** The ring's `maxRecordSize` when this record was pushed. */
    readonly longestAt: (sequence: number) => number,
  ) {}

  /** Whether whole lines can be printed now as they are. */
  get takesLines(): boolean {
    return !this.style.json && !this.style.times && !process.stdout.isTTY && !this.#isInLine
  }

  print(lines: Buffer): Promise<unknown> {
    this.#append(lines)
    return this.flush()
  }

  /** Yields whenever there is enough to `flush`. */
  *add(record: FileRecord<Buffer>): Generator<void> {
    const { value } = record
    const { json, times } = this.style
    for (const piece of json ? asJson(record) : times ? withTimes(record, this.#isInLine) : split(value, PIECE)) {
      this.#append(process.stdout.isTTY ? escape(piece.toString()) : piece)
      if (this.#size >= PIECE) yield
    }
    this.#isInLine = !json && value.at(-1) !== FEED[0]
    if (this.#isInLine && !this.#mayBePart(record)) this.endLine()
    if (this.#size >= PIECE) yield
  }

  #mayBePart({ sequence, value }: FileRecord<Buffer>): boolean {
    return value.length > LONGEST_WHOLE_LINE && value.length + LONGEST_CUT >= this.longestAt(sequence)
  }

  /** For when the next record is missing, or there is none. */
  endLine(): void {
    if (this.#isInLine) this.#append(FEED)
    this.#isInLine = false
  }

  #append(piece: Buffer | string): void {
    this.#parts.push(typeof piece === 'string' ? Buffer.from(piece) : piece)
    this.#size += piece.length
  }

  /** Waits for whoever reads it, so that memory stays flat. */
  flush(): Promise<unknown> {
    const parts = this.#parts.splice(0)
    const chunk = parts.length === 1 ? parts[0] : Buffer.concat(parts)
    this.#size = 0
    return new Promise((resolve) => process.stdout.write(chunk, resolve))
  }
}
