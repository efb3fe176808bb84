import { startReading } from '../file/start'
import { isoTime } from './output'

/** Says where the ring starts, if records that have left it may have been pushed at `time` or later. */
export function noteCutPeriod(path: string, time: number): void {
  const { cursor, state } = startReading(path, {})
  const oldest = cursor.advance(state.next) ? cursor.time : undefined
  cursor.close()
  if (state.first === 0 || (oldest !== undefined && oldest < time)) return
  const start = oldest === undefined ? 'is empty' : `starts with record ${state.first}, of ${isoTime(oldest)}`
  console.error(`ringlet: the ring ${start}, so earlier records of this period may have been overwritten or released`)
}
