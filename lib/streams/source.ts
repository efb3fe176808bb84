// Chunks from any kind of byte source, one at a time. Opening one takes hold of it, so that its data and its end wait.
import { Readable } from 'node:stream'
import type { ByteSource } from '../../index'
import { invalidType } from '../common/errors'

export type Step = IteratorResult<unknown>

export interface Source {
  pull(): Step | Promise<Step>
  /** Lets go of a source that has ended or failed by itself. */
  release?(): void
  /** Stops it at once. `isPulling` says that a `pull` is pending. Never throws or rejects. */
  cancel?(reason: unknown, isPulling: boolean): Promise<void> | void
  /** In place of those two, for a source that stays open and takes back the bytes that were not used. */
  handBack?(unused: Uint8Array[], isPulling: boolean): Promise<void>
}

interface WebReader {
  read(): Promise<Step>
  cancel(reason: unknown): Promise<void>
  releaseLock(): void
}

type AnyIterator = Iterator<unknown> | AsyncIterator<unknown>

interface Anything extends Partial<AsyncIterable<unknown> & Iterable<unknown>> {
  getReader?(): WebReader
  destroy?(): void
  pipe?: unknown
}

const ignore = (): void => {}

/** The reason to stop is what the user should hear of, not a second failure while stopping. */
async function quietly(action: () => unknown): Promise<void> {
  try {
    await action()
  } catch {
    // See above.
  }
}

function fromWeb(reader: WebReader): Source {
  const release = (): void => void quietly(() => reader.releaseLock())
  return {
    pull: () => reader.read(),
    release,
    cancel(reason) {
      void quietly(() => reader.cancel(reason))
      release()
    },
  }
}

function fromIterator(iterator: AnyIterator): Source {
  return { pull: () => iterator.next(), cancel: () => void quietly(() => iterator.return?.()) }
}

/** A generator runs none of its code, and so takes hold of nothing, until its first chunk is asked for. */
function begun(iterator: AnyIterator): AnyIterator {
  let first: Promise<Step> | undefined = new Promise((resolve) => resolve(iterator.next()))
  first.catch(ignore)
  return {
    next() {
      const step = first ?? iterator.next()
      first = undefined
      return step
    },
    return: () => iterator.return?.(),
  } as AnyIterator
}

function fromAsync(iterator: AnyIterator): Source {
  const { [Symbol.toStringTag]: kind, stream } = iterator as { [Symbol.toStringTag]?: string; stream?: unknown }
  // A stream's own iterator is just as lazy, and in newer versions of Node it is no generator.
  return fromIterator(kind === 'AsyncGenerator' || isNodeStream(stream) ? begun(iterator) : iterator)
}

/** Those of the readable-stream package too, but not one that has put an iterator of its own in place of Node's. */
export function isNodeStream(source: unknown): source is Readable {
  if (source instanceof Readable) return source[Symbol.asyncIterator] === Readable.prototype[Symbol.asyncIterator]
  const { readableLength, read, unshift } = Object(source) as Partial<Readable>
  return typeof readableLength === 'number' && typeof read === 'function' && typeof unshift === 'function'
}

function fromOtherStream(stream: Anything): Source {
  const iterator = begun(stream[Symbol.asyncIterator]!())
  return { pull: () => iterator.next(), cancel: () => quietly(() => stream.destroy!()) }
}

function fromNode(stream: Readable): Source {
  const iterator = stream[Symbol.asyncIterator]()
  let started = false
  /** With what the stream had buffered by then, which its iterator would throw away. */
  let failure: { error: unknown; left: number } | undefined
  const fail = (error: unknown): void => void (failure ??= { error, left: stream.readableLength })

  function beforeFailure(): Step {
    const value = failure!.left > 0 ? (stream.read() as { length: number } | null) : null
    if (value === null) throw failure!.error
    failure!.left -= stream.readableObjectMode ? 1 : value.length
    return { done: false, value }
  }

  // Until the iterator has listeners of its own. With one for 'readable', nothing can set the stream flowing.
  stream.on('readable', ignore).on('error', fail)
  return {
    pull() {
      if (failure !== undefined) return beforeFailure()
      const step = iterator.next().catch((error: unknown) => (fail(error), beforeFailure()))
      if (!started) stream.off('readable', ignore).off('error', fail)
      started = true
      return step
    },
    release: () => void (started || stream.destroy()),
    // The iterator knows best, and spares a server's socket so that it can still answer. But it cannot act while it waits.
    cancel: (_, isPulling) => quietly(() => (started && !isPulling ? iterator.return?.() : stream.destroy())),
  }
}

export function openSource(source: ByteSource): Source {
  if (source === null || ArrayBuffer.isView(source)) return fromIterator((source === null ? [] : [source]).values())
  const given = (typeof source === 'object' ? source : {}) as Anything
  if (typeof given.getReader === 'function') return fromWeb(given.getReader())
  if (typeof given[Symbol.asyncIterator] === 'function') {
    const isStream = typeof given.destroy === 'function' && typeof given.pipe === 'function'
    if (!isStream) return fromAsync(given[Symbol.asyncIterator]!())
    return isNodeStream(source) ? fromNode(source) : fromOtherStream(given)
  }
  if (typeof given[Symbol.iterator] === 'function') return fromIterator(given[Symbol.iterator]!())
  const hint = typeof source === 'string' ? ' (for a path, pass fs.createReadStream(path); for text, [text])' : ''
  throw invalidType('source', `a stream, an iterable of chunks, or bytes${hint}`, source)
}
