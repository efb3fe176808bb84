// Bundled for a browser. It writes its results into the page.
import { Ring, RingError } from 'ringlet/portable'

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
  return results
}

main().then((results) => (document.body.textContent = JSON.stringify(results)))
