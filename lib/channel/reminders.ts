// Reminds senders to look for their receivers. The one timer runs only after a send, so an idle sender costs no wake-up.
import { scheduler } from 'node:timers/promises'

const WITHIN_MS = 200
const NOT_KEEPING_ALIVE = { ref: false, signal: undefined }

/** It is held weakly, since a sender that is collected must count as lost. */
export type Reminded = WeakRef<{ remind(): void }>

const waiting = new Set<Reminded>()

function remindAll(): void {
  for (const one of waiting) one.deref()?.remind()
  waiting.clear()
}

export function remindSoon(one: Reminded): void {
  // Fake timers leave the scheduler alone.
  if (waiting.size === 0) void scheduler.wait(WITHIN_MS, NOT_KEEPING_ALIVE).then(remindAll)
  waiting.add(one)
}
