// A process that writes to a ring and forwards it.
import { setTimeout } from 'node:timers/promises'
import { FileRing } from 'ringlet'
import { forward } from 'ringlet/redis'
import { MOST } from '../support/files'
import { numbered } from '../support/peers'
import { CLIENTS } from '../support/redis'

const { job, kind, port, path, count } = JSON.parse(process.argv[2])

function memory() {
  // The second waits for the first to finish freeing Buffers.
  globalThis.gc()
  globalThis.gc()
  const { heapUsed, arrayBuffers } = process.memoryUsage()
  return heapUsed + arrayBuffers
}

const JOBS = {
  async write(client) {
    const ring = FileRing.open(path, { capacity: 2 ** 18, overflow: 'reject', syncAfter: 5 })
    const forwarder = forward(ring, { client, stream: 'log' })
    process.send(ring.id)
    while (ring.next < count) if (!ring.push(numbered(0, ring.next, MOST))) await forwarder.flush()
    await forwarder.flush()
  },

  /** Fills `count` bytes during an outage, and says by how much memory grew at most, then and while catching up. */
  async backlog(client) {
    const ring = FileRing.open(path, { capacity: count, overflow: 'reject', syncAfter: 20 })
    const forwarder = forward(ring, { client, stream: 'log', maxLength: 1000, onError() {} })
    await forwarder.flush()
    process.send('connected')
    await new Promise((stopped) => process.once('message', stopped))
    const [record, before] = [Buffer.alloc(4096), memory()]
    let most = before
    const watch = setInterval(() => (most = Math.max(most, memory())), 250)
    while (ring.push(record)) if (ring.next % 2000 === 0) await setTimeout(1)
    process.send('full')
    await forwarder.flush()
    clearInterval(watch)
    console.log(JSON.stringify({ growth: most - before, left: ring.next - ring.offset, sent: ring.next }))
  },

  /** Only the forwarder is left to keep the process alive, and it must not. */
  idle(client) {
    forward(FileRing.open(path, { capacity: 2 ** 16 }), { client, stream: 'log', onError() {} })
  },
}

async function main() {
  const client = await CLIENTS[kind].open(port)
  await JOBS[job](client)
  CLIENTS[kind].close(client)
  process.disconnect()
}

main()
