// Copies of small frames. They share blocks of memory as Buffers from Node's pool do, and each starts at a multiple of 8.
import type { ByteStore } from '../bytes/byte-store'
import { bufferOver } from '../memory/buffers'

const BLOCK = 8192
/** Up to this size, a loop over the words takes less time than the call that a native copy needs. */
const SMALL = 256

const NO_BLOCK = new BigInt64Array(0)

export class Slab {
  #block = NO_BLOCK
  /** Asking the block for it is a call into V8's runtime. */
  #memory = NO_BLOCK.buffer
  #used = 0

  /** Of the store's first `size` bytes. */
  copyOf(store: ByteStore, size: number): Buffer<ArrayBuffer> {
    const { head, numbers } = store
    const words = (size + 7) >> 3
    if (size > SMALL || head + 8 * words > store.reach) return store.copyBuffer(0, size)
    // The block has no length if the user has transferred a frame's memory.
    if (this.#used + words >= this.#block.length) {
      // A connection that brings one small frame at a time is better served by the pool, which all connections share.
      if (store.length < BLOCK / 2) return store.copyBuffer(0, size)
      this.#block = new BigInt64Array(BLOCK / 8)
      this.#memory = this.#block.buffer
      this.#used = 0
    }
    const block = this.#block
    const start = this.#used
    // Every platform that has a binary is little-endian.
    for (let word = 0; word < words; word++) block[start + word] = numbers.getBigInt64(head + 8 * word, true)
    this.#used = start + words
    return bufferOver(this.#memory, 8 * start, size) as Buffer<ArrayBuffer>
  }
}
