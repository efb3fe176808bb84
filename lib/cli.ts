// The `ringlet` command.
import { parseArgs } from 'node:util'
import { version } from '../package.json'
import { cat } from './cli/cat'
import { forget } from './cli/forget'
import { info } from './cli/info'
import { escape } from './cli/output'
import { capacity, time, wholeNumber } from './cli/values'
import { write } from './cli/write'
import { checkConsumer } from './file/consumers'

const HELP = `Reads and writes the file of a FileRing, whether its writer is running or not.

Usage:
  ringlet cat FILE [--last N | --from SEQUENCE] [--since TIME] [--until TIME] [--follow] [--times] [--json]
  ringlet info FILE [--json]
  ringlet write FILE [--capacity SIZE]
  ringlet forget FILE CONSUMER

cat prints each record on a line, and reports gaps on standard error.
  --last N          start with the last N records
  --from SEQUENCE   start with the record of that number
  --since TIME      leave out what was pushed before TIME: an age, such as 15m or 1h30m, or a date,
                    such as 2026-12-01 or '2026-12-01 14:30', which is local unless it has a zone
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

forget removes a consumer, so that it holds no records back.

  -h, --help        show this
  -v, --version     show the version

The exit code is 0 for success, 1 for a failure or for damage that info found, and 2 for a wrong command line.`

const FAILED = 1
const MISUSED = 2

const OPTIONS = {
  last: { type: 'string' },
  from: { type: 'string' },
  since: { type: 'string' },
  until: { type: 'string' },
  capacity: { type: 'string' },
  times: { type: 'boolean' },
  follow: { type: 'boolean', short: 'f' },
  json: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
} as const

const OPTIONS_OF: Record<string, string[]> = {
  cat: ['last', 'from', 'since', 'until', 'follow', 'times', 'json'],
  info: ['json'],
  write: ['capacity'],
  forget: [],
}

type CommandLine = ReturnType<typeof parseArgs<{ options: typeof OPTIONS; allowPositionals: true }>>

/** As strict as Node's parser, whose own messages advise putting `--` before an option that was only mistyped. */
function readCommandLine(): CommandLine {
  const { tokens, ...commandLine } = parseArgs({ options: OPTIONS, strict: false, tokens: true })
  for (const token of tokens) {
    if (token.kind !== 'option') continue
    const { name, rawName, value, inlineValue } = token
    if (!Object.hasOwn(OPTIONS, name)) throw new Error(`there is no option ${rawName}`)
    if (OPTIONS[name as keyof typeof OPTIONS].type === 'boolean') {
      if (value !== undefined) throw new Error(`${rawName} takes no value; got '${value}'`)
    } else if (value === undefined || (!inlineValue && value.startsWith('-'))) {
      throw new Error(`${rawName} needs a value${value === undefined ? '' : `; got '${value}'`}`)
    }
  }
  return commandLine as CommandLine
}

/** Throws for a wrong command line, and otherwise returns the work. */
function parse(): () => unknown {
  const { values, positionals } = readCommandLine()
  const [command, path, ...rest]: (string | undefined)[] = positionals
  if (values.help) return () => console.log(HELP)
  if (values.version) return () => console.log(version)
  if (command === undefined || !Object.hasOwn(OPTIONS_OF, command)) {
    throw new Error(
      `the command must be cat, info, write or forget; got ${command === undefined ? 'none' : `'${command}'`}`,
    )
  }
  if (!path) throw new Error(`${command} needs a file`)
  const [taken, extra] = command === 'forget' ? ['one file and one consumer', rest[1]] : ['one file', rest[0]]
  if (extra !== undefined) throw new Error(`${command} takes ${taken}; got '${extra}' too`)
  const stray = Object.keys(values).find((name) => !OPTIONS_OF[command].includes(name))
  if (stray !== undefined) throw new Error(`${command} does not take --${stray}`)
  const valueOf = (name: 'from' | 'last' | 'since' | 'until' | 'capacity', read: typeof time): number | undefined =>
    values[name] === undefined ? undefined : read(name, values[name])
  if (command === 'info') return () => (process.exitCode = info(path, values.json) ? 0 : FAILED)
  if (command === 'forget') {
    if (rest[0] === undefined) throw new Error('forget needs the name of a consumer; ringlet info lists them')
    const name = checkConsumer('the consumer', rest[0])
    return () => forget(path, name)
  }
  if (command === 'write') {
    const bytes = valueOf('capacity', capacity)
    return () => write(path, bytes)
  }
  const [from, last] = [valueOf('from', wholeNumber), valueOf('last', wholeNumber)]
  if (from !== undefined && last !== undefined) throw new Error('give --last or --from, not both')
  const [since, until] = [valueOf('since', time), valueOf('until', time)]
  if (since !== undefined && until !== undefined && since > until) {
    throw new Error(`--since must be earlier than --until; got '${values.since}' and '${values.until}'`)
  }
  return () => cat(path, { ...values, from, last, since, until })
}

function fail(code: number, error: unknown, advice = ''): void {
  // A message repeats the path and the arguments, which may have come from anywhere.
  console.error(`ringlet: ${escape((error as Error).message)}${advice}`)
  process.exitCode = code
}

process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // A closed pipe means that the reader has seen enough.
  if (error.code !== 'EPIPE' && error.code !== 'EOF') fail(FAILED, error)
  process.exit()
})

try {
  Promise.resolve()
    .then(parse())
    .catch((error: unknown) => fail(FAILED, error))
} catch (error) {
  fail(MISUSED, error, "\nTry 'ringlet --help'.")
}
