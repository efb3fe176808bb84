// Where a native ring's bytes come from, and how they go back.
import type { TypedArray } from '../../index'
import { ringError } from '../common/errors'
import type { ArrayType } from '../memory/elements'
import { newBuffer } from '../memory/buffers'
import { addon, ON_NODE, type Mirror } from './addon'

export const MAX_BYTES = 2 ** 31

/** V8 keeps a typed array of up to this size on its own heap, several times faster than it makes an ArrayBuffer. */
const ON_HEAP_BYTES = 64

/** A size in bytes, which tests move. */
export const policy = {
  /** A mapping costs tens of microseconds and whole pages, so small storage is better off on the heap. */
  mirrorFrom: 64 * 1024,
}

/** Below this, the garbage collector is soon enough. */
const DISCARD_FROM = 256 * 1024

export interface Memory {
  readonly buffer: ArrayBufferLike
  /** When set, the second half of the buffer shows the first again. */
  readonly mirror?: Mirror
  /** The size of a mirror before it was rounded up to whole pages. */
  readonly askedBytes?: number
  /** A caller's own array. */
  readonly adopted?: boolean
}

export function allocateHeap(bytes: number): ArrayBuffer {
  try {
    return new ArrayBuffer(bytes)
  } catch (cause) {
    throw ringError('ERR_RING_ALLOC', `could not allocate ${bytes} bytes`, { cause })
  }
}

export function newTypedArray<A extends TypedArray>(type: ArrayType<A>, length: number): A {
  const bytes = type.BYTES_PER_ELEMENT * length
  return bytes <= ON_HEAP_BYTES ? new type(length) : new type(allocateHeap(bytes))
}

/** For items on their way into a ring, never for a user. It is not zeroed, and may be in Buffer's pool, which is ten times quicker. */
export function passingArray<A extends TypedArray>(type: ArrayType<A>, length: number): A {
  const bytes = type.BYTES_PER_ELEMENT * length
  if (bytes <= ON_HEAP_BYTES) return new type(length)
  const { buffer, byteOffset } = newBuffer(bytes)
  return new type(buffer, byteOffset, length)
}

export const newDoubles = (length: number): Float64Array => newTypedArray<Float64Array>(Float64Array, length)

/** Undefined where the heap must serve: for small storage, or when the mapping is refused. */
export function allocateMirror(bytes: number): Memory | undefined {
  if (bytes < policy.mirrorFrom) return undefined
  const mirror = new (addon().Mirror)()
  const buffer = mirror.map(bytes, ON_NODE)
  return buffer === null ? undefined : { buffer, mirror, askedBytes: bytes }
}

/**
 * Stale views stay safe to use. A buffer that the user has detached is theirs now, and is left alone. Heap pages go
 * back only if `shrinking`, since a growing ring is quicker when the allocator can reuse them.
 */
export function release({ buffer, mirror, adopted }: Memory, shrinking: boolean): void {
  if (adopted || buffer.byteLength === 0) return
  if (mirror !== undefined) mirror.release()
  else if (shrinking && buffer.byteLength >= DISCARD_FROM) addon().discard(new Uint8Array(buffer, 0, buffer.byteLength))
}
