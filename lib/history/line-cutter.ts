// Makes a record of each line, however the chunks are cut. It holds no more than one record.
import { Buffer } from 'node:buffer'
import { wholeLength } from '../text/utf8'

const FEED = 0x0a
const NOTHING: Buffer = Buffer.alloc(0)

export class LineCutter {
  /** The start of a line is the first `#length` of these. */
  #held = NOTHING
  #length = 0

  /** `most` is the length of the longest record. A longer line comes in parts. */
  constructor(public most: number) {}

  get isInLine(): boolean {
    return this.#length > 0
  }

  #hold(piece: Buffer): void {
    const length = this.#length + piece.length
    if (length > this.#held.length) {
      const longer = Buffer.allocUnsafe(Math.min(2 * length, this.most))
      this.#held.copy(longer, 0, 0, this.#length)
      this.#held = longer
    }
    this.#length += piece.copy(this.#held, this.#length)
  }

  /** The start of a line, as one record or none. */
  takeRest(): Buffer[] {
    const rest = this.isInLine ? [this.#held.subarray(0, this.#length)] : []
    this.#held = NOTHING
    this.#length = 0
    return rest
  }

  /** The records that `chunk` completes. They may share its memory. */
  cut(chunk: Buffer): Buffer[] {
    const records: Buffer[] = []
    for (let start = 0, end = 0, feed = -1; start < chunk.length; start = end) {
      // A feed that is beyond this record is still the next one, so a long line is searched once.
      if (feed < start) feed = chunk.indexOf(FEED, start)
      if (feed === -1) feed = Infinity
      end = Math.min(feed + 1, start + this.most - this.#length, chunk.length)
      const piece = chunk.subarray(start, end)
      const endsLine = end === feed + 1
      if (endsLine && !this.isInLine) {
        records.push(piece)
        continue
      }
      this.#hold(piece)
      if (!endsLine && this.#length < this.most) continue
      const [record] = this.takeRest()
      const length = endsLine ? record.length : wholeLength(record) || record.length
      records.push(record.subarray(0, length))
      this.#hold(record.subarray(length))
    }
    return records
  }
}
