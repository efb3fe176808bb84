// Loads the Rust core on first use, so that importing is cheap and Ring works without it.
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import type { TypedArray } from '../../index'
import { version } from '../../package.json'
import { ringError } from '../common/errors'

/** Storage, then the header. A header may describe just the run of items that the call is about. */
type Run = [storage: TypedArray, slots: number, head: number, length: number]

/** See src/node/ring.rs. The methods that move items return the new head. */
export interface RingCore {
  insert(...args: [...Run, index: number, items: TypedArray]): number
  remove(...args: [...Run, index: number, count: number]): number
  rotate(...args: [...Run, index: number]): number
  linearize(...args: [...Run, slot: number]): number
  reverse(...args: Run): number
  fill(...args: [...Run, item: TypedArray]): void
  write(...args: [...Run, items: TypedArray]): void
  read(...args: [...Run, target: TypedArray]): void
}

export type Reduction = 'Count' | 'Sum' | 'Mean' | 'Min' | 'Max' | 'Variance'

export interface Mirror {
  map(bytes: number, onNode: boolean): ArrayBuffer | null
  release(): void
}

export interface Shape {
  readonly capacity: number
  readonly senders: number
  readonly keepOpen: boolean
  readonly overwrite: boolean
  readonly ringsAt: number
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
  place(): number
  ringer(): (place: number) => void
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

/** See src/node/waker/. */
export interface Waker {
  isDirect(): boolean
  holder(): (alive: 0 | 1) => void
  close(): void
}

export interface Addon {
  Segment: {
    create(name: string, capacity: number, senders: number, keepOpen: boolean, overwrite: boolean): Segment
    open(name: string): Segment
  }
  Waker: new (onWake: (ticket: number) => void, hasLibuv: boolean) => Waker
  now(): number
  pause(): number
  randomName(): string
  channelOffsets(): number[]
  unlinkAll(): void
  RingCore: new (itemSize: number) => RingCore
  Reduction: Record<Reduction, number>
  Mirror: new () => Mirror
  find(...args: [...Run, needle: TypedArray, last: boolean]): number
  reduce(...args: [...Run, reduction: number, ddof: number]): number
  dot(...args: [...Run, weights: Float64Array]): number
  quantiles(...args: [...Run, values: Float64Array]): void
  summarizeSuffixes(...args: [...Run, block: number, origin: number, rows: Float64Array]): void
  findBytes(...args: [...Run, needle: Uint8Array]): number
  span(...args: [...Run, set: Uint8Array, inside: boolean]): number
  discard(storage: TypedArray): void
  version(): string
}

/** Bun and Deno end the life of external memory in their own ways; see src/node/lend.rs. */
export const ON_NODE = !('bun' in process.versions || 'deno' in process.versions)

const PREBUILT = /^(linux|darwin|win32)-(x64|arm64)\b/

/** By glibc's absence, since musl's own file has another name on each distribution. */
function usesMusl(): boolean {
  try {
    return !/\/libc(\.so\.6|-2\.\d+\.so)/.test(readFileSync('/proc/self/maps', 'latin1'))
  } catch {
    return existsSync('/etc/alpine-release')
  }
}

function platformName(): string {
  const { platform, arch } = process
  if (platform === 'linux') return `linux-${arch}-${usesMusl() ? 'musl' : 'gnu'}`
  return platform === 'win32' ? `win32-${arch}-msvc` : `${platform}-${arch}`
}

function load(): Addon {
  const platform = platformName()
  const unsupported = (problem: string, options?: ErrorOptions): Error => {
    const fix = PREBUILT.test(platform)
      ? `Install ringlet-${platform}@${version} beside ringlet; if you bundle, mark ringlet as external`
      : 'There is no prebuilt one; install ringlet from git, with Rust on the PATH, to build it'
    return ringError(
      'ERR_RING_UNSUPPORTED',
      `ringlet's binary for ${platform} ${problem}. ${fix}. Ring works without it.`,
      options,
    )
  }
  let binary: Addon
  try {
    // A git install has its binary beside this file, and a checkout one folder up.
    const built = ['.', '..'].map((folder) => join(__dirname, folder, `ringlet.${platform}.node`)).find(existsSync)
    binary = require(built ?? `ringlet-${platform}`) as Addon
  } catch (cause) {
    throw unsupported('is missing or does not load', { cause })
  }
  const found = binary.version?.()
  if (found !== version) throw unsupported(`is version ${found}, not ${version}`)
  return binary
}

let loaded: Addon | undefined

export function addon(): Addon {
  return (loaded ??= load())
}
