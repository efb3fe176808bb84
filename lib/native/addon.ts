// What the Rust core exports. It loads on first use, so that Ring works without it.
import type { TypedArray } from '../../index'
import { loadBinary } from './loader'

/** Storage, then the header. A header may describe just the run of items that the call is about. */
type Run = [storage: TypedArray, slots: number, head: number, length: number]

export interface Mirror {
  map(bytes: number, onNode: boolean): ArrayBuffer | null
  release(): void
}

export interface Shape {
  readonly capacity: number
  readonly senders: number
  readonly keepOpen: boolean
  readonly overwrite: boolean
}

export interface LaneLayout {
  readonly place: number
  readonly at: number
  readonly ringAt: number
}

/** See src/node/channel.rs. */
export interface Segment {
  shape(): Shape
  join(asSender: boolean): Endpoint
  hasVacancy(): boolean
  abandon(): void
  close(): void
}

export interface Endpoint {
  memory(onNode: boolean): ArrayBuffer
  firstLane(): LaneLayout
  peerWaker(): (place: number) => void
  patroller(): () => boolean
  checkPeers(now: boolean): void
  finished(): boolean
  lostSenders(): number
  seal(): void
  poison(): void
  announce(waker: Waker, ticket: number): void
  arm(): number
  sleep(armed: number, milliseconds: number): void
  leave(lost: boolean): void
}

/** See src/node/wake_runtime/. */
export interface Waker {
  isDirect(): boolean
  holder(): (alive: 0 | 1) => void
  close(): void
}

export type FileOverflow = 'overwrite' | 'reject'

export interface FileSettings {
  capacity: number | undefined
  overflow: FileOverflow | undefined
  syncAfter: number | undefined
  mode: number
  shared: boolean
  resize: boolean
  times: boolean
  consumers: string[] | undefined
}

export interface Failure {
  code: string
  message: string
}

export interface FileState {
  readonly id: string
  readonly capacity: number
  readonly hasTimes: boolean
  readonly longestRecord: number
  readonly used: number
  readonly first: number
  readonly next: number
  readonly synced: number
}

export interface Opening {
  readonly id: number
  readonly warning?: string
  readonly state: FileState
}

export interface FileFacts {
  readonly writers: number
  readonly overflow?: FileOverflow
  readonly hasDamagedHeader: boolean
}

/** The hot calls of a NativeFileWriter, which take its id. */
export interface FileCalls {
  pushBytes(id: number, record: Uint8Array, onNameless: () => void): boolean
  pushText(id: number, record: string, onNameless: () => void): boolean
  sendBytes(id: number, record: Uint8Array, onNameless: () => void): number | null
  sendText(id: number, record: string, onNameless: () => void): number | null
}

/** See src/node/file.rs. */
export interface NativeFileWriter {
  opening(): Opening
  count(count: number): number
  hasLostItsName(): boolean
  stopWaiting(): void
  pushAll(records: (Uint8Array | string)[], allOrNone: boolean): number
  release(below: number): void
  releaseTaken(below: number): void
  overflow(): FileOverflow | null
  hurryAfterRefusal(): boolean
  warningOfRefusal(): string
  check(): void
  sync(): Promise<Failure | null>
  syncSync(): void
  syncedRecords(): NativeCursor
  leadership(stream: string, releases: boolean): NativeLeadership
  close(): void
}

export interface ConsumerState {
  readonly name: string
  readonly position: number
  readonly lag: number
  readonly bytes: number
  readonly oldest?: number
  readonly live: boolean
}

/** What a reader finds when it takes a consumer over. */
export interface Taken {
  position: number
  warning?: string
}

/** See src/node/consumer.rs. */
export interface NativeConsumer {
  start(): number
  check(): void
  tryToTake(ring: NativeCursor): Taken | null
  commit(position: number): void
  sync(): Promise<Failure | null>
  leave(): Failure | null
  close(): void
}

export interface NativeLeadership {
  tryToLead(): boolean
  stepDown(): void
  position(): number
  note(position: number): void
  hasWriterLeft(): boolean
  close(): void
}

export interface Gathered {
  readonly size: number
  readonly position: number
}

export interface NativeCursor {
  state(): FileState
  facts(): FileFacts
  end(): number
  setPeriod(since: number, until: number): void
  seek(sequence: number): void
  read(batch: Uint8Array): number
  gather(chunk: Uint8Array, limit: number, longestLine?: number): Gathered
  hasBytes(count: number): boolean
  listen(waker: Waker): boolean
  flushWithoutWriter(): string | null
  isGone(): boolean
  hadChecksum(sequence: number, checksum: number): boolean
  longestRecordAt(sequence: number): number
  close(): void
}

