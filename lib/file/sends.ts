// A writer's sends that wait for room. Another process may make it at any time and tells no one, so they look now and then.
import { clearTimeout, setTimeout } from 'node:timers'
import { keep, type Content } from '../codecs/contents'
import type { Group } from '../waiting/aborting'
import { NOT_YET, WaitQueue, type Alarm } from '../waiting/queue'

const LONGEST_PAUSE_MS = 50

interface Destination {
  /** The record's number, or null if it had no room. The other writers then keep room for it, until `stopWaiting`. */
  trySend(content: Content): number | null
  stopWaiting(): void
  count(name: 'synced' | 'next'): number
  startSync(): Promise<unknown>
}

export class Sends implements Alarm {
  readonly queue = new WaitQueue('gives', this)
  #timer: NodeJS.Timeout | undefined = undefined
  #pause = 0
  #isSyncing = false

  constructor(readonly writer: Destination) {}

  add(content: Content, group: Group | undefined): Promise<number> {
    const sequence = this.queue.isClear() ? this.writer.trySend(content) : null
    if (sequence !== null) return Promise.resolve(sequence)
    const kept = keep(content)
    return this.queue.enqueue(() => this.writer.trySend(kept) ?? NOT_YET, group)
  }

  set(): typeof NOT_YET {
    this.#syncForReaders()
    if (this.#timer === undefined) {
      this.#pause = Math.min(1.5 * this.#pause + 1, LONGEST_PAUSE_MS)
      this.#timer = setTimeout(this.#look, this.#pause)
    }
    return NOT_YET
  }

  readonly #look = (): void => {
    this.#timer = undefined
    this.queue.serve()
  }

  /** Those who make room may read only what is synced. If the sync fails, the writer's next call gives that. */
  #syncForReaders(): void {
    if (this.#isSyncing || this.writer.count('synced') >= this.writer.count('next')) return
    this.#isSyncing = true
    const end = (): void => void (this.#isSyncing = false)
    this.writer.startSync().then(end, end)
  }

  clear(): void {
    this.writer.stopWaiting()
    clearTimeout(this.#timer)
    this.#timer = undefined
    this.#pause = 0
  }
}
