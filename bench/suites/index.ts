import type { Case } from '../harness'
import type * as Sweep from '../sweep'
import type * as Bulk from './bulk'
import type * as Bytes from './bytes'
import type * as Channel from './channel'
import type * as File from './file'
import type * as FileSizes from './file-sizes'
import type * as Following from './following'
import type * as Forwarding from './forwarding'
import type * as Items from './items'
import type * as Messages from './messages'
import type * as Outbox from './outbox'
import type * as Service from './service'
import type * as Sharing from './sharing'
import type * as Signals from './signals'
import type * as Small from './small'
import type * as Startup from './startup'
import type * as Streams from './streams'
import type * as Window from './window'

interface Modules {
  bulk: typeof Bulk
  bytes: typeof Bytes
  channel: typeof Channel
  file: typeof File
  'file-sizes': typeof FileSizes
  following: typeof Following
  forwarding: typeof Forwarding
  items: typeof Items
  messages: typeof Messages
  outbox: typeof Outbox
  service: typeof Service
  sharing: typeof Sharing
  signals: typeof Signals
  small: typeof Small
  startup: typeof Startup
  streams: typeof Streams
  window: typeof Window
}

/** A run starts thousands of processes, so each loads only the peers of its own suite. */
const load = <Name extends keyof Modules>(name: Name): Modules[Name] => require(`./${name}`) as Modules[Name]

export const SUITES: Record<string, () => Case[]> = {
  'Ring in a real process': () => load('service').service,
  'Many small objects': () => [...load('small').smallObjects, ...load('small').weights],
  'Ring in a tight loop': () => load('items').ring,
  'TypedRing in a tight loop': () => [...load('items').typedRing, load('items').newTypedRings],
  'Blocks and statistics': () => [...load('bulk').blocks, ...load('bulk').statistics],
  Signals: () => load('signals').signals,
  Bytes: () => load('bytes').bytes,
  MessageRing: () => load('messages').messages,
  'Following a history': () => load('following').following,
  'Streams and queues': () => load('streams').streams,
  Channel: () => load('channel').channel,
  FileRing: () => load('file').file,
  Outbox: () => load('outbox').outbox,
  'FileRing at size': () => load('file-sizes').fileSizes,
  'Shared writers': () => load('sharing').sharing,
  Forwarding: () => load('forwarding').forwarding,
  RollingWindow: () => load('window').window,
  Scaling: () => [
    ...load('items').scaling,
    ...load('streams').longItems,
    ...load('window').windowSizes,
    ...load('channel').channelSizes,
  ],
  Sweep: () => (require('../sweep') as typeof Sweep).sweep,
  'Start-up': () => load('startup').startup,
}
