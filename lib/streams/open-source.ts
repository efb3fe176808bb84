// Makes a Source of whatever a user has passed.
import type { ByteSource } from '../../index'
import { invalidType } from '../common/errors'
import { holdsBytes } from '../memory/buffers'
import { isNodeStream, OwnedStream } from './node-stream'
import { quietly, type Source, type Step } from './source'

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

function fromOtherStream(stream: Anything): Source {
  const iterator = begun(stream[Symbol.asyncIterator]!())
  return { pull: () => iterator.next(), cancel: () => quietly(() => stream.destroy!()) }
}

export function openSource(source: ByteSource): Source {
  if (source === null || holdsBytes(source)) return fromIterator((source === null ? [] : [source]).values())
  const given = (typeof source === 'object' ? source : {}) as Anything
  if (typeof given.getReader === 'function') return fromWeb(given.getReader())
  if (typeof given[Symbol.asyncIterator] === 'function') {
    const isStream = typeof given.destroy === 'function' && typeof given.pipe === 'function'
    if (!isStream) return fromAsync(given[Symbol.asyncIterator]!())
    return isNodeStream(source) ? new OwnedStream(source) : fromOtherStream(given)
  }
  if (typeof given[Symbol.iterator] === 'function') return fromIterator(given[Symbol.iterator]!())
  const hint = typeof source === 'string' ? ' (for a path, pass fs.createReadStream(path); for text, [text])' : ''
  throw invalidType('source', `a stream, an iterable of chunks, or bytes${hint}`, source)
}
