// Cluster workers send log lines to one writer. One is killed and replaced, and no line that it sent is lost.
import cluster from 'node:cluster'
import { once } from 'node:events'
import { Channel } from 'ringlet'

const LINES = 1000

async function primary(): Promise<void> {
  // One place to spare, since a dead worker's is free again only once its lines have been read.
  const channel = Channel.create({ senders: 3, keepOpen: true })
  const receiver = channel.receiver()

  async function supervise(worker: string, doomed: boolean): Promise<void> {
    const [code] = await once(cluster.fork({ LOG: channel.name, WORKER: worker, DOOMED: doomed ? '1' : '' }), 'exit')
    if (code !== 0) await supervise(`${worker}2`, false)
  }
  void Promise.all([supervise('a', false), supervise('b', true)]).then(() => receiver.seal())

  try {
    for await (const line of receiver) console.log(line.toString())
  } catch (error) {
    // A stream with a lost sender ends in an error, so that it cannot pass for a whole one.
    console.log((error as Error).message)
  }
  channel.close()
}

async function worker({ LOG, WORKER, DOOMED }: NodeJS.ProcessEnv): Promise<void> {
  const log = Channel.open(LOG!).sender()
  for (let line = 0; line < LINES; line++) {
    if (DOOMED && line === LINES / 2) process.kill(process.pid, 'SIGKILL')
    await log.send(`worker ${WORKER} line ${line}`)
  }
  log.close()
  cluster.worker!.disconnect()
}

void (cluster.isPrimary ? primary() : worker(process.env))
