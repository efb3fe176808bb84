// An HTTP service in constant memory. It keeps its latencies, logs its latest requests to a file, and replays its events
// to a client that reconnects. `npm start` runs it, with clients of its own. `service FILE PORT` only serves.
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { Agent, createServer, get, type IncomingMessage, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import { dirname, join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { FileRing, lines, MessageRing, RollingWindow, TypedRing } from 'ringlet'

const REQUESTS = 3000
const CLIENTS = 8

/** For the report: the last minute, of 100,000 requests at most. */
const lastMinute = new RollingWindow(100_000, { duration: 60_000 })
/** The raw samples, in order, as a chart would want them. */
const latencies = new TypedRing(Float32Array, 1000)
/** In a file, so that they can be read after a crash. */
const latest = FileRing.open(process.argv[2] ?? join(dirname(process.argv[1]), 'requests.ring'), { capacity: 2 ** 16 })

/** The last MiB of events, as they go over the wire, for clients that reconnect. */
const history = new MessageRing(2 ** 20)
/** An event's id is its position in the ring. Positions start again with the process, so the id names its run too. */
const RUN = randomUUID()

function serveItem(request: IncomingMessage, response: ServerResponse): void {
  const start = performance.now()
  response.on('finish', () => {
    const latency = performance.now() - start
    lastMinute.add(latency)
    latencies.push(latency)
    latest.push(`${request.method} ${request.url} ${response.statusCode} ${latency.toFixed(3)} ms`)
  })
  // JSON has no line end, which would end the field.
  history.push(`id: ${RUN}.${history.next}\ndata: ${JSON.stringify({ served: request.url })}\n\n`)
  response.end(JSON.stringify({ path: request.url }))
}

/** Server-sent events, from the one after Last-Event-ID. server-sent-events.ts explains each step. */
function serveEvents({ headers }: IncomingMessage, response: ServerResponse): Promise<void> {
  response.writeHead(200, { 'content-type': 'text/event-stream', 'cache-control': 'no-store' }).flushHeaders()
  const [, run, last] = /^(.*)\.(\d+)$/.exec(String(headers['last-event-id'])) ?? []
  const from = run === RUN && Number(last) < history.next ? Number(last) + 1 : undefined
  const missed = from === undefined ? 0 : history.offset - from
  if (missed > 0) response.write(`event: missed\ndata: ${missed}\n\n`)
  return pipeline(history.reader({ from: missed > 0 ? undefined : from }).readable(), response)
}

const server = createServer((request, response) => {
  if (request.url === '/events') serveEvents(request, response).catch(() => response.destroy())
  else serveItem(request, response)
})

/** Connects, takes events until it has `count` more, and hangs up. */
async function follow(url: string, ids: string[], count: number): Promise<void> {
  const response = await fetch(`${url}/events`, { headers: ids.length > 0 ? { 'last-event-id': ids.at(-1)! } : {} })
  const end = ids.length + count
  for await (const line of lines(response.body)) if (line.startsWith('id: ') && ids.push(line.slice(4)) === end) break
}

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

async function main(port: string | undefined): Promise<void> {
  await once(server.listen(Number(port ?? 0), '127.0.0.1'), 'listening')
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`
  if (port !== undefined) return console.log(url)
  const agent = new Agent({ keepAlive: true })
  let sent = 0
  const client = async (): Promise<void> => {
    while (sent < REQUESTS) {
      const [response] = await once(get(`${url}/items/${++sent}`, { agent }), 'response')
      await once(response.resume(), 'end')
    }
  }
  const ids: string[] = []
  await Promise.all([follow(url, ids, 1000), ...Array.from({ length: CLIENTS }, client)])
  const numberAt = (index: number): string => ids.at(index)!.split('.')[1]
  console.log(`a client hung up after event ${numberAt(-1)}`)
  await follow(url, ids, REQUESTS - 1000)
  console.log(
    `it came back, and got events ${numberAt(1000)} to ${numberAt(-1)} from a history of ${history.used} bytes`,
  )
  agent.destroy()
  server.close().closeAllConnections()
  await once(server, 'close')
  report()
  latest.close()
}

void main(process.argv[3])
