// Copying a MessageRing's messages out of Rust, one at a time or by the block.
import { isAscii } from 'node:buffer'
import type { Raw } from '../codecs/codecs'
import { textOf } from '../codecs/contents'
import { checkHeap, newArray } from '../memory/arrays'
import { bufferOver, newBuffer } from '../memory/buffers'
import { addon, type MessageCalls } from '../native/addon'
import { MAX_BYTES } from '../native/storage'

/** The most bytes that are read at once. A Buffer of this size still comes from Node's pool, as that of one message would. */
const BLOCK = 4088

/** The texts of a batch are cut from strings of up to this length. */
const TEXT_BLOCK = 16 * 1024

let textRoom: Buffer | undefined
const sizes = new Uint32Array(128)
const padded = (size: number): number => size + (-size & 7)

/** A longer text is read only after a look at the heap. */
export const SHORT_TEXT = 2 ** 20

function newSpare(): { bytes: Buffer; memory: ArrayBuffer; offset: number; used: number } {
  const bytes = newBuffer(BLOCK)
  return { bytes, memory: bytes.buffer, offset: bytes.byteOffset, used: 0 }
}

let spare: ReturnType<typeof newSpare>

export let core: MessageCalls

export class Copies {
  constructor(protected readonly id: number) {
    core ??= addon().messageCalls()
    spare ??= newSpare()
  }

  /** A copy of a message that is there, in the form that a codec takes. */
  read(index: number, asText: boolean | undefined): Raw {
    if (!asText) return this.copyOf(index)
    const text = core.text(this.id, index, SHORT_TEXT)
    return text === undefined ? this.#longText(index) : text
  }

  /** V8 would end the process for a string that its heap has no room for. */
  #longText(index: number): string | null {
    const size = this.sizeOf(index, 1)
    checkHeap(1, 0, size)
    return core.text(this.id, index, size) as string | null
  }

  /** Rust copies a small message straight into a block of Node's pool, so that one call both measures and copies it. */
  copyOf(index: number): Buffer<ArrayBuffer> {
    const start = spare.used
    const size = core.copyOne(this.id, index, spare.bytes, start)
    if (start + size <= BLOCK) {
      spare.used = start + padded(size)
      return bufferOver(spare.memory, spare.offset + start, size) as Buffer<ArrayBuffer>
    }
    if (size > BLOCK / 8) return this.join(index, 1, size)
    spare = newSpare()
    return this.copyOf(index)
  }

  /** As `read`, for `count` messages that are there. */
  readMany(index: number, count: number, asText: boolean | undefined): Raw[] {
    const raws = newArray<Raw>(count)
    for (let done = 0; done < count;) {
      const taken = count - done > 1 ? this.#measureBlock(index + done, count - done, asText ? TEXT_BLOCK : BLOCK) : 1
      if (taken === 1) raws[done] = this.read(index + done, asText)
      else if (asText) this.#readTexts(index + done, taken, raws, done)
      else this.#readBuffers(index + done, taken, raws, done)
      done += taken
    }
    return raws
  }

  /** Fills `sizes`, and returns how many messages fit in a block of `bytes`, or 1 if the first does not. */
  #measureBlock(index: number, most: number, bytes: number): number {
    const asked = Math.min(most, sizes.length)
    core.sizes(this.id, index, asked, sizes)
    let total = padded(sizes[0])
    for (let count = 1; count < asked; count++) {
      total += padded(sizes[count])
      if (total > bytes) return count
    }
    return asked
  }

  #readBuffers(index: number, count: number, raws: Raw[], at: number): void {
    let total = 0
    for (let i = 0; i < count; i++) total += padded(sizes[i])
    const block = newBuffer(total)
    core.copy(this.id, index, count, block, 1)
    const { buffer, byteOffset } = block
    for (let i = 0, start = byteOffset; i < count; start += padded(sizes[i++]))
      raws[at + i] = bufferOver(buffer, start, sizes[i])
  }

  #readTexts(index: number, count: number, raws: Raw[], at: number): void {
    let total = 0
    for (let i = 0; i < count; i++) total += sizes[i]
    const block = (textRoom ??= newBuffer(TEXT_BLOCK)).subarray(0, total)
    core.copy(this.id, index, count, block, 0)
    const ascii = isAscii(block) ? block.toString('latin1') : undefined
    for (let i = 0, start = 0; i < count; start += sizes[i++]) {
      raws[at + i] = ascii?.slice(start, start + sizes[i]) ?? textOf(block, start, start + sizes[i])
    }
  }

  /** The bytes of `count` messages that are there. */
  sizeOf(index: number, count: number): number {
    return core.size(this.id, index, count)!
  }

  /** How many of `count` messages have no more than so many bytes together. */
  countWithin(index: number, count: number, bytes: number): number {
    return core.countWithin(this.id, index, count, Math.min(bytes, MAX_BYTES))
  }

  /** A copy of `count` messages that are there, one after another. */
  join(index: number, count: number, size: number = this.sizeOf(index, count)): Buffer<ArrayBuffer> {
    const bytes = newBuffer(size)
    core.copy(this.id, index, count, bytes, 0)
    return bytes
  }
}
