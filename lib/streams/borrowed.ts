// A Node stream that `frames` reads with `keepOpen`, and then hands back.
//
// A stream that has emitted 'end' takes no bytes back, and it emits that as soon as its buffer is empty. So the last byte of
// each chunk is also left in the stream, until there is more to read or the stream is handed back.
import { Buffer } from 'node:buffer'
import type { Readable } from 'node:stream'
import { invalidType } from '../common/errors'
import { isNodeStream, NodeStream } from './node-stream'
import { DONE, type Step } from './source'

/** Every read is also emitted as 'data', so a pipe or a listener would get the bytes that are put back twice. */
function checkSoleReader(stream: Readable): Readable {
  if (stream.listenerCount('data') === 0) return stream
  throw invalidType('source', "a stream with no pipe or 'data' listener, for keepOpen", stream)
}

export class BorrowedStream extends NodeStream {
  /** Whether the stream starts with a byte that has been read already. */
  #holdsByte = false
  /** What the pending `pull` has read. */
  #pulled: Uint8Array[] = []

  constructor(source: unknown) {
    if (!isNodeStream(source) || source.readableObjectMode || source.readableEncoding) {
      throw invalidType('source', 'a Node stream of bytes, with no encoding set, for keepOpen', source)
    }
    super(checkSoleReader(source))
  }

  override pull(): Promise<Step> {
    this.#pulled = []
    return super.pull()
  }

  protected read(): Step | undefined {
    const stream = checkSoleReader(this.stream)
    const held = Number(this.#holdsByte)
    // A stream gives less than was asked for only at its end.
    const start = stream.read(held + 1) as Buffer | null
    if (start === null) return undefined
    const rest = stream.readableLength > 0 ? (stream.read() as Buffer | null) : null
    const bytes = rest === null ? start : Buffer.concat([start, rest])
    // A destroyed stream ignores this.
    const before = stream.readableLength
    stream.unshift(bytes.subarray(-1))
    this.#holdsByte = stream.readableLength > before
    this.#pulled = [bytes.subarray(held)]
    return bytes.length === held ? DONE : { done: false, value: this.#pulled[0] }
  }

  /** The loop's body may have piped the stream on just before it left, and that pipe must not get this byte. */
  #dropHeldByte(): void {
    const { stream } = this
    const { emit } = stream
    stream.emit = (name: string, ...args: unknown[]) => name !== 'data' && emit.call(stream, name, ...args)
    try {
      stream.read(1)
    } finally {
      stream.emit = emit
    }
  }

  handBack(unused: Uint8Array[], isPulling: boolean): Promise<void> {
    const { stream } = this
    const bytes = Buffer.concat(isPulling ? [...unused, ...this.#pulled] : unused)
    this.letGo()
    // A failure that is on its way must still find a listener.
    if (!stream.errored) this.stopWatching()
    if (this.#holdsByte) this.#dropHeldByte()
    if (bytes.length > 0 && !stream.readableEnded) stream.unshift(bytes)
    // With nothing left in it, a stream that has had its last byte can now emit 'end'.
    else stream.read(0)
    // Only in the next tick does a stream notice that its listener has gone.
    return new Promise((resolve) => process.nextTick(resolve))
  }
}
