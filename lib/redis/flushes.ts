// The flushes that wait. Exchanges with Redis are numbered, so that a flush goes only by one that began after its sync.
import { clearInterval, setInterval } from 'node:timers'
import type { FileWriter } from '../file/file-writer'
import type { Group } from '../waiting/aborting'
import { NOT_YET, WaitQueue } from '../waiting/queue'
import { LOOK_MS } from './pace'

export class Flushes {
  #begun = 0
  /** A new forwarder wants one exchange too, to learn the mark. */
  #wanted = 1
  #last: { exchange: number; position?: number; refusal?: Error } = { exchange: 0 }
  /** This timer keeps the process alive while a flush waits, and notices a client that quits with a command still queued. */
  #keepAlive: NodeJS.Timeout | undefined = undefined

  readonly queue: WaitQueue = new WaitQueue('gives', {
    set: () => {
      this.#keepAlive ??= setInterval(() => this.queue.serve(), LOOK_MS)
      return NOT_YET
    },
    clear: () => (this.#keepAlive = void clearInterval(this.#keepAlive)),
  })

  /** `obstacle` gives the error if no flush can succeed any more, and `wake` ends the forwarder's pause. */
  constructor(
    private readonly obstacle: () => Error | undefined,
    private readonly wake: () => void,
  ) {}

  get wantExchange(): boolean {
    return this.#wanted > this.#begun
  }

  begin(): void {
    this.#begun++
  }

  end(result: { position?: number; refusal?: Error }): void {
    this.#last = { exchange: this.#begun, ...result }
    this.queue.serve()
  }

  add(writer: FileWriter, group: Group | undefined): Promise<void> {
    const goal = writer.count('next')
    let since = Infinity
    let syncFailure: unknown
    const flushed = this.queue.add(() => {
      const { position = -1, refusal = undefined } = this.#last.exchange >= since ? this.#last : {}
      if (position >= goal) return undefined
      const error = syncFailure ?? refusal ?? this.obstacle()
      if (error !== undefined) throw error
      return NOT_YET
    }, group)
    writer.sync().then(
      () => {
        this.#wanted = since = this.#begun + 1
        this.wake()
      },
      (error: unknown) => {
        syncFailure = error
        this.queue.serve()
      },
    )
    return flushed
  }
}
