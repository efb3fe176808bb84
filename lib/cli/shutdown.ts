// How `ringlet write` takes SIGINT and SIGTERM. A signal to a pipeline reaches the service too, which then logs its last lines.
import { fstatSync } from 'node:fs'
import { constants } from 'node:os'

/** npx may pass one signal on twice. */
const SAME_SIGNAL_MS = 1000
const LONGEST_WAIT_MS = 5000

/** Node gives a child a socket for each of its pipes. */
function isInputAPipe(): boolean {
  const input = fstatSync(0)
  return input.isFIFO() || input.isSocket()
}

export class Shutdown {
  readonly #stop = new AbortController()
  /** It aborts once no more input is to be read. */
  readonly stopped: AbortSignal = this.#stop.signal
  #firstSignalAt: number | undefined = undefined
  /** Starts the clock of the wait that is under way. */
  #startClock: (() => void) | undefined = undefined

  constructor() {
    for (const name of ['SIGINT', 'SIGTERM'] as const) process.on(name, () => this.#onSignal(name))
  }

  #onSignal(name: 'SIGINT' | 'SIGTERM'): void {
    if (this.#firstSignalAt === undefined && isInputAPipe()) {
      this.#firstSignalAt = performance.now()
      console.error(`ringlet: got ${name}, and goes on to the end of its input. To stop it now, send another signal`)
      this.#startClock?.()
    } else if (performance.now() - (this.#firstSignalAt ?? -Infinity) > SAME_SIGNAL_MS) {
      process.exitCode = 128 + constants.signals[name]
      this.#stop.abort()
    }
  }

  /** Runs a wait, whose signal aborts at the stop, or once the wait has lasted too long after a signal. */
  async limit<T>(wait: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const controller = new AbortController()
    const abort = (): void => controller.abort()
    let timer: NodeJS.Timeout | undefined
    this.#startClock = () => (timer = setTimeout(abort, LONGEST_WAIT_MS))
    if (this.#firstSignalAt !== undefined) this.#startClock()
    if (this.stopped.aborted) abort()
    this.stopped.addEventListener('abort', abort)
    try {
      return await wait(controller.signal)
    } finally {
      this.stopped.removeEventListener('abort', abort)
      clearTimeout(timer)
      this.#startClock = undefined
    }
  }
}
