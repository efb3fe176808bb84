// The far side of the channel benchmarks, as a worker or a child process.
import { parentPort } from 'node:worker_threads'
import { cpuTime, ECHOES, type EchoName } from './echoes'
import { TRANSPORTS, type Order, type TransportName } from './transports'

export type Job = (Order & { transport: TransportName }) | { echo: EchoName; address: unknown }

const port = parentPort ?? process.on('disconnect', () => process.exit())
let onMessage = start as (message: unknown) => unknown
port.on('message', (message: unknown) => (message === 'cpu' ? process.send!(cpuTime()) : onMessage(message)))

function start(job: Job): void {
  const handler = 'transport' in job ? TRANSPORTS[job.transport].far(job) : ECHOES[job.echo].far(job.address)
  onMessage = handler as typeof onMessage
}
