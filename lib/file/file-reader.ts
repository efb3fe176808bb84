// A reader of a ring's file: the one `Reader`, with the ring's id and a consumer's commits.
import type { Readable } from 'node:stream'
import type { InspectOptions } from 'node:util'
import type { ConsumeOptions, FileReadOptions, FileRecord } from '../../index'
import type { Coder } from '../codecs/codecs'
import { checkFunction, checkWhole } from '../common/checks'
import { invalidType } from '../common/errors'
import { inspectCustom } from '../common/host'
import { showState, tag } from '../common/inspect'
import { Feed } from '../history/feed'
import { Reader, type BatchOptions } from '../history/reader'
import type { Handler } from '../jobs/attempts'
import { Consumption } from '../jobs/consume'
import { planOf, planOfMany, type Plan } from '../jobs/options'
import { checkSignal } from '../waiting/aborting'
import type { Consumer } from './consumers'
import { startReading } from './start'
import { Watcher } from './watcher'

export class FileReader<T> extends Reader<T> {
  readonly #feed: Feed<T>
  readonly #id: string
  readonly #consumer: Consumer | undefined
  #consumption: Consumption<T> | undefined = undefined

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

  #checkConsumer(): Consumer {
    if (this.#consumer !== undefined) return this.#consumer
    throw invalidType('the reader', 'one that was opened with a consumer', this)
  }

  async consume(handler: Handler<FileRecord<T>>, options?: ConsumeOptions): Promise<void> {
    checkFunction('handler', handler)
    return this.#consume((jobs, context) => handler(jobs[0], context), planOf(options))
  }

  async consumeMany(
    max: number,
    handler: Handler<FileRecord<T>[]>,
    options?: ConsumeOptions & BatchOptions,
  ): Promise<void> {
    checkFunction('handler', handler)
    // A handler may take jobs out of its array, and the next attempt needs them all.
    return this.#consume((jobs, context) => handler([...jobs], context), planOfMany(max, options))
  }

  #consume(handler: Handler<FileRecord<T>[]>, plan: Plan): Promise<void> {
    const consumption = new Consumption(this.#feed, this.#checkConsumer(), handler, plan)
    const ended = consumption.run()
    this.#consumption = consumption
    return ended
  }

  async commit(position?: number): Promise<void> {
    const consumer = this.#checkConsumer()
    this.#feed.checkUsable()
    this.#feed.watch.checkTurn()
    const furthest = position === undefined ? 0 : Math.max(this.next, this.position)
    return consumer.commit(position === undefined ? this.position : checkWhole('position', position, furthest))
  }

  override readable(options?: { follow?: boolean | undefined }): Readable {
    if (this.#consumer === undefined) return super.readable(options)
    throw invalidType('the reader', 'one with no consumer, since a stream reads ahead of the work that is done', this)
  }

  override close(): void {
    this.#consumption?.onClose()
    super.close()
  }

  override [inspectCustom](depth: number | null, options: InspectOptions): string {
    const { position, next, missed } = this
    return showState(this, options, depth, () => ({ path: this.#feed.cursor.subject, position, next, missed }))
  }
}
