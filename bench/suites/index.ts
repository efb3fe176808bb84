import type { Case } from '../harness'
import { blocks, statistics } from './bulk'
import { bytes, longFrames } from './bytes'
import { ring, scaling, typedRing } from './items'

export const SUITES: Record<string, Case[]> = {
  Ring: ring,
  TypedRing: [...typedRing, ...blocks],
  Statistics: statistics,
  Bytes: bytes,
  Scaling: [...scaling, ...longFrames],
}
