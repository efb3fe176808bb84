// The ways in which an exchange with Redis can fail, and what to say of them.
import { clearTimeout, setImmediate, setTimeout } from 'node:timers'
import { numbersInWords, RingError, ringError } from '../common/errors'
import type { Run } from './history'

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
  /\b(WRONGTYPE|NOPERM|NOAUTH|WRONGPASS|CROSSSLOT)\b|^(MOVED|DENIED)\b|unknown command|ACL failure|same (hash )?slot/
/** Hosted servers have limits of their own, which Upstash words like this. */
const QUOTAS = /max [a-z ]*(size|limit) exceeded|capacity quota exceeded/
/** A script that fails will fail again, unless the cause is one of the server's passing states. */
const IN_SCRIPT = /^ERR .*script/is
const PASSING = /\b(OOM|READONLY|MISCONF|NOREPLICAS|MASTERDOWN|TRYAGAIN)\b|killed|cluster is down|non local key|rehash/

/** Whether it rejects a `flush`. */
export function isRefusal(error: Error): boolean {
  if (error instanceof RingError) return error.code !== 'ERR_RING_TIMEOUT'
  const { message } = error
  return REFUSALS.test(message) || QUOTAS.test(message) || (IN_SCRIPT.test(message) && !PASSING.test(message))
}

export const clientHasQuit = (options?: ErrorOptions): Error =>
  ringError('ERR_RING_CLOSED', 'the Redis client has quit, or was never connected', options)

/** The error to report for what an exchange threw. */
export function explained(thrown: unknown, hasQuit: boolean): Error {
  const cause = asError(thrown)
  if (hasQuit && !isRefusal(cause)) return clientHasQuit({ cause })
  if (!/\bREADONLY\b/.test(cause.message)) return cause
  const remedy =
    'The server has become a replica, so the client must reconnect to the master. Give ioredis the option ' +
    "reconnectOnError: (error) => error.message.includes('READONLY'). With node-redis, close the client and call connect()"
  return new Error(`${cause.message} ${remedy}`, { cause })
}

/** The same for failures that need the same remedy. A client has many ways to say that it has no connection. */
export function causeOf(error: Error): string {
  if (error instanceof RingError) return error.code
  const code = REFUSALS.exec(error.message)?.[0] ?? /^[A-Z]{3,}(?= )/.exec(error.message)?.[0] ?? 'no connection'
  return code === 'ERR' ? error.message.replace(/\d+/g, '') : code
}

export function lostForGood(stream: string, path: string, runs: Run[]): Error {
  const numbers =
    runs
      .slice(0, 5)
      .map((run) => numbersInWords(...run))
      .join(', ') + (runs.length > 5 ? ' and more' : '')
  return ringError(
    'ERR_RING_PEER_LOST',
    `Redis has lost what the stream ${stream} had of the records numbered ${numbers}, and ${path} cannot send them again. ` +
      "Unless the stream was deleted on purpose, check Redis's persistence, and set its maxmemory-policy to noeviction",
  )
}

export function leftUnsent(stream: string, path: string, run: Run): Error {
  return ringError(
    'ERR_RING_MISSED',
    `the records numbered ${numbersInWords(...run)} left ${path} before they were sent to the stream ${stream}. They were ` +
      'overwritten, released or damaged. To keep such records, call forward before the first push, and give the ring overflow: ' +
      "'reject' or a larger capacity",
  )
}

export function lostAgainAndAgain(stream: string, holdMs: number): Error {
  return ringError(
    'ERR_RING_PEER_LOST',
    `Redis keeps losing the stream ${stream}, as it does when it evicts keys, so the next try is in ${holdMs / 1000} seconds. ` +
      'Set its maxmemory-policy to noeviction, raise its maxmemory, or give forward a maxLength',
  )
}
