// Records on their way to Redis, in the form that the script takes.
import type { FileCursor } from '../file/cursor'
import { newBuffer } from '../memory/buffers'
import type { Run } from './history'
import { ENTRY_SIZE, TIMED_ENTRY_SIZE } from './script'

/** Redis serves no one else during a script, so these keep it to a few milliseconds. */
const MOST_RECORDS = 1000
export const MOST_BYTES = 256 * 1024

/** `bytes`, or a longer Buffer that starts with its first `used`. */
function withRoom(bytes: Buffer, used: number, needed: number): Buffer {
  if (needed <= bytes.length) return bytes
  const longer = newBuffer(Math.max(needed, 4 * used))
  bytes.copy(longer, 0, 0, used)
  return longer
}

export class Batch {
  count = 0
  readonly runs: Run[] = []
  /** The checksum of the last record. */
  checksum = 0
  readonly entrySize: number
  #size = 0
  #entries: Buffer = newBuffer(0)
  #data: Buffer = newBuffer(0)

  /** `mostBytes` counts the entries and the data. */
  constructor(
    private readonly mostBytes: number,
    hasTimes: boolean,
  ) {
    this.entrySize = hasTimes ? TIMED_ENTRY_SIZE : ENTRY_SIZE
  }

  /** For each record, its number, its length, and its time if the ring has times. */
  get entries(): Buffer {
    return this.#entries.subarray(0, this.entrySize * this.count)
  }

  /** The records' bytes, and nothing else, so that any record that Redis would take alone can be sent. */
  get data(): Buffer {
    return this.#data.subarray(0, this.#size)
  }

  /** Adds as many of the wanted records as can be read and have room. Returns the number that it got to, if any are wanted. */
  fill(cursor: FileCursor, wanted: Run[]): number | undefined {
    for (const [from, to] of wanted) {
      if (from < to && cursor.position !== from) cursor.seek(from)
      while (from < to && cursor.advance(to)) if (!this.#add(cursor)) return cursor.position - 1
    }
    return wanted.at(-1)?.[1]
  }

  /** Adds the record that the cursor has come to, if there is room. A longer one than a batch holds goes alone. */
  #add(cursor: FileCursor): boolean {
    const { bytes, start, size: length, position, checksum, time } = cursor
    const at = this.entrySize * this.count
    if (this.count === MOST_RECORDS || (this.count > 0 && at + this.#size + length > this.mostBytes)) return false
    this.#entries = withRoom(this.#entries, at, at + this.entrySize)
    this.#data = withRoom(this.#data, this.#size, this.#size + length)
    this.#entries.writeUInt32LE(length, this.#entries.writeDoubleLE(position - 1, at))
    if (time !== undefined) this.#entries.writeDoubleLE(time, at + ENTRY_SIZE)
    this.#size += bytes.copy(this.#data, this.#size, start, start + length)
    this.count++
    const run = this.runs.at(-1)
    if (run?.[1] === position - 1) run[1] = position
    else this.runs.push([position - 1, position])
    this.checksum = checksum
    return true
  }
}
