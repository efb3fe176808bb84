// A ring's named consumers, and reading as one. src/file/protocol/consumers.rs has the rules.
import { errorOfCore, invalidType, invalidValue, numbersInWords, onceAMinute, outOfRange, warn } from '../common/errors'
import { addon, type ConsumerState, type Failure, type NativeCursor, type NativeConsumer } from '../native/addon'
import { ringGone } from './paths'
import { Syncs } from './syncs'

const NAME = /^[a-z0-9][a-z0-9._-]{0,63}$/
const MOST_CONSUMERS = 64

export function checkConsumer(argument: string, name: unknown): string {
  if (typeof name === 'string' && NAME.test(name)) return name
  const expected = "a name of up to 64 lower-case letters, digits and '._-', which starts with a letter or a digit"
  throw (typeof name === 'string' ? invalidValue : invalidType)(argument, expected, name)
}

export function checkConsumers(names: unknown): string[] {
  if (!Array.isArray(names)) throw invalidType('consumers', 'an array of names', names)
  const distinct = [...new Set(Array.from(names, (name) => checkConsumer('each of consumers', name)))]
  if (distinct.length > MOST_CONSUMERS) throw outOfRange('the number of consumers', 'at most 64', distinct.length)
  return distinct
}

export const listConsumers = (ring: NativeCursor): ConsumerState[] => addon().listConsumers(ring)

export const removeConsumer = (ring: NativeCursor, name: string): boolean => addon().removeConsumer(ring, name)

/** One who reads as a consumer, or stands by while another does. */
export class Consumer {
  /** The last position that this one has found or committed. */
  committed: number
  readonly #native: NativeConsumer
  readonly #warnSeldom = onceAMinute()
  /** A commit that is pending when its reader leaves gets the outcome of the sync that leaving makes. */
  #state: { is: 'reading' } | { is: 'standby'; failure: Failure | null } = { is: 'standby', failure: null }
  readonly #syncs = new Syncs(() => (this.#state.is === 'reading' ? this.#native.sync() : this.#state.failure))

  constructor(
    private readonly ring: NativeCursor,
    private readonly path: string,
    readonly name: string,
  ) {
    this.#native = new (addon().NativeConsumer)(ring, name)
    this.committed = this.#native.start()
  }

  get isStandby(): boolean {
    return this.#state.is === 'standby'
  }

  /** Returns whether this one is the consumer's reader now. It throws if the consumer has been removed. */
  take(): boolean {
    this.#native.check()
    if (!this.isStandby) return true
    this.#checkRing()
    const taken = this.#native.tryToTake(this.ring)
    if (taken === null) return false
    if (taken.warning !== undefined) warn(taken.warning)
    this.committed = taken.position
    this.#state = { is: 'reading' }
    this.flushWithoutWriter()
    return true
  }

  /** A position in a file that has been replaced would pass over records of the one that is there now. */
  #checkRing(): void {
    if (this.ring.isGone()) throw ringGone(this.path)
  }

  /** Only synced records are read, and a writer that was killed will not sync its own. */
  flushWithoutWriter(): void {
    const warning = this.isStandby ? null : this.ring.flushWithoutWriter()
    if (warning !== null) warn(warning)
  }

  readonly warnOfMissed = (from: number, _damagedFrom: number, to: number): void => {
    this.#warnSeldom(
      `the consumer ${this.name} of ${this.path} has missed the records numbered ${numbersInWords(from, to)}, which were ` +
        "overwritten, released or damaged. A ring keeps such records unless its overflow is 'overwrite' or release is called",
    )
  }

  /** `take` has returned true. */
  async commit(position: number): Promise<void> {
    this.#checkRing()
    this.#native.commit(position)
    const failure = await this.#syncs.request()
    if (failure !== null) throw errorOfCore(failure.code, failure.message)
    this.committed = position
  }

  /** Syncs what has been committed, and lets another reader in. */
  leave(): void {
    if (!this.isStandby) this.#state = { is: 'standby', failure: this.#native.leave() }
  }

  close(): void {
    this.leave()
    this.#native.close()
  }
}
