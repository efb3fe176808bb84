// Groups of waits that end together: those of one AbortSignal, or of one iterator.
import type { WaitOptions } from '../../index'
import { checkOptions } from '../common/checks'
import { invalidType } from '../common/errors'

/** Test environments bring signals of their own, which may lack `reason` and `throwIfAborted`. */
export function reasonOf(signal: AbortSignal): unknown {
  if (signal.reason !== undefined) return signal.reason
  return Object.assign(new Error('This operation was aborted'), { name: 'AbortError' })
}

export function checkSignal(signal: AbortSignal | undefined): AbortSignal | undefined {
  if (signal === undefined) return undefined
  if (typeof signal?.aborted === 'boolean' && typeof signal.addEventListener === 'function') return signal
  throw invalidType('signal', 'an AbortSignal', signal)
}

/** Throws the signal's reason if it has been aborted already. */
export function signalOf(options: WaitOptions | undefined): AbortSignal | undefined {
  if (options === undefined) return undefined
  const signal = checkSignal(checkOptions(options, ['signal']).signal)
  if (signal?.aborted) throw reasonOf(signal)
  return signal
}

export interface Member {
  /** Ends the wait, which has done nothing, as its group says. */
  cancel(): void
}

export abstract class Group {
  // Most groups have one member at a time, which then costs no set.
  #one: Member | undefined = undefined
  #others: Set<Member> | undefined = undefined

  abstract get cancelled(): boolean

  /** What a cancelled wait returns or throws. */
  abstract outcome(): unknown

  protected get isEmpty(): boolean {
    return this.#one === undefined && !this.#others?.size
  }

  add(member: Member): void {
    if (this.isEmpty) this.#one = member
    else (this.#others ??= new Set()).add(member)
  }

  delete(member: Member): void {
    if (member === this.#one) this.#one = undefined
    else this.#others!.delete(member)
  }

  /** Must follow `cancelled` becoming true. */
  protected cancelAll(): void {
    this.#one?.cancel()
    for (const member of this.#others ?? []) member.cancel()
  }
}

/** One listener serves them all, since adding one to a signal takes a step for each that it has. */
class SignalGroup extends Group {
  readonly #signal: AbortSignal
  readonly #onAbort = (): void => this.cancelAll()

  constructor(signal: AbortSignal) {
    super()
    this.#signal = signal
  }

  get cancelled(): boolean {
    return this.#signal.aborted
  }

  outcome(): never {
    throw reasonOf(this.#signal)
  }

  override add(member: Member): void {
    if (this.isEmpty) this.#signal.addEventListener('abort', this.#onAbort)
    super.add(member)
  }

  override delete(member: Member): void {
    super.delete(member)
    if (this.isEmpty) this.#signal.removeEventListener('abort', this.#onAbort)
  }
}

const groups = new WeakMap<AbortSignal, Group>()

export function groupOf(options: WaitOptions | undefined): Group | undefined {
  const signal = signalOf(options)
  if (signal === undefined) return undefined
  if (!groups.has(signal)) groups.set(signal, new SignalGroup(signal))
  return groups.get(signal)
}