/** See src/node/message_ring.rs. */
export interface NativeMessageRing {
  id(): number
  capacity(): number
  used(): number
  dropped(): number
  setOverwrites(overwrites: boolean): void
  pushAll(messages: (Uint8Array | string)[], allOrNone: boolean): number
  lend(onNode: boolean): ArrayBuffer | null
  claim(size: number): number | null
  claimed(): number | null
  commit(size: number): void
  clear(): number
  setCapacity(capacity: number, keepsFirst: boolean): void
  close(): void
}

/** The hot calls of a NativeMessageRing, which take its id. */
export interface MessageCalls {
  pushBytes(id: number, message: Uint8Array): boolean
  pushText(id: number, message: string): boolean
  count(id: number): number
  offset(id: number): number
  next(id: number): number
  size(id: number, index: number, count: number): number | null
  countWithin(id: number, index: number, count: number, bytes: number): number
  start(id: number, index: number): number | null
  copy(id: number, index: number, count: number, target: Uint8Array): void
  text(id: number, index: number): string | null | undefined
  shiftText(id: number): string | null | undefined
  removeFirst(id: number, count: number): number
  isLent(id: number): boolean
}

/** See src/text.rs. */
export interface StandardDecoder {
  decode(bytes: Uint8Array, last: boolean): string
  hasFailed(): boolean
}

export interface Addon {
  messageCalls(): MessageCalls
  NativeMessageRing: new (capacity: number, maxLength: number) => NativeMessageRing
  StandardDecoder: new (label: string, strict: boolean) => StandardDecoder
  encodingName(label: string): string | null
  NativeFileWriter: new (path: string, settings: FileSettings) => NativeFileWriter
  fileCalls(): FileCalls
  Count: Record<'First' | 'Next' | 'Synced' | 'Used' | 'Dropped', number>
  NativeCursor: new (path: string, syncedOnly: boolean) => NativeCursor
  NativeConsumer: new (ring: NativeCursor, name: string) => NativeConsumer
  listConsumers(ring: NativeCursor): ConsumerState[]
  removeConsumer(ring: NativeCursor, name: string): boolean
  Segment: {
    create(name: string, capacity: number, senders: number, keepOpen: boolean, overwrite: boolean): Segment
    open(name: string): Segment
  }
  Waker: new (onWake: (ticket: number) => void, hasLibuv: boolean) => Waker
  renewGuards(): void
  isOutputClosed(): boolean
  now(): number
  pause(): number
  randomName(): string
  channelOffsets(): number[]
  unlinkAll(): void
  Mirror: new () => Mirror
  // See src/node/ring.rs. Those that move items return the new head.
  insert(...args: [...Run, index: number, items: TypedArray]): number
  remove(...args: [...Run, index: number, count: number]): number
  rotate(...args: [...Run, index: number]): number
  linearize(...args: [...Run, slot: number]): number
  reverse(...args: Run): number
  fill(...args: [...Run, item: TypedArray]): void
  // See src/node/scan.rs.
  find(...args: [...Run, needle: TypedArray, last: boolean]): number
  reduce(...args: [...Run, type: number, reduction: number, ddof?: number]): number
  Reduction: Record<'Count' | 'Sum' | 'Mean' | 'Min' | 'Max' | 'Variance' | 'Stddev', number>
  dot(...args: [...Run, weights: TypedArray]): number
  convolve(...args: [...Run, taps: TypedArray, target: Float32Array | Float64Array]): void
  envelope(...args: [...Run, min: Float64Array, max: Float64Array]): void
  quantiles(...args: [...Run, values: Float64Array]): void
  summarizeSuffixes(...args: [...Run, block: number, origin: number, rows: Float64Array]): void
  asciiLines(storage: Uint8Array, start: number, count: number, feeds: Int32Array): string | undefined
  findBytes(...args: [...Run, needle: Uint8Array]): number
  span(...args: [...Run, set: Uint8Array, inside: boolean]): number
  discard(storage: TypedArray): void
  version(): string
}

/** Bun and Deno end the life of external memory in their own ways; see src/node/lend.rs. */
export const ON_NODE = !('bun' in process.versions || 'deno' in process.versions)

let loaded: Addon | undefined

export function addon(): Addon {
  return (loaded ??= loadBinary() as Addon)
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
