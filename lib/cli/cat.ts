import { translated } from '../common/errors'
import { checkPath } from '../file/paths'
import { noTimes } from '../file/period'
import { startReading } from '../file/start'
import { Watcher } from '../file/watcher'
import { Feed } from '../history/feed'
import { addon } from '../native/addon'
import { NOT_YET } from '../waiting/queue'
import { Gaps } from './gaps'
import { isoTime, LONGEST_WHOLE_LINE, Output } from './output'

export interface CatOptions {
  from?: number
  last?: number
  since?: number
  until?: number
  follow?: boolean
  times?: boolean
  json?: boolean
}

/** How often a follower with nothing to print looks whether anyone still reads its output. */
const LOOK_MS = 200

/** Says where the ring starts, if the records that have left it may have been in the period. */
function noteCutPeriod(path: string, position: number, { from, since, until }: CatOptions): void {
  const periodStart = since ?? until
  if (periodStart === undefined || from !== undefined) return
  const { cursor, state } = startReading(path, {})
  const time = cursor.advance(state.next) ? cursor.time! : undefined
  cursor.close()
  if (state.first === 0 || position > state.first || (time !== undefined && time < periodStart)) return
  const start = time === undefined ? 'is empty' : `starts with record ${state.first}, of ${isoTime(time)}`
  console.error(`ringlet: the ring ${start}, so earlier records of this period may have been overwritten or released`)
}

export async function cat(file: string, options: CatOptions): Promise<void> {
  const { from, last, since, until, follow = false, times = false, json = false } = options
  const path = checkPath(file)
  const { cursor, state, until: end } = startReading(path, { from, last, since, until })
  const feed = new Feed<Buffer>(cursor, new Watcher(cursor, end, undefined), {
    coder: undefined,
    signal: undefined,
    startsAnywhere: false,
  })
  if (times && !cursor.hasTimes) throw noTimes(path)
  noteCutPeriod(path, cursor.position, options)
  const output = new Output({ json, times }, (sequence) => translated(() => cursor.native.longestRecordAt(sequence)))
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
