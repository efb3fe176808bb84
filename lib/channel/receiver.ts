import type { InspectOptions } from 'node:util'
import type { WaitOptions } from '../../index'
import { checkFunction } from '../common/checks'
import type { Coder } from '../common/codecs'
import { dispose, inspectCustom } from '../common/host'
import { showState, tag } from '../common/inspect'
import { copierFor, extractorFor } from '../native/messages'
import { Inbox } from './inbox'
import type { Link } from './link'
import type { Visitor } from './reader'

type Owned = Buffer<ArrayBuffer>

/** What does not depend on the kind of message. */
abstract class AnyReceiver<T> {
  readonly #inbox: Inbox<T>

  constructor(inbox: Inbox<T>) {
    this.#inbox = inbox
  }

  get ended(): boolean {
    return this.#inbox.ended
  }

  get dropped(): number {
    return this.#inbox.dropped
  }

  get lostSenders(): number {
    return this.#inbox.lostSenders
  }

  tryReceive(): T | undefined {
    return this.#inbox.tryReceive()
  }

  receive(options?: WaitOptions): Promise<T | undefined> {
    return this.#inbox.receive(options)
  }

  receiveSync(timeout?: number): T | undefined {
    return this.#inbox.receiveSync(timeout)
  }

  ready(options?: WaitOptions): Promise<boolean> {
    return this.#inbox.ready(options)
  }

  seal(): void {
    this.#inbox.seal()
  }

  close(): void {
    this.#inbox.leave(false)
  }

  abort(): void {
    this.#inbox.leave(true)
  }

  [dispose](): void {
    this.close()
  }

  [Symbol.asyncIterator](): AsyncIterator<T> {
    return this.#inbox.iterate()
  }

  [inspectCustom](depth: number | null, options: InspectOptions): string {
    return showState(this, options, depth, () => {
      const { link, waiting, ended, dropped, lostSenders } = this.#inbox
      return { channel: link.name, closed: link.closed, waiting, ended, dropped, lostSenders }
    })
  }
}

export class Receiver extends AnyReceiver<Owned> {
  readonly #inbox: Inbox<Owned>

  static {
    tag(this.prototype, 'Receiver')
  }

  constructor(link: Link) {
    const inbox = new Inbox(link, copierFor(link.bytes), (bytes) => bytes)
    super(inbox)
    this.#inbox = inbox
  }

  poll(each: (message: Buffer) => void, max?: number): number {
    return this.#inbox.visit(checkFunction('each', each), max, true)
  }

  pollRaw(each: Visitor, max?: number): number {
    return this.#inbox.visit(checkFunction('each', each), max, false)
  }
}

export class ValueReceiver<T> extends AnyReceiver<T> {
  readonly #inbox: Inbox<T>
  readonly #coder: Coder<T>

  static {
    tag(this.prototype, 'ValueReceiver')
  }

  constructor(link: Link, coder: Coder<T>) {
    const inbox = new Inbox(link, extractorFor(coder), coder.decode)
    super(inbox)
    this.#inbox = inbox
    this.#coder = coder
  }

  poll(each: (value: T) => void, max?: number): number {
    checkFunction('each', each)
    const [extract, { decode }] = [extractorFor(this.#coder), this.#coder]
    return this.#inbox.visit((memory, start, end) => each(decode(extract(memory, start, end))), max, false)
  }
}
