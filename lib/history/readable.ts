// A reader's records as a Readable. It buffers nothing, since `destroy` would throw that away and a slow client would keep it.
import { Readable } from 'node:stream'
import { numbersInWords, ringError } from '../common/errors'
import { NOT_YET } from '../waiting/queue'
import type { Feed } from './feed'

export class RecordsStream<T> extends Readable {
  readonly #feed: Feed<T>
  readonly #follows: boolean
  readonly #limit: number
  /** It waits here until all that came before it has been read. */
  #failure: { error: unknown } | undefined = undefined

  constructor(feed: Feed<T>, follows: boolean) {
    feed.checkUsable()
    const limit = follows ? Infinity : feed.cursor.end()
    feed.handTo('its stream')
    super({ highWaterMark: 0 })
    this.#feed = feed
    this.#follows = follows
    this.#limit = limit
  }

  /** It gives null at the end. */
  #nextChunk(): Buffer | null | typeof NOT_YET {
    const feed = this.#feed
    const { cursor } = feed
    if (feed.isClosed) return null
    feed.checkSignal()
    const ending = feed.watch.ending(this.#follows)
    for (;;) {
      let chunk = cursor.gather(this.#limit)
      if (chunk.length === 0) {
        if (!this.#advance()) return feed.hasEnded(ending) || !this.#follows ? null : NOT_YET
        chunk = cursor.take(false) as Buffer
      }
      feed.startsAnywhere &&= chunk.length === 0
      if (chunk.length > 0) return chunk
    }
  }

  /** As the cursor's, but it throws at a gap. */
  #advance(): boolean {
    const { cursor, startsAnywhere } = this.#feed
    const { position, missed, damaged } = cursor
    const hasRecord = cursor.advance(this.#limit)
    if (cursor.missed === missed || (startsAnywhere && cursor.damaged === damaged)) return hasRecord
    if (hasRecord) cursor.stepBack()
    const numbers = numbersInWords(position, position + cursor.missed - missed)
    const cause =
      cursor.damaged > damaged
        ? 'are damaged, so the stream cannot go on. Start a new reader after them'
        : 'left it before the stream had them. Start a new reader, and give the ring a larger capacity if that happens often'
    throw ringError('ERR_RING_MISSED', `the records numbered ${numbers} of ${cursor.subject} ${cause}`)
  }

  override _read(): void {
    const fail = (error: unknown): void => {
      this.#failure = { error }
      if (this.readableLength === 0) this.destroy(error as Error)
      else this.emit('readable')
    }
    try {
      this.#feed.queue.add(() => this.#nextChunk()).then((chunk) => this.destroyed || this.push(chunk), fail)
    } catch (error) {
      queueMicrotask(() => fail(error))
    }
  }

  /** Only a caller who names a size makes Node read ahead. That one gets the short rest, as at an end, and then the failure. */
  override read(size?: number): unknown {
    if (this.#failure === undefined) return super.read(size)
    const chunk: unknown = super.read(size === undefined ? size : Math.min(size, this.readableLength))
    if (this.readableLength === 0) this.destroy(this.#failure.error as Error)
    return chunk
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#feed.owner = undefined
    this.#feed.close()
    done(error)
  }
}
