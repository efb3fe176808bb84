// Messages and records on their way into shared memory, and out of it.
import { isUtf8 } from 'node:buffer'
import { bytesOf, isBytes, newBuffer } from '../memory/buffers'
import { copy } from '../memory/elements'
import type { Coder, Raw } from './codecs'

/** A message, in one of the two forms that can be written as they are. */
export type Content = Uint8Array | string

/** UTF-8 takes up to this many bytes for each unit of a string. */
export const WIDEST = 3

const CODEC_HINT = " (for other values, pass the option codec: 'json' or 'v8' on both sides)"

export function contentOf(message: unknown, name = 'message', hint: string = CODEC_HINT): Content {
  return isBytes(message) || typeof message === 'string' ? message : bytesOf(name, message, 'a string, ', hint)
}

/** Makes something of a message that outlasts its room. It runs no code of the user's. */
export type Extractor<T> = (memory: Buffer, start: number, end: number) => T

function copyFrom(memory: ArrayBufferLike, start: number, size: number): Buffer<ArrayBuffer> {
  const bytes = newBuffer(size)
  if (size > 0) copy<Uint8Array>(new Uint8Array(memory, start, size), bytes, 0)
  return bytes
}

export function copyOf(memory: Uint8Array, start: number, end: number): Buffer<ArrayBuffer> {
  return copyFrom(memory.buffer, memory.byteOffset + start, end - start)
}

/** `copyOf`, for copies that mostly come from `usual`. Asking an array for its buffer is a call into V8's runtime. */
export function copierFor(usual: Buffer): Extractor<Buffer<ArrayBuffer>> {
  const { buffer, byteOffset } = usual
  return (memory, start, end) =>
    memory === usual ? copyFrom(buffer, byteOffset + start, end - start) : copyOf(memory, start, end)
}

export function textOf(memory: Buffer, start: number, end: number): string | null {
  const text = memory.toString(undefined, start, end)
  return text.includes('\uFFFD') && !isUtf8(memory.subarray(start, end)) ? null : text
}

/** Held weakly, so that one large message does not keep its memory for good. */
let borrowed: WeakRef<Buffer> | undefined
const BORROW_FROM = 16 * 1024

/** `copyOf`, good until the next call. Most of a large copy's cost is its fresh pages. */
function borrowedCopyOf(memory: Buffer, start: number, end: number): Buffer {
  const size = end - start
  if (size < BORROW_FROM) return copyOf(memory, start, end)
  let room = borrowed?.deref()
  if (room === undefined || room.length < size) borrowed = new WeakRef((room = newBuffer(size)))
  memory.copy(room, 0, start, end)
  return room.subarray(0, size)
}

/** For a message that is decoded at once. */
export function extractorFor({ takesText, borrows }: Coder<unknown>): Extractor<Raw> {
  return takesText ? textOf : borrows ? borrowedCopyOf : copyOf
}

/** For what a codec has returned, which it may reuse. */
export function keep(content: Content): Content {
  return typeof content === 'string' ? content : copyOf(content, 0, content.length)
}
