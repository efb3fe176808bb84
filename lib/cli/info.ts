import { describeFile, type Info } from '../file/info'
import { checkPath } from '../file/paths'
import { startReading } from '../file/start'
import { isoTime } from './output'

const UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['m', 60_000],
  ['s', 1000],
] as const

/** With its age in the largest unit that it has reached. */
function describeTime(time: number | null): string {
  if (time === null) return 'none'
  const age = Date.now() - time
  const [unit, length] = UNITS.find(([, least]) => Math.abs(age) >= least) ?? UNITS[3]
  return `${isoTime(time)} (${Math.floor(Math.abs(age) / length)}${unit} ${age < 0 ? 'from now' : 'ago'})`
}

const isoOrNull = (time: number | null): string | null => (time === null ? null : isoTime(time))

const describeShare = (bytes: number, capacity: number): string =>
  `${bytes} bytes (${Math.round((100 * bytes) / capacity)}%)`

function describeConsumer(
  { name, position, lag, bytes, oldest, live }: Info['consumers'][number],
  capacity: number,
): string {
  const backlog = `lag ${lag}${lag === 0 ? '' : ` in ${describeShare(bytes, capacity)}`}`
  const since = oldest === null ? '' : `, waiting since ${describeTime(oldest)}`
  return `${name}: position ${position}, ${backlog}${since}, ${live ? 'being read' : 'not being read'}`
}

/** Checks every record. Damage sets the exit code. */
export function info(path: string, json = false): void {
  const { cursor } = startReading(checkPath(path), {})
  const { writers, consumers, ...facts } = describeFile(cursor.native)
  let records = 0
  let oldest: number | null = null
  let newest: number | null = null
  for (; cursor.advance(facts.next); records++) {
    newest = cursor.time ?? null
    oldest ??= newest
  }
  const damagedHeader = cursor.native.facts().hasDamagedHeader
  const damagedRecords = cursor.damaged
  cursor.close()
  if (damagedRecords > 0 || damagedHeader) process.exitCode = 1

  if (json) {
    const times = { times: cursor.hasTimes, oldest: isoOrNull(oldest), newest: isoOrNull(newest) }
    const backlogs = consumers.map((consumer) => ({ ...consumer, oldest: isoOrNull(consumer.oldest) }))
    return console.log(
      JSON.stringify({ ...facts, records, damagedRecords, damagedHeader, writers, ...times, consumers: backlogs }),
    )
  }
  const damage = [damagedRecords > 0 && `records missing: ${damagedRecords}`, damagedHeader && 'one copy of the header']
  const rows = Object.entries({
    ...facts,
    capacity: `${facts.capacity} bytes`,
    overflow: facts.overflow ?? 'not named: it overwrites only what no one is waiting for',
    used: describeShare(facts.used, facts.capacity),
    records,
    ...(cursor.hasTimes && { oldest: describeTime(oldest), newest: describeTime(newest) }),
    damage: damage.filter(Boolean).join('; ') || 'none',
    writer: ['none', 'live'][writers] ?? `${writers} live`,
  })
  for (const consumer of consumers) rows.push(['consumer', describeConsumer(consumer, facts.capacity)])
  for (const [name, value] of rows) console.log(`${name.padEnd(10)}${value}`)
}
