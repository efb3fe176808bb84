// Bundled for a browser. It writes its results into the page.
import { AsyncQueue, Ring, RingError } from 'ringlet/portable'

async function main() {
  const ring = Ring.from(
    Array.from({ length: 200_000 }, (_, i) => i),
    150_000,
  )
  const results = [ring.toArray().length, ring.first()]
  try {
    ring.setCapacity('x')
  } catch ({ message }) {
    results.push(message)
  }
  try {
    Ring.from([1, 2], 1, { overflow: 'throw' })
  } catch (error) {
    results.push(error instanceof RingError)
  }
  const queue = new AsyncQueue(8)
  const produce = async () => {
    for (const item of ring) await queue.send(item)
    queue.close()
  }
  let received = 0
  produce()
  for await (const item of queue) if (item === ring.at(received)) received++
  return [...results, received]
}

main().then((results) => (document.body.textContent = JSON.stringify(results)))
