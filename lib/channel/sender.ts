import type { Writable } from 'node:stream'
import type { InspectOptions } from 'node:util'
import type { Message, WaitOptions } from '../../index'
import type { Coder } from '../common/codecs'
import { invalidType } from '../common/errors'
import { dispose, inspectCustom } from '../common/host'
import { showState, tag } from '../common/inspect'
import { contentOf, keep } from '../native/messages'
import { groupOf } from '../waiting/signals'
import type { Outbox } from './outbox'
import { checkTimeout } from './waiter'
import { SenderStream } from './writable'

function checkArray<T>(name: string, list: readonly T[]): readonly T[] {
  if (Array.isArray(list)) return list
  throw invalidType(name, 'an array', list)
}

/** What does not depend on the kind of message. */
abstract class AnySender {
  readonly #outbox: Outbox

  constructor(outbox: Outbox) {
    this.#outbox = outbox
  }

  flush(options?: WaitOptions): Promise<void> {
    try {
      return this.#outbox.flush(groupOf(options))
    } catch (error) {
      return Promise.reject(error)
    }
  }

  close(): void {
    this.#outbox.link.leave(false)
  }

  abort(): void {
    this.#outbox.link.leave(true)
  }

  [dispose](): void {
    this.close()
  }

  [inspectCustom](depth: number | null, options: InspectOptions): string {
    const { link, sendWaits } = this.#outbox
    return showState(this, options, depth, () => ({ channel: link.name, closed: link.closed, waiting: sendWaits }))
  }
}

export class Sender extends AnySender {
  readonly #outbox: Outbox

  static {
    tag(this.prototype, 'Sender')
  }

  constructor(outbox: Outbox) {
    super(outbox)
    this.#outbox = outbox
  }

  trySend(message: Message): boolean {
    const content = contentOf(message)
    return this.#outbox.sendPlain(content) || this.#outbox.trySend(content)
  }

  trySendAll(messages: readonly Message[]): number {
    return this.#outbox.trySendAll(checkArray('messages', messages), contentOf)
  }

  send(message: Message, options?: WaitOptions): Promise<void> {
    try {
      const group = groupOf(options)
      return this.#outbox.send(contentOf(message), group, false)
    } catch (error) {
      return Promise.reject(error)
    }
  }

  sendSync(message: Message, timeout?: number): void {
    const limit = checkTimeout(timeout)
    const content = contentOf(message)
    if (!this.#outbox.sendPlain(content)) this.#outbox.sendSync(content, limit)
  }

  claim(size: number): Buffer | undefined {
    return this.#outbox.claim(size)
  }

  commit(size?: number): void {
    this.#outbox.commit(size)
  }

  writable(): Writable {
    this.#outbox.link.checkOpen()
    return new SenderStream(this.#outbox)
  }
}

export class ValueSender<T> extends AnySender {
  readonly #outbox: Outbox
  readonly #coder: Coder<T>

  static {
    tag(this.prototype, 'ValueSender')
  }

  constructor(outbox: Outbox, coder: Coder<T>) {
    super(outbox)
    this.#outbox = outbox
    this.#coder = coder
  }

  trySend(value: T): boolean {
    const content = contentOf(this.#coder.encode(value))
    return this.#outbox.sendPlain(content) || this.#outbox.trySend(content)
  }

  trySendAll(values: readonly T[]): number {
    const contents = Array.from(checkArray('values', values), (value) => keep(contentOf(this.#coder.encode(value))))
    return this.#outbox.trySendAll(contents, contentOf)
  }

  send(value: T, options?: WaitOptions): Promise<void> {
    try {
      const content = contentOf(this.#coder.encode(value))
      return this.#outbox.send(content, groupOf(options), true)
    } catch (error) {
      return Promise.reject(error)
    }
  }

  sendSync(value: T, timeout?: number): void {
    const limit = checkTimeout(timeout)
    const content = contentOf(this.#coder.encode(value))
    if (!this.#outbox.sendPlain(content)) this.#outbox.sendSync(content, limit)
  }
}
