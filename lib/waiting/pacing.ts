// Promises that never need to wait would keep the event loop from turning, so after a while they are held for one turn.
// The budget is the thread's, and every queue shares it.
import { performance } from 'node:perf_hooks'
import { scheduler } from 'node:timers/promises'

const TURN_MS = 2
/** A service that handles one message at a time never gets as far as reading the clock. */
const FREE_STEPS = 3

// Unlike `performance.now`, `Date` and `setImmediate`, these are left alone by fake timers.
const clock = (): number => process.uptime() * 1000
const nextTurn = (): Promise<void> => scheduler.yield()

/** Since the loop last turned, as far as is known. */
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
  return (steps < 8 || steps % 16 === 0) && checkClock()
}

function checkClock(): boolean {
  const now = clock()
  if (steps === FREE_STEPS + 1) deadline = now + TURN_MS
  if (now <= deadline) return false
  // A loop that has slept in the meantime needs no turn.
  const idleTime = performance.nodeTiming?.idleTime ?? 0
  due = idleTime === lastIdleTime
  lastIdleTime = idleTime
  if (due) void nextTurn().then(turned)
  steps = FREE_STEPS + 1
  deadline = now + TURN_MS
  return due
}

/** Settles a promise now, or after the turn if one is due. Promises keep their order. */
export function settleInTurn(settle: (outcome: unknown) => void, outcome: unknown): void {
  if (due) heldSettlements.push(() => settle(outcome))
  else settle(outcome)
}

/** Only while a turn is due. */
export function afterTurn(work: () => void): void {
  heldWork.push(work)
}

/** For a callback that the loop itself has just made. */
export function loopHasTurned(): void {
  steps = 0
}
