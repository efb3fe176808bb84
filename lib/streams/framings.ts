// The ways in which a protocol marks its frames, each as a splitter over a ByteRing.
import { Buffer } from 'node:buffer'
import { ByteRing } from '../bytes/byte-ring'
import type { ByteStore } from '../bytes/byte-store'
import { startsAt } from '../bytes/search'
import { readVarint } from '../bytes/varint'
import type { Content } from '../codecs/contents'
import { checkWhole } from '../common/checks'
import { ringError } from '../common/errors'
import { storeOf } from '../store/bounded'
import { Slab } from './slab'
import type { Splitter } from './splitting'

export type Frame = Buffer<ArrayBuffer>
export type SizeOf = (header: Buffer) => number | undefined

/** Storage that a long frame took is given back once it is this much more than needed. */
const SPARE = 2 ** 20

const HALF_A_PAIR = /[\uD800-\uDBFF]/

export abstract class FrameSplitter implements Splitter<Frame> {
  protected readonly ring = new ByteRing(Infinity)
  protected readonly store = storeOf(this.ring) as ByteStore
  protected hasEnded = false
  /** The first half of a character that a string chunk has ended in. */
  #half = ''

  constructor(
    protected readonly maxLength: number,
    private readonly keepsRest = false,
  ) {}

  /** It consumes nothing unless it gives a frame. */
  protected abstract take(): Frame | undefined

  prepare(chunk: Content): Content {
    const half = this.#half
    this.#half = typeof chunk === 'string' ? (HALF_A_PAIR.exec((half + chunk).slice(-1))?.[0] ?? '') : ''
    if (typeof chunk === 'string') return Buffer.from((half + chunk).slice(0, this.#half ? -1 : undefined))
    return half === '' ? chunk : Buffer.concat([Buffer.from(half), chunk])
  }

  feed(piece: Content): void {
    const { ring } = this
    if (ring.allocated > SPARE + 4 * ring.length) ring.shrinkToFit()
    ring.write(piece)
  }

  end(): void {
    this.ring.write(this.#half)
    this.hasEnded = true
  }

  rest(): Uint8Array {
    return this.ring.peek()
  }

  next(): Frame | undefined {
    const frame = this.take()
    if (frame !== undefined || !this.hasEnded || this.ring.isEmpty) return frame
    if (this.keepsRest && this.ring.length > this.maxLength) throw this.tooLong(this.ring.length)
    if (this.keepsRest) return this.ring.read()
    throw ringError('ERR_RING_SHORT', `the source ended inside a frame, of which ${this.ring.length} bytes had come`)
  }

  protected readonly tooLong = (atLeast: number): Error =>
    ringError(
      'ERR_RING_FULL',
      `a frame has ${atLeast} bytes or more, past the maxLength of ${this.maxLength}; raise that if it is no mistake`,
    )
}

/** Frames that say how long they are. */
abstract class SizedSplitter extends FrameSplitter {
  /** Of the frame that is arriving, if it has no prefix that can be read again. */
  #size: number | undefined = undefined
  readonly #slab = new Slab()

  /** Undefined until it is known. */
  protected abstract readSize(): number | undefined

  protected take(): Frame | undefined {
    const { length } = this.store
    const size = this.#size ?? this.readSize()
    if (size === undefined) return undefined
    if (size > this.store.length || size > this.maxLength) return this.#await(size, length - this.store.length)
    this.#size = undefined
    const frame = this.#slab.copyOf(this.store, size)
    this.store.consume(size)
    return frame
  }

  #await(size: number, prefixLength: number): undefined {
    if (prefixLength > 0) this.ring.unread(prefixLength)
    else this.#size = size
    if (size > this.maxLength) throw this.tooLong(size)
    return undefined
  }
}

/** Every frame has `maxLength` bytes. */
export class FixedSplitter extends SizedSplitter {
  protected readSize(): number {
    return this.maxLength
  }
}

export const PREFIXES = {
  uint8: [1, 'readUInt8'],
  uint16be: [2, 'readUInt16BE'],
  uint16le: [2, 'readUInt16LE'],
  uint24be: [3, 'readUInt24BE'],
  uint24le: [3, 'readUInt24LE'],
  uint32be: [4, 'readUInt32BE'],
  uint32le: [4, 'readUInt32LE'],
} as const

export class PrefixSplitter extends SizedSplitter {
  readonly #width: number
  readonly #read: (this: ByteRing) => number

  constructor(maxLength: number, prefix: keyof typeof PREFIXES) {
    super(maxLength)
    this.#width = PREFIXES[prefix][0]
    this.#read = this.ring[PREFIXES[prefix][1]]
  }

  protected readSize(): number | undefined {
    return this.store.length < this.#width ? undefined : this.#read.call(this.ring)
  }
}

export class VarintSplitter extends SizedSplitter {
  protected readSize(): number | undefined {
    return readVarint(this.store, this.maxLength, this.tooLong)
  }
}

/** A copy is safe to keep, but copying a header that goes on and on would take quadratic time. */
export const headerOf = (ring: ByteRing, length: number): Buffer =>
  length <= 256 ? ring.peek(length)! : ring.peekView(length)!

export class HeaderSplitter extends SizedSplitter {
  #shown: number

  constructor(
    maxLength: number,
    private readonly header: number,
    private readonly size: SizeOf,
  ) {
    super(maxLength)
    this.#shown = header
  }

  protected readSize(): number | undefined {
    const { ring, size: sizeOf } = this
    for (; !ring.isEmpty; this.#shown++) {
      const shown = this.#shown
      if (shown > this.maxLength) throw this.tooLong(shown)
      if (shown > ring.length) break
      const size = sizeOf(headerOf(ring, shown))
      if (size === undefined) continue
      this.#shown = this.header
      return checkWhole('the result of size', size, Infinity, shown)
    }
    return undefined
  }
}

export class DelimiterSplitter extends FrameSplitter {
  /** The arriving frame is known to be at least this long. */
  #atLeast = 0

  constructor(
    maxLength: number,
    keepsRest: boolean,
    private readonly delimiter: Uint8Array,
  ) {
    super(maxLength, keepsRest)
  }

  protected take(): Frame | undefined {
    const frame = this.ring.readUntil(this.delimiter)
    const atLeast = frame?.length ?? this.#shortestPossible()
    this.#atLeast = frame === undefined ? atLeast : 0
    if (atLeast <= this.maxLength) return frame
    if (frame !== undefined) this.ring.unread(frame.length + this.delimiter.length)
    throw this.tooLong(atLeast)
  }

  /** The last bytes may be the start of the delimiter. */
  #shortestPossible(): number {
    const { store, delimiter } = this
    if (store.length <= this.maxLength) return 0
    let size = Math.max(store.length - delimiter.length + 1, this.#atLeast)
    while (!startsAt(store, size, delimiter.subarray(0, store.length - size))) size++
    return size
  }
}
