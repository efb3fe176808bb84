// A Node stream that `frames` reads with `keepOpen`, and then hands back.
//
// A stream that has emitted 'end' takes no bytes back, and it emits that as soon as its buffer is empty. So the last byte of
// each chunk is also left in the stream, until there is more to read or the stream is handed back.
import { Buffer } from 'node:buffer'
import { finished, type Readable } from 'node:stream'
import { invalidType } from '../common/errors'
import { isNodeStream, type Source, type Step } from './source'

export class BorrowedStream implements Source {
  readonly #stream: Readable
  readonly #stopWatching: () => void
  /** 1 while the stream starts with a byte that has been read already, and -1 once it has been handed back. */
  #held = 0
  /** What the pending `pull` has read. */
  #pulled: Uint8Array[] = []
  #end: { error: unknown } | undefined = undefined
  #wake: (() => void) | undefined = undefined
  readonly #onReadable = (): void => this.#wake?.()

  constructor(source: unknown) {
    if (!isNodeStream(source) || source.readableObjectMode || source.readableEncoding) {
      throw invalidType('source', 'a Node stream of bytes, with no encoding set, for keepOpen', source)
    }
    this.#stream = source.on('readable', this.#onReadable)
    this.#stopWatching = finished(source, { writable: false }, (error) => {
      this.#end ??= { error }
      this.#wake?.()
    })
  }

  async pull(): Promise<Step> {
    this.#pulled = []
    for (let step; ; await new Promise<void>((resolve) => (this.#wake = resolve))) {
      if (this.#held < 0) return { done: true, value: undefined }
      if ((step = this.#read()) !== undefined) return step
      if (this.#end?.error) throw this.#end.error
      if (this.#end !== undefined) return { done: true, value: undefined }
    }
  }

  /** Undefined if there is nothing new yet. */
  #read(): Step | undefined {
    const [stream, held] = [this.#stream, this.#held]
    // A stream gives less than was asked for only at its end.
    const start = stream.read(held + 1) as Buffer | null
    if (start === null) return undefined
    const rest = stream.readableLength > 0 ? (stream.read() as Buffer | null) : null
    const bytes = rest === null ? start : Buffer.concat([start, rest])
    // A destroyed stream ignores this.
    const before = stream.readableLength
    stream.unshift(bytes.subarray(-1))
    this.#held = stream.readableLength - before
    this.#pulled = [bytes.subarray(held)]
    return bytes.length === held ? { done: true, value: undefined } : { done: false, value: this.#pulled[0] }
  }

  handBack(unused: Uint8Array[], isPulling: boolean): Promise<void> {
    const [stream, bytes] = [this.#stream, Buffer.concat(isPulling ? [...unused, ...this.#pulled] : unused)]
    stream.off('readable', this.#onReadable)
    // A failure that is on its way must still find a listener.
    if (!stream.errored) this.#stopWatching()
    if (this.#held > 0) stream.read(1)
    if (bytes.length > 0 && !stream.readableEnded) stream.unshift(bytes)
    // With nothing left in it, a stream that has had its last byte can now emit 'end'.
    else stream.read(0)
    this.#held = -1
    this.#wake?.()
    // Only in the next tick does a stream notice that its listener has gone.
    return new Promise((resolve) => process.nextTick(resolve))
  }
}
