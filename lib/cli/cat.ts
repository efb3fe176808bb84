import type { FileRecord } from '../../index'
import { checkPath } from '../file/paths'
import { FileReader, longestRecordAt } from '../file/reader'
import { addon } from '../native/addon'
import { Output } from './output'

export interface CatOptions {
  from?: number
  last?: number
  follow?: boolean
  json?: boolean
}

/** How often a follower with nothing to print looks whether anyone still reads its output. */
const LOOK_MS = 200

export async function cat(path: string, { from, last, follow = false, json = false }: CatOptions): Promise<void> {
  const reader = new FileReader<Buffer>(checkPath(path), { from, last }, undefined)
  const output = new Output(json, (sequence) => longestRecordAt(reader, sequence))
  let expected = reader.position

  /** After the records before it, in case both go to one place. */
  async function reportGap(end: number): Promise<void> {
    output.endLine()
    await output.flush()
    const which = end - expected === 1 ? `record ${expected} is` : `records ${expected} to ${end - 1} are`
    process.stderr.write(`ringlet: ${which} missing: overwritten, released or damaged\n`)
    expected = end
  }

  async function print(records: Iterable<FileRecord<Buffer>>): Promise<void> {
    for (const record of records) {
      if (record.sequence > expected) await reportGap(record.sequence)
      expected++
      for (const _ of output.add(record)) await output.flush()
    }
    if (reader.position > expected) await reportGap(reader.position)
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
