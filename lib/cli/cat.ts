import type { FileRecord } from '../../index'
import { translated } from '../common/errors'
import { checkPath } from '../file/paths'
import { noTimes } from '../file/period'
import { cursorOf, FileReader } from '../file/file-reader'
import { addon } from '../native/addon'
import { Output } from './output'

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

interface Gap {
  from: number
  to: number
  isDamage: boolean
}

export async function cat(file: string, options: CatOptions): Promise<void> {
  const { from, last, since, until, follow = false, times = false, json = false } = options
  const path = checkPath(file)
  const reader = new FileReader<Buffer>(path, { from, last, since, until }, undefined)
  const cursor = cursorOf(reader)
  if (times && !cursor.hasTimes) throw noTimes(path)
  const output = new Output({ json, times }, (sequence) => translated(() => cursor.native.longestRecordAt(sequence)))
  // A busy writer adds records between the opening and the loop, and `--last` is a limit.
  const limit = last === undefined || follow ? Infinity : reader.position + last
  let expected = reader.position
  const gaps: Gap[] = []

  function noteGap(gap: Gap): void {
    const before = gaps.at(-1)
    if (before?.to === gap.from && before.isDamage === gap.isDamage) before.to = gap.to
    else if (gap.from < gap.to) gaps.push(gap)
  }

  cursor.onMissed = (start, damagedFrom, end) => {
    noteGap({ from: start, to: damagedFrom, isDamage: false })
    noteGap({ from: damagedFrom, to: end, isDamage: true })
  }

  function describe(gap: Gap): string {
    const isOne = gap.to - gap.from === 1
    const which = isOne ? `record ${gap.from} is` : `records ${gap.from} to ${gap.to - 1} are`
    if (gap.isDamage) return `${which} missing: ${isOne ? 'it is' : 'they are'} damaged`
    const removed =
      translated(() => cursor.native.facts()).overflow === 'reject' ? 'released' : 'overwritten or released'
    return `${which} missing: ${isOne ? 'it was' : 'they were'} ${removed}`
  }

  /** After the records before them, in case both go to one place. */
  async function reportGaps(): Promise<void> {
    output.endLine()
    await output.flush()
    for (const gap of gaps.splice(0)) process.stderr.write(`ringlet: ${describe(gap)}\n`)
  }

  async function print(records: Iterable<FileRecord<Buffer>>): Promise<void> {
    for (const record of records) {
      if (gaps.length > 0) await reportGaps()
      if (record.sequence >= limit) return
      if (record.sequence > expected) output.endLine()
      expected = record.sequence + 1
      for (const _ of output.add(record)) await output.flush()
    }
    if (gaps.length > 0) await reportGaps()
  }

  try {
    await print(reader)
    await output.flush()
    if (!follow) return
    setInterval(() => addon().isOutputClosed() && process.exit(), LOOK_MS).unref()
    for await (const record of reader) {
      await print([record])
      await print(reader)
      await output.flush()
    }
  } finally {
    reader.close()
    output.endLine()
    await output.flush()
  }
}
