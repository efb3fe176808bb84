// Reminds senders to look for their receivers. The one timer runs only after a send, so an idle sender costs no wake-up.
import { setTimeout } from 'node:timers'

const WITHIN_MS = 200

/** It is held weakly, since a sender that is collected must count as lost. */
export type Reminded = WeakRef<{ remind(): void }>

const waiting = new Set<Reminded>()

function remindAll(): void {
  for (const one of waiting) one.deref()?.remind()
  waiting.clear()
}

export function remindSoon(one: Reminded): void {
  if (waiting.size === 0) setTimeout(remindAll, WITHIN_MS).unref()
  waiting.add(one)
}
