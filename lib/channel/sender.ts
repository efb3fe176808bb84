import type { Writable } from 'node:stream'
import type { InspectOptions } from 'node:util'
import type { Message, WaitOptions } from '../../index'
import { contentsOf } from '../codecs/batch'
import type { Coder } from '../codecs/codecs'
import { contentOf } from '../codecs/contents'
import { invalidType } from '../common/errors'
import { dispose, inspectCustom } from '../common/host'
import { showState, tag } from '../common/inspect'
import { groupOf } from '../waiting/aborting'
import type { SendingSide } from './sending-side'
import { checkTimeout } from './waiter'
import { SenderStream } from './writable'

function checkArray<T>(name: string, list: readonly T[]): readonly T[] {
  if (Array.isArray(list)) return list
  throw invalidType(name, 'an array', list)
}

/** What does not depend on the kind of message. */
abstract class AnySender {
  readonly #side: SendingSide

  constructor(side: SendingSide) {
    this.#side = side
  }

  flush(options?: WaitOptions): Promise<void> {
    try {
      return this.#side.flush(groupOf(options))
    } catch (error) {
      return Promise.reject(error)
    }
  }

  close(): void {
    this.#side.link.leave(false)
  }

  abort(): void {
    this.#side.link.leave(true)
  }

  [dispose](): void {
    this.close()
  }

  [inspectCustom](depth: number | null, options: InspectOptions): string {
    const { link, sendWaits } = this.#side
    return showState(this, options, depth, () => ({ channel: link.name, closed: link.closed, waiting: sendWaits }))
  }
}

export class Sender extends AnySender {
  readonly #side: SendingSide

  static {
    tag(this.prototype, 'Sender')
  }

  constructor(side: SendingSide) {
    super(side)
    this.#side = side
  }

  trySend(message: Message): boolean {
    const content = contentOf(message)
    return this.#side.sendPlain(content) || this.#side.trySend(content)
  }

  trySendAll(messages: readonly Message[]): number {
    return this.#side.trySendAll(contentsOf('messages', checkArray('messages', messages), undefined))
  }

  send(message: Message, options?: WaitOptions): Promise<void> {
    try {
      const group = groupOf(options)
      return this.#side.send(contentOf(message), group, false)
    } catch (error) {
      return Promise.reject(error)
    }
  }

  sendSync(message: Message, timeout?: number): void {
    const limit = checkTimeout(timeout)
    const content = contentOf(message)
    if (!this.#side.sendPlain(content)) this.#side.sendSync(content, limit)
  }

  claim(size: number): Buffer | undefined {
    return this.#side.claim(size)
  }

  commit(size?: number): void {
    this.#side.commit(size)
  }

  writable(): Writable {
    this.#side.link.checkOpen()
    return new SenderStream(this.#side)
  }
}

export class ValueSender<T> extends AnySender {
  readonly #side: SendingSide
  readonly #coder: Coder<T>

  static {
    tag(this.prototype, 'ValueSender')
  }

  constructor(side: SendingSide, coder: Coder<T>) {
    super(side)
    this.#side = side
    this.#coder = coder
  }

  trySend(value: T): boolean {
    const content = contentOf(this.#coder.encode(value))
    return this.#side.sendPlain(content) || this.#side.trySend(content)
  }

  trySendAll(values: readonly T[]): number {
    return this.#side.trySendAll(contentsOf('values', checkArray('values', values), this.#coder))
  }

  send(value: T, options?: WaitOptions): Promise<void> {
    try {
      const content = contentOf(this.#coder.encode(value))
      return this.#side.send(content, groupOf(options), true)
    } catch (error) {
      return Promise.reject(error)
    }
  }

  sendSync(value: T, timeout?: number): void {
    const limit = checkTimeout(timeout)
    const content = contentOf(this.#coder.encode(value))
    if (!this.#side.sendPlain(content)) this.#side.sendSync(content, limit)
  }
}
