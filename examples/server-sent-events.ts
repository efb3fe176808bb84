// Server-sent events that resume from Last-Event-ID, and tell a client that was away too long what it missed.
// `server-sent-events [PORT]` serves them, and each POST is an event. With no port, it runs with a client of its own.
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import { text } from 'node:stream/consumers'
import { pipeline } from 'node:stream/promises'
import { lines, MessageRing } from 'ringlet'

/** The events as they go over the wire. The history is bounded in bytes, however long they are. */
const history = new MessageRing(16 * 2 ** 20)
/** Positions start again with the process, so an id names its run too. */
const RUN = randomUUID()

function publish(event: string): void {
  // A line end in the text would otherwise end the field, and what follows would be taken for protocol.
  history.push(`id: ${RUN}.${history.next}\ndata: ${event.replace(/\r\n?|\n/g, '\ndata: ')}\n\n`)
}

/** The position after an id of this run. Any other client starts with the oldest event. */
function positionAfter(id: unknown): number | undefined {
  const [, run, position] = /^(.*)\.(\d+)$/.exec(String(id)) ?? []
  return run === RUN && Number(position) < history.next ? Number(position) + 1 : undefined
}

/** A slow client costs a chunk or two. One that falls a whole history behind is cut off, and hears what it missed on its return. */
function subscribe({ headers }: IncomingMessage, response: ServerResponse): Promise<void> {
  response.writeHead(200, { 'content-type': 'text/event-stream', 'cache-control': 'no-store' }).flushHeaders()
  const from = positionAfter(headers['last-event-id'])
  const missed = from === undefined ? 0 : history.offset - from
  if (missed > 0) response.write(`event: missed\ndata: ${missed}\n\n`)
  return pipeline(history.reader({ from: missed > 0 ? undefined : from }).readable(), response)
}

async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
  if (request.method === 'GET') return subscribe(request, response)
  // Anyone may publish here. A real service checks who it is, and limits the size.
  publish(await text(request))
  response.end()
}

/** Prints what it gets, up to the event `last`, and returns that one's id. */
async function visit(url: string, lastId: string | undefined, last: string): Promise<string | undefined> {
  const response = await fetch(url, { headers: lastId ? { 'last-event-id': lastId } : {} })
  const seen: string[] = []
  for await (const line of lines(response.body)) {
    if (line.startsWith('id: ')) lastId = line.slice(4)
    else if (line !== '') seen.push(line.replace(/^\w+: /, ''))
    if (line === `data: ${last}`) break
  }
  console.log(seen.join(' '))
  return lastId
}

async function main(port: string | undefined): Promise<void> {
  const server = createServer((request, response) => serve(request, response).catch(() => response.destroy()))
  await once(server.listen(Number(port ?? 0), '127.0.0.1'), 'listening')
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`
  if (port !== undefined) return console.log(url)
  for (const event of 'ab') publish(event)
  let lastId = await visit(url, undefined, 'b')
  publish('c')
  lastId = await visit(url, lastId, 'c')
  // With room for only three events, the client falls behind.
  history.setCapacity(200)
  for (const event of 'defgh') publish(event)
  await visit(url, lastId, 'h')
  server.close().closeAllConnections()
}

void main(process.argv[2])
