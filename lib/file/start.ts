// Opening a cursor where a reader's options say that it starts.
import type { FileReadOptions } from '../../index'
import { checkBoolean } from '../common/checks'
import { invalidType, invalidValue, ringError } from '../common/errors'
import { startOf } from '../history/reader'
import { addon, type FileState } from '../native/addon'
import { checkConsumer, Consumer } from './consumers'
import { FileCursor } from './cursor'
import { noTimes, periodOf } from './period'

export interface Start {
  cursor: FileCursor
  state: FileState
  until: number
  consumer: Consumer | undefined
}

/** The cursor leaves out the records outside its period. It looks at ever longer stretches, going back from `end`. */
function startOfLastInPeriod(cursor: FileCursor, last: number, oldest: number, end: number): number {
  let wanted = last
  for (let to = end, length = 1024; to > oldest; to -= length, length *= 2) {
    const from = Math.max(to - length, oldest)
    cursor.seek(from)
    while (cursor.advance(to)) wanted--
    if (wanted > 0) continue
    cursor.seek(from)
    while (wanted++ < 0) cursor.advance(to)
    return cursor.position
  }
  return oldest
}

function firstToRead(cursor: FileCursor, { first, next, synced }: FileState, options: FileReadOptions): number {
  const { last = Infinity, since, until } = options
  const end = options.synced ? synced : next
  // The oldest record may be unsynced, and a position past what is synced would not outlast a power cut.
  const oldest = Math.min(first, end)
  const start = startOf(options, { lowest: 0, oldest, end, next })
  if ((since ?? until) === undefined || last === 0 || last === Infinity) return start
  // With a cursor of its own, whose counts are not the reader's.
  return startOfLastInPeriod(new FileCursor(cursor.native, cursor.subject, true), last, oldest, end)
}

function consumerNameOf(options: FileReadOptions): string | undefined {
  if (options.consumer === undefined) return undefined
  const other = (['from', 'last', 'since', 'until'] as const).find((name) => options[name] !== undefined)
  if (other !== undefined) throw invalidValue(other, 'left out when consumer is given', options[other])
  if (options.synced === false) throw invalidValue('synced', 'true or left out when consumer is given', false)
  return checkConsumer('consumer', options.consumer)
}

export function startReading(path: string, options: FileReadOptions): Start {
  const name = consumerNameOf(options)
  const { id, synced = name !== undefined } = options
  if (id !== undefined && typeof id !== 'string') throw invalidType('id', 'a string', id)
  checkBoolean('synced', synced)
  const period = periodOf(options)
  const native = new (addon().NativeCursor)(path, synced)
  let consumer: Consumer | undefined
  try {
    const state = native.state()
    if (id !== undefined && id !== state.id) {
      throw ringError('ERR_RING_NOT_FOUND', `the ring at ${path} has the id ${state.id}, not ${id}`)
    }
    if (period !== undefined) {
      if (!state.hasTimes) throw noTimes(path)
      native.setPeriod(period.since, period.until)
    }
    consumer = name === undefined ? undefined : new Consumer(native, path, name)
    consumer?.take()
    const cursor = new FileCursor(native, path, state.hasTimes)
    cursor.seek(consumer?.committed ?? firstToRead(cursor, state, options))
    return { cursor, state, until: period?.until ?? Infinity, consumer }
  } catch (error) {
    consumer?.close()
    native.close()
    throw error
  }
}
