// A reader of a ring's file: the one `Reader`, with the ring's id and a consumer's commits.
import type { Readable } from 'node:stream'
import type { InspectOptions } from 'node:util'
import type { FileReadOptions } from '../../index'
import { checkWhole } from '../common/checks'
import type { Coder } from '../common/codecs'
import { invalidType } from '../common/errors'
import { inspectCustom } from '../common/host'
import { showState, tag } from '../common/inspect'
import { Feed } from '../history/feed'
import { Reader } from '../history/reader'
import { checkSignal } from '../waiting/signals'
import type { Consumer } from './consumers'
import { startReading } from './start'
import { Watcher } from './watcher'

export class FileReader<T> extends Reader<T> {
  readonly #feed: Feed<T>
  readonly #id: string
  readonly #consumer: Consumer | undefined

  static {
    tag(this.prototype, 'FileReader')
  }

  constructor(path: string, options: FileReadOptions, coder: Coder<T> | undefined) {
    const signal = checkSignal(options.signal)
    const { cursor, state, until, consumer } = startReading(path, options)
    const startsAnywhere = options.from === undefined
    const feed = new Feed(cursor, new Watcher(cursor, until, consumer), { coder, signal, startsAnywhere })
    super(feed)
    this.#feed = feed
    this.#id = state.id
    this.#consumer = consumer
    if (consumer !== undefined) cursor.onMissed = consumer.warnOfMissed
  }

  get id(): string {
    return this.#id
  }

  async commit(position?: number): Promise<void> {
    if (this.#consumer === undefined) throw invalidType('the reader', 'one that was opened with a consumer', this)
    this.#feed.checkUsable()
    this.#feed.watch.checkTurn()
    const furthest = position === undefined ? 0 : Math.max(this.next, this.position)
    return this.#consumer.commit(position === undefined ? this.position : checkWhole('position', position, furthest))
  }

  override readable(options?: { follow?: boolean | undefined }): Readable {
    if (this.#consumer === undefined) return super.readable(options)
    throw invalidType('the reader', 'one with no consumer, since a stream reads ahead of the work that is done', this)
  }

  override [inspectCustom](depth: number | null, options: InspectOptions): string {
    const { position, next, missed } = this
    return showState(this, options, depth, () => ({ path: this.#feed.cursor.subject, position, next, missed }))
  }
}
