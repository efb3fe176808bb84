// A clock that a send can read for nothing. Its one timer runs only after a send, so an idle sender costs no wake-up.
import { setTimeout } from 'node:timers'

const PERIOD_MS = 200

/** `count` changes within a period of each call of `keepCounting`, if the event loop turns. */
export const periods = { count: 0 }

let isCounting = false

function endPeriod(): void {
  isCounting = false
  periods.count = (periods.count + 1) % 2 ** 30
}

export function keepCounting(): void {
  if (!isCounting) setTimeout(endPeriod, PERIOD_MS).unref()
  isCounting = true
}
