// What a MessageRing knows of its readers. It holds only those that wait, so one that is dropped is simply collected.
import type { Raw } from '../codecs/codecs'
import { afterTurn, turnIsDue } from '../waiting/pacing'
import type { WaitQueue } from '../waiting/queue'

/** As it was at the import, so that a test's fake timers do not hold readers up. */
const { nextTick } = process

/** Messages were dropped from the back, down to `next`. Each reader keeps the last cut that it has seen, and finds the later from there. */
export interface Cut {
  next: number
  later?: Cut
}

export class Followers {
  /** The message that was last read as text, since the ring's last change. Thousands of readers may ask for it, and can share its string. */
  lastText: { position: number; text: Raw } | undefined = undefined
  lastCut: Cut = { next: Infinity }
  waiting = new Set<WaitQueue>()
  #isWakeDue = false

  /** The readers are woken later, so that a push runs none of their code, and the pushes of one tick wake each once. */
  onChange(): void {
    this.lastText = undefined
    if (this.waiting.size === 0 || this.#isWakeDue) return
    this.#isWakeDue = true
    nextTick(() => {
      const woken = this.waiting
      this.waiting = new Set()
      this.#isWakeDue = false
      serve(woken.values())
    })
  }

  cutBackTo(next: number): void {
    this.lastCut = this.lastCut.later = { next }
  }
}

/** A crowd is served over several turns of the event loop, so that timers and sockets get theirs. */
function serve(queues: Iterator<WaitQueue, undefined>): void {
  while (!turnIsDue()) {
    const { value: queue } = queues.next()
    if (queue === undefined) return
    queue.serve()
  }
  afterTurn(() => serve(queues))
}
