// What a MessageRing knows of its readers. It holds only those that wait, so one that is dropped is simply collected.

/** As it was at the import, so that a test's fake timers do not hold readers up. */
const { nextTick } = process

export interface Follower {
  /** Where it is among those that wait, or -1. */
  index: number
  onChange(): void
}

/** Messages were dropped from the back, down to `next`. Each reader keeps the last cut that it has seen, and finds the later from there. */
export interface Cut {
  next: number
  later?: Cut
}

export class Followers {
  lastCut: Cut = { next: Infinity }
  #waiting: Follower[] = []
  #isWakeDue = false

  add(follower: Follower): void {
    if (follower.index < 0) follower.index = this.#waiting.push(follower) - 1
  }

  /** The last one takes its place, so this is O(1). */
  remove(follower: Follower): void {
    if (follower.index < 0) return
    const last = this.#waiting.pop()!
    if (last !== follower) this.#waiting[(last.index = follower.index)] = last
    follower.index = -1
  }

  /** Later, so that a push runs none of a reader's code, and the pushes of one tick wake each reader once. */
  wakeSoon(): void {
    if (this.#waiting.length === 0 || this.#isWakeDue) return
    this.#isWakeDue = true
    nextTick(() => this.#wake())
  }

  #wake(): void {
    const woken = this.#waiting
    this.#waiting = []
    this.#isWakeDue = false
    for (const follower of woken) follower.index = -1
    for (const follower of woken) follower.onChange()
  }

  cutBackTo(next: number): void {
    this.lastCut = this.lastCut.later = { next }
  }
}
