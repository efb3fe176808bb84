import { infoOf } from '../file/info'
import { checkPath } from '../file/paths'
import { noTimes } from '../file/period'
import { startReading } from '../file/start'
import { Watcher } from '../file/watcher'
import { Feed } from '../history/feed'
import { addon } from '../native/addon'
import { NOT_YET } from '../waiting/queue'
import { unknownConsumer } from './forget'
import { Gaps } from './gaps'
import { LONGEST_WHOLE_LINE, Output } from './output'
import { noteCutPeriod } from './periods'

export interface CatOptions {
  from?: number
  last?: number
  consumer?: string
  since?: number
  until?: number
  follow?: boolean
  times?: boolean
  json?: boolean
}

/** How often a follower with nothing to print looks whether anyone still reads its output. */
const LOOK_MS = 200

function positionOf(path: string, name: string): number {
  const { consumers } = infoOf(path)
  const consumer = consumers.find((one) => one.name === name)
  if (consumer === undefined) throw unknownConsumer(path, name, consumers)
  return consumer.position
}

export async function cat(file: string, options: CatOptions): Promise<void> {
  const { last, since, until, follow = false, times = false, json = false } = options
  const path = checkPath(file)
  const from = options.consumer === undefined ? options.from : positionOf(path, options.consumer)
  const { cursor, state, until: end } = startReading(path, { from, last, since, until })
  const feed = new Feed<Buffer>(cursor, new Watcher(cursor, end, undefined), {
    coder: undefined,
    signal: undefined,
    startsAnywhere: false,
  })
  if (times && !cursor.hasTimes) throw noTimes(path)
  const earliest = since ?? until
  if (earliest !== undefined && from === undefined && cursor.position <= state.first) noteCutPeriod(path, earliest)
  const output = new Output({ json, times }, (sequence) => cursor.native.longestRecordAt(sequence))
  const gaps = new Gaps(cursor)
  let expected = cursor.position

  /** After the records before them, in case both go to one place. */
  async function reportGaps(): Promise<void> {
    output.endLine()
    await output.flush()
    gaps.report()
  }

  /** Prints a run of whole lines that need no change but their line feeds, and returns whether there was one. */
  async function printLines(limit: number): Promise<boolean> {
    const lines = output.takesLines ? cursor.gather(limit, LONGEST_WHOLE_LINE) : undefined
    if (!lines?.length) return false
    await output.print(lines)
    return true
  }

  async function printUpTo(limit: number): Promise<void> {
    for (;;) {
      if (await printLines(limit)) continue
      // The cursor has read a batch for this record, and the rest of that is printed from there.
      do {
        const record = feed.read(limit)
        if (gaps.areThere) await reportGaps()
        if (record === undefined) return void (await output.flush())
        if (record.sequence > expected) output.endLine()
        expected = record.sequence + 1
        for (const _ of output.add(record)) await output.flush()
      } while (cursor.hasRecordsAtHand)
    }
  }

  /** Whether there is more, once there is or the reader has ended. */
  function hasMore(): boolean | typeof NOT_YET {
    const ending = feed.watch.ending(true)
    return cursor.end() > cursor.position || (!feed.hasEnded(ending) && NOT_YET)
  }

  try {
    await printUpTo(state.next)
    if (!follow) return
    setInterval(() => addon().isOutputClosed() && process.exit(), LOOK_MS).unref()
    while (await feed.queue.add(hasMore)) await printUpTo(cursor.end())
  } finally {
    feed.close()
    output.endLine()
    await output.flush()
  }
}
