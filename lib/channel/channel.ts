import type { ChannelOptions } from '../../index'
import { addon, type Segment, type Shape } from '../addon'
import { checkBoolean, checkChoice, checkOptions, checkWhole } from '../checks'
import { invalidType, ringError, translated } from '../errors'
import { checkLayout } from './layout'
import { Link } from './link'
import { Receiver } from './receiver'
import { Sender } from './sender'

const MAX_CAPACITY = 2 ** 30
const MAX_SENDERS = 4096

/** Only `create` and `open` have it. */
const KEY = Symbol('key')

let unlinksAtExit = false

function checkName(name: unknown): string {
  if (typeof name === 'string') return name
  throw invalidType('name', 'a string', name)
}

export class Channel {
  readonly #name: string
  readonly #shape: Shape
  #segment: Segment | undefined

  private constructor(key: symbol, name: string, segment: Segment) {
    if (key !== KEY) throw invalidType('a Channel', 'made by Channel.create or Channel.open', key)
    this.#name = name
    this.#segment = segment
    this.#shape = segment.shape()
  }

  static create(options?: ChannelOptions): Channel {
    const {
      name = crypto.randomUUID(),
      capacity = 2 ** 20,
      senders = 1,
      keepOpen = false,
      overflow = 'wait',
    } = checkOptions(options, ['name', 'capacity', 'senders', 'keepOpen', 'overflow'])
    const settings = [
      checkName(name),
      checkWhole('capacity', capacity, MAX_CAPACITY),
      checkWhole('senders', senders, MAX_SENDERS, 1),
      checkBoolean('keepOpen', keepOpen),
      checkChoice('overflow', overflow, ['wait', 'overwrite']) === 'overwrite',
    ] as const
    checkLayout()
    if (!unlinksAtExit) process.once('exit', () => addon().unlinkAll())
    unlinksAtExit = true
    return new Channel(
      KEY,
      name,
      translated(() => addon().Segment.create(...settings)),
    )
  }

  static open(name: string): Channel {
    checkName(name)
    checkLayout()
    return new Channel(
      KEY,
      name,
      translated(() => addon().Segment.open(name)),
    )
  }

  get name(): string {
    return this.#name
  }

  get capacity(): number {
    return this.#shape.capacity
  }

  get maxMessageSize(): number {
    return this.#shape.capacity / 2
  }

  #join(role: 'sender' | 'receiver'): Link {
    const segment = this.#segment
    if (segment === undefined) throw ringError('ERR_RING_CLOSED', 'the channel is closed')
    return new Link(
      translated(() => segment.join(role === 'sender')),
      this.#shape,
      role,
    )
  }

  sender(): Sender {
    return new Sender(this.#join('sender'))
  }

  receiver(): Receiver {
    return new Receiver(this.#join('receiver'))
  }

  close(): void {
    this.#segment?.close()
    this.#segment = undefined
  }

  [Symbol.dispose](): void {
    this.close()
  }
}
