// Each command's arguments. Its function throws for wrong ones, and otherwise returns the work.
import { parseArgs } from 'node:util'
import { checkConsumer } from '../file/consumers'
import { cat } from './cat'
import { forget } from './forget'
import { info } from './info'
import { seek } from './seek'
import { capacity, time, wholeNumber } from './values'
import { write } from './write'

export const HELP = `Reads and writes the file of a FileRing, whether its writer is running or not.

Usage:
  ringlet cat FILE [--last N | --from SEQUENCE | --consumer NAME] [--since TIME] [--until TIME] [--follow] [--times] [--json]
  ringlet info FILE [--json]
  ringlet write FILE [--capacity SIZE]
  ringlet seek FILE CONSUMER (--to SEQUENCE | --since TIME | --skip N | --end)
  ringlet forget FILE CONSUMER

A TIME is an age, such as 15m or 1h30m; a date, such as 2026-12-01 or '2026-12-01 14:30'; a time of today, such as
13:40; or seconds since 1970, such as @1798723200. A date or a time is local unless it has a zone.

cat prints each record on a line, and reports gaps on standard error.
  -n, --last N      start with the last N records, of the period if there is one
  --from SEQUENCE   start with the record of that number
  --consumer NAME   start with the first job that this consumer has yet to commit, without taking its turn
  --since TIME      leave out what was pushed before TIME
  --until TIME      leave out what was pushed at TIME or later
  -f, --follow      wait for more
  --times           put the time before each line
  --json            print {"sequence", "text"}, or {"sequence", "base64"} for a record that is not UTF-8,
                    and "time" too if the file has times

info checks every record, and describes the file and how far behind each consumer is.
  --json            print one object

write stores each line of standard input as a record. It can run beside other shared writers. After
SIGINT or SIGTERM it goes on to the end of a pipe, so that a service's last lines are stored.
  --capacity SIZE   make the file, with times, if there is none; SIZE is bytes, or as 64k, 64M or 1.5G

seek moves a consumer, to do jobs again or to pass a bad one. Stop the consumer's reader first.
  --to SEQUENCE     to the job of that number
  --since TIME      to the first job that was pushed at TIME or later
  --skip N          past the next N jobs
  --end             past every job that is synced

forget removes a consumer, so that it holds no records back.

  -h, --help        show this
  -v, --version     show the version

The exit code is 0 for success, 1 for a failure or for damage that info found, and 2 for a wrong command line.`

export type Work = () => unknown

const TEXT = { type: 'string' } as const
const FLAG = { type: 'boolean' } as const

function fileOf(command: string, [path, extra]: (string | undefined)[]): string {
  if (!path) throw new Error(`${command} needs a file`)
  if (extra !== undefined) throw new Error(`${command} takes one file; got '${extra}' too`)
  return path
}

function fileAndConsumerOf(command: string, [path, name, extra]: (string | undefined)[]): [path: string, name: string] {
  if (!path) throw new Error(`${command} needs a file`)
  if (name === undefined) throw new Error(`${command} needs the name of a consumer; ringlet info lists them`)
  if (extra !== undefined) throw new Error(`${command} takes one file and one consumer; got '${extra}' too`)
  return [path, checkConsumer('the consumer', name)]
}

function valueOf<Name extends string>(
  values: { [N in Name]?: string },
  name: Name,
  read: typeof time,
): number | undefined {
  const text = values[name]
  return text === undefined ? undefined : read(name, text)
}

function parseCat(args: string[]): Work {
  const starts = { last: { ...TEXT, short: 'n' }, from: TEXT, consumer: TEXT }
  const options = { ...starts, since: TEXT, until: TEXT, follow: { ...FLAG, short: 'f' }, times: FLAG, json: FLAG }
  const { values, positionals } = parseArgs({ args, options, allowPositionals: true })
  const path = fileOf('cat', positionals)
  const from = valueOf(values, 'from', wholeNumber)
  const last = valueOf(values, 'last', wholeNumber)
  const since = valueOf(values, 'since', time)
  const until = valueOf(values, 'until', time)
  const [start, other] = Object.keys(starts).filter((name) => name in values)
  if (other !== undefined) throw new Error(`give --${start} or --${other}, not both`)
  if (values.consumer !== undefined) checkConsumer('--consumer', values.consumer)
  if (since !== undefined && until !== undefined && since > until) {
    throw new Error(`--since must be earlier than --until; got '${values.since}' and '${values.until}'`)
  }
  return () => cat(path, { ...values, from, last, since, until })
}

function parseInfo(args: string[]): Work {
  const { values, positionals } = parseArgs({ args, options: { json: FLAG }, allowPositionals: true })
  const path = fileOf('info', positionals)
  return () => info(path, values.json)
}

function parseWrite(args: string[]): Work {
  const { values, positionals } = parseArgs({ args, options: { capacity: TEXT }, allowPositionals: true })
  const path = fileOf('write', positionals)
  const bytes = valueOf(values, 'capacity', capacity)
  return () => write(path, bytes)
}

function parseSeek(args: string[]): Work {
  const options = { to: TEXT, since: TEXT, skip: TEXT, end: FLAG }
  const { values, positionals } = parseArgs({ args, options, allowPositionals: true })
  const [path, name] = fileAndConsumerOf('seek', positionals)
  if (Object.keys(values).length !== 1) throw new Error('seek needs just one of --to, --since, --skip and --end')
  const to = valueOf(values, 'to', wholeNumber)
  const since = valueOf(values, 'since', time)
  const skip = valueOf(values, 'skip', wholeNumber)
  return () => seek(path, name, { to, since, skip })
}

function parseForget(args: string[]): Work {
  const [path, name] = fileAndConsumerOf('forget', parseArgs({ args, allowPositionals: true }).positionals)
  return () => forget(path, name)
}

export const COMMANDS: Record<string, (args: string[]) => Work> = {
  cat: parseCat,
  info: parseInfo,
  write: parseWrite,
  seek: parseSeek,
  forget: parseForget,
}
