// An outbox that delivers webhooks in order, through an outage of their receiver, a kill of the process that delivers them, and a
// job that can never be done.
import { fork } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { json } from 'node:stream/consumers'
import { FileRing } from 'ringlet'

interface Order {
  /** A job can come twice, so the receiver tells a repeat by this. */
  key: string
  id: number
  note: string
}

const ORDERS = 300

/** The service. The orders are more than the ring holds, so during the outage `send` waits. */
async function takeOrders(outbox: FileRing<Order>): Promise<void> {
  for (let id = 0; id < ORDERS; id++) await outbox.send({ key: randomUUID(), id, note: 'x'.repeat(500) })
  await outbox.sync()
}

/** The worker. With the usual pauses, 20 attempts ride out an outage of about five minutes. */
async function deliver(path: string, url: string): Promise<void> {
  const stop = new AbortController()
  process.once('SIGTERM', () => stop.abort())
  // It rejects, so that a new dead letter never takes the place of one that no one has looked at.
  const deadLetters = FileRing.open(`${path}.dead`, { capacity: 2 ** 20, overflow: 'reject', shared: true })
  const reader = FileRing.read<Order>(path, { consumer: 'webhooks', codec: 'json' })
  await reader.consume(({ value }, { signal }) => post(url, value, signal), {
    signal: stop.signal,
    attempts: 20,
    // These pauses are short, so that the example is. Leave this out for the usual ones.
    backoff: (attempt) => attempt,
    async onGiveUp({ bytes, signal }) {
      // The job counts as done when this resolves, so by then it must be on the disk.
      await deadLetters.send(bytes, { signal })
      await deadLetters.sync()
    },
  })
  for (const file of [reader, deadLetters]) file.close()
}

async function post(url: string, order: Order, stopping: AbortSignal): Promise<void> {
  const signal = AbortSignal.any([stopping, AbortSignal.timeout(10_000)])
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'idempotency-key': order.key },
    body: JSON.stringify(order),
    signal,
  })
  await response.body?.cancel()
  if (!response.ok) throw new Error(`order ${order.id} got the status ${response.status}`)
}

// The rest plays the customer's server, and the accidents.
async function main(): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'webhooks-'))
  const path = join(folder, 'outbox.ring')
  const outbox = FileRing.open<Order>(path, { capacity: 2 ** 16, consumers: ['webhooks'], codec: 'json' })

  const received = new Map<unknown, number>()
  let refused = 0
  let repeated = 0
  const server = createServer(async (request, response) => {
    const key = request.headers['idempotency-key']
    const { id } = (await json(request)) as Order
    if (id === 50 && refused < 5) return void (refused++, response.writeHead(503).end())
    if (id === 100) return void response.writeHead(422).end()
    if (received.has(key)) repeated++
    received.set(key, id)
    if (id === 200 && repeated === 0) return void first.kill('SIGKILL')
    response.end(() => id === ORDERS - 1 && server.emit('finished'))
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const args = [path, `http://127.0.0.1:${(server.address() as AddressInfo).port}`]

  const first = fork(process.argv[1], args)
  const taken = takeOrders(outbox)
  await once(first, 'exit')
  const second = fork(process.argv[1], args)
  await Promise.all([taken, once(server, 'finished')])
  second.kill()
  await once(second, 'exit')

  const isInOrder = [...received.values()].every((id, index, ids) => index === 0 || id > ids[index - 1])
  console.log(
    `${received.size} orders arrived ${isInOrder ? 'in' : 'out of'} order, after ${refused} refusals and a kill`,
  )
  const dead = FileRing.read<Order>(`${path}.dead`, { codec: 'json' })
  console.log(`dead letters: ${Array.from(dead, ({ value }) => `order ${value.id}`).join(', ')}`)
  for (const one of [server, dead, outbox]) one.close()
  rmSync(folder, { recursive: true })
}

void (process.argv.length > 2 ? deliver(process.argv[2], process.argv[3]) : main())
