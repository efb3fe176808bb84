// Waiting for what another thread or process does.
import assert from 'node:assert/strict'
import { setTimeout } from 'node:timers/promises'

const PAUSE_MS = 5

/** Fails with the condition's text if it has not come true after pauses that add up to `seconds`. */
export async function until(condition, seconds = 30) {
  for (let waited = 0; !(await condition()); waited += PAUSE_MS) {
    assert.ok(waited < 1000 * seconds, `it never came true: ${condition}`)
    await setTimeout(PAUSE_MS)
  }
}

export const isPending = async (promise) => (await Promise.race([promise, setTimeout(30, 'pending')])) === 'pending'
