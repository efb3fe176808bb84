// What `lines` and `frames` share: feeding a source to a splitter, no further than the next item needs.
import type { LineOptions } from '../../index'
import { contentOf, type Content } from '../codecs/contents'
import { checkNumber } from '../common/checks'
import { checkSignal, reasonOf } from '../waiting/aborting'
import { iterate } from '../waiting/iterator'
import { NOT_YET, WaitQueue } from '../waiting/queue'
import { IdleTimer } from './idle-timer'
import type { Source, Step } from './source'

/** A larger chunk is fed in pieces, so that a splitter never holds a second copy of it. */
const PIECE = 64 * 1024

export interface Splitter<T> {
  /** Turns a chunk into what `feed` takes. */
  prepare(chunk: Content): Content
  /** Only once `next` has given undefined. The piece's memory is not the splitter's to keep. */
  feed(piece: Content): void
  /** The source has ended, so nothing more will be fed. */
  end(): void
  /** The source has failed, so nothing more will be fed. Whole items that it has held back are still asked for. */
  breakOff?(): void
  /** Undefined if it needs more. It throws on reaching a fault. */
  next(): T | undefined
  /** It comes once, however the loop ends. */
  finish?(): void
  /** The bytes after the last item that it has given. */
  rest?(): Uint8Array
}

export interface Limits {
  signal: AbortSignal | undefined
  idleTimeout: number
}

type Failure = { error: unknown } | undefined

class Splitting<T> {
  readonly queue = new WaitQueue('takes')
  /** It is undefined once the loop is over. */
  #splitter: Splitter<T> | undefined
  #chunk: Content = ''
  #fed = 0
  #input: 'idle' | 'pulling' | 'ended' = 'idle'
  /** To be thrown once the splitter has given all that it has. */
  #failure: Failure
  #hasBeenAsked = false
  readonly #signal: AbortSignal | undefined
  readonly #idleTimer: IdleTimer | undefined
  readonly #onAbort = (): void => void this.stop({ error: reasonOf(this.#signal!) })

  constructor(
    private readonly source: Source,
    splitter: Splitter<T>,
    { signal, idleTimeout }: Limits,
  ) {
    this.#splitter = splitter
    this.#signal = signal
    if (idleTimeout < Infinity) this.#idleTimer = new IdleTimer(idleTimeout, (error) => this.#timeOut(error))
    source.serve?.(() => this.#isBusy())
    if (signal?.aborted) this.#onAbort()
    else signal?.addEventListener('abort', this.#onAbort)
  }

  #isBusy(): boolean {
    const isBusy = this.#hasBeenAsked || !this.queue.isEmpty
    this.#hasBeenAsked = false
    return isBusy
  }

  readonly attempt = (): T | undefined | typeof NOT_YET => {
    this.#hasBeenAsked = true
    try {
      const item = this.#nextItem()
      if (item !== undefined) return item
    } catch (error) {
      this.#finish({ error })
    }
    return this.#feedUntilItem()
  }

  /** A callback of the user's may abort the loop meanwhile, and a stream that is handed back then has that item's bytes. */
  #nextItem(): T | undefined {
    const item = this.#splitter?.next()
    return this.#splitter === undefined ? undefined : item
  }

  #feedUntilItem(): T | undefined | typeof NOT_YET {
    try {
      for (let splitter; (splitter = this.#splitter) !== undefined;) {
        if (this.#fed >= this.#chunk.length) {
          if (this.#input !== 'ended') return this.#pull()
          this.#finish(this.#failure)
          break
        }
        splitter.feed(this.#nextPiece())
        const item = this.#nextItem()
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
    const chunk = this.#chunk
    const start = this.#fed
    this.#fed += PIECE
    if (chunk.length <= PIECE) return chunk
    return typeof chunk === 'string' ? chunk.slice(start, this.#fed) : chunk.subarray(start, this.#fed)
  }

  #pull(): typeof NOT_YET {
    if (this.#input === 'pulling') return NOT_YET
    this.#input = 'pulling'
    this.#chunk = ''
    this.#idleTimer?.start()
    // It always waits, so that the queue can pace a source that never has to.
    new Promise<Step>((resolve) => resolve(this.source.pull())).then(this.#onStep, this.#onSourceError)
    return NOT_YET
  }

  readonly #onStep = (step: Step): void => {
    const splitter = this.#splitter
    if (splitter === undefined || this.#input !== 'pulling') return this.queue.serve()
    try {
      this.#input = step.done ? 'ended' : 'idle'
      this.#fed = 0
      const content = step.done ? undefined : contentOf(step.value, 'each chunk', '')
      if (content?.length !== 0) this.#idleTimer?.stop()
      if (content === undefined) splitter.end()
      else this.#chunk = splitter.prepare(content)
    } catch (error) {
      this.#finish({ error })
    }
    this.queue.serve()
  }

  readonly #onSourceError = (error: unknown): void => {
    if (this.#splitter === undefined || this.#input !== 'pulling') return this.queue.serve()
    this.#input = 'ended'
    this.#failure = { error }
    this.#idleTimer?.stop()
    this.#splitter.breakOff?.()
    this.queue.serve()
  }

  #timeOut(error: Error): void {
    // A source that is handed back keeps the bytes that have not been used.
    if (this.source.handBack !== undefined || this.#input !== 'pulling') return void this.stop({ error })
    void this.source.cancel?.(error, true)
    this.#onSourceError(error)
  }

  #finish(failure: Failure): Promise<void> | void {
    const splitter = this.#splitter
    const chunk = this.#chunk
    const isPulling = this.#input === 'pulling'
    if (splitter === undefined) return
    this.#splitter = undefined
    this.#chunk = ''
    this.#failure = failure
    this.#signal?.removeEventListener('abort', this.#onAbort)
    this.#idleTimer?.stop()
    try {
      splitter.finish?.()
    } catch (error) {
      this.#failure ??= { error }
    }
    if (this.source.handBack !== undefined) {
      const unfed = typeof chunk === 'string' ? [] : [chunk.subarray(this.#fed)]
      return this.source.handBack([splitter.rest!(), ...unfed], isPulling)
    }
    return this.#input === 'ended' ? this.source.release?.() : this.source.cancel?.(failure?.error, isPulling)
  }

  stop(failure?: Failure): Promise<void> | void {
    const stopped = this.#finish(failure)
    this.queue.serve()
    return stopped
  }
}

export function split<T>(
  source: Source,
  splitter: Splitter<T>,
  limits: Limits,
): AsyncIterableIterator<T> & AsyncDisposable {
  const splitting = new Splitting(source, splitter, limits)
  return iterate(splitting.queue, splitting.attempt, () => splitting.stop())
}

export function checkLimits({ signal, idleTimeout = Infinity }: Pick<LineOptions, keyof Limits>): Limits {
  return { signal: checkSignal(signal), idleTimeout: checkNumber('idleTimeout', idleTimeout) }
}
