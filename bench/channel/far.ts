// The far side of the channel benchmarks, as a worker or a child process.
import { parentPort } from 'node:worker_threads'
import { Channel } from 'ringlet'
import { TRANSPORTS, type Order, type TransportName } from './transports'

export type Job = (Order & { transport: TransportName }) | { echo: [string, string] | 'postMessage' }

const port = parentPort ?? process.on('disconnect', () => process.exit())
let onMessage = start as (message: unknown) => unknown
port.on('message', (message: unknown) => onMessage(message))

async function start(job: Job): Promise<void> {
  if ('transport' in job) {
    onMessage = TRANSPORTS[job.transport].far(job) as typeof onMessage
  } else if (job.echo === 'postMessage') {
    onMessage = (message) => parentPort!.postMessage(message)
  } else {
    const sender = Channel.open(job.echo[1]).sender()
    for await (const message of Channel.open(job.echo[0]).receiver()) await sender.send(message)
  }
}
