// The Rust core. It loads on first use, so that Ring works without it.
import { errorOfCore } from '../common/errors'
import type { BareExports } from './bare'
import type * as Generated from './generated'
import { loadBinary } from './loader'

export type * from './bare'
export type * from './generated'

type Addon = typeof Generated & BareExports

/** Bun and Deno end the life of external memory in their own ways; see src/node/lend.rs. */
export const ON_NODE = !('bun' in process.versions || 'deno' in process.versions)

let loaded: Addon | undefined

function load(): Addon {
  const binary = loadBinary() as Addon
  binary.makeErrorsWith(errorOfCore)
  return binary
}

export function addon(): Addon {
  return (loaded ??= load())
}

let isMissing = false

/** For work that JavaScript can do without it. */
export function addonIfThere(): Addon | undefined {
  try {
    return isMissing ? undefined : addon()
  } catch {
    isMissing = true
    return undefined
  }
}
