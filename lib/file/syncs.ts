import type { Failure } from '../native/addon'

/** Runs one sync at a time, so that many callers do not fill Node's few threads with waiting. */
export class Syncs {
  #last: Promise<unknown> = Promise.resolve()
  /** The sync that has not begun yet. All who ask for one meanwhile share it. */
  #next: Promise<Failure | null> | undefined = undefined

  constructor(private readonly run: () => Promise<Failure | null> | Failure | null) {}

  /** Resolves to the failure of a sync that begins after this call, or null. */
  request(): Promise<Failure | null> {
    this.#last = this.#next ??= this.#last.then(() => {
      this.#next = undefined
      return this.run()
    })
    return this.#next
  }
}
