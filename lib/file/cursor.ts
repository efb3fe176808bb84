// A place in a file. It steps through batches of records that Rust has copied out and checked; see src/node/file.rs.
import { Buffer } from 'node:buffer'
import type { Raw } from '../codecs/codecs'
import { copyOf, textOf } from '../codecs/contents'
import { CHUNK_SIZE, type Cursor } from '../history/cursor'
import { bufferOver, newBuffer } from '../memory/buffers'
import type { NativeCursor } from '../native/addon'

const BATCH_SIZE = 32 * 1024
const SUMMARY = 24
const ENTRY_HEADER = 16
const TIME_SIZE = 8
/** In place of a length: the entry stands for a run of records outside the reader's period, and has their count next. */
const LEFT_OUT = 2 ** 32 - 1

/** Rust gathers each chunk here, since its size is not known beforehand. One serves every cursor of the thread. */
let gatheringRoom: Buffer | undefined

class ReadBuffer {
  readonly doubles: Float64Array
  readonly words: Uint32Array

  constructor(readonly bytes: Buffer) {
    this.doubles = new Float64Array(bytes.buffer, bytes.byteOffset, bytes.length / 8)
    this.words = new Uint32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4)
  }
}

export class FileCursor implements Cursor {
  readonly lowest = 0
  position = 0
  missed = 0
  damaged = 0
  /** Hears of each run of numbers that is missed. Those from `damagedFrom` on had been neither dropped nor released. */
  onMissed: ((from: number, damagedFrom: number, to: number) => void) | undefined = undefined
  /** Where the data of the record that `advance` came to is, in `bytes`. */
  start = 0
  size = 0
  readonly #usual = new ReadBuffer(Buffer.allocUnsafeSlow(BATCH_SIZE))
  #batch = this.#usual
  /** Where the entry of that record is, and where the next one is. */
  #entry = 0
  #at = 0
  #used = 0
  /** The number after the batch, and the ring's oldest when it had been copied. */
  #upTo = 0
  #first = 0
  /** The copy that `take` has made of the batch. Asking it for its memory is a call into V8's runtime, so that is kept too. */
  #copy: { bytes: Buffer; memory: ArrayBuffer; offset: number } | undefined = undefined

  constructor(
    readonly native: NativeCursor,
    /** The file's path. */
    readonly subject: string,
    readonly hasTimes: boolean,
  ) {}

  end(): number {
    return this.native.end()
  }

  seek(sequence: number): void {
    this.native.seek(sequence)
    this.position = this.#upTo = sequence
    this.#at = this.#used = 0
  }

  /** Valid until the next `advance`. */
  get bytes(): Buffer {
    return this.#batch.bytes
  }

  get checksum(): number {
    return this.#batch.words[this.#entry / 4 + 3]
  }

  /** Whether `advance` may come to a record without reading the file. */
  get hasRecordsAtHand(): boolean {
    return this.#at < this.#used
  }

  get time(): number | undefined {
    if (!this.hasTimes) return undefined
    const at = (this.#entry + ENTRY_HEADER) / 4
    return this.#batch.words[at] + 2 ** 32 * this.#batch.words[at + 1]
  }

  stepBack(): void {
    this.#at = this.#entry
    this.position--
  }

  /** The records of a batch share one copy of it, as small Buffers share a pool. */
  take(asText: boolean): Raw {
    const { start, size } = this
    if (asText) return textOf(this.bytes, start, start + size)
    // A record that needed a batch of its own may be huge, and nothing will use that batch again.
    if (this.#batch !== this.#usual && this.#at >= this.#used) return this.bytes.subarray(start, start + size)
    // It has no length if the user has transferred it.
    if (!this.#copy?.bytes.length) {
      const bytes = copyOf(this.bytes, 0, this.#used)
      this.#copy = { bytes, memory: bytes.buffer, offset: bytes.byteOffset }
    }
    return bufferOver(this.#copy.memory, this.#copy.offset + start, size)
  }

  copy(): Buffer<ArrayBuffer> {
    return copyOf(this.bytes, this.start, this.start + this.size)
  }

  /** With `longestLine`, each record gets a line feed if it has none, and a longer one than that stops the chunk. */
  gather(limit: number, longestLine?: number): Buffer {
    if (this.hasRecordsAtHand || this.position !== this.#upTo) this.seek(this.position)
    const room = (gatheringRoom ??= Buffer.allocUnsafeSlow(CHUNK_SIZE))
    const { size, position } = this.native.gather(room, Math.min(limit, 2 ** 53), longestLine)
    this.position = this.#upTo = position
    return copyOf(room, 0, size)
  }

  hasBytes(count: number): boolean {
    let wanted = count
    for (let at = this.#at; at < this.#used; at += ENTRY_HEADER) {
      const length = this.#batch.words[at / 4 + 2]
      if (length === LEFT_OUT) continue
      wanted -= length - (this.hasTimes ? TIME_SIZE : 0)
      at += (length + 7) & ~7
    }
    return wanted <= 0 || this.native.hasBytes(wanted)
  }

  close(): void {
    this.native.close()
  }

  advance(limit: number): boolean {
    while (this.position < limit) {
      const at = this.#at
      const sequence = at < this.#used ? this.#batch.doubles[at / 8] : this.#upTo
      if (sequence > this.position) {
        this.#passTo(Math.min(sequence, limit))
      } else if (at < this.#used) {
        const length = this.#batch.words[at / 4 + 2]
        if (length === LEFT_OUT) {
          const end = sequence + this.#batch.words[at / 4 + 3]
          this.position = Math.min(end, limit)
          if (end <= limit) this.#at += ENTRY_HEADER
          continue
        }
        this.#entry = at
        this.start = at + ENTRY_HEADER + (this.hasTimes ? TIME_SIZE : 0)
        this.size = at + ENTRY_HEADER + length - this.start
        this.#at = (at + ENTRY_HEADER + length + 7) & ~7
        if (sequence < this.#first) continue
        this.position++
        return true
      } else if (!this.#refill()) {
        break
      }
    }
    return false
  }

  #passTo(sequence: number): void {
    const damagedFrom = Math.min(Math.max(this.position, this.#first), sequence)
    this.missed += sequence - this.position
    this.damaged += sequence - damagedFrom
    this.onMissed?.(this.position, damagedFrom, sequence)
    this.position = sequence
  }

  #read(batch: ReadBuffer): void {
    this.#used = this.native.read(batch.bytes)
    this.#batch = batch
    this.#at = SUMMARY
    this.#upTo = batch.doubles[0]
    this.#first = batch.doubles[1]
    this.#copy = undefined
  }

  #refill(): boolean {
    this.#read(this.#usual)
    for (let needed; this.#used === SUMMARY && (needed = this.#batch.doubles[2]) > this.#batch.bytes.length;) {
      this.#read(new ReadBuffer(newBuffer(needed)))
    }
    return this.#upTo > this.position
  }
}
