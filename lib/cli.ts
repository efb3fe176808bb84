// The `ringlet` command.
import { version } from '../package.json'
import { COMMANDS, HELP, type Work } from './cli/commands'
import { escape } from './cli/output'

const FAILED = 1
const MISUSED = 2

/** Throws for a wrong command line. */
function parse(args: string[]): Work {
  const options = args.includes('--') ? args.slice(0, args.indexOf('--')) : args
  if (options.includes('--help') || options.includes('-h')) return () => console.log(HELP)
  if (options.includes('--version') || options.includes('-v')) return () => console.log(version)
  const [command, ...rest] = args
  if (Object.hasOwn(COMMANDS, command)) return COMMANDS[command](rest)
  const got = command === undefined ? 'none' : `'${command}'`
  throw new Error(`the command must be cat, info, write, seek or forget; got ${got}`)
}

function fail(code: number, error: unknown, advice = ''): void {
  // Node's parser advises putting `--` before an option that was only mistyped.
  const message = (error as Error).message.replace(/\. To specify a positional argument.*/s, '')
  // A message repeats the path and the arguments, which may have come from anywhere.
  console.error(`ringlet: ${escape(message)}${advice}`)
  process.exitCode = code
}

process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // A closed pipe means that the reader has seen enough.
  if (error.code !== 'EPIPE' && error.code !== 'EOF') fail(FAILED, error)
  process.exit()
})

try {
  Promise.resolve()
    .then(parse(process.argv.slice(2)))
    .catch((error: unknown) => fail(FAILED, error))
} catch (error) {
  fail(MISUSED, error, "\nTry 'ringlet --help'.")
}
