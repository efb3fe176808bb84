import type { InspectOptions } from 'node:util'
import type { ChannelOptions, CodecOptions } from '../../index'
import { checkCodec, type Coder } from '../codecs/codecs'
import { checkBoolean, checkChoice, checkOptions, checkWhole } from '../common/checks'
import { invalidType, ringError } from '../common/errors'
import { dispose, inspectCustom } from '../common/host'
import { showState, tag } from '../common/inspect'
import { addon, type Segment, type Shape } from '../native/addon'
import { checkLayout } from './layout'
import { Link } from './link'
import { beforeCreating, outlive } from './names'
import { Receiver, ValueReceiver } from './receiver'
import { Sender, ValueSender } from './sender'
import { SendingSide } from './sending-side'

const MAX_CAPACITY = 2 ** 30
const MAX_SENDERS = 4096

/** The constructor demands this, and only `create` and `open` have it. */
const KEY = Symbol('key')

function coderOf<T>(options: CodecOptions<T> | undefined): Coder<T> | undefined {
  return checkCodec(checkOptions(options, ['codec']).codec)
}

function checkName(name: unknown): string {
  if (typeof name === 'string') return name
  throw invalidType('name', 'a string', name)
}

export class Channel {
  readonly #name: string
  readonly #shape: Shape
  #segment: Segment | undefined
  /** This made the channel, and has told nobody its name. */
  #isSecret = false

  static {
    tag(this.prototype, 'Channel')
  }

  private constructor(key: symbol, name: string, segment: Segment) {
    if (key !== KEY) throw invalidType('a Channel', 'made by Channel.create or Channel.open', key)
    this.#name = name
    this.#segment = segment
    this.#shape = segment.shape()
  }

  static create(options?: ChannelOptions): Channel {
    const {
      name: chosen,
      capacity = 2 ** 20,
      senders = 1,
      keepOpen = false,
      overflow = 'wait',
    } = checkOptions(options, ['name', 'capacity', 'senders', 'keepOpen', 'overflow'])
    const name = chosen === undefined ? addon().randomName() : chosen
    const settings = [
      checkName(name),
      checkWhole('capacity', capacity, MAX_CAPACITY),
      checkWhole('senders', senders, MAX_SENDERS, 1),
      checkBoolean('keepOpen', keepOpen),
      checkChoice('overflow', overflow, ['wait', 'overwrite']) === 'overwrite',
    ] as const
    checkLayout()
    beforeCreating()
    const channel = new Channel(KEY, name, addon().Segment.create(...settings))
    channel.#isSecret = true
    if (chosen !== undefined) channel.#reveal()
    return channel
  }

  static open(name: string): Channel {
    checkName(name)
    checkLayout()
    return new Channel(KEY, name, addon().Segment.open(name))
  }

  #reveal(): void {
    if (this.#isSecret && this.#segment !== undefined) outlive(this, this.#segment)
    this.#isSecret = false
  }

  get name(): string {
    this.#reveal()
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
    return new Link(segment.join(role === 'sender'), this.#shape, role, this.#name)
  }

  sender(options: { codec: 'text' }): ValueSender<string>
  sender<T = unknown>(options: CodecOptions<T>): ValueSender<T>
  sender(): Sender
  sender<T>(options?: CodecOptions<T>): Sender | ValueSender<T> {
    const coder = coderOf(options)
    const side = new SendingSide(this.#join('sender'))
    return coder === undefined ? new Sender(side) : new ValueSender(side, coder)
  }

  receiver(options: { codec: 'text' }): ValueReceiver<string>
  receiver<T = unknown>(options: CodecOptions<T>): ValueReceiver<T>
  receiver(): Receiver
  receiver<T>(options?: CodecOptions<T>): Receiver | ValueReceiver<T> {
    const coder = coderOf(options)
    const link = this.#join('receiver')
    return coder === undefined ? new Receiver(link) : new ValueReceiver(link, coder)
  }

  close(): void {
    this.#segment?.close()
    this.#segment = undefined
  }

  [dispose](): void {
    this.close()
  }

  [inspectCustom](depth: number | null, options: InspectOptions): string {
    const { capacity, senders, keepOpen, overwrite } = this.#shape
    const settings = { capacity, senders, keepOpen, overflow: overwrite ? 'overwrite' : 'wait' }
    return showState(this, options, depth, () => ({ name: this.name, ...settings, closed: !this.#segment }))
  }
}
