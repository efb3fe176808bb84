// An outbox that delivers webhooks in order, through an outage of their receiver and a kill of the process that delivers them.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { json } from 'node:stream/consumers'
import { setTimeout } from 'node:timers/promises'
import { FileRing } from 'ringlet'

interface Order {
  id: number
  note: string
}

const ORDERS = 300

/** The service. The orders are more than the ring holds, so during the outage `send` waits. */
async function takeOrders(outbox: FileRing<Order>): Promise<void> {
  for (let id = 0; id < ORDERS; id++) await outbox.send({ id, note: 'x'.repeat(500) })
  await outbox.sync()
}

/** The worker. A kill between the delivery and the commit repeats that one order, so each has a key to tell a repeat by. */
async function deliver(path: string, url: string): Promise<void> {
  const reader = FileRing.read<Order>(path, { consumer: 'webhooks', codec: 'json' })
  for await (const { sequence, value } of reader) {
    await post(url, `${reader.id}:${sequence}`, value)
    await reader.commit()
  }
}

async function post(url: string, key: string, order: Order): Promise<void> {
  const request = { method: 'POST', headers: { 'idempotency-key': key }, body: JSON.stringify(order) }
  for (let pause = 10; ; pause = Math.min(2 * pause, 30_000)) {
    const response = await fetch(url, { ...request, signal: AbortSignal.timeout(10_000) }).catch(() => undefined)
    await response?.body?.cancel()
    if (response?.ok) return
    await setTimeout(pause)
  }
}

// The rest plays the customer's server, and the accidents.
async function main(): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'webhooks-'))
  const path = join(folder, 'outbox.ring')
  const outbox = FileRing.open<Order>(path, {
    capacity: 2 ** 16,
    overflow: 'reject',
    consumers: ['webhooks'],
    codec: 'json',
  })

  const received = new Map<unknown, number>()
  let [refused, repeated] = [0, 0]
  const server = createServer(async (request, response) => {
    const [key, { id }] = [request.headers['idempotency-key'], (await json(request)) as Order]
    if (id === 50 && refused < 5) return void (refused++, response.writeHead(503).end())
    if (received.has(key)) repeated++
    received.set(key, id)
    if (id === 200 && repeated === 0) return void first.kill('SIGKILL')
    response.end(() => id === ORDERS - 1 && server.emit('finished'))
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const args = [path, `http://127.0.0.1:${(server.address() as AddressInfo).port}`]

  const [first, taken] = [fork(process.argv[1], args), takeOrders(outbox)]
  await once(first, 'exit')
  const second = fork(process.argv[1], args)
  await Promise.all([taken, once(server, 'finished')])
  const isInOrder = [...received.values()].every((id, index) => id === index)
  console.log(
    `${received.size} orders arrived ${isInOrder ? 'in' : 'out of'} order; ${refused} tries were refused, ${repeated} repeated`,
  )

  second.kill()
  await once(second, 'exit')
  server.close()
  outbox.close()
  rmSync(folder, { recursive: true })
}

void (process.argv.length > 2 ? deliver(process.argv[2], process.argv[3]) : main())
