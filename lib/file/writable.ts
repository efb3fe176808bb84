// A file ring as a Writable. Each chunk is acknowledged at once, so Node never keeps one where an exit would lose it.
import { Buffer } from 'node:buffer'
import { Writable } from 'node:stream'
import { warn, type RingError } from '../common/errors'
import { WIDEST } from '../native/messages'
import type { FileWriter } from './file-writer'

/** A part ends up to this many bytes early, so as not to cut a character. */
export const MOST_BYTES_EARLY = 3

const continuesCharacter = (byte: number): boolean => (byte & 0xc0) === 0x80

/** Where the bytes are UTF-8, no character is cut in two. */
export function* split<Bytes extends Uint8Array>(bytes: Bytes, most: number): Generator<Bytes> {
  for (let start = 0, end = 0; start < bytes.length; start = end) {
    end = start + most
    for (let back = 0; back < MOST_BYTES_EARLY && continuesCharacter(bytes[end]); back++) end--
    yield bytes.subarray(start, end) as Bytes
  }
}

export class RecordStream extends Writable {
  readonly #writer: FileWriter
  /** Each `pipe` into this adds an 'error' listener, which only throws the error again. */
  #sources: unknown[] = []
  /** The ring's failure, once there has been no one to hear of it. */
  #unheard: Error | undefined = undefined

  constructor(writer: FileWriter) {
    super({ decodeStrings: false })
    this.#writer = writer
    this.on('pipe', (source) => this.#sources.push(source))
    this.on('unpipe', (source) => (this.#sources = this.#sources.filter((other) => other !== source)))
  }

  get #isHeard(): boolean {
    return this.listenerCount('error') > this.#sources.length
  }

  /** With no listener, an 'error' would end the process, and a broken log must not. */
  #carryOnAfter(failure: Error): void {
    this.#writer.leftOut++
    if (this.#unheard !== undefined) return
    this.#unheard = failure
    // A listener may yet be added in this tick, as it could be for any stream.
    process.nextTick(() => {
      if (this.#isHeard) this.destroy(failure)
      else
        warn(
          `${failure.message}. Until then, what is written to this stream is lost, and counted in the ring's dropped`,
        )
    })
  }

  /** Whether there was room. */
  #store(chunk: Buffer | string, encoding: BufferEncoding): boolean {
    const writer = this.#writer
    const most = writer.state.longestRecord
    const isShortText = encoding === 'utf8' && chunk.length * WIDEST <= most
    const content = typeof chunk === 'string' && !isShortText ? Buffer.from(chunk, encoding) : chunk
    if (content.length <= most) return writer.push(content)
    return writer.pushAll([...split(content as Buffer, most)], true) > 0
  }

  override _write(chunk: Buffer | string, encoding: BufferEncoding, done: (error?: Error) => void): void {
    try {
      if (this.#unheard !== undefined) throw this.#unheard
      if (!this.#store(chunk, encoding)) this.#writer.leftOut++
    } catch (error) {
      const { code } = error as RingError
      if (code === 'ERR_RING_TIMEOUT') this.#writer.leftOut++
      else if (code === 'ERR_RING_IO' && !this.#isHeard) this.#carryOnAfter(error as Error)
      else return done(error as Error)
    }
    done()
  }

  /** Corking would hold chunks back, and save no work. */
  override cork(): void {}
}
