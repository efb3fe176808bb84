// A batch of messages on its way into Rust. Reading an array there costs more for each item than a push does, so small messages
// cross as blocks of bytes, with their sizes beside them.
import { Buffer } from 'node:buffer'
import { newArray } from '../memory/arrays'
import { bytesOfData, isBytes, newBuffer } from '../memory/buffers'
import { copy } from '../memory/elements'
import type { Coder } from './codecs'
import { contentOf, keep, WIDEST, type Content } from './contents'

/** Messages that are longer together than this start another block. One that is longer alone is a block as it is. */
const BLOCK = 32 * 1024

/** The contents of all the values, each checked. A codec is the user's code, so look at the ring only afterwards. */
export function contentsOf<T>(
  name: string,
  values: readonly T[],
  coder: Coder<T> | undefined,
  hint?: string,
): Content[] {
  const contents = newArray<Content>(values.length)
  for (let index = 0; index < contents.length; index++) {
    const message = coder === undefined ? values[index] : coder.encode(values[index])
    const content =
      typeof message === 'string' || isBytes(message) ? message : contentOf(message, `${name}[${index}]`, hint)
    contents[index] = coder === undefined ? content : keep(content)
  }
  return contents
}

/** Room for the first block and the sizes of a batch, which Rust has copied before any other batch is packed. */
let usualBlock: Buffer | undefined
const usualSizes = new Uint32Array(1024)

const sizeOf = (group: Content[]): number => group.reduce((size, content) => size + Buffer.byteLength(content), 0)

/** Joins the contents from `start` up to `end`, whose `sizes` are their lengths so far. `length` is the sum of those. */
function join(contents: Content[], start: number, end: number, length: number, sizes: Uint32Array): Uint8Array {
  const group = end - start === contents.length ? contents : contents.slice(start, end)
  const block = start === 0 ? (usualBlock ??= newBuffer(WIDEST * BLOCK)) : newBuffer(sizeOf(group))
  // One write for all is much quicker, and in ASCII each size is the length.
  const isText = group.every((content) => typeof content === 'string')
  const mayBeAscii = start === 0 || block.length === length
  if (isText && mayBeAscii && block.write(group.join('')) === length) return block.subarray(0, length)
  let size = 0
  for (let i = 0; i < group.length; i++) {
    const content = group[i]
    if (typeof content === 'string') sizes[start + i] = block.write(content, size)
    else if (sizes[start + i] > 0) copy(content, block, size)
    size += sizes[start + i]
  }
  return block.subarray(0, size)
}

/** No message lies in two blocks. The result is good until the next call. */
export function pack(contents: Content[]): [blocks: Uint8Array[], sizes: Uint32Array] {
  const count = contents.length
  const blocks: Uint8Array[] = []
  const sizes = count <= usualSizes.length ? usualSizes.subarray(0, count) : new Uint32Array(count)
  for (let start = 0, end = 0; start < count; start = end) {
    let length = 0
    do length += sizes[end] = contents[end].length
    while (++end < count && length + contents[end].length <= BLOCK)
    const block = length > BLOCK ? bytesOfData('message', contents[start]) : join(contents, start, end, length, sizes)
    if (length > BLOCK) sizes[start] = block.length
    blocks.push(block)
  }
  return [blocks, sizes]
}
