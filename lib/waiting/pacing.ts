// Promises that never need to wait would keep the event loop from turning, so after a while they are held for one turn.
// The budget is the thread's, and every queue shares it.
import { builtin, host } from '../common/host'

export const TURN_MS = 2
/** A service that handles one message at a time never gets as far as reading the clock. */
const FREE_STEPS = 3

// On Node these are the ones that fake timers leave alone, unlike `performance.now`, `Date` and `setImmediate`.
export const clock = (): number => (host.uptime ? host.uptime() * 1000 : performance.now())
const scheduler = builtin('timers/promises')?.scheduler

export function afterNextTurn(then: () => void): void {
  if (scheduler !== undefined) return void scheduler.yield().then(then)
  if (typeof MessageChannel !== 'function') return void setTimeout(then)
  // A browser makes a timer wait 4 ms.
  const { port1, port2 } = new MessageChannel()
  Object.assign(port1, {
    onmessage: () => {
      port1.close()
      then()
    },
  })
  port2.postMessage(undefined)
}

/** The steps of work since the event loop last turned, as far as is known. */
let steps = 0
let deadline = 0
let lastIdleTime = 0
let due = false
const heldSettlements: (() => void)[] = []
const heldWork: (() => void)[] = []

function turned(): void {
  steps = FREE_STEPS
  due = false
  // Work settles more promises, which must not pass these.
  for (const settle of heldSettlements.splice(0)) settle()
  for (const work of heldWork.splice(0)) work()
}

/** Counts one step of work. Once true, it stays so until the loop has turned. */
export function turnIsDue(): boolean {
  if (due || ++steps <= FREE_STEPS) return due
  // The clock costs as much as a message, so it is read less often once the steps have proved quick.
  return (steps < 8 || (steps & 31) === 0) && checkClock()
}

function checkClock(): boolean {
  const now = clock()
  if (steps === FREE_STEPS + 1) deadline = now + TURN_MS
  if (now <= deadline) return false
  // A loop that has slept in the meantime needs no turn.
  const idleTime = builtin('perf_hooks')?.performance.nodeTiming?.idleTime ?? 0
  due = idleTime === lastIdleTime
  lastIdleTime = idleTime
  if (due) afterNextTurn(turned)
  steps = FREE_STEPS + 1
  deadline = now + TURN_MS
  return due
}

/** Settles a promise now, or after the turn if one is due. Promises keep their order. */
export function settleInTurn(settle: (outcome: unknown) => void, outcome: unknown): void {
  if (due) heldSettlements.push(() => settle(outcome))
  else settle(outcome)
}

/** Puts work off until the event loop has turned. Call it only while a turn is due. */
export function afterTurn(work: () => void): void {
  heldWork.push(work)
}

/** Starts the count afresh, from a callback that the event loop itself has just made. */
export function loopHasTurned(): void {
  steps = 0
}
