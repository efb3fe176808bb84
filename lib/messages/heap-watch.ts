// Decoding can make values many times the size of their messages, so a batch looks at the heap as it goes.
import type { Raw } from '../codecs/codecs'
import { ringError } from '../common/errors'
import { heapRoomFor } from '../memory/heap'

/** The bytes that are decoded between two looks. */
const STEP = 256 * 1024
/** JSON of empty objects takes 21 times its size on the heap. */
const MOST_SWELLING = 32
/** A long message is given no more spare room than this, or one long string would be refused in a heap that is mostly free. */
const MOST_SPARE = 64 * 2 ** 20

export class HeapWatch {
  #bytes = 0

  /** Returns a message that is about to be decoded, or throws ERR_RING_ALLOC. */
  before(raw: Raw): Raw {
    // Even the shortest message makes a value.
    this.#bytes += (raw?.length ?? 0) + 8
    if (this.#bytes >= STEP) this.#look()
    return raw
  }

  #look(): void {
    const wanted = 2 * this.#bytes + Math.min(MOST_SWELLING * this.#bytes, MOST_SPARE)
    this.#bytes = 0
    if (heapRoomFor(wanted) >= wanted) return
    throw ringError('ERR_RING_ALLOC', 'the JavaScript heap has no room for the values of so many messages; take fewer')
  }
}
