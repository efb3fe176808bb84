// What `lines` and `frames` share: feeding a source to a splitter, no further than the next item needs.
import { contentOf, type Content } from '../native/messages'
import { iterate } from '../waiting/iterator'
import { NOT_YET, WaitQueue } from '../waiting/queue'
import { reasonOf } from '../waiting/signals'
import type { Source } from './source'

/** A larger chunk is fed in pieces, so that a splitter never holds a second copy of it. */
const PIECE = 64 * 1024

export interface Splitter<T> {
  /** Turns a chunk into what `feed` takes. */
  prepare(chunk: Content): Content
  /** Only once `next` has given undefined. The piece's memory is not the splitter's to keep. */
  feed(piece: Content): void
  /** Nothing more will be fed. */
  end(): void
  /** Undefined if it needs more. It throws on reaching a fault. */
  next(): T | undefined
  /** The bytes after the last item that it has given. */
  rest?(): Uint8Array
}

class Splitting<T> {
  readonly queue = new WaitQueue('takes')
  #splitter: Splitter<T> | undefined
  #chunk: Content = ''
  #fed = 0
  #state: 'idle' | 'pulling' | 'ended' = 'idle'
  /** To be thrown by the next call. */
  #failure: { error: unknown } | undefined
  readonly #onAbort = (): void => void this.stop({ error: reasonOf(this.signal!) })

  constructor(
    private readonly source: Source,
    splitter: Splitter<T>,
    private readonly signal: AbortSignal | undefined,
  ) {
    this.#splitter = splitter
    if (signal?.aborted) this.#onAbort()
    else signal?.addEventListener('abort', this.#onAbort)
  }

  readonly attempt = (): T | undefined | typeof NOT_YET => {
    try {
      const item = this.#splitter?.next()
      if (item !== undefined) return item
    } catch (error) {
      this.#finish({ error })
    }
    return this.#feedUntilItem()
  }

  #feedUntilItem(): T | undefined | typeof NOT_YET {
    try {
      for (let splitter; (splitter = this.#splitter) !== undefined;) {
        if (this.#fed >= this.#chunk.length) {
          if (this.#state !== 'ended') return this.#pull()
          this.#finish(undefined)
          break
        }
        splitter.feed(this.#nextPiece())
        const item = splitter.next()
        if (item !== undefined) return item
      }
    } catch (error) {
      this.#finish({ error })
    }
    const failure = this.#failure
    this.#failure = undefined
    if (failure !== undefined) throw failure.error
    return undefined
  }

  #nextPiece(): Content {
    const [chunk, start] = [this.#chunk, this.#fed]
    this.#fed += PIECE
    if (chunk.length <= PIECE) return chunk
    return typeof chunk === 'string' ? chunk.slice(start, this.#fed) : chunk.subarray(start, this.#fed)
  }

  #pull(): typeof NOT_YET {
    if (this.#state === 'idle') void this.#takeChunk()
    return NOT_YET
  }

  /** It always awaits, so that the queue can pace a source that never has to wait. */
  async #takeChunk(): Promise<void> {
    this.#state = 'pulling'
    this.#chunk = ''
    try {
      const { done, value } = await new Promise<IteratorResult<unknown>>((resolve) => resolve(this.source.pull()))
      this.#state = done ? 'ended' : 'idle'
      this.#fed = 0
      if (done) this.#splitter?.end()
      else this.#chunk = this.#splitter?.prepare(contentOf(value, 'each chunk', '')) ?? ''
    } catch (error) {
      if (this.#state === 'pulling') this.#state = 'ended'
      this.#finish({ error })
    }
    this.queue.serve()
  }

  #finish(failure: { error: unknown } | undefined): Promise<void> | void {
    const [splitter, chunk, isPulling] = [this.#splitter, this.#chunk, this.#state === 'pulling']
    if (splitter === undefined) return
    this.#splitter = undefined
    this.#chunk = ''
    this.#failure = failure
    this.signal?.removeEventListener('abort', this.#onAbort)
    if (this.source.handBack !== undefined) {
      const unfed = typeof chunk === 'string' ? [] : [chunk.subarray(this.#fed)]
      return this.source.handBack([splitter.rest!(), ...unfed], isPulling)
    }
    return this.#state === 'ended' ? this.source.release?.() : this.source.cancel?.(failure?.error, isPulling)
  }

  stop(failure?: { error: unknown }): Promise<void> | void {
    const stopped = this.#finish(failure)
    this.queue.serve()
    return stopped
  }
}

export function split<T>(source: Source, splitter: Splitter<T>, signal?: AbortSignal): AsyncIterableIterator<T> {
  const splitting = new Splitting(source, splitter, signal)
  return iterate(splitting.queue, splitting.attempt, () => splitting.stop())
}
