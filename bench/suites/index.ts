import type { Case } from '../harness'
import { blocks, statistics } from './bulk'
import { bytes } from './bytes'
import { channel, channelSizes } from './channel'
import { file } from './file'
import { forwarding } from './forwarding'
import { newRings, ring, scaling, typedRing } from './items'
import { startup } from './startup'
import { longItems, streams } from './streams'
import { window, windowSizes } from './window'

export const SUITES: Record<string, Case[]> = {
  Ring: ring,
  TypedRing: typedRing,
  'Making rings': newRings,
  'Blocks and statistics': [...blocks, ...statistics],
  Bytes: bytes,
  'Streams and queues': streams,
  Channel: channel,
  FileRing: file,
  Forwarding: forwarding,
  RollingWindow: window,
  Scaling: [...scaling, ...longItems, ...windowSizes, ...channelSizes],
  'Start-up': startup,
}

/** What V8 makes of these differs most from one version to the next. */
export const ON_EVERY_NODE: string[] = ['Ring', 'TypedRing']
