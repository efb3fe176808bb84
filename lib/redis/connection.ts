// A command that is sent while a client reconnects waits in its queue, and holds up the user's own `quit()` for as long as
// the outage lasts. So nothing is sent until the client is connected, and what it says meanwhile is the outage's cause.
import type { EventEmitter } from 'node:events'
import { clearInterval, setInterval } from 'node:timers'
import { ANSWER_WITHIN_MS, asError } from './failures'

/** The libraries name their events differently for one server, Sentinel and a cluster, so this looks instead. */
const LOOK_MS = 10

/** One for each client, so that many forwarders do not pass its limit on listeners. */
const waits = new WeakMap<EventEmitter, Promise<Error | undefined>>()

export class Connection {
  constructor(
    private readonly client: EventEmitter,
    private readonly errorEvent: string | symbol,
    readonly isUp: () => boolean,
    private readonly hasQuit: () => boolean,
  ) {}

  /** Resolves once the client is connected, to the error if its next try fails, and otherwise after a time. */
  nextTry(): Promise<Error | undefined> {
    const { client } = this
    if (!waits.has(client)) waits.set(client, new Promise((resolve) => this.#watch(resolve)))
    return waits.get(client)!
  }

  #watch(resolve: (error: Error | undefined) => void): void {
    const { client, errorEvent } = this
    let looksLeft = ANSWER_WITHIN_MS / LOOK_MS
    const end = (error: Error | undefined): void => {
      clearInterval(timer)
      client.off(errorEvent, onError)
      waits.delete(client)
      resolve(error)
    }
    // A cluster's own error says only that no node answered.
    const onError = (error: { lastNodeError?: unknown }): void => end(asError(error?.lastNodeError ?? error))
    const timer = setInterval(() => {
      if (this.hasQuit()) end(new Error('the Redis client has quit, or was never connected'))
      else if (this.isUp() || --looksLeft === 0) end(undefined)
    }, LOOK_MS).unref()
    client.on(errorEvent, onError)
  }
}
