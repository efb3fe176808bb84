// One JSON object a line, from the body of a fetch, however large.
import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { Readable } from 'node:stream'
import { lines } from 'ringlet'

interface Order {
  id: number
  cents: number
}

async function total(url: string): Promise<string> {
  const response = await fetch(url)
  let [orders, cents] = [0, 0]
  for await (const line of lines(response.body)) {
    if (line.trim() === '') continue
    orders++
    cents += (JSON.parse(line) as Order).cents
  }
  return `${orders} orders, ${cents} cents`
}

function* orders(): Generator<string> {
  for (let first = 0; first < 50_000; first += 100) {
    const page = Array.from({ length: 100 }, (_, cents): Order => ({ id: first + cents, cents }))
    yield page.map((order) => `${JSON.stringify(order)}\n`).join('')
  }
}

async function main(): Promise<void> {
  const server = createServer((_, response) => Readable.from(orders()).pipe(response))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  console.log(await total(`http://127.0.0.1:${(server.address() as AddressInfo).port}`))
  server.close()
}

void main()
