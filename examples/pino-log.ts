// pino logs to another process, which gets every line however the service ends: `pino-log [exit|throw|kill]`.
import { fork } from 'node:child_process'
import pino from 'pino'
import { Channel } from 'ringlet'

/** The collector makes the channel, so that the name does not go with the service. */
async function collector(): Promise<void> {
  const channel = Channel.create()
  const receiver = channel.receiver()
  const env = { ...process.env, LOG_CHANNEL: channel.name }
  // A service that dies before it makes its sender would otherwise be waited for.
  fork(process.argv[1], process.argv.slice(2), { env }).on('exit', () => receiver.ended || receiver.seal())
  try {
    for await (const line of receiver) process.stdout.write(line)
  } catch (error) {
    console.error(`collector: ${(error as Error).message}`)
  }
  channel.close()
}

function service(name: string, ending = 'exit'): void {
  const log = pino(Channel.open(name).sender().writable())
  process.on('uncaughtException', (error) => {
    log.fatal(error, 'crashed')
    process.exit(1)
  })
  for (let request = 0; request < 1000; request++) log.info({ request }, 'served')
  if (ending === 'throw') throw new Error('out of coffee')
  if (ending === 'kill') process.kill(process.pid, 'SIGKILL')
  process.exit()
}

if (process.env.LOG_CHANNEL) service(process.env.LOG_CHANNEL, process.argv[2])
else void collector()
