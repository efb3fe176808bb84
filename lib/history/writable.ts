// A ring of records as a Writable. Each chunk is acknowledged at once, so Node never keeps one where an exit would lose it.
import { Buffer } from 'node:buffer'
import { Writable } from 'node:stream'
import { WIDEST, type Content } from '../codecs/contents'
import { checkBoolean, checkOptions } from '../common/checks'
import { invalidType, warn, type RingError } from '../common/errors'
import { wholeLength } from '../text/utf8'
import { exiting } from '../waiting/exit'
import { LineCutter } from './line-cutter'

/** Where the bytes are UTF-8, no character is cut in two. */
export function* split<Bytes extends Uint8Array>(bytes: Bytes, most: number): Generator<Bytes> {
  for (let start = 0, end = 0; start < bytes.length; start = end) {
    end = start + most
    if (end < bytes.length) end = start + (wholeLength(bytes.subarray(start, end)) || most)
    yield bytes.subarray(start, end) as Bytes
  }
}

/** What the stream needs of its ring. */
export interface Destination {
  /** The most bytes that the stream puts in one record. */
  readonly longestPart: number
  readonly isClosed: boolean
  /** These run before the ring stops taking records. */
  readonly lastPushes: Set<() => void>
  push(content: Content): boolean
  pushAll(contents: Content[], allOrNone?: boolean): number
  countAsDropped(count: number): void
}

/** Checks a call of `writable`, and returns its option `lines`. */
export function checkWritable(
  ring: object,
  coder: unknown,
  options: { lines?: boolean | undefined } | undefined,
): boolean {
  const { lines = false } = checkOptions(options, ['lines'])
  checkBoolean('lines', lines)
  if (coder !== undefined) throw invalidType('the ring', 'one with no codec, as writable() carries bytes', ring)
  return lines
}

export class RecordStream extends Writable {
  readonly #ring: Destination
  readonly #cutter: LineCutter | undefined
  /** Each `pipe` into this adds an 'error' listener, which only throws the error again. */
  #sources: unknown[] = []
  /** The ring's failure, once there has been no one to hear of it. */
  #unheard: RingError | undefined = undefined

  constructor(ring: Destination, lines: boolean) {
    super({ decodeStrings: false })
    this.#ring = ring
    this.#cutter = lines ? new LineCutter(ring.longestPart) : undefined
    this.on('pipe', (source) => this.#sources.push(source))
    this.on('unpipe', (source) => (this.#sources = this.#sources.filter((other) => other !== source)))
  }

  get #isHeard(): boolean {
    return this.listenerCount('error') > this.#sources.length
  }

  /** With no listener, an 'error' would end the process, and a broken or closed log must not. */
  #carryOnAfter(failure: RingError): void {
    if (this.#unheard !== undefined) return
    this.#unheard = failure
    const when = failure.code === 'ERR_RING_IO' ? 'Until then' : 'From now on'
    // A listener may yet be added in this tick, as it could be for any stream.
    process.nextTick(() => {
      if (this.#isHeard) this.destroy(failure)
      else
        warn(`${failure.message}. ${when}, what is written to this stream is lost, and counted in the ring's dropped`)
    })
  }

  /** `store` returns how many of its `count` chunks or lines had room. This returns the error that should end the stream. */
  #attempt(count: number, store: () => number): Error | undefined {
    let stored = 0
    try {
      if (this.#unheard !== undefined) throw this.#unheard
      stored = store()
    } catch (thrown) {
      const error = thrown as RingError
      if (error.code !== 'ERR_RING_TIMEOUT') {
        if (this.#isHeard || (error.code !== 'ERR_RING_IO' && error.code !== 'ERR_RING_CLOSED')) return error
        this.#carryOnAfter(error)
      }
    }
    this.#ring.countAsDropped(count - stored)
    return undefined
  }

  /** Whether there was room. */
  #storeChunk(chunk: Buffer | string, encoding: BufferEncoding): boolean {
    const ring = this.#ring
    const most = ring.longestPart
    const isShortText = encoding === 'utf8' && chunk.length * WIDEST <= most
    const content = typeof chunk === 'string' && !isShortText ? Buffer.from(chunk, encoding) : chunk
    if (content.length <= most) return ring.push(content)
    return ring.pushAll([...split(content as Buffer, most)], true) > 0
  }

  #storeLines(lines: Buffer[]): Error | undefined {
    if (this.#cutter?.isInLine) this.#ring.lastPushes.add(this.#storeRest)
    else this.#ring.lastPushes.delete(this.#storeRest)
    if (lines.length === 0) return undefined
    const most = this.#ring.longestPart
    const parts = this.#cutter!.most <= most ? lines : lines.flatMap((line) => [...split(line, most)])
    return this.#attempt(parts.length, () => this.#ring.pushAll(parts))
  }

  readonly #storeRest = (): Error | undefined => this.#storeLines(this.#cutter?.takeRest() ?? [])

  override _write(chunk: Buffer | string, encoding: BufferEncoding, done: (error?: Error) => void): void {
    const cutter = this.#cutter
    if (cutter === undefined) return done(this.#attempt(1, () => Number(this.#storeChunk(chunk, encoding))))
    // A MessageRing's capacity can change.
    if (!cutter.isInLine) cutter.most = this.#ring.longestPart
    const lines = cutter.cut(typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk)
    // After the exit has begun or the ring has closed, nothing would come back for the start of a line.
    if (exiting || this.#ring.isClosed) lines.push(...cutter.takeRest())
    done(this.#storeLines(lines))
  }

  override _final(done: (error?: Error) => void): void {
    done(this.#storeRest())
  }

  override _destroy(error: Error | null, done: (error?: Error | null) => void): void {
    const failure = this.#storeRest()
    done(error ?? failure)
  }

  /** Corking would hold chunks back, and save no work. */
  override cork(): void {}
}
