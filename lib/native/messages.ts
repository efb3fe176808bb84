// Messages and records on their way into shared memory, and out of it.
import { isUtf8 } from 'node:buffer'
import type { Coder, Raw } from '../common/codecs'
import { bytesOfView, isBytes, newBuffer } from './buffers'
import { copy } from './elements'

/** A message, in one of the two forms that can be written as they are. */
export type Content = Uint8Array | string

export function contentOf(message: unknown, name = 'message'): Content {
  return isBytes(message) || typeof message === 'string' ? message : bytesOfView(name, message, 'a string, ')
}

/** Makes something of a message that outlasts its room. It runs no code of the user's. */
export type Extractor<T> = (memory: Buffer, start: number, end: number) => T

export function copyOf(memory: Uint8Array, start: number, end: number): Buffer<ArrayBuffer> {
  const bytes = newBuffer(end - start)
  if (end > start) copy<Uint8Array>(new Uint8Array(memory.buffer, memory.byteOffset + start, end - start), bytes, 0)
  return bytes
}

function textOf(memory: Buffer, start: number, end: number): string | null {
  const text = memory.toString(undefined, start, end)
  return text.includes('\uFFFD') && !isUtf8(memory.subarray(start, end)) ? null : text
}

export const extractorFor = ({ takesText }: Coder<unknown>): Extractor<Raw> => (takesText ? textOf : copyOf)

/** For what a codec has returned, which it may reuse. */
export function keep(content: Content): Content {
  return typeof content === 'string' ? content : copyOf(content, 0, content.length)
}
