// Telling apart the ways in which an exchange with Redis can fail.
import { clearTimeout, setImmediate, setTimeout } from 'node:timers'
import { RingError, ringError } from '../common/errors'

export const ANSWER_WITHIN_MS = 10_000

export function asError(thrown: unknown): Error {
  return thrown instanceof Object && 'message' in thrown ? (thrown as Error) : new Error(String(thrown))
}

/** A client may never settle a command, as when the server is frozen. `work` is told when no one waits for it any more. */
export function withinTime<T>(stream: string, work: (isLate: () => boolean) => Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    let isLate = false
    function giveUp(): void {
      isLate = true
      const problem = `Redis has not answered for ${ANSWER_WITHIN_MS / 1000} seconds about the stream ${stream}`
      const remedy = 'Check the server and the network. If the connection is dead, the client has to make a new one'
      reject(ringError('ERR_RING_TIMEOUT', `${problem}. ${remedy}`))
    }
    // After a turn of the event loop, in case it was this process that stood still, and the answer is waiting.
    const timer = setTimeout(() => setImmediate(giveUp).unref(), ANSWER_WITHIN_MS).unref()
    work(() => isLate)
      .then(resolve, reject)
      .finally(() => clearTimeout(timer))
  })
}

/** Replies that waiting will not change. Before Redis 7, a script's error has its code in the middle. */
const REFUSALS =
  /\b(WRONGTYPE|NOPERM|NOAUTH|WRONGPASS|CROSSSLOT)\b|unknown command|ACL failure|executing the script can't|same (hash )?slot/

/** Whether it rejects a `flush`. */
export function isRefusal(error: Error): boolean {
  return error instanceof RingError ? error.code !== 'ERR_RING_TIMEOUT' : REFUSALS.test(error.message)
}

/** The same for failures that need the same remedy. A client has many ways to say that it has no connection. */
export function causeOf(error: Error): string {
  if (error instanceof RingError) return error.code
  const code = REFUSALS.exec(error.message)?.[0] ?? /^[A-Z]{3,}(?= )/.exec(error.message)?.[0] ?? 'no connection'
  return code === 'ERR' ? error.message.replace(/\d+/g, '') : code
}
