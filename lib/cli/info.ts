import { translated } from '../common/errors'
import { listConsumers } from '../file/consumers'
import type { FileCursor } from '../file/cursor'
import { checkPath } from '../file/paths'
import { startReading } from '../file/start'
import type { ConsumerState } from '../native/addon'
import { isoTime } from './output'

const UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['m', 60_000],
  ['s', 1000],
] as const

/** With its age in the largest unit that it has reached. */
function describeTime(time: number | undefined): string {
  if (time === undefined) return 'none'
  const age = Date.now() - time
  const [unit, length] = UNITS.find(([, least]) => Math.abs(age) >= least) ?? UNITS[3]
  return `${isoTime(time)} (${Math.floor(Math.abs(age) / length)}${unit} ${age < 0 ? 'from now' : 'ago'})`
}

const isoOrNull = (time: number | undefined): string | null => (time === undefined ? null : isoTime(time))

/** `oldest` is the time of the first record that the consumer has yet to commit. */
type Backlog = ConsumerState & { oldest: number | undefined }

function backlogOf(cursor: FileCursor, consumer: ConsumerState): Backlog {
  cursor.seek(consumer.position)
  const isWaiting = cursor.hasTimes && consumer.lag > 0 && cursor.advance(Infinity)
  return { ...consumer, oldest: isWaiting ? cursor.time : undefined }
}

function describeBacklog({ name, position, lag, oldest, live }: Backlog): string {
  const since = oldest === undefined ? '' : `, waiting since ${describeTime(oldest)}`
  return `${name}: position ${position}, lag ${lag}${since}, ${live ? 'being read' : 'not being read'}`
}

/** Checks every record. Returns whether the file is whole. */
export function info(path: string, json = false): boolean {
  const { cursor, state } = startReading(checkPath(path), {})
  const { id, capacity, used, first, next, synced } = state
  let records = 0
  let oldest: number | undefined
  let newest: number | undefined
  for (; cursor.advance(next); records++) {
    if (!cursor.hasTimes) continue
    newest = cursor.time
    oldest ??= newest
  }
  const { writers, overflow = null, hasDamagedHeader: damagedHeader } = translated(() => cursor.native.facts())
  const damagedRecords = cursor.damaged
  const backlogs = listConsumers(cursor.native).map((consumer) => backlogOf(cursor, consumer))
  cursor.native.close()

  const facts = { id, capacity, overflow, used, records, offset: first, next, synced }
  const damage = [damagedRecords > 0 && `records missing: ${damagedRecords}`, damagedHeader && 'one copy of the header']
  const rows = {
    ...facts,
    capacity: `${capacity} bytes`,
    overflow: overflow ?? 'not named: it overwrites only what no one is waiting for',
    used: `${used} bytes (${Math.round((100 * used) / capacity)}%)`,
    ...(cursor.hasTimes && { oldest: describeTime(oldest), newest: describeTime(newest) }),
    damage: damage.filter(Boolean).join('; ') || 'none',
    writer: ['none', 'live'][writers] ?? `${writers} live`,
  }
  const times = { times: cursor.hasTimes, oldest: isoOrNull(oldest), newest: isoOrNull(newest) }
  const health = { damagedRecords, damagedHeader, writers }
  const consumers = backlogs.map((backlog) => ({ ...backlog, oldest: isoOrNull(backlog.oldest) }))
  const lines = [...Object.entries(rows), ...backlogs.map((backlog) => ['consumer', describeBacklog(backlog)] as const)]
  if (json) console.log(JSON.stringify({ ...facts, ...health, ...times, consumers }))
  else for (const [name, value] of lines) console.log(`${name.padEnd(10)}${value}`)
  return damagedRecords === 0 && !damagedHeader
}
