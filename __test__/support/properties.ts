import fc from 'fast-check'
import { policy } from './internal'
import { collect } from './storage'

/** What a call returns, or the code that it throws. */
export function outcome(target, name, args) {
  try {
    const result = target[name](...args)
    if (result === target) return 'itself'
    return ArrayBuffer.isView(result) && !Buffer.isBuffer(result) ? [...result] : result
  } catch (error) {
    if (!error.code) throw error
    return error.code
  }
}

/** A thousand seeded runs, in batches so that dropped mirrors are finalized in between. In every other batch Rust makes all block copies. */
export async function check(t, property) {
  for (let seed = 1; seed <= 10; seed++) {
    const usual = policy.copyInRustFrom
    if (seed % 2 === 0) policy.copyInRustFrom = 1
    t.notThrows(() => fc.assert(property, { seed, numRuns: 100 }))
    policy.copyInRustFrom = usual
    await collect()
  }
}
