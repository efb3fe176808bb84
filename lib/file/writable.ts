// A file ring as a Writable. Each chunk is acknowledged at once, so Node never keeps one where an exit would lose it.
import { Buffer } from 'node:buffer'
import { Writable } from 'node:stream'
import { WIDEST } from '../native/messages'
import type { Appender } from './appender'

const continuesCharacter = (byte: number): boolean => (byte & 0xc0) === 0x80

/** Where the bytes are UTF-8, no character is cut in two. */
function split(bytes: Uint8Array, most: number): Uint8Array[] {
  const parts: Uint8Array[] = []
  for (let start = 0, end = 0; start < bytes.length; start = end) {
    end = start + most
    for (let back = 0; back < 3 && continuesCharacter(bytes[end]); back++) end--
    parts.push(bytes.subarray(start, end))
  }
  return parts
}

export class RecordStream extends Writable {
  readonly #appender: Appender

  constructor(appender: Appender) {
    super({ decodeStrings: false })
    this.#appender = appender
  }

  /** Whether there was room. */
  #store(chunk: Buffer | string, encoding: BufferEncoding): boolean {
    const appender = this.#appender
    const most = appender.state.longestRecord
    const isShortText = encoding === 'utf8' && chunk.length * WIDEST <= most
    const content = typeof chunk === 'string' && !isShortText ? Buffer.from(chunk, encoding) : chunk
    if (content.length <= most) return appender.push(content)
    const parts = split(content as Buffer, most)
    return appender.hasRoom(parts) && parts.every((part) => appender.push(part))
  }

  override _write(chunk: Buffer | string, encoding: BufferEncoding, done: (error?: Error) => void): void {
    try {
      if (!this.#store(chunk, encoding)) this.#appender.leftOut++
    } catch (error) {
      return done(error as Error)
    }
    done()
  }

  /** Corking would hold chunks back, and save no work. */
  override cork(): void {}
}
