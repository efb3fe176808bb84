// `ringlet write`: standard input to a ring, a record for each line.
import { setTimeout } from 'node:timers/promises'
import type { RingError } from '../common/errors'
import { FileWriter } from '../file/file-writer'
import { checkPath } from '../file/paths'
import { settingsOf } from '../file/settings'
import { LineCutter } from '../history/line-cutter'
import { groupOf } from '../waiting/aborting'
import { Shutdown } from './shutdown'

/** Between tries, while another writer is paused. */
const RETRY_MS = 100

/** The library's own errors about a capacity name options that the command does not have. */
function open(path: string, capacity: number | undefined): FileWriter {
  try {
    return new FileWriter(checkPath(path), settingsOf({ capacity, shared: true, times: true }))
  } catch (cause) {
    const error = cause as RingError
    error.message = error.message
      .replace(/pass a capacity to make one$/, 'pass --capacity, such as 64M, to make one')
      .replace(/^(capacity must be that of .*)\. To change .*/s, '--$1')
    throw error
  }
}

/** Stores the leading records, one at least, and returns how many. It waits for room, and for a writer that is paused. */
async function storeSome(ring: FileWriter, records: Buffer[], signal: AbortSignal): Promise<number> {
  for (;;) {
    try {
      const count = ring.pushLeading(records)
      if (count === 0) await ring.send(records[0], groupOf({ signal }))
      return Math.max(count, 1)
    } catch (error) {
      if (error === signal.reason) {
        throw new Error('stopped while the ring was full, so the last of the input is not stored', { cause: error })
      }
      if ((error as RingError).code !== 'ERR_RING_TIMEOUT' || signal.aborted) throw error
      await setTimeout(RETRY_MS)
    }
  }
}

async function store(ring: FileWriter, records: Buffer[], shutdown: Shutdown): Promise<void> {
  for (let stored = 0; stored < records.length;) {
    const left = records.slice(stored)
    stored += await shutdown.limit((signal) => storeSome(ring, left, signal))
  }
}

/** After an abort it still gives what has been read, which a stream's own iterator would throw away. */
async function* chunksOfInput(signal: AbortSignal): AsyncGenerator<Buffer> {
  const { stdin } = process
  let wake: (() => void) | undefined
  for (const event of ['readable', 'end', 'error']) stdin.on(event, () => wake?.())
  signal.addEventListener('abort', () => wake?.())
  try {
    for (;;) {
      const chunk = stdin.read() as Buffer | null
      if (chunk !== null) yield chunk
      else if (stdin.errored) throw stdin.errored
      else if (stdin.readableEnded || signal.aborted) return
      else await new Promise<void>((resolve) => (wake = resolve))
    }
  } finally {
    stdin.destroy()
  }
}

export async function write(path: string, capacity: number | undefined): Promise<void> {
  const shutdown = new Shutdown()
  const ring = open(path, capacity)
  const cutter = new LineCutter(ring.state.longestRecord)
  try {
    for await (const chunk of chunksOfInput(shutdown.stopped)) await store(ring, cutter.cut(chunk), shutdown)
    await store(ring, cutter.takeRest(), shutdown)
  } finally {
    ring.close()
  }
}
