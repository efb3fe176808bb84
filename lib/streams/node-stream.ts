// A Node stream as a source. Its own iterator would destroy it at its end, and with it what a socket has yet to send.
import Stream, { finished, Readable, type Duplex } from 'node:stream'
import { afterNextTurn } from '../waiting/pacing'
import { DONE, quietly, type Source, type Step } from './source'

/** Those of the readable-stream package too, but not one that has put an iterator of its own in place of Node's. */
export function isNodeStream(source: unknown): source is Readable {
  if (source instanceof Readable) return source[Symbol.asyncIterator] === Readable.prototype[Symbol.asyncIterator]
  const { readableLength, read, unshift } = Object(source) as Partial<Readable>
  return typeof readableLength === 'number' && typeof read === 'function' && typeof unshift === 'function'
}

/** `left` is how much of what a stream had buffered when it failed is still to be read. */
type State = { is: 'open' | 'ended' | 'let go' } | { is: 'failed'; error: unknown; left: number }

export abstract class NodeStream implements Source {
  protected state: State = { is: 'open' }
  protected readonly stopWatching: () => void
  #wake: (() => void) | undefined = undefined
  readonly #onReadable = (): void => this.#wake?.()

  constructor(protected readonly stream: Readable) {
    // With a listener for 'readable', nothing can set the stream flowing.
    stream.on('readable', this.#onReadable)
    this.stopWatching = finished(stream, { writable: false }, (error) => {
      if (this.state.is === 'open')
        this.state = error ? { is: 'failed', error, left: stream.readableLength } : { is: 'ended' }
      this.#wake?.()
    })
  }

  /** Undefined if there is nothing new yet. */
  protected abstract read(): Step | undefined

  async pull(): Promise<Step> {
    for (; this.state.is !== 'let go'; await new Promise<void>((resolve) => (this.#wake = resolve))) {
      const step = this.read()
      if (step !== undefined) return step
      if (this.state.is === 'failed') throw this.state.error
      if (this.state.is === 'ended') break
    }
    return DONE
  }

  protected letGo(): void {
    this.stream.off('readable', this.#onReadable)
    this.state = { is: 'let go' }
    this.#wake?.()
  }
}

/** What a stream's own iterator calls. It spares the socket of a server's request, so that the server can still answer. */
const { destroy: destroyAsNodeDoes } = Stream as { destroy?: (stream: Readable) => void }

/** It goes on listening for 'error' after the end, so that a peer who resets the connection then cannot end the process. */
export class OwnedStream extends NodeStream {
  #hasRead = false

  /**
   * Unless it allows half-open connections, a socket ends its own side as soon as its last chunk has been read. The loop may
   * have yet to get that chunk's items, so this puts the end off until the loop is over, or awaits something else.
   */
  serve(isBusy: () => boolean): void {
    const socket = this.stream as Duplex
    function endUnlessBusy(): void {
      if (isBusy()) return afterNextTurn(endUnlessBusy)
      socket.allowHalfOpen = false
      if (socket.writable) socket.end()
    }
    socket.prependOnceListener('end', () => {
      if (socket.allowHalfOpen !== false || !socket.writable) return
      socket.allowHalfOpen = true
      afterNextTurn(endUnlessBusy)
    })
  }

  protected read(): Step | undefined {
    const { stream, state } = this
    if (state.is === 'failed' && state.left <= 0) return undefined
    const value = stream.read() as { length: number } | null
    if (value === null) return undefined
    if (state.is === 'failed') state.left -= stream.readableObjectMode ? 1 : value.length
    this.#hasRead = true
    return { done: false, value }
  }

  release(): void {
    if (this.state.is === 'failed') void quietly(() => this.stream.destroy())
    this.letGo()
  }

  cancel(_reason: unknown, isPulling: boolean): Promise<void> {
    this.letGo()
    const isBetweenChunks = this.#hasRead && !isPulling
    return quietly(() =>
      isBetweenChunks && destroyAsNodeDoes ? destroyAsNodeDoes(this.stream) : this.stream.destroy(),
    )
  }
}
