// How a reader waits for the writer: by its doorbell if the writer can reach that, and otherwise by looking now and then.
import { clearTimeout, setTimeout } from 'node:timers'
import { translated } from '../common/errors'
import type { Waker } from '../native/addon'
import { Sleeper } from '../waiting/doorbell'
import { NOT_YET, WaitQueue, type Alarm, type Attempt } from '../waiting/queue'
import { groupOf, type Group, type Member } from '../waiting/signals'
import { Spinner } from '../waiting/spinning'
import type { Consumer } from './consumers'
import type { Cursor } from './cursor'
import { ringGone } from './paths'

const LONGEST_PAUSE_MS = 50

export class Watcher extends Sleeper implements Alarm, Member {
  readonly queue = new WaitQueue('takes', this)
  /** Why no more records will come. */
  failure: unknown = undefined
  readonly #spinner = new Spinner()
  #waker: Waker | undefined = undefined
  #group: Group | undefined = undefined
  #timer: NodeJS.Timeout | undefined = undefined
  #pause = 0
  /** A record came with no wake-up, as from a writer in another container. */
  #isDeaf = false

  constructor(
    readonly cursor: Cursor,
    readonly path: string,
    readonly signal: AbortSignal | undefined,
    readonly consumer: Consumer | undefined,
  ) {
    super()
  }

  set<T>(attempt: Attempt<T>): T | typeof NOT_YET {
    try {
      let result = this.#spinner.spin(attempt)
      if (result === NOT_YET) {
        this.#listen()
        result = attempt()
      }
      if (result !== NOT_YET) this.clear()
      return result
    } catch (error) {
      this.clear()
      throw error
    }
  }

  #listen(): void {
    this.sleep()
    if (this.#group === undefined) (this.#group = groupOf({ signal: this.signal }))?.add(this)
    // New records mean nothing to a standby, and each tick has it look for its turn.
    if (this.consumer?.isStandby) return
    const willWake = this.#waker !== undefined && translated(() => this.cursor.native.listen(this.#waker!))
    if (this.#timer !== undefined || (willWake && !this.#isDeaf)) return
    this.#pause = Math.min(1.25 * this.#pause + 1, LONGEST_PAUSE_MS)
    this.#timer = setTimeout(() => {
      this.#timer = undefined
      this.wake()
    }, this.#pause)
  }

  clear(): void {
    this.#pause = 0
    if (!this.queue.isEmpty) return
    this.stopSleeping()
    clearTimeout(this.#timer)
    this.#group?.delete(this)
    this.#timer = this.#group = undefined
  }

  wake(): void {
    this.queue.serve()
  }

  cancel(): void {
    this.wake()
  }

  /** It is always woken, since the writer takes its address out of the file at each wake-up, for whichever reader. */
  isOverdue(isTick: boolean): boolean {
    const { native, position } = this.cursor
    try {
      if (!isTick) this.#isDeaf = false
      else if (translated(() => native.isGone())) {
        this.failure = ringGone(this.path)
      } else this.#isDeaf ||= !this.consumer?.isStandby && translated(() => native.end()) > position
      if (isTick) this.consumer?.flushWithoutWriter()
    } catch (error) {
      this.failure = error
    }
    return true
  }

  protected announce(waker: Waker): void {
    this.#waker = waker
  }
}
