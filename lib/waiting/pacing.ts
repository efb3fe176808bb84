// Promises that never need to wait would keep the event loop from turning, so after a while they are held for one turn.
// The budget is the thread's, and every queue shares it.
import { scheduler } from 'node:timers/promises'

const TURN_MS = 2
/** Finding out whether the loop has turned costs a turn. A service that handles one message at a time never needs to. */
const FREE_STEPS = 3
/** In case a test has stopped the clock. */
const MOST_STEPS = 2 ** 16

const clock = performance.now.bind(performance)

/** Since the loop last turned, as far as is known. */
let steps = 0
let deadline = 0
let due = false
const heldSettlements: (() => void)[] = []
const heldWork: (() => void)[] = []

function turned(): void {
  steps = due ? FREE_STEPS : 0
  due = false
  // Work settles more promises, which must not pass these.
  for (const settle of heldSettlements.splice(0)) settle()
  for (const work of heldWork.splice(0)) work()
}

/** Counts one step of work. Once true, it stays so until the loop has turned. */
export function turnIsDue(): boolean {
  if (due || ++steps <= FREE_STEPS) return due
  if (steps === FREE_STEPS + 1) {
    deadline = clock() + TURN_MS
    // Unlike setImmediate, this is left alone by fake timers.
    void scheduler.yield().then(turned)
    return false
  }
  // The clock costs as much as a message, so it is read less often once the steps have proved quick.
  return (due = (steps < 16 || steps % 16 === 0) && (clock() > deadline || steps > MOST_STEPS))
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
  if (steps <= FREE_STEPS) steps = 0
}
