// The options of a writer: their checks, and the warnings for those that could not take effect.
import type { FileRingOptions } from '../../index'
import { checkBoolean, checkChoice, checkNumber, checkWhole } from '../common/checks'
import { warn } from '../common/errors'
import type { FileSettings, FileState } from '../native/addon'
import { checkConsumers } from './consumers'

const MIN_CAPACITY = 2 ** 16
const MAX_CAPACITY = 2 ** 34

export function settingsOf(options: FileRingOptions): FileSettings {
  const {
    capacity,
    overflow,
    syncAfter,
    consumers,
    mode = 0o600,
    shared = false,
    resize = false,
    times = false,
  } = options
  return {
    capacity: capacity === undefined ? undefined : checkWhole('capacity', capacity, MAX_CAPACITY, MIN_CAPACITY),
    overflow: overflow === undefined ? undefined : checkChoice('overflow', overflow, ['overwrite', 'reject']),
    syncAfter: syncAfter === undefined ? undefined : checkNumber('syncAfter', syncAfter),
    mode: checkWhole('mode', mode, 0o777),
    shared: checkBoolean('shared', shared),
    resize: checkBoolean('resize', resize),
    times: checkBoolean('times', times),
    consumers: consumers === undefined ? undefined : checkConsumers(consumers),
  }
}

export function warnOfUnmet(path: string, settings: FileSettings, state: FileState): void {
  const unmet: string[] = []
  if (settings.times && !state.hasTimes) {
    unmet.push('was made without times, and stores none. For times, move the file away and let open make a new one')
  }
  if (settings.capacity !== undefined && settings.capacity !== state.capacity) {
    const problem = `keeps its capacity of ${state.capacity}, since other writers have it open`
    unmet.push(`${problem}. To resize it to ${settings.capacity}, stop them all once`)
  }
  if (unmet.length > 0) warn(`the ring at ${path} ${unmet.join('. It also ')}`)
}
