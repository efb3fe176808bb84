// The two kinds of history, behind one face, so that one suite runs over both.
import { FileRing, MessageRing } from 'ringlet'
import { newRing, SMALL } from './files'

export const HISTORIES = {
  memory(t, { capacity = SMALL, codec } = {}) {
    const ring = new MessageRing(capacity, { codec })
    t.teardown(() => ring.close())
    return { ring, read: (options) => ring.reader(options), removeBelow: (end) => ring.removeFirst(end - ring.offset) }
  },
  file: (t, options) => inFile(t, options),
  'file with times': (t, options) => inFile(t, { ...options, times: true }),
}

function inFile(t, { codec, ...options } = {}) {
  const ring = newRing({ syncAfter: Infinity, codec, ...options })
  const readers = []
  t.teardown(() => [...readers, ring].forEach((one) => one.close()))
  const read = (more) => readers[readers.push(FileRing.read(ring.path, { codec, ...more })) - 1]
  return { ring, read, removeBelow: (end) => ring.release(end) }
}

export const numbersOf = (records) => Array.from(records, ({ sequence }) => sequence)
export const between = (from, to) => Array.from({ length: to - from }, (_, i) => from + i)

/** Resolves to a stream's bytes as text, and the error that ended it if one did. */
export async function outcomeOf(stream) {
  let text = ''
  try {
    for await (const chunk of stream) text += chunk
    return { text }
  } catch (error) {
    return { text, error }
  }
}
