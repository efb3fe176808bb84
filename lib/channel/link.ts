import { ringError } from '../common/errors'
import { bufferOver } from '../memory/buffers'
import { ON_NODE, type Endpoint, type Shape } from '../native/addon'
import { Lane, MAGIC, MAGIC_AT } from './layout'

/** On x64 an atomic load is the same instruction as a plain one, and V8 charges a call for it. */
const LOADS_ARE_ORDERED = process.arch === 'x64'

/** A sender's or the receiver's hold on a segment: its memory, and the calls that only Rust can make. */
export class Link {
  readonly memory: ArrayBuffer
  readonly bytes: Buffer
  readonly words: Int32Array
  readonly overwrite: boolean
  readonly #wakePeer: (peer: number) => void
  closed = false
  detached = false
  /** Settles the waits that were pending. */
  afterLeaving = (): void => {}

  constructor(
    readonly endpoint: Endpoint,
    readonly shape: Shape,
    readonly role: string,
    /** The name of the channel. */
    readonly name: string,
  ) {
    try {
      this.memory = endpoint.memory(ON_NODE)
    } catch (error) {
      endpoint.leave(true)
      throw error
    }
    this.bytes = bufferOver(this.memory, 0, this.memory.byteLength)
    this.words = new Int32Array(this.memory)
    this.#wakePeer = endpoint.peerWaker()
    this.overwrite = shape.overwrite
  }

  /** A sender has one, which is its own. The receiver has every sender's. */
  lanes(count: number): Lane[] {
    const first = this.endpoint.firstLane()
    return Array.from({ length: count }, (_, index) => new Lane(this.words, this.shape.capacity | 0, first, index))
  }

  /** Throws if this side is closed, or its memory detached or damaged. */
  checkOpen(): void {
    if (this.closed || this.words[MAGIC_AT] !== MAGIC)
      throw this.failure('its header has changed, or a peer found damage')
  }

  /** The error for memory that makes no sense. Real damage is made known to the peers too. */
  failure(damage: string): Error {
    if (this.closed) return ringError('ERR_RING_CLOSED', `the ${this.role} is closed`)
    if (this.memory.byteLength === 0) {
      this.detached = true
      this.leave(true)
      return ringError('ERR_RING_CLOSED', `the ${this.role}'s memory was detached, which closed it`)
    }
    this.endpoint.poison()
    return ringError('ERR_RING_CORRUPT', `the channel's memory is corrupt: ${damage}`)
  }

  /** Stores a position, and wakes the peer whose bell is at word `bell` if it waits. `peer` is its place, or -1. */
  publish(word: number, position: number, bell: number, peer: number): void {
    // Both sequentially consistent: either the peer sees the position before it sleeps, or this sees its flag.
    Atomics.store(this.words, word, position)
    this.notify(bell, peer)
  }

  /** Must follow an atomic store or exchange. */
  notify(bell: number, peer: number): void {
    if (this.peek(bell) !== 0) this.#wakePeer(peer)
  }

  /** A load that is ordered after earlier atomic stores, and before later loads. */
  peek(word: number): number {
    return LOADS_ARE_ORDERED ? this.words[word] : Atomics.load(this.words, word)
  }

  /** Has peers that died marked as lost: `now`, or unless that was done lately. */
  checkPeers(now: boolean): void {
    this.endpoint.checkPeers(now)
  }

  leave(lost: boolean): void {
    this.closed = true
    this.endpoint.leave(lost)
    this.afterLeaving()
  }
}
