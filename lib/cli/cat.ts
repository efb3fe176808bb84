import type { FileRecord } from '../../index'
import { FileRing } from '../file/file-ring'
import { Output } from './output'

export interface CatOptions {
  from?: number
  last?: number
  follow?: boolean
  json?: boolean
}

export async function cat(path: string, { from, last, follow = false, json = false }: CatOptions): Promise<void> {
  const reader = FileRing.read(path, { from, last })
  const output = new Output(json)
  let expected = reader.position

  /** After the records before it, in case both go to one place. */
  async function reportGap(end: number): Promise<void> {
    await output.flush()
    const which = end - expected === 1 ? `record ${expected} is` : `records ${expected} to ${end - 1} are`
    process.stderr.write(`ringlet: ${which} missing: overwritten, released or damaged\n`)
    expected = end
  }

  async function print(records: Iterable<FileRecord<Buffer>>): Promise<void> {
    for (const record of records) {
      if (record.sequence > expected) await reportGap(record.sequence)
      expected++
      output.add(record)
      if (output.isFull) await output.flush()
    }
    if (reader.position > expected) await reportGap(reader.position)
  }

  try {
    await print(reader)
    await output.flush()
    if (!follow) return
    for await (const record of reader) {
      await print([record])
      await print(reader)
      await output.flush()
    }
  } finally {
    reader.close()
    await output.flush()
  }
}
