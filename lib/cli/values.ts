// The values of options, as people type them. Each function throws for a value that it cannot be sure of.

export function wholeNumber(name: string, text: string): number {
  if (/^\d{1,16}$/.test(text)) return Number(text)
  throw new Error(`--${name} must be a whole number, 0 or more; got '${text}'`)
}

const SIZE = /^(\d+(?:\.\d+)?) ?(?:([kmg])(?:i?b|i)?|b)?$/i

/** In bytes. */
export function capacity(name: string, text: string): number {
  const [, number, unit] = SIZE.exec(text.trim()) ?? []
  const bytes = Math.floor(Number(number) * 1024 ** (unit === undefined ? 0 : 1 + 'kmg'.indexOf(unit.toLowerCase())))
  if (bytes >= 2 ** 16 && bytes <= 2 ** 34) return bytes
  throw new Error(`--${name} must be a size from 64k to 16G, such as 65536, 64M or 1.5G; got '${text}'`)
}

const MINUTE = 60_000
/** A capital M alone could be a month, so it is not among these. */
const UNITS: [names: RegExp, milliseconds: number][] = [
  [/^(s|secs?|seconds?)$/i, 1000],
  [/^m$/, MINUTE],
  [/^(mins?|minutes?)$/i, MINUTE],
  [/^(h|hrs?|hours?)$/i, 60 * MINUTE],
  [/^(d|days?)$/i, 24 * 60 * MINUTE],
  [/^(w|weeks?)$/i, 7 * 24 * 60 * MINUTE],
]
const PART_OF_AGE = /(\d+(?:\.\d+)?) ?([a-z]+) ?/giy

/** In milliseconds, or NaN. */
function ageOf(text: string): number {
  const parts = [...text.matchAll(PART_OF_AGE)]
  if (text === '' || parts.map(([part]) => part).join('') !== text) return NaN
  const lengthOf = (unit: string): number => UNITS.find(([names]) => names.test(unit))?.[1] ?? NaN
  return parts.reduce((sum, [, count, unit]) => sum + Number(count) * lengthOf(unit), 0)
}

const DATE =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?: ?(Z|UTC|GMT)| ?([+-]\d\d)(?::?(\d\d))?)?)?$/i

/** What the local clock shows at `moment`, counted as if that were UTC. */
const shownAt = (moment: number): number => moment - new Date(moment).getTimezoneOffset() * MINUTE

/** The moments that a date could mean: none if it is no date or the clocks skipped it, and two if they went back over it. */
function momentsOf(text: string): number[] {
  const match = DATE.exec(text)
  if (match === null) return []
  const [, day, hours, minutes = '00', seconds = '00', fraction = '', utc, zoneHours, zoneMinutes = '00'] = match
  const shown = `${day}T${(hours ?? '').padStart(2, '0')}:${minutes}:${seconds}.${fraction.padEnd(3, '0').slice(0, 3)}`
  const inUtc = new Date(`${shown}Z`)
  // Date takes the 30th of February for a day in March.
  if (inUtc.toJSON() !== `${shown}Z`) return []
  if (utc !== undefined) return [inUtc.getTime()]
  if (zoneHours !== undefined) return [Date.parse(`${shown}${zoneHours}:${zoneMinutes}`)].filter(Number.isFinite)
  const local = Date.parse(shown)
  if (hours === undefined) return [local]
  return [0, 30, 60, 120].map((later) => local + later * MINUTE).filter((one) => shownAt(one) === inUtc.getTime())
}

const TIME_OF_DAY = /^\d\d?:\d\d/
/** With more digits it is sure to be milliseconds, by mistake. */
const SECONDS = /^@\d{1,11}(\.\d+)?$/

const today = (): string => new Date(shownAt(Date.now())).toISOString().slice(0, 10)

/** In milliseconds since 1970. */
export function time(name: string, text: string): number {
  const age = ageOf(text.trim().replace(/ ago$/i, ''))
  if (Number.isFinite(age)) return Date.now() - age
  if (SECONDS.test(text.trim())) return Math.round(1000 * Number(text.trim().slice(1)))
  const moments = momentsOf(text.trim().replace(TIME_OF_DAY, `${today()} $&`))
  if (moments.length === 1) return moments[0]
  const expected =
    moments.length === 0
      ? "an age, such as 15m or 1h30m; a date that exists, such as 2026-12-01 or '2026-12-01 14:30'; a time of today, such as " +
        '13:40; or seconds since 1970, such as @1798723200'
      : `given with its zone, as in ${new Date(moments[0]).toJSON()}, since the clocks went back over that time`
  throw new Error(`--${name} must be ${expected}; got '${text}'`)
}
