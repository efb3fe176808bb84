import type { InspectOptions } from 'node:util'
import type { WaitOptions } from '../../index'
import type { Coder } from '../codecs/codecs'
import { copierFor, extractorFor } from '../codecs/contents'
import { checkFunction } from '../common/checks'
import { dispose, inspectCustom } from '../common/host'
import { showState, tag } from '../common/inspect'
import type { Link } from './link'
import type { Visitor } from './reader'
import { ReceivingSide } from './receiving-side'

type Owned = Buffer<ArrayBuffer>

/** What does not depend on the kind of message. */
abstract class AnyReceiver<T> {
  readonly #side: ReceivingSide<T>

  constructor(side: ReceivingSide<T>) {
    this.#side = side
  }

  get ended(): boolean {
    return this.#side.ended
  }

  get dropped(): number {
    return this.#side.dropped
  }

  get lostSenders(): number {
    return this.#side.lostSenders
  }

  tryReceive(): T | undefined {
    return this.#side.tryReceive()
  }

  receive(options?: WaitOptions): Promise<T | undefined> {
    return this.#side.receive(options)
  }

  receiveSync(timeout?: number): T | undefined {
    return this.#side.receiveSync(timeout)
  }

  ready(options?: WaitOptions): Promise<boolean> {
    return this.#side.ready(options)
  }

  seal(): void {
    this.#side.seal()
  }

  close(): void {
    this.#side.leave(false)
  }

  abort(): void {
    this.#side.leave(true)
  }

  [dispose](): void {
    this.close()
  }

  [Symbol.asyncIterator](): AsyncIterator<T> {
    return this.#side.iterate()
  }

  [inspectCustom](depth: number | null, options: InspectOptions): string {
    return showState(this, options, depth, () => {
      const { link, waiting, ended, dropped, lostSenders } = this.#side
      return { channel: link.name, closed: link.closed, waiting, ended, dropped, lostSenders }
    })
  }
}

export class Receiver extends AnyReceiver<Owned> {
  readonly #side: ReceivingSide<Owned>

  static {
    tag(this.prototype, 'Receiver')
  }

  constructor(link: Link) {
    const side = new ReceivingSide(link, copierFor(link.bytes), (bytes) => bytes)
    super(side)
    this.#side = side
  }

  poll(each: (message: Buffer) => void, max?: number): number {
    return this.#side.visit(checkFunction('each', each), max, true)
  }

  pollRaw(each: Visitor, max?: number): number {
    return this.#side.visit(checkFunction('each', each), max, false)
  }
}

export class ValueReceiver<T> extends AnyReceiver<T> {
  readonly #side: ReceivingSide<T>
  readonly #coder: Coder<T>

  static {
    tag(this.prototype, 'ValueReceiver')
  }

  constructor(link: Link, coder: Coder<T>) {
    const side = new ReceivingSide(link, extractorFor(coder), coder.decode)
    super(side)
    this.#side = side
    this.#coder = coder
  }

  poll(each: (value: T) => void, max?: number): number {
    checkFunction('each', each)
    const extract = extractorFor(this.#coder)
    const { decode } = this.#coder
    return this.#side.visit((memory, start, end) => each(decode(extract(memory, start, end))), max, false)
  }
}
