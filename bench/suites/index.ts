import type { Case } from '../harness'
import { blocks, statistics } from './bulk'
import { bytes, longFrames } from './bytes'
import { channel, channelSizes } from './channel'
import { newRings, ring, scaling, typedRing } from './items'
import { startup } from './startup'
import { window, windowSizes } from './window'

export const SUITES: Record<string, Case[]> = {
  Ring: ring,
  TypedRing: typedRing,
  'Making rings': newRings,
  'Blocks and statistics': [...blocks, ...statistics],
  Bytes: bytes,
  Channel: channel,
  RollingWindow: window,
  Scaling: [...scaling, ...longFrames, ...windowSizes, ...channelSizes],
  'Start-up': startup,
}

/** What V8 makes of these differs most from one version to the next. */
export const ON_EVERY_NODE: string[] = ['Ring', 'TypedRing']
