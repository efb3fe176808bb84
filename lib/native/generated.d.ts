// The build generates this from src/node/. It is committed so that the types can be checked without Rust.
type Whole = number
type Elements = import('../../index').TypedArray
type Bytes = Uint8Array
export {}

export declare class Endpoint {
  /** It starts with the header. */
  memory(onNode: boolean): ArrayBuffer
  firstLane(): LaneLayout
  /** A function that wakes the sender of a place, or with -1 the receiver. */
  peerWaker(): (place: number) => void
  /** A function that calls `patrol`, and keeps nothing alive. */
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

/** A handle on mirrored pages. The ArrayBuffer owns them; this can only give them back early. */
export declare class Mirror {
  constructor()
  /** An ArrayBuffer over both halves, or null where the heap must serve instead. */
  map(bytes: Whole, onNode: boolean): ArrayBuffer | null
  release(): void
}

/** No method takes `&mut self`, since napi-rs keeps `self` borrowed while a `sync` is pending. */
export declare class NativeConsumer {
  constructor(ring: NativeCursor, name: string)
  start(): number
  /** Throws if the consumer has been removed. */
  check(): void
  /** Null if another reader has the consumer. */
  tryToTake(ring: NativeCursor): Taken | null
  commit(position: number): void
  sync(): Promise<Failure | null>
  /** Syncs, and stands by again. Returns the failure of that sync, or null. */
  leave(): Failure | null
  close(): void
}

export declare class NativeCursor {
  constructor(path: string, syncedOnly: boolean)
  state(): FileState
  facts(): FileFacts
  end(): number
  /** In a file with times, it leaves out the records outside this period. The bounds are whole milliseconds, or infinite. */
  setPeriod(since: number, until: number): void
  seek(sequence: number): void
  read(batch: Elements): number
  /** Fills `chunk` with the records' own bytes. With `longest_line`, it ends each with a line feed, and stops before a longer one. */
  gather(chunk: Elements, limit: number, longestLine?: number | undefined | null): Gathered
  hasBytes(count: number): boolean
  listen(waker: Waker): boolean
  /** For a consumer. Returns a warning if it has to wait for a writer. */
  flushWithoutWriter(): string | null
  isGone(): boolean
  hadChecksum(sequence: number, checksum: number): boolean
  longestRecordAt(sequence: number): number
  close(): void
}

/** Dropping it, as when its worker ends, lets the next writer in. */
export declare class NativeFileWriter {
  constructor(path: string, settings: FileSettings)
  opening(): Opening
  count(count: Count): number
  /** Whether a sync has found that the path no longer leads to the file. */
  hasLostItsName(): boolean
  stopWaiting(): void
  /** Returns how many had room. */
  pushAll(blocks: unknown[], sizes: unknown, allOrNone: boolean): number
  release(below: number): void
  /** As `release`, but it stops at the first record that a consumer or a forwarder is waiting for. */
  releaseTaken(below: number): void
  /** Null until one has been named. */
  overflow(): FileOverflow | null
  /** Starts a sync and returns true, if no overflow has been named. */
  hurryAfterRefusal(): boolean
  warningOfRefusal(): string
  /** Throws if it has failed. */
  check(): void
  sync(): Promise<Failure | null>
  syncSync(): void
  syncedRecords(): NativeCursor
  leadership(stream: string, releases: boolean): NativeLeadership
  /** Syncs nothing. It must not take `&mut self`, since napi-rs keeps `self` borrowed while a `sync` is pending. */
  close(): void
}

export declare class NativeLeadership {
  tryToLead(): boolean
  stepDown(): void
  position(): number
  note(position: number): void
  hasWriterLeft(): boolean
  close(): void
}

export declare class NativeMessageRing {
  constructor(capacity: Whole, maxLength: Whole)
  id(): number
  used(): number
  dropped(): number
  setOverwrites(overwrites: boolean): void
  pushAll(blocks: unknown[], sizes: unknown, allOrNone: boolean): number
  /** An ArrayBuffer over the present storage, which it keeps alive. It is null where the runtime refuses that. */
  lend(onNode: boolean): ArrayBuffer | null
  clear(): number
  setCapacity(capacity: Whole, keepsFirst: boolean): void
  /** Gives up the messages and their storage, and keeps the counts. */
  close(): void
}

export declare class Segment {
  static create(name: string, capacity: Whole, senders: Whole, keepOpen: boolean, overwrite: boolean): Segment
  static open(name: string): Segment
  shape(): Shape
  join(asSender: boolean): Endpoint
  hasVacancy(): boolean
  /** Does now what collection would. */
  abandon(): void
  /** Without this, the name lasts until the segment and all its endpoints have been dropped. */
  close(): void
}

export declare class StandardDecoder {
  constructor(label: string, strict: boolean)
  decode(bytes: Bytes, last: boolean): string
  failedEncoding(): string | null
}

/** Calls `on_wake` with each ticket that its doorbell gets, and with `TICK`. */
export declare class Waker {
  /** Only Node has libuv; Bun's stand-ins for it end the process. */
  constructor(onWake: (arg: number) => void, hasLibuv: boolean)
  /** Whether the loop itself reads the doorbell, so that each call of `on_wake` shows that it has turned. */
  isDirect(): boolean
  /** A function that says, by 1 or 0, whether to keep the event loop alive. */
  holder(): (alive: 0 | 1) => void
  close(): void
}

export declare function channelOffsets(): Array<number>

export interface ConsumerState {
  name: string
  position: number
  lag: number
  bytes: number
  oldest?: number
  live: boolean
}

/** The header describes the items that the filter reaches. It works on copies, so any of the three arrays may overlap. */
export declare function convolve(storage: Elements, slots: Whole, head: Whole, length: Whole, taps: Elements, target: Elements): void

/** The counts of a writer, each of which is quicker to get alone than in a `FileState`. */
export declare enum Count {
  First = 0,
  Next = 1,
  Synced = 2,
  Used = 3,
  Dropped = 4,
}

/** Gives back the pages of heap storage now. Detaching would too, but would free them under a pending `fs.read`. */
export declare function discard(storage: Elements): void

export declare function dot(storage: Elements, slots: Whole, head: Whole, length: Whole, weights: Elements): number

export declare function encodingName(label: string): string | null

/** There are as many buckets as `min` has room for. */
export declare function envelope(storage: Elements, slots: Whole, head: Whole, length: Whole, min: Elements, max: Elements): void

export interface Failure {
  code: string
  message: string
}

/**
 * The bare functions that add a record. Each takes a writer's id, the record, and a function that it calls if a sync in the
 * background has found that the file has lost its name. A push returns whether there was room. A send returns the record's number,
 * or null, and then the other writers keep room for it until `stop_waiting`.
 */
export declare function fileCalls(): import('./bare').FileCalls

/** What `ringlet info` shows beside a file's state. */
export interface FileFacts {
  writers: number
  overflow?: FileOverflow
  hasDamagedHeader: boolean
}

export type FileOverflow = 'overwrite' | 'reject'

export interface FileSettings {
  capacity?: number
  overflow?: FileOverflow
  /** In milliseconds. */
  syncAfter?: number
  mode: number
  shared: boolean
  resize: boolean
  times: boolean
  consumers?: Array<string>
}

export interface FileState {
  id: string
  capacity: number
  hasTimes: boolean
  longestRecord: number
  /** Bytes from the oldest record to the end of the newest. */
  used: number
  first: number
  next: number
  synced: number
}

export declare function fill(storage: Elements, slots: Whole, head: Whole, length: Whole, item: Elements): void

/** `needle` holds one item. */
export declare function find(storage: Elements, slots: Whole, head: Whole, length: Whole, needle: Elements, last: boolean): number

export interface Gathered {
  /** In bytes. */
  size: number
  position: number
}

export declare function insert(storage: Elements, slots: Whole, head: Whole, length: Whole, index: Whole, items: Elements): number

/** Whether the reader of standard output has gone, where the system can tell without a write. */
export declare function isOutputClosed(): boolean

/** A sender's own place, or the receiver's first, and where that and its ring are in the endpoint's memory. */
export interface LaneLayout {
  place: number
  at: number
  ringAt: number
}

export declare function linearize(storage: Elements, slots: Whole, head: Whole, length: Whole, slot: Whole): number

export declare function listConsumers(ring: NativeCursor): Array<ConsumerState>

/** From now on, this thread's calls throw what `make` returns. The latest one counts, as a test runner loads the wrapper anew for each file. */
export declare function makeErrorsWith(make: (code: string, message: string) => Error): void

/** The bare functions, in an object of their own. V8 finds a name more slowly among all of the addon's exports. */
export declare function messageCalls(): import('./bare').MessageCalls

/** Milliseconds since some moment. */
export declare function now(): number

/** What a writer is like once it is open. */
export interface Opening {
  /** What the bare functions know it by. */
  id: number
  warning?: string
  state: FileState
}

/**
 * One step of a spin, which returns `now`. Each look at a peer's position takes its cache line away, so looks must be
 * some way apart. Yielding instead could lose the core for milliseconds.
 */
export declare function pause(): number

/** Replaces each q in `values` with its quantile. */
export declare function quantiles(storage: Elements, slots: Whole, head: Whole, length: Whole, values: Elements): void

/** Loading `node:crypto` for this would take longer than loading all of ringlet. */
export declare function randomName(): string

export declare enum Reduction {
  Count = 0,
  Sum = 1,
  Mean = 2,
  Min = 3,
  Max = 4,
  Variance = 5,
  Stddev = 6,
}

export declare function remove(storage: Elements, slots: Whole, head: Whole, length: Whole, index: Whole, count: Whole): number

export declare function removeConsumer(ring: NativeCursor, name: string): boolean

/** Puts the handler for SIGBUS back, after the host has added or removed one of its own. */
export declare function renewGuards(): void

export declare function reverse(storage: Elements, slots: Whole, head: Whole, length: Whole): number

export declare function rotate(storage: Elements, slots: Whole, head: Whole, length: Whole, index: Whole): number

export interface Shape {
  capacity: number
  senders: number
  keepOpen: boolean
  overwrite: boolean
}

export declare function span(storage: Elements, slots: Whole, head: Whole, length: Whole, set: Elements, inside: boolean): number

export declare function summarizeSuffixes(storage: Elements, slots: Whole, head: Whole, length: Whole, block: Whole, origin: number, scale: number, rows: Elements): void

export interface Taken {
  position: number
  warning?: string
}

/** Gives up the names that this thread made. Not every way to exit drops a thread's values. */
export declare function unlinkAll(): void

/** The wrapper refuses a binary of any version but its own. */
export declare function version(): string
