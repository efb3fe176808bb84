// A sender as a Writable. Node keeps later chunks to itself until an earlier one is acknowledged, where an exit or a kill
// would lose them. So each chunk is sent as it is written, and Node's own queue serves only for callbacks and back-pressure.
import { Buffer } from 'node:buffer'
import { Writable } from 'node:stream'
import { contentOf } from '../codecs/contents'
import { watchForExit } from '../waiting/exit'
import type { SendingSide } from './sending-side'

/** An exit goes on without what is left once the receiver has made no room for this long. */
const PATIENCE_MS = 500

type Callback = (error?: Error | null) => void

export class SenderStream extends Writable {
  readonly #side: SendingSide
  #encoding: BufferEncoding = 'utf8'
  /** Resolves once all that has been written is sent, or has failed. */
  #latest: Promise<void> = Promise.resolve()
  #error: Error | undefined
  readonly #fail = (error: Error): void => void (this.#error ??= error)

  constructor(side: SendingSide) {
    super({ decodeStrings: false })
    this.#side = side
    side.patienceAtExit = PATIENCE_MS
    watchForExit()
  }

  #send(chunk: unknown, encoding: BufferEncoding): void {
    const side = this.#side
    const content = contentOf(chunk)
    const bytes = typeof content === 'string' ? Buffer.from(content, encoding) : content
    try {
      for (let start = 0; start === 0 || start < bytes.length; start += side.maxSize) {
        const part = bytes.length <= side.maxSize ? bytes : bytes.subarray(start, start + side.maxSize)
        this.#latest = side.send(part, undefined, false).catch(this.#fail)
      }
    } catch (error) {
      this.#fail(error as Error)
    }
  }

  override write(chunk: unknown, encoding?: BufferEncoding | Callback, callback?: Callback): boolean {
    const wasOpen = this.writable
    // This throws for a bad chunk or encoding.
    const wantsMore = super.write(chunk, encoding as BufferEncoding, callback)
    if (wasOpen && !this.#error) this.#send(chunk, (typeof encoding === 'string' && encoding) || this.#encoding)
    return wantsMore
  }

  override setDefaultEncoding(encoding: BufferEncoding): this {
    super.setDefaultEncoding(encoding)
    this.#encoding = encoding
    return this
  }

  override end(...args: unknown[]): this {
    const callback = args.find((argument) => typeof argument === 'function') as (() => void) | undefined
    const [chunk, encoding] = args.map((argument) => (typeof argument === 'function' ? undefined : argument))
    if (!this.writable) return super.end(chunk, encoding as BufferEncoding, callback)
    if (chunk !== undefined && chunk !== null) this.write(chunk, encoding as BufferEncoding)
    // Now rather than at 'finish', which an exit would not wait for.
    this.#side.afterSends(() => this.#side.link.leave(this.#error !== undefined))
    return super.end(callback)
  }

  /** Node also calls this for a single chunk, from within `write` and so before that chunk is sent. */
  override _writev(_chunks: unknown, done: Callback): void {
    void Promise.resolve()
      .then(() => this.#latest)
      .then(() => done(this.#error))
  }

  override _destroy(error: Error | null, done: Callback): void {
    this.#side.link.leave(true)
    done(error)
  }
}
