import type { Case } from '../harness'
import { blocks, statistics } from './bulk'
import { ring, scaling, typedRing } from './items'

export const SUITES: Record<string, Case[]> = {
  Ring: ring,
  TypedRing: [...typedRing, ...blocks],
  Statistics: statistics,
  Scaling: scaling,
}
