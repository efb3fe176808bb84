// Opening a cursor where a reader's options say that it starts.
import type { FileReadOptions } from '../../index'
import { checkBoolean, checkWhole } from '../common/checks'
import { invalidType, invalidValue, ringError, translated } from '../common/errors'
import { addon, type FileState } from '../native/addon'
import { checkConsumer, Consumer } from './consumers'
import { Cursor } from './cursor'
import { noTimes, periodOf } from './period'

export interface Start {
  cursor: Cursor
  state: FileState
  until: number
  consumer: Consumer | undefined
}

function firstToRead({ first, next, synced }: FileState, { from, last, synced: syncedOnly }: FileReadOptions): number {
  const end = syncedOnly ? synced : next
  // The oldest record may be unsynced, and a position past what is synced would not outlast a power cut.
  const oldest = Math.min(first, end)
  if (last !== undefined) {
    if (from !== undefined) throw invalidValue('last', 'left out when from is given', last)
    return Math.max(oldest, end - (last === Infinity ? last : checkWhole('last', last)))
  }
  if (from === 'next') return end
  if (typeof from === 'string') throw invalidValue('from', "a record's number, or 'next'", from)
  return from === undefined ? oldest : checkWhole('from', from, next)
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
  const native = translated(() => new (addon().FileCursor)(path, synced))
  let consumer: Consumer | undefined
  try {
    const state = translated(() => native.state())
    if (id !== undefined && id !== state.id) {
      throw ringError('ERR_RING_NOT_FOUND', `the ring at ${path} has the id ${state.id}, not ${id}`)
    }
    if (period !== undefined) {
      if (!state.hasTimes) throw noTimes(path)
      translated(() => native.setPeriod(period.since, period.until))
    }
    consumer = name === undefined ? undefined : new Consumer(native, path, name)
    consumer?.take()
    const cursor = new Cursor(native, state.hasTimes)
    cursor.seek(consumer?.committed ?? firstToRead(state, options))
    return { cursor, state, until: period?.until ?? Infinity, consumer }
  } catch (error) {
    consumer?.close()
    native.close()
    throw error
  }
}
