// The types of the binary's bare functions, which napi-rs does not see. src/node/bound.rs says why they exist.
import type { TypedArray } from '../../index'

export interface BareExports {
  reduce(
    storage: TypedArray,
    slots: number,
    head: number,
    length: number,
    type: number,
    reduction: number,
    ddof?: number,
  ): number
  findBytes(storage: Uint8Array, slots: number, head: number, length: number, needle: Uint8Array): number
  asciiLines(storage: Uint8Array, start: number, count: number, feeds: Int32Array): string | undefined
}

/** The hot calls of a NativeFileWriter, which take its id. */
export interface FileCalls {
  pushBytes(id: number, record: Uint8Array, onNameless: () => void): boolean
  pushText(id: number, record: string, onNameless: () => void): boolean
  sendBytes(id: number, record: Uint8Array, onNameless: () => void): number | null
  sendText(id: number, record: string, onNameless: () => void): number | null
}

/** The hot calls of a NativeMessageRing, which take its id. */
export interface MessageCalls {
  pushBytes(id: number, message: Uint8Array): number
  pushText(id: number, message: string): number
  claim(id: number, size: number): number | null
  commit(id: number, size: number): void
  copyOne(id: number, index: number, target: Uint8Array, start: number): number
  count(id: number): number
  offset(id: number): number
  size(id: number, index: number, count: number): number | null
  sizes(id: number, index: number, count: number, target: Uint32Array): void
  countWithin(id: number, index: number, count: number, bytes: number): number
  start(id: number, index: number): number | null
  copy(id: number, index: number, count: number, target: Uint8Array, padded: 0 | 1): void
  text(id: number, index: number, longest: number): string | null | undefined
  shiftText(id: number, longest: number): string | null | undefined
  removeFirst(id: number, count: number): number
  isLent(id: number): boolean
}
