// An HTTP service that keeps its latencies and its latest requests in constant memory. `npm start` runs it.
import { once } from 'node:events'
import { Agent, createServer, get } from 'node:http'
import type { AddressInfo } from 'node:net'
import { dirname, join } from 'node:path'
import { FileRing, RollingWindow, TypedRing } from 'ringlet'

const REQUESTS = 3000
const CLIENTS = 8

/** For the report: the last minute, of 100,000 requests at most. */
const lastMinute = new RollingWindow(100_000, { duration: 60_000 })
/** The raw samples, in order, as a chart would want them. */
const latencies = new TypedRing(Float32Array, 1000)
/** In a file, so that they can be read after a crash. */
const latest = FileRing.open(process.argv[2] ?? join(dirname(process.argv[1]), 'requests.ring'), { capacity: 2 ** 16 })

const server = createServer((request, response) => {
  const start = performance.now()
  response.on('finish', () => {
    const latency = performance.now() - start
    lastMinute.add(latency)
    latencies.push(latency)
    latest.push(`${request.method} ${request.url} ${response.statusCode} ${latency.toFixed(3)} ms`)
  })
  response.end(JSON.stringify({ path: request.url }))
})

function report(): void {
  const [p50, p99] = lastMinute.quantiles([0.5, 0.99])
  console.log(`count ${lastMinute.count()}`)
  for (const [name, value] of Object.entries({ mean: lastMinute.mean(), p50, p99, max: lastMinute.max() })) {
    console.log(`${name.padEnd(5)} ${value.toFixed(3)} ms`)
  }
  console.log(`mean of the last ${latencies.length}: ${latencies.mean().toFixed(3)} ms`)
  console.log(`the latest requests, from ${latest.path}:`)
  const reader = FileRing.read(latest.path, { last: 5 })
  for (const { sequence, value } of reader) console.log(`  ${sequence} ${value}`)
  reader.close()
}

async function main(): Promise<void> {
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const { port } = server.address() as AddressInfo
  const agent = new Agent({ keepAlive: true })
  let sent = 0
  const client = async (): Promise<void> => {
    while (sent < REQUESTS) {
      const [response] = await once(get({ host: '127.0.0.1', port, agent, path: `/items/${++sent}` }), 'response')
      await once(response.resume(), 'end')
    }
  }
  await Promise.all(Array.from({ length: CLIENTS }, client))
  agent.destroy()
  await once(server.close(), 'close')
  report()
  latest.close()
}

void main()
