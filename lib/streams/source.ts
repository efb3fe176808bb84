// Chunks from any kind of byte source, one at a time.
import type { ByteSource } from '../../index'
import { invalidType } from '../common/errors'

type Step = IteratorResult<unknown>

export interface Source {
  pull(): Step | Promise<Step>
  /** Lets go of a source that has ended or failed by itself. */
  release?(): void
  /** Stops it at once. `isPulling` says that a `pull` is pending. Never throws or rejects. */
  cancel(reason: unknown, isPulling: boolean): Promise<void> | void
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

function fromNode(stream: Anything): Source {
  const iterator = stream[Symbol.asyncIterator]!()
  let started = false
  return {
    pull() {
      started = true
      return iterator.next()
    },
    // The iterator knows best, and spares a server's socket so that it can still answer. But it cannot act while it waits.
    cancel: (_, isPulling) => quietly(() => (started && !isPulling ? iterator.return?.() : stream.destroy!())),
  }
}

export function openSource(source: ByteSource): Source {
  if (source === null || ArrayBuffer.isView(source)) return fromIterator((source === null ? [] : [source]).values())
  const given = (typeof source === 'object' ? source : {}) as Anything
  if (typeof given.getReader === 'function') return fromWeb(given.getReader())
  if (typeof given[Symbol.asyncIterator] === 'function') {
    const isStream = typeof given.destroy === 'function' && typeof given.pipe === 'function'
    return isStream ? fromNode(given) : fromIterator(given[Symbol.asyncIterator]!())
  }
  if (typeof given[Symbol.iterator] === 'function') return fromIterator(given[Symbol.iterator]!())
  const hint = typeof source === 'string' ? ' (for a path, pass fs.createReadStream(path); for text, [text])' : ''
  throw invalidType('source', `a stream, an iterable of chunks, or bytes${hint}`, source)
}
